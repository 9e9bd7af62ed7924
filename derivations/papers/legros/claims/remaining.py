"""Section 3.1: the remaining service time."""

from sympy import Derivative, Expr, Integral, Subs, Sum, exp, oo

from derivations.auditing.claims import Claim, Formula, Unchecked
from derivations.judging.quantities import comparison, equation
from derivations.papers.legros.claims.cases import any_law, chains, general, levels, light_loads, over
from derivations.papers.legros.claims.densities import ARRIVING, ending
from derivations.papers.legros.claims.notation import (
    EW,
    STABLE,
    EQd,
    ERm,
    ERp,
    G,
    Gm,
    Lm,
    Lp,
    cv,
    dfm,
    dfp,
    fm,
    fp,
    g,
    lm,
    lp,
    n,
    p,
    pi0,
    pim,
    pip,
    pm,
    pp,
    r,
    rm,
    rp,
    s,
    u,
    xbar,
)

_SUM_P, _SUM_M = Sum(pp(n), (n, 1, oo)), Sum(pm(n), (n, 1, oo))
_second = over(chains, n, [2])


def _transform(function: Expr) -> Expr:
    return Integral(exp(-s * r) * function, (r, 0, oo))


def _at_one(label: str, about: str, printed: Expr) -> Formula:
    return Formula(label, about, printed, lambda: [*any_law(), *chains()], where=STABLE, covers_all=True)


