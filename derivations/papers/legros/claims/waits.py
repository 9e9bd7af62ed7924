"""Section 3.2: the waits after an arrival and after a service, and the proof of Theorem 2."""

from sympy import Derivative, Equivalent, Integral, Subs, Sum, exp, oo

from derivations.auditing.claims import Claim, Formula
from derivations.judging.cases import Case
from derivations.judging.quantities import comparison, equation
from derivations.papers.legros.claims.cases import at_numbers, chains, general, levels, light_loads, saturations
from derivations.papers.legros.claims.notation import (
    EA,
    ES2,
    STABLE,
    EQd,
    ERm,
    ERp,
    EWm,
    EWm_busy,
    EWp,
    Gm,
    cv,
    g,
    lm,
    lp,
    n,
    pm,
    pp,
    t,
    xbar,
)

_SCALE = lp * (1 - Gm) + lm * Gm
_MARGIN = lp * (1 - lm * xbar) + (lm - lp) * Gm
_AFTER_SERVICE = lm * lp * xbar**2 * (1 - Gm) * (1 + cv**2) + 2 * (1 - lp * xbar) * (lm * xbar + Gm - 1)
_ABOVE = lm * xbar * (1 + cv**2) * _SCALE + 2 * lp * (1 - lm * xbar - Gm)
_BELOW = lp * (1 - Gm) + lm * Gm * (1 - lp * xbar)
_HIGHEST_RATE = lm * Gm / (xbar * lm + Gm - 1)
_PSI = lp * (Gm + lm * xbar - 1) / (lm * xbar * (lm * Gm + lp * (1 - Gm)))
_HIGHEST_PSI = (Gm + lm * xbar - 1) / (lm * xbar) ** 2
_PHI_1 = 1 - lm * t - exp(-lm * t)
_PHI_2 = 1 - lm * t + lm**2 / 2 * t**2 - exp(-lm * t)
_MEAN_PHI_2 = 1 - lm * xbar + lm**2 / 2 * ES2 - Gm

