"""The paper's symbols. Its matrices act on columns of probabilities and on rows of transforms."""

from functools import partial

from sympy import Expr, Lambda, Symbol, symbols

import closedform
from derivations.judging.quantities import quantity

s, t = closedform.s, closedform.t
lam, mu0, mu1, gamma, z = symbols("lambda mu_0 mu_1 gamma z", positive=True)
K, h, i, j, k, m, n = symbols("K h i j k m n", integer=True, nonnegative=True)

above = quantity("above", r"\mathbf{1}\{#1 > #2\}")
at_most = quantity("at_most", r"\mathbf{1}\{#1 \le #2\}")
mu = quantity("mu", r"\mu_{#1}")

# Section 2
transform = quantity("psi", r"\psi(#1)")
psi = quantity("psi", r"\psi(#1, #2, #3)")
phi = quantity("phi", r"\phi(#1, #2, #3)")
pi = quantity("pi", r"\pi_{#1}")
mean = quantity("nu", r"\nu", arguments=False)
nu = quantity("nu", r"\nu_{#1, #2}")
a_s, b_s = quantity("a", "a_{#2}(#1)"), quantity("b", "b_{#2}(#1)")
B_s = quantity("B", "B_{#3}(#1, #2)")
a_prime, b_prime = quantity("a_prime", "a'_{0+}(#1)"), quantity("b_prime", "b'_{0+}(#1)")
B_prime = quantity("B_prime", "B'_{0+}(#1, #2)")
density = quantity("f", "f(#1)")

# Section 3
matrix = partial(quantity, matrix=True)
A, B, M, R, Z, e, unit, Lam = symbols("A B M R Z e I Lambda", commutative=False)
H1, H2, H3, T1, T2 = symbols("H_1 H_2 H_3 T_1 T_2", commutative=False)
H, Gamma = matrix("H", "H(#1)"), matrix("Gamma", r"\Gamma_{#1}")
T, T_M, T_L = matrix("T", "T(#1)"), matrix("T_M", "T_M(#1)"), matrix("T_Lambda", r"T_\Lambda(#1)")
S = matrix("S")
U, U_M = matrix("U", "U(#1, #2, #3)"), matrix("U_M", "U_M(#1, #2, #3)")
Y, Y_power = matrix("Y", "Y(#1)"), matrix("A", "A(#1, #2, #3)")
pi_column = matrix("pi", r"\pi_{#1}")
psi_row, phi_row = matrix("psi", r"\psi(#1, #2, #3)"), matrix("phi")
nu_row = matrix("nu", r"\nu_{#1, #2}")
pi_entry, psi_entry = quantity("pi", r"\pi_{#1, #2}"), quantity("psi", r"\psi_{#1}(#2, #3, #4)")
R_entry = quantity("R", "R_{#1#2}")
nested = matrix("A", "A_{#2}(#1)")  # what has to stand for the k-th power of Y in Theorem 3.4

# The same without their argument s, as from (41) on
t_, t_M, t_L = symbols("T T_M T_Lambda", commutative=False)
psi_brief, phi_brief = matrix("psi", r"\psi(#1, #2)"), matrix("phi", r"\phi\left(#1, #2\right)")

DEFINITIONS = {
    T: Lambda(s, M * (H(s) - Gamma(1) - Lam) ** -1),
    T_M: Lambda(s, M * (H(s) - Gamma(1)) ** -1),
    T_L: Lambda(s, Lam * (H(s) - Gamma(1)) ** -1),
    Y: Lambda(s, T_L(s) * S(Z, unit, T_M(s))),
    Y_power: Lambda((Z, k, s), Y(s) ** k),
    U: Lambda((Z, k, s), S(Z, Y(s) ** k, T(s))),
    U_M: Lambda((Z, k, s), S(Z, Y(s) ** k, T_M(s))),
    psi_brief: Lambda((n, m), psi_row(n, m, s)),
    phi_brief: Lambda((Z, m), phi_row(Z, m, s)),
}


def similar(outer: Expr, inner: Expr, power: Expr | int = h) -> Expr:
    """The argument that Z has become in Lemma 3.3."""
    return outer * inner**power * Z * inner**-power * outer**-1


def letter(name: str) -> Symbol:
    return Symbol(name, commutative=False)


def source(place: str) -> str:
    return f"Adan and D'Auria (2015), {place}"