CLAIMS: list[Claim] = [
    Formula(
        "Section 3.1, mean remaining times",
        "The mean remaining service with n present, from the density and from the slope of its transform at 0.",
        [
            equation(mean(n), value)
            for mean, chance, density, transform in ((rp, pip, fp, Lp), (rm, pim, fm, Lm))
            for value in (
                Integral(r * density(n, r), (r, 0, oo)) / chance(n),
                -Subs(Derivative(transform(n, s), s), s, 0) / chance(n),
            )
        ],
        _second,
        where=n >= 1,
    ),
    _at_one(
        "Proposition 5, (28)",
        "The chance of one present after an arrival.",
        equation(pip(1), lm / lp * (1 - G(lp)) * pi0),
    ),
    _at_one(
        "Proposition 5, (29)",
        "The transform of the remaining service with one present after an arrival.",
        equation(Lp(1, s), lp / (1 - G(lp)) * (G(lp) - G(s)) / (s - lp) * pip(1)),
    ),
    Formula(
        "Proposition 5, (30)",
        "The transform of the remaining service after a service.",
        equation(Lm(n, s), lm / (1 - Gm) * (Gm - G(s)) / (s - lm) * pim(n)),
        levels,
        where=n >= 1,
    ),
    Formula(
        "Proposition 5, (31)",
        "The recursion for the probabilities after an arrival.",
        equation(pip(n + 1), pip(n) / Gm - lm / lp * Lm(n, lp) - Lp(n, lp)),
        levels,
        where=n >= 1,
    ),
    Formula(
        "Proposition 5, (32)",
        "The recursion for the transforms after an arrival.",
        equation(Lp(n + 1, s), lm * (Lm(n, lp) - Lm(n, s)) / (s - lp) + lp * (Lp(n, lp) - Lp(n, s)) / (s - lp)),
        levels,
        where=n >= 1,
    ),
    Formula(
        "Integrating factor, before (33)",
        "Equation (10) times an exponential.",
        equation(exp(-lp * u) * (dfp(1, u) - lp * fp(1, u)), -lm * exp(-lp * u) * pi0 * g(u)),
        chains,
    ),
    Formula(
        "(33)",
        "The solution of (10).",
        equation(fp(1, r), lm * pi0 * exp(lp * r) * Integral(exp(-lp * u) * g(u), (u, r, oo))),
        chains,
    ),
    Formula("(34)", "Equation (33) at r = 0.", equation(fp(1, 0), lm * pi0 * G(lp)), chains),
    Formula(
        "Transform of (10), after (34)",
        "Equation (10) transformed, integrated by parts, and solved.",
        [
            equation(_transform(dfp(1, r)), lp * _transform(fp(1, r)) - lm * pi0 * _transform(g(r))),
            equation(s * Lp(1, s) - fp(1, 0), lp * Lp(1, s) - lm * pi0 * G(s)),
            equation(Lp(1, s), lm * (G(lp) - G(s)) / (s - lp) * pi0),
        ],
        chains,
    ),
    Formula(
        "Transform of (12), before (35)",
        "Equation (12) transformed.",
        equation(_transform(dfm(n, r)), lm * _transform(fm(n, r)) - ending(n + 1) * _transform(g(r))),
        _second,
        where=n >= 1,
    ),
    Formula(
        "(35)",
        "The transform of (12), integrated by parts.",
        equation(s * Lm(n, s) - fm(n, 0), lm * Lm(n, s) - ending(n + 1) * G(s)),
        levels,
        where=n >= 1,
    ),
    Formula(
        "Rate of departures, after (35)",
        "The rate of the departures that leave n behind.",
        equation(ending(n + 1), lp * pip(n) / Gm),
        levels,
        where=n >= 1,
    ),
    Formula(
        "(36)",
        "The solution of (11); we read the lower limit u − r of our copy as u = r.",
        equation(fp(n, r), exp(lp * r) * Integral(exp(-lp * u) * (lm * fm(n - 1, u) + lp * fp(n - 1, u)), (u, r, oo))),
        levels,
        where=n >= 2,
    ),
    Formula(
        "(37)",
        "Equation (36) at r = 0. The paper writes the last two arguments of P* in the other order here.",
        equation(fp(n, 0), lm * Lm(n - 1, lp) + lp * Lp(n - 1, lp)),
        levels,
        where=n >= 2,
    ),
    Formula(
        "Steps to (31), after (37)",
        "Equation (37) put into (14), and the rate of departures by (17) and (18).",
        [
            equation(lp * pip(n), lm * pim(n - 1) + lp * pip(n - 1) - (lm * Lm(n - 1, lp) + lp * Lp(n - 1, lp))),
            equation(ending(n), fm(n - 1, 0) / Gm),
            equation(fm(n - 1, 0) / Gm, lp * pip(n - 1) / Gm),
        ],
        levels,
        where=n >= 2,
    ),
    Formula(
        "Transform of (11), after (37)",
        "Equation (11) transformed, and integrated by parts.",
        [
            equation(
                _transform(dfp(n, r)),
                lp * _transform(fp(n, r)) - lm * _transform(fm(n - 1, r)) - lp * _transform(fp(n - 1, r)),
            ),
            equation(s * Lp(n, s) - fp(n, 0), lp * Lp(n, s) - lm * Lm(n - 1, s) - lp * Lp(n - 1, s)),
        ],
        _second,
        where=n >= 2,
    ),
    general(
        "Corollary 3, (38)",
        "The mean remaining service found after a service.",
        equation(ERm, xbar / (1 - Gm) - 1 / lm),
    ),
    general(
        "Corollary 3, (39)",
        "The mean remaining service found after an arrival.",
        equation(
            ERp,
            (lm * xbar * (1 + cv**2) * (lp * (1 - Gm) + lm * Gm) - 2 * lp * (lm * xbar + Gm - 1)) / (2 * lm**2 * Gm),
        ),
    ),
    Formula(
        "Proof of Corollary 3, after a service",
        "After a service, the mean remaining time does not depend on the number present.",
        [equation(rm(n), xbar / (1 - Gm) - 1 / lm), equation(ERm, rm(n))],
        levels,
        where=n >= 1,
    ),
    Formula(
        "(40)",
        "The mean wait, split by the last event.",
        equation(EW, Sum(((n - 1) * xbar + ERp) * pp(n), (n, 1, oo)) + Sum(((n - 1) * xbar + ERm) * pm(n), (n, 1, oo))),
        light_loads,
    ),
    Formula(
        "E(R⁺), after (40)",
        "Equation (40) solved for E(R⁺).",
        equation(ERp, xbar + (EW - xbar * EQd - (ERm - xbar) * _SUM_M) / _SUM_P),
        light_loads,
    ),
    Formula(
        "Probabilities at arrivals, after (40)",
        "What an arrival finds, by the last event.",
        [
            equation(p(n), pp(n) + pm(n)),
            equation(pm(n), lm * pim(n) / ARRIVING),
            equation(pp(n), lp * pip(n) / ARRIVING),
        ],
        over(light_loads, n, [1]),
        where=n >= 1,
    ),
    Formula(
        "Sums after a service, after (40)",
        "The chance of a busy system after a service, at an arbitrary time and at an arrival.",
        [
            equation(Sum(pim(n), (n, 1, oo)), (1 - pi0) * (1 - Gm) / (lm * xbar) * Sum(p(n), (n, 1, oo))),
            equation(_SUM_M, lm * (1 - pi0) * (1 - Gm) / (lm * xbar) * (1 - p(0)) / ((1 - pi0) / xbar)),
            equation(_SUM_M, lp * lm * xbar * (1 - Gm) / (lm * Gm + lp * (1 - Gm))),
        ],
        light_loads,
    ),
    Formula(
        "Sum after an arrival, after (40)",
        "The chance that an arrival follows an arrival.",
        equation(_SUM_P, lp * lm * xbar * Gm / (lm * Gm + lp * (1 - Gm))),
        light_loads,
    ),
    _at_one(
        "Section 3.1, Remark, one present",
        "The mean remaining service with one present after an arrival.",
        equation(rp(1), xbar / (1 - G(lp)) - 1 / lp),
    ),
    Formula(
        "Section 3.1, Remark, two present",
        "After an arrival, the mean remaining service can depend on the number present.",
        comparison(rp(2), "!=", rp(1)),
        chains,
    ),
    Unchecked(
        "Online supplement",
        "A second route to the measures of section 2, and the proof of Proposition 6.",
        "the supplement is not part of our copy",
    ),
]
