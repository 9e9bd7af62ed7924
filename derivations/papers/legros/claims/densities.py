"""Section 2.2: from departures to arbitrary times, by the densities of the remaining service time."""

from sympy import Derivative, Eq, Equivalent, Expr, Subs, Sum, Symbol, exp, oo

from derivations.auditing.claims import Claim, Formula
from derivations.judging.quantities import equation
from derivations.papers.legros.claims.cases import at_numbers, chains, every_level, general, levels, light_loads, over
from derivations.papers.legros.claims.notation import (
    Gm,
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
)

dt = Symbol("dt", positive=True)
ARRIVING = lm * Sum(pim(k), (k, 0, oo)) + lp * Sum(pip(k), (k, 1, oo))


def ending(number: Expr) -> Expr:
    """The rate of the services that end with that number present."""
    return fp(number, 0) + fm(number, 0)


def _one_step(label: str, before: Expr, after: Expr, where: object = ()) -> Formula:
    return Formula(
        f"Proof of Lemma 1, {label}",
        "In the steady state, a short time dt leaves the density as it was, to first order in dt.",
        equation(Subs(Derivative(after - before, dt), dt, 0), 0),
        over(lambda: chains()[:1], n, [2]),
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
]
