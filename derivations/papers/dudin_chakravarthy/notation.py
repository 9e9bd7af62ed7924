"""The paper's symbols and quantities."""

from typing import Any

import sympy
from sympy import Expr, Integral, oo

from derivations.judging.quantities import quantity

i, j, k, m, n, r = sympy.symbols("i j k m n r", integer=True)
ell = sympy.Symbol("l", integer=True)
J, K, L, variant = sympy.symbols("J K L variant", integer=True)
s, t, u, x, y, w = sympy.symbols("s t u x y w", positive=True)
z = sympy.Symbol("z", real=True)


def _matrix(name: str, latex: str) -> Any:
    return quantity(name, latex, arguments="#" in latex, matrix=True)


def _number(name: str, latex: str) -> Any:
    return quantity(name, latex, arguments="#" in latex)


def over_time(integrand: Expr) -> Expr:
    return Integral(integrand, (t, 0, oo))


# Matrix operations that SymPy lacks for matrices of unknown size.
kron = _matrix("kron", r"\left[#1 \otimes #2\right]")
kron_of_sum = _matrix("kron", r"\left[#1 \otimes \left(#2\right)\right]")
expm = _matrix("expm", "e^{#1}")
blocks = _matrix("blocks", r"\begin{pmatrix} #1 & #2 & #3 \\ #4 & #5 & #6 \\ #7 & #8 & #9 \end{pmatrix}")
identity, I_L, I_M, I_W = (_matrix(name, name) for name in ("I", "I_L", "I_M", "I_W"))
ones, ones_M, ones_W = (_matrix(name, r"\mathbf{1}") for name in ("ones", "ones_M", "ones_W"))

# Section 2
D, D_of, D_prime = _matrix("D_k", "D_{#1}"), _matrix("D", "D(#1)"), _matrix("Dprime", "D'(#1)")
P, P_tilde = _matrix("P", "P(#1, #2)"), _matrix("Ptilde", r"\tilde{P}(#1, #2)")
phase_law = _matrix("u", r"\mathbf{u}")
rate, batch_rate = _number("lambda", r"\lambda"), _number("lambda_g", r"\lambda_g")
threshold, chi = _number("I", "I_{#1}"), _number("chi", r"\chi(#1)")
dB = _matrix("dB", r"{B^{(#1)}}'(#2)")
# A sum over batch sizes may stop here, since every later D_k is zero.
largest_batch = _number("largest_batch", r"\infty")

# Section 3
Omega = _matrix("Omega", r"\Omega_{#1}^{(#2)}")
Omega_full = _matrix("Omegatilde_K", r"\tilde{\Omega}_K^{(#1)}")
Omega_between = _matrix("Omega_between", r"\Omega^{(#1)}(#2, #3)")
X, Y = _matrix("X", "X^{(#1)}"), _matrix("Y", "Y_{#1}^{(#2)}")
pi = _matrix("pi", r"\vec{\pi}(#1)")
v, v_whole = _matrix("v_j", r"\mathbf{v}_{#1}"), _matrix("v", r"\mathbf{v}")
A, A_whole = _matrix("A_rj", "A_{#1, #2}"), _matrix("A", "A")
ones_whole = _matrix("ones_JWM", r"\mathbf{1}")
nullity = _number("nullity", r"\dim\ker\left(#1\right)")

# Section 4
tau, G_hat = _number("tau", r"\tau"), _matrix("Ghat", r"\hat{G}^{(#1)}")
nabla = _matrix("nabla_B", r"\nabla_B^{(#1)}(#2)")
z_at = _matrix("z", r"\mathbf{z}(#1, #2)")
eta, q = _matrix("eta", r"\vec{\eta}_{#1}"), _matrix("q", r"\mathbf{q}(#1)")

# Sections 5 and 7
P_reject, throughput = _number("P_reject", r"P_{\mathrm{reject}}"), _number("throughput", r"\mathrm{throughput}")
zeta, theta = _number("zeta", r"\zeta_{#1}"), _number("theta", r"\theta_{#1}")
mu_NL, mu_QL = _number("mu_NL", r"\mu_{NL}"), _number("mu_QL", r"\mu_{QL}")
S = _number("S", "S_{#1, #2}")
c, cost = _number("c", "c_{#1}"), _number("cost", r"\mathrm{cost}")
d1, d2 = sympy.symbols("d_1 d_2", positive=True)

# Section 6
dF, phi = _matrix("dF", "F'_{#1, #2}(#3)"), _matrix("phi", r"\phi_{#1, #2}(#3)")
Phi, Delta_tilde = _matrix("Phi", r"\Phi(#1)"), _matrix("Deltatilde", r"\tilde{\Delta}_{#1}")
T, beta = _matrix("T", "T(#1, #2, #3, #4, #5)"), _matrix("beta", r"\beta^{(#1)}(#2)")
dV, v_of, v_hat = _matrix("dV", r"\mathbf{V}'(#1)"), _matrix("v_s", r"\mathbf{v}(#1)"), _number("vhat", r"\hat{v}(#1)")
v_by_arrival = _matrix("v_by_arrival", r"\mathbf{v}_{\text{by the states at arrival}}(#1)")
overflow_wait = _number("overflow_wait", r"E(\text{wait in Case 2B})")
