"""Section 4.3: the queue with two limits on the number present."""

from sympy import Basic, Eq, KroneckerDelta, Piecewise, Rational, Sum

from derivations.auditing.claims import Claim, Correction, Fault, Formula, Unchecked
from derivations.judging.quantities import comparison, equation
from derivations.papers.legros.claims.cases import over
from derivations.papers.legros.claims.decisions import EQ_at, TS_at
from derivations.papers.legros.claims.densities import ending
from derivations.papers.legros.claims.limit_cases import (
    at_a_time,
    by_level,
    by_level_at_a_time,
    entries,
    figure_4,
    with_limits,
)
from derivations.papers.legros.claims.notation import (
    TS,
    Gm,
    M,
    alpha,
    beta,
    dfm,
    dfp,
    fm,
    fp,
    g,
    i,
    j,
    k,
    km,
    kp,
    lm,
    lp,
    n,
    p,
    pi0,
    pim,
    pip,
    r,
    service_sf,
    xbar,
)

_ADMITTED = lm * Sum(pim(k), (k, 0, km)) + lp * Sum(pip(k), (k, 1, kp))
_LOW, _HIGH = [n >= 1, n <= km], [n >= km + 1, n <= kp]
_ORDERED = kp >= km
_SAME_SYSTEM = "This needs k⁺ ≥ k⁻, as the paper tacitly assumes. A higher k⁻ gives the same system as k⁻ = k⁺."
_BOUND = Rational(3, 10)


def _is_best(*pair: int) -> list[Basic]:
    return [comparison(EQ_at(*pair), "<=", _BOUND), comparison(TS_at(kp, km), "<=", TS_at(*pair))]


