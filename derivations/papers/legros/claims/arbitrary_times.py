"""The end of section 2.2: the measures at arbitrary times."""

from sympy import Expr, Sum, oo

from derivations.auditing.claims import Claim, Correction, Fault, Formula
from derivations.judging.quantities import equation
from derivations.papers.legros.claims.cases import every_level, general, levels, light_loads
from derivations.papers.legros.claims.notation import (
    EQ,
    ER,
    EW,
    TS,
    EQd,
    G,
    Gm,
    Pm,
    Pp,
    cv,
    lm,
    lp,
    n,
    p,
    pi0,
    pim,
    pip,
    xbar,
    z,
)

_MARGIN = (lm - lp) * Gm + lp * (1 - lm * xbar)
_TOTAL = lp + Gm * (lm - lp) * (1 + lm * xbar)
_BELOW = (1 - z) * ((lp - lm) * Gm - lp * z) + lm * z * (1 - G(lp - lp * z))
_PM = (1 - Gm) * _MARGIN / _TOTAL * (1 - z) * ((lp - lm) * Gm - lp * z * G(lp - lp * z)) / _BELOW
_SCALE = lp + Gm * (lm - lp)


def _pp(factor: Expr) -> Expr:
    return lm * Gm * _MARGIN / (lp * _TOTAL) * z * (G(lp - lp * z) - 1) * factor / _BELOW


CLAIMS: list[Claim] = [
    Formula(
        "(20)",
        "The probabilities at arbitrary times from those at departures.",
        [
            equation(pip(n), (1 - pi0) * Gm / (lp * xbar) * p(n)),
            equation(pim(n), (1 - pi0) * (1 - Gm) / (lm * xbar) * p(n)),
        ],
        lambda: [*every_level(), *levels()],
        where=n >= 1,
        covers_all=True,
    ),
    general(
        "P⁺(z), after (20)",
        "The generating function of the number present after an arrival.",
        equation(Pp(z), _pp(lp * (1 - z) + lm)),
        correction=Correction(
            Fault.MISPRINT,
            "The factor λ⁺(1 − z) + λ⁻ should be λ⁻ − λ⁺(1 − z).",
            equation(Pp(z), _pp(lm - lp * (1 - z))),
        ),
    ),
    general(
        "P⁻(z), after (20)",
        "The generating function of the number present after a service, which the paper sums from n = 0.",
        equation(Pm(z), _PM),
        correction=Correction(
            Fault.SUBSTANCE,
            "Add G*(λ⁻)π₀. The printed formula extends (20) to n = 0, and so has (1 − G*(λ⁻))π₀ there in place of π₀. "
            "Its other coefficients are right.",
            equation(Pm(z), _PM + Gm * pi0),
        ),
    ),
    general(
        "Corollary 2, (21)",
        "The mean number in the system. Our copy has only one of the numbers (21) and (22) for E(Q) and E(W).",
        equation(
            EQ / (xbar * _SCALE),
            (xbar * lp * lm * ((1 + cv**2) * _SCALE - 2 * lp) + 2 * (lm**2 * Gm + lp**2 * (1 - Gm)))
            / (2 * (lp + (lm - lp) * (1 + xbar * lm) * Gm) * (-xbar * lp * lm + _SCALE)),
        ),
    ),
    general(
        "Corollary 2, (22)",
        "The mean wait.",
        equation(
            EW,
            (xbar * lp * lm * ((1 + cv**2) * _SCALE + 2 * (lm - lp)) - 2 * lp * (lm - lp) * (1 - Gm))
            / (2 * lm * (-xbar * lp * lm + _SCALE))
            * xbar,
        ),
    ),
    general(
        "Corollary 2, (23)",
        "The mean remaining service that an arrival at a busy server finds.",
        equation(ER, (1 + cv**2) * xbar * _SCALE / (2 * lm) - (lm - lp) * (1 - Gm - lm * xbar) / lm**2),
    ),
    Formula(
        "Proof of Corollary 2, sums",
        "The mean number as a sum over the probabilities at arbitrary times, and over those at departures.",
        [
            equation(EQ, Sum(n * (pip(n) + pim(n)), (n, 1, oo))),
            equation(EQ, (1 - pi0) / xbar * (Gm / lp + (1 - Gm) / lm) * Sum(n * p(n), (n, 1, oo))),
        ],
        light_loads,
    ),
    general(
        "Proof of Corollary 2, means",
        "The mean number from that at departures, the throughput, and the wait by Little's law.",
        [
            equation(EQ, (1 - pi0) / xbar * (Gm / lp + (1 - Gm) / lm) * EQd),
            equation(TS, (1 - pi0) / xbar),
            equation(EW, EQ / ((1 - pi0) / xbar) - xbar),
        ],
    ),
    Formula(
        "(24)",
        "A wait is the rest of one service and the whole of the others.",
        equation(EW, Sum(p(n) * ((n - 1) * xbar + ER), (n, 1, oo))),
        light_loads,
    ),
    general(
        "E(R), after (24)",
        "Equation (24) solved for E(R).",
        equation(ER, xbar + (EW - xbar * EQd) / (1 - p(0))),
    ),
]
