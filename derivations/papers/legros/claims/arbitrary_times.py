"""Section 2.2: from departures to arbitrary times."""

from sympy import Derivative, Eq, Equivalent, Expr, Subs, Sum, Symbol, exp, oo

from derivations.auditing.claims import Claim, Correction, Fault, Formula
from derivations.judging.quantities import equation
from derivations.papers.legros.claims.cases import at_numbers, chains, every_level, general, levels, light_loads, over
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
    dfm,
    dfp,
    fm,
    fp,
    g,
    k,
    lm,
    lp,
    n,
    p,
    pi0,
    pim,
    pip,
    r,
    u,
    xbar,
    z,
)

dt = Symbol("dt", positive=True)
ARRIVING = lm * Sum(pim(k), (k, 0, oo)) + lp * Sum(pip(k), (k, 1, oo))
_MARGIN = (lm - lp) * Gm + lp * (1 - lm * xbar)
_TOTAL = lp + Gm * (lm - lp) * (1 + lm * xbar)
_BELOW = (1 - z) * ((lp - lm) * Gm - lp * z) + lm * z * (1 - G(lp - lp * z))
_PM = (1 - Gm) * _MARGIN / _TOTAL * (1 - z) * ((lp - lm) * Gm - lp * z * G(lp - lp * z)) / _BELOW
_SCALE = lp + Gm * (lm - lp)


def ending(number: Expr) -> Expr:
    """The rate of the services that end with that number present."""
    return fp(number, 0) + fm(number, 0)


def _pp(factor: Expr) -> Expr:
    return lm * Gm * _MARGIN / (lp * _TOTAL) * z * (G(lp - lp * z) - 1) * factor / _BELOW


def _one_step(label: str, before: Expr, after: Expr, where: object = ()) -> Formula:
    return Formula(
        f"Proof of Lemma 1, {label}",
        "The density after a short time dt, in the steady state and to first order in dt.",
        [equation(before, Subs(after, dt, 0)), equation(Subs(Derivative(after, dt), dt, 0), 0)],
        over(chains, n, [2]),
        where=where,
    )


CLAIMS: list[Claim] = [
    Formula(
        "Section 2, arrivals and time averages",
        "Unless the rates are equal, the law at arrivals and departures is not that at arbitrary times; tested at 0.",
        Equivalent(Eq(p(0), pi0), Eq(lp, lm)),
        at_numbers,
    ),
    Formula(
        "(7)",
        "As many departures leave the system empty as arrivals find it so.",
        equation(p(0), lm * pi0 / ARRIVING),
        light_loads,
    ),
    Formula(
        "(8)",
        "As many departures leave n behind as arrivals find n.",
        equation(p(n), (lm * pim(n) + lp * pip(n)) / ARRIVING),
        over(light_loads, n, [1, 3]),
        where=n >= 1,
    ),
    Formula(
        "Flow conservation, after (8)",
        "Customers arrive as fast as they are served.",
        equation(ARRIVING, (1 - pi0) / xbar),
        light_loads,
    ),
    general("π₀, before (9)", "The idle fraction in terms of p₀.", equation(pi0, p(0) / (p(0) + lm * xbar))),
    general(
        "(9)",
        "The idle fraction.",
        equation(pi0, (lp * (1 - xbar * lm) + (lm - lp) * Gm) / (lp + (lm - lp) * (1 + xbar * lm) * Gm)),
    ),
    Formula(
        "Lemma 1, (10)",
        "The density of the remaining service r, with one present after an arrival.",
        equation(dfp(1, r), lp * fp(1, r) - lm * pi0 * g(r)),
        chains,
    ),
    Formula(
        "Lemma 1, (11)",
        "The density with more than one present after an arrival.",
        equation(dfp(n, r), lp * fp(n, r) - lm * fm(n - 1, r) - lp * fp(n - 1, r)),
        levels,
        where=n >= 2,
    ),
    Formula(
        "Lemma 1, (12)",
        "The density after a service.",
        equation(dfm(n, r), lm * fm(n, r) - g(r) * ending(n + 1)),
        levels,
        where=n >= 1,
    ),
    _one_step("for (10)", fp(1, r), (1 - lp * dt) * fp(1, r + dt) + lm * pi0 * g(r) * dt),
    _one_step(
        "for (11)",
        fp(n, r),
        (1 - lp * dt) * fp(n, r + dt) + lm * dt * fm(n - 1, r + dt) + lp * dt * fp(n - 1, r + dt),
        n >= 2,
    ),
    _one_step("for (12)", fm(n, r), (1 - lm * dt) * fm(n, r + dt) + g(r) * dt * ending(n + 1), n >= 1),
    Formula(
        "Proposition 1",
        "In a busy system the last event is independent of the number present.",
        equation(pim(n), lp / lm * (1 - Gm) / Gm * pip(n)),
        lambda: [*every_level(), *levels()],
        where=n >= 1,
        covers_all=True,
    ),
    Formula("(13)", "The integral of (10).", equation(fp(1, 0), lm * pi0 - lp * pip(1)), chains),
    Formula(
        "(14)",
        "The integral of (11).",
        equation(fp(n, 0), lm * pim(n - 1) + lp * pip(n - 1) - lp * pip(n)),
        levels,
        where=n >= 2,
    ),
    Formula(
        "(15)",
        "The integral of (12). Our copy has n > 1; it is tested for n = 1 too, which the proof uses.",
        equation(fm(n, 0), ending(n + 1) - lm * pim(n)),
        levels,
        where=n >= 1,
    ),
    Formula(
        "Sum of (14) and (15)",
        "The sum, and its rearrangement into a difference that does not depend on n.",
        [
            equation(ending(n), lm * pim(n - 1) + lp * pip(n - 1) - lp * pip(n) + ending(n + 1) - lm * pim(n)),
            equation(ending(n) - lm * pim(n - 1) - lp * pip(n - 1), ending(n + 1) - lm * pim(n) - lp * pip(n)),
        ],
        levels,
        where=n >= 2,
    ),
    Formula(
        "(16)",
        "The flows between n and n + 1 balance.",
        equation(ending(n + 1), lm * pim(n) + lp * pip(n)),
        levels,
        where=n >= 1,
    ),
    Formula(
        "(17)",
        "The rate of the services that end with n present and saw no arrival.",
        equation(lp * pip(n), fm(n, 0)),
        levels,
        where=n >= 1,
    ),
    Formula(
        "Integrating factor, before (18)",
        "Equation (12) times an exponential makes its left side a derivative.",
        [
            equation(exp(-lm * u) * (dfm(n, u) - lm * fm(n, u)), -g(u) * ending(n + 1) * exp(-lm * u)),
            equation(exp(-lm * u) * (dfm(n, u) - lm * fm(n, u)), Derivative(exp(-lm * u) * fm(n, u), u)),
        ],
        over(chains, n, [1]),
        where=n >= 1,
    ),
    Formula(
        "(18)",
        "A service that follows another sees no arrival with chance G*(λ⁻).",
        equation(fm(n, 0), Gm * ending(n + 1)),
        levels,
        where=n >= 1,
    ),
    Formula(
        "(19)",
        "Equations (16) and (18) together.",
        [equation(ending(n + 1), fm(n, 0) / Gm), equation(fm(n, 0) / Gm, lm * pim(n) + lp * pip(n))],
        levels,
        where=n >= 1,
    ),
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