CLAIMS: list[Claim] = [
    Formula(
        "Section 4.3, matrix M",
        "The transitions between departures, from the rows that our copy keeps and the text below them.",
        equation(
            M(i, j),
            Piecewise(
                (KroneckerDelta(j, i - 1), i > km),
                (beta(j), Eq(i, 0) & (j < kp)),
                (1 - Sum(beta(n), (n, 0, kp - 1)), Eq(i, 0)),
                (0, j < i - 1),
                (alpha(j - i + 1), j < kp),
                (1 - Sum(alpha(n), (n, 0, kp - i)), True),
            ),
        ),
        entries,
        where=_ORDERED,
    ),
    Formula(
        "Section 4.3, P = PM",
        "The law at departures is the stationary one of that matrix.",
        [equation(p(j), Sum(p(i) * M(i, j), (i, 0, kp))), equation(Sum(p(n), (n, 0, kp)), 1)],
        over(with_limits, j, range(5)),
        where=j <= kp,
    ),
    Formula(
        "Proposition 7, n ≤ k⁻",
        "The probabilities at arbitrary times, where arrivals are admitted after either event.",
        [
            equation(pip(n), (1 - pi0) * Gm / (lp * xbar) * p(n)),
            equation(pim(n), (1 - pi0) * (1 - Gm) / (lm * xbar) * p(n)),
        ],
        by_level,
        where=_LOW,
        correction=Correction(Fault.SUBSTANCE, _SAME_SYSTEM, where=[*_LOW, _ORDERED]),
    ),
    Formula(
        "Proposition 7, n > k⁻",
        "The probabilities at arbitrary times, where arrivals are admitted only after an arrival.",
        [equation(pip(n), (1 - pi0) / (lp * xbar) * p(n)), equation(pim(n), (1 - pi0) * p(n))],
        by_level,
        where=_HIGH,
    ),
    Formula(
        "Proposition 7, the full system",
        "The chance that the system is full.",
        equation(pip(kp + 1), 1 - (pi0 + Sum(pip(n) + pim(n), (n, 1, kp)))),
        with_limits,
    ),
    Formula(
        "(47)",
        "As many departures leave the system empty as admitted customers find it so.",
        equation(p(0), lm * pi0 / _ADMITTED),
        with_limits,
    ),
    Formula(
        "(48)",
        "As many departures leave n behind as admitted customers find n.",
        equation(p(n), (lm * pim(n) + lp * pip(n)) / _ADMITTED),
        by_level,
        where=_LOW,
        correction=Correction(Fault.SUBSTANCE, _SAME_SYSTEM, where=[*_LOW, _ORDERED]),
    ),
    Formula(
        "(49)",
        "The same above k⁻, where nobody is admitted after a service.",
        equation(p(n), lp * pip(n) / _ADMITTED),
        by_level,
        where=_HIGH,
    ),
    Formula(
        "Flow conservation, after (49)",
        "Customers are admitted as fast as they are served, which gives the idle fraction and the throughput.",
        [
            equation(_ADMITTED, (1 - pi0) / xbar),
            equation(pi0, p(0) / (p(0) + lm * xbar)),
            equation(TS, lm / (p(0) + lm * xbar)),
        ],
        with_limits,
    ),
    Formula(
        "(50)",
        "The density with one present after an arrival; we read the q(r) of our copy as g(r).",
        equation(dfp(1, r), lp * fp(1, r) - lm * pi0 * g(r)),
        at_a_time,
        correction=Correction(
            Fault.SUBSTANCE,
            "Only the system without waiting room is affected: with k⁺ = 0 the term in λ⁺ drops out.",
            equation(dfp(1, r), Piecewise((lp * fp(1, r), kp >= 1), (0, True)) - lm * pi0 * g(r)),
        ),
    ),
    Formula(
        "(51)",
        "The density after an arrival, where arrivals after either event lead to it.",
        equation(dfp(n, r), lp * fp(n, r) - lm * fm(n - 1, r) - lp * fp(n - 1, r)),
        by_level_at_a_time,
        where=[n >= 2, n <= km + 1],
        correction=Correction(
            Fault.SUBSTANCE,
            "This needs n ≤ k⁺, which k⁺ > k⁻ ensures. With equal limits, n = k⁻ + 1 is the full system; see (55).",
            where=[n >= 2, n <= km + 1, n <= kp],
        ),
    ),
    Formula(
        "(52)",
        "The density after a service, where arrivals are admitted.",
        equation(dfm(n, r), lm * fm(n, r) - g(r) * ending(n + 1)),
        by_level_at_a_time,
        where=_LOW,
    ),
    Formula(
        "(53)",
        "The density after an arrival, where only arrivals after an arrival lead to it.",
        equation(dfp(n, r), lp * fp(n, r) - lp * fp(n - 1, r)),
        by_level_at_a_time,
        where=[n >= km + 2, n <= kp],
    ),
    Formula(
        "(54)",
        "The density after a service, where arrivals are rejected.",
        equation(dfm(n, r), -g(r) * ending(n + 1)),
        by_level_at_a_time,
        where=[n >= km + 1, n <= kp - 1],
    ),
    Formula(
        "(55)",
        "The density in the full system.",
        equation(dfp(kp + 1, r), -lp * fp(kp, r)),
        at_a_time,
        correction=Correction(
            Fault.SUBSTANCE,
            "This needs k⁺ > k⁻. Otherwise an arrival after a service can fill the system too, which adds a term. "
            "Proposition 7 still holds with equal limits.",
            equation(dfp(kp + 1, r), -lp * fp(kp, r) - Piecewise((lm * fm(kp, r), kp <= km), (0, True))),
            where=kp >= 1,
        ),
    ),
    Formula(
        "(56)",
        "The density just after a departure from the full system; we read the q(r) of our copy as g(r).",
        equation(dfm(kp, r), -g(r) * fp(kp + 1, 0)),
        at_a_time,
        correction=Correction(
            Fault.SUBSTANCE, "This needs k⁺ > k⁻. Otherwise (52) holds at n = k⁺ in its place.", where=kp > km
        ),
    ),
    Formula(
        "Flows up to k⁻ + 1, after (56)",
        "The flows between two levels balance; under the proof's tacit k⁺ ≥ k⁻.",
        equation(ending(n), lp * pip(n - 1) + lm * pim(n - 1)),
        by_level,
        where=[n >= 2, n <= km + 1, _ORDERED],
    ),
    Formula(
        "Flows above k⁻ + 1, after (56)",
        "The same where only arrivals after an arrival are admitted.",
        equation(ending(n), lp * pip(n - 1)),
        by_level,
        where=[n >= km + 2, n <= kp],
    ),
    Formula(
        "Flow from the full system, after (56)",
        "The integral of (55); under the k⁺ > k⁻ that (55) needs.",
        equation(fp(kp + 1, 0), lp * pip(kp)),
        with_limits,
        where=kp > km,
    ),
    Formula(
        "Proof of Proposition 7, n ≤ k⁻",
        "Equation (17) and Proposition 1 carry over; under the proof's tacit k⁺ ≥ k⁻.",
        [equation(fm(n, 0), lp * pip(n)), equation(pim(n), lp / lm * (1 - Gm) / Gm * pip(n))],
        by_level,
        where=[*_LOW, _ORDERED],
    ),
    Formula(
        "Proof of Proposition 7, n > k⁻",
        "Equation (54), integrated once and twice.",
        [
            equation(dfm(n, r), -g(r) * lp * pip(n)),
            equation(fm(n, r), lp * pip(n) * service_sf(r)),
            equation(pim(n), lp * xbar * pip(n)),
        ],
        by_level_at_a_time,
        where=[n >= km + 1, n <= kp - 1],
    ),
    Formula(
        "Figure 4",
        "The limits (3, 2) have the highest throughput of those that keep the mean number in the system within 0.3, "
        "and so beat every single limit.",
        _is_best(3, 2),
        figure_4,
        where=EQ_at(kp, km) <= _BOUND,
        correction=Correction(
            Fault.SUBSTANCE,
            "Of the pairs up to 6 the single limit (3, 3) is best, so two limits gain nothing in this example.",
            _is_best(3, 3),
        ),
    ),
    Unchecked(
        "Figures 3 and 4, curves",
        "The throughput and the mean number against the limits.",
        "our copy of the paper has no plots",
    ),
]
