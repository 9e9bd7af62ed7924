"""The paper's symbols. A name that ends in p or m has the paper's + or -: after an arrival, or after a service."""

from typing import Any

from sympy import Symbol, symbols

from closedform import n, s, t, z
from derivations.judging.quantities import comparison, quantity

__all__ = ["n", "s", "t", "z"]

lp, lm, lam, ap, am = symbols("lambda^+ lambda^- lambda a^+ a^-", positive=True)
xbar, r, u = symbols("xbar r u", positive=True)
cv = Symbol("cv", nonnegative=True)
N = Symbol("N", integer=True, positive=True)
i, j, k, kp, km = symbols("i j k k^+ k^-", integer=True, nonnegative=True)


def constant(name: str, latex: str) -> Any:
    return quantity(name, latex, arguments=False)


# The service time
G, g, service_sf = quantity("G*", "G^*(#1)"), quantity("g"), quantity("P_S_above", "P(S > #1)")
dG = quantity("dG*", "G'^*(#1)")
ES2 = constant("E_S2", "E(S^2)")
Gm = G(lm)
STABLE = comparison(xbar, "<", (1 - Gm) / lm + Gm / lp)

# Arrivals during a service
PN, Nz = quantity("P_N", "P(N_{#2} = #1)"), quantity("N")
alpha, beta = quantity("alpha", r"\alpha_{#1}"), quantity("beta", r"\beta_{#1}")
A, B, dA, dB = quantity("A"), quantity("B"), quantity("dA", "A'(#1)"), quantity("dB", "B'(#1)")
EA = constant("E_A", "E(A)")

# At departures, and at arrivals
M, p, P = quantity("M", "M_{#1,#2}"), quantity("p", "p_{#1}"), quantity("P")
pp, pm = quantity("p+", "p_{#1,+}"), quantity("p-", "p_{#1,-}")
EQd = constant("E_Qd", "E(Q_d)")

# At arbitrary times
pi0, pip, pim = constant("pi_0", r"\pi_0"), quantity("pi+", r"\pi_{#1,+}"), quantity("pi-", r"\pi_{#1,-}")
Pp, Pm = quantity("P+", "P^+(#1)"), quantity("P-", "P^-(#1)")
EQ, TS = constant("E_Q", "E(Q)"), constant("T_S", "T_S")

# With the remaining service time: densities, their derivatives, transforms and means
fp, fm = quantity("density+", "p(#1, #2, +)"), quantity("density-", "p(#1, #2, -)")
dfp, dfm = quantity("slope+", "p'(#1, #2, +)"), quantity("slope-", "p'(#1, #2, -)")
Lp, Lm = quantity("P*+", "P^*(#1, #2, +)"), quantity("P*-", "P^*(#1, #2, -)")
rp, rm = quantity("rbar+", r"\overline{r_{#1,+}}"), quantity("rbar-", r"\overline{r_{#1,-}}")
ER, ERp, ERm = constant("E_R", "E(R)"), constant("E_R+", "E(R^+)"), constant("E_R-", "E(R^-)")

# Waits
EW, EWp, EWm = constant("E_W", "E(W)"), constant("E_W+", "E(W^+)"), constant("E_W-", "E(W^-)")
EWm_busy = constant("E_W-_nonempty", r"E(W^- \mid \text{non-empty})")
waiting_sf = quantity("P_W_above", "P(W > #1)")
