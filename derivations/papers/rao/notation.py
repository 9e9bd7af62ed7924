"""The paper's symbols, and the quantities that more than one section uses."""

from typing import Any

from sympy import symbols

from derivations.judging.quantities import quantity


def scalar(name: str, latex: str | None = None) -> Any:
    return quantity(name, latex, arguments=False)


def matrix(name: str, latex: str | None = None) -> Any:
    return quantity(name, latex, arguments=False, matrix=True)


lam, mu_n, mu_h, rho_n, rho_h = symbols("lambda mu_n mu_h rho_n rho_h", positive=True)
u, l = symbols("u l", integer=True, positive=True)  # noqa: E741
r, i, j, k, b = symbols("r i j k b", integer=True, nonnegative=True)

# Section 2 asks for l < u, but section 5 and the tables go up to l = u.
STABLE = (l <= u, rho_h < 1)

x, y = quantity("x", "x_{#1}"), quantity("y", "y_{#1}")
A = scalar("A")
EN, EN2 = scalar("EN", "E(N)"), scalar("EN2", "E[N(N-1)]")
phi_n, phi_h, eta_n, eta_h = map(scalar, ("phi_n", "phi_h", "eta_n", "eta_h"))
mu_eff, mu_eq = scalar("mu_eff", r"\mu_{\mathrm{eff}}"), scalar("mu_eq", r"\mu_{\mathrm{eq}}")
more_than = quantity("P_more_than", "P(N > #1)")

Et_n, Et_h = scalar("Et_n", "E(t_n)"), scalar("Et_h", "E(t_h)")
Vt_n, Vt_h = scalar("Var_t_n", r"\mathrm{Var}(t_n)"), scalar("Var_t_h", r"\mathrm{Var}(t_h)")
climb = quantity("m", "m_{#1}")  # the mean time from r to r + 1 at the normal rate
EB, VB = scalar("EB", "E(B)"), scalar("Var_B", r"\mathrm{Var}(B)")  # of a busy period at the high rate

ES = scalar("ES", "E(S)")
S_star, W_star = scalar("S^*", "S^*(s)"), scalar("W^*", "W^*(s)")
# The transform of the time left to a customer at position j with b behind, at the normal and at the high rate.
f_n, f_h = quantity("f_n", "f_n(#1, #2)"), quantity("f_h", "f_h(#1, #2)")