CLAIMS: list[Claim] = [
    Formula(
        "Theorem 2, statement 1",
        "When the wait after an arrival is at least that after a service in a busy system.",
        Equivalent(EWp >= EWm_busy, (cv**2 + 1) / 2 >= ERm / xbar),
        at_numbers,
    ),
    general(
        "Theorem 2, statement 2",
        "The wait after an arrival is never the shorter one.",
        comparison(EWp, ">=", EWm),
    ),
    Formula(
        "Proof of Theorem 2, independence",
        "For an arrival at a busy server, the last event is independent of the number present.",
        equation(pp(n + 1) / pm(n + 1), pp(n) / pm(n)),
        levels,
        where=n >= 1,
    ),
    Formula(
        "Proof of Theorem 2, waits as sums",
        "Each wait is the rest of one service and the whole of the others.",
        [
            equation(wait, Sum(found(n) * ((n - 1) * xbar + rest), (n, 1, oo)) / Sum(found(n), (n, 1, oo)))
            for wait, found, rest in ((EWp, pp, ERp), (EWm_busy, pm, ERm))
        ],
        light_loads,
    ),
    general(
        "Proof of Theorem 2, waits from E(R)",
        "In a busy system the two waits differ only in the remaining service.",
        [equation(wait, rest - xbar + EQd * _SCALE / (lp * lm)) for wait, rest in ((EWp, ERp), (EWm_busy, ERm))],
    ),
    general(
        "Proof of Theorem 2, E(W⁺)",
        "The mean wait after an arrival.",
        equation(
            EWp,
            _SCALE
            * (
                lm * xbar * (1 + cv**2) * (lp * (1 - lm * xbar) + Gm * (lm - lp + lp * lm * xbar))
                - 2 * lp * (1 - lm * xbar) * (lm * xbar + Gm - 1)
            )
            / (2 * lm**2 * Gm * _MARGIN),
        ),
    ),
    general(
        "Proof of Theorem 2, E(W⁻ | non-empty)",
        "The mean wait after a service, in a busy system.",
        equation(EWm_busy, _SCALE * _AFTER_SERVICE / (2 * lm * (1 - Gm) * _MARGIN)),
    ),
    general(
        "Proof of Theorem 2, E(W⁻)",
        "The mean wait after a service.",
        equation(
            EWm, lp * xbar * _SCALE * _AFTER_SERVICE / (2 * (lp * (1 - lm * xbar * Gm) + (lm - lp) * Gm) * _MARGIN)
        ),
    ),
    general(
        "Proof of Theorem 2, E(W⁺) − E(W⁻)",
        "The difference of the two mean waits.",
        equation(EWp - EWm, _SCALE * _ABOVE / (2 * lm**2 * Gm * _BELOW)),
    ),
    general(
        "Proof of Theorem 2, the denominator",
        "The factor that decides the sign of the denominator, rearranged.",
        equation(_BELOW, lp * lm * xbar * (1 - Gm) + lp * (1 - xbar * lm - Gm) + lm * Gm),
    ),
    Formula(
        "Proof of Theorem 2, integrals",
        "Two remainders of the transform's series, as means of φ₁ and φ₂.",
        [
            equation(1 - xbar * lm - Gm, Integral(g(t) * _PHI_1, (t, 0, oo))),
            equation(_MEAN_PHI_2, Integral(_PHI_2 * g(t), (t, 0, oo))),
        ],
        chains,
    ),
    Formula(
        "Proof of Theorem 2, slopes of φ₁ and φ₂",
        "The derivatives of the two functions, and their values at 0.",
        [
            equation(Derivative(_PHI_1, t), -lm * (1 - exp(-lm * t))),
            equation(Derivative(_PHI_2, t), -lm * _PHI_1),
            equation(Subs(_PHI_1, t, 0), 0),
            equation(Subs(_PHI_2, t, 0), 0),
        ],
        lambda: [Case("", {}, _left_open="any rate")],
        covers_all=True,
    ),
    Formula(
        "Proof of Theorem 2, signs of φ₁ and φ₂",
        "The first function is never positive, and the second never negative.",
        [comparison(_PHI_1, "<=", 0), comparison(_PHI_2, ">=", 0)],
    ),
    Formula(
        "Proof of Theorem 2, signs of their means",
        "The two remainders have those signs too.",
        [comparison(1 - xbar * lm - Gm, "<=", 0), comparison(_MEAN_PHI_2, ">=", 0)],
        at_numbers,
    ),
    Formula(
        "(41)",
        "The condition for stability as a bound on λ⁺, set against Theorem 1 and against the drift.",
        [Equivalent(lp < _HIGHEST_RATE, STABLE), Equivalent(lp < _HIGHEST_RATE, EA < 1)],
        saturations,
    ),
    general(
        "At the bound, after (41)",
        "The last two terms of the rearranged factor cancel at the highest λ⁺.",
        equation(Subs(lp * (1 - xbar * lm - Gm) + lm * Gm, lp, _HIGHEST_RATE), 0),
    ),
    Formula(
        "Sign of the denominator, after (41)",
        "The denominator is not negative. Our copy garbles this line; we read it as the factor named before.",
        comparison(_BELOW, ">=", 0),
        lambda: [*at_numbers(), *saturations()],
        where=STABLE,
    ),
    Formula(
        "(42)",
        "The inequality says that the numerator is not negative, and it holds in every stable queue.",
        [Equivalent(_ABOVE >= 0, (cv**2 + 1) / 2 >= _PSI), comparison((cv**2 + 1) / 2, ">=", _PSI)],
        lambda: [*at_numbers(), *saturations()],
        where=STABLE,
    ),
    general(
        "ψ, after (42)",
        "The slope of the right side of (42) in λ⁺, its value at the highest λ⁺, and the margin that is left there.",
        [
            equation(Derivative(_PSI, lp), Gm * (Gm + lm * xbar - 1) / (xbar * (lm * Gm + lp * (1 - Gm)) ** 2)),
            equation(Subs(_PSI, lp, _HIGHEST_RATE), _HIGHEST_PSI),
            equation((cv**2 + 1) / 2 - _HIGHEST_PSI, _MEAN_PHI_2 / (lm * xbar) ** 2),
        ],
    ),
    Formula(
        "Bounds on ψ, after (42)",
        "The right side of (42) is at most its value at the highest λ⁺, which is at most the left side.",
        [comparison(_PSI, "<=", _HIGHEST_PSI), comparison(0, "<=", (cv**2 + 1) / 2 - _HIGHEST_PSI)],
        at_numbers,
    ),
]
