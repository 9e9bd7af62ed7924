"""Sections 4.1 and 4.2: optimal admission with Coxian service."""

from typing import Any

from sympy import And, Basic, Eq, Expr, Implies, Min, Rational

from derivations.auditing.claims import Claim, Correction, Fault, Formula, Table, Unchecked
from derivations.judging.quantities import comparison, equation
from derivations.papers.legros.claims import decisions as truth
from derivations.papers.legros.claims.cases import over
from derivations.papers.legros.claims.decisions import (
    COST,
    EQ_at,
    TS_at,
    Vm,
    Vp,
    Wm,
    Wp,
    admits,
    admitted,
    c,
    mu,
    onward,
    rate,
    x,
    y,
)
from derivations.papers.legros.claims.notation import G, N, j, k, km, kp, lm, lp, n, s

_AT = k * N + x
_BOUND = Rational(3, 5)
_ADMITS_BELOW = Implies(admitted(k + 1, y) > 0, admitted(k, y) > 0)


def _step(V: Any, W: Any, arriving: Expr, staying: Expr) -> Basic:
    serving = onward(x) * mu(x) * V(n, _AT - 1) + (1 - onward(x)) * mu(x) * Vm(n, k * N)
    return equation(V(n + 1, _AT), k + 1 + arriving * W(n, _AT) + serving + (1 - staying - mu(x)) * V(n, _AT))


CLAIMS: list[Claim] = [
    Formula(
        "Section 4.1, deterministic policies",
        "Every deterministic stationary policy has two thresholds. Then its rate of admissions with k present after "
        "the event y (1 for an arrival, −1 for a service) is positive if that with k + 1 is.",
        _ADMITS_BELOW,
        truth.all_policies,
        correction=Correction(
            Fault.SUBSTANCE,
            "Two-threshold policies are only some of the deterministic ones: after a service a policy can reject at "
            "one level and admit at a higher one, which the arrivals that follow arrivals reach. After an arrival, a "
            "policy that ignores the remaining service does have a threshold.",
            where=Eq(y, 1),
        ),
    ),
    Formula(
        "Section 4.2, rates of arrivals",
        "An arrival adds N phases of work; 1 and −1 stand for the paper's + and −.",
        [equation(rate(x, 1, x + N, 1), lp), equation(rate(x, -1, x + N, 1), lm)],
        over(truth.moves, x, range(8)),
    ),
    Formula(
        "Section 4.2, rates of phases",
        "A service goes on to its next phase. At j = 1 that has rate 0, and the same move may be a departure.",
        equation(rate(k * N + j, y, k * N + j - 1, y), onward(j) * mu(j)),
        truth.busy_moves,
        where=j >= 2,
    ),
    Formula(
        "Section 4.2, rates of departures",
        "A service ends.",
        equation(rate(k * N + j, y, k * N, -1), (1 - onward(j)) * mu(j)),
        truth.busy_moves,
    ),
    Formula("(44), V⁺", "One step of value iteration after an arrival.", _step(Vp, Wp, lp, lp), truth.busy_steps),
    Formula(
        "(44), V⁻",
        "One step of value iteration after a service.",
        _step(Vm, Wm, lm, lp),
        truth.busy_steps,
        correction=Correction(
            Fault.MISPRINT,
            "The chance that nothing happens should have λ⁻ in place of λ⁺; as printed, the chances do not sum to 1.",
            _step(Vm, Wm, lm, lm),
        ),
    ),
    Formula(
        "(44), the empty system",
        "One step of value iteration in the empty system.",
        equation(Vm(n + 1, 0), lm * Wm(n, 0) + (1 - lm) * Vm(n, 0)),
        truth.steps,
    ),
    Formula(
        "W⁺ and W⁻, after (44)",
        "An arrival is admitted or rejected, whichever costs less.",
        [equation(W(n, _AT), Min(Vp(n, (k + 1) * N + x) - c, V(n, _AT))) for W, V in ((Wp, Vp), (Wm, Vm))],
        truth.busy_steps,
        where=n >= 1,
    ),
    Formula(
        "Section 4.2, value iteration",
        "After many steps, each further one adds the least long-run cost.",
        equation(Vm(n + 1, 0) - Vm(n, 0), COST),
        truth.long_run,
    ),
    Formula(
        "Proposition 6, (45), (46)",
        "Under (45) and (46), taken for x < N, an optimal policy that admits in a state also does with one fewer "
        "waiting; a is 1 if it admits. The counts k run to two past the highest at which it admits.",
        comparison(admits(k + 1, x, y), "<=", admits(k, x, y)),
        truth.optimal_policies,
    ),
    Formula(
        "Section 4.2, rising values",
        "Under (45) and (46) the value function, with (44) mended, rises with the number of remaining phases.",
        [comparison(Vm(n, x + 1), ">=", Vm(n, x)), comparison(Vp(n, x + 1), ">=", Vp(n, x))],
        truth.rising_values,
        where=lm >= lp,
        correction=Correction(
            Fault.SUBSTANCE,
            "It rises if the two arrival rates are equal. If λ⁻ > λ⁺ and c is large, more work can cost less, since "
            "its end brings back the higher arrival rate at a better time. We found no such exception to "
            "Proposition 6 itself.",
            where=Eq(lp, lm),
        ),
    ),
    Unchecked(
        "Section 4.2, convexity",
        "Under (45) the value function is convex and supermodular.",
        "the paper defines these properties in its online supplement, which is not part of our copy",
    ),
    Table(
        "Section 4.2, example without (46)",
        "A customer can wait longer behind one other than behind two.",
        truth.example_waits,
    ),
    Formula(
        "Footnote 7",
        "Two phases that are always both served make a hypoexponential law.",
        equation(G(s), mu(1) / (mu(1) + s) * mu(2) / (mu(2) + s)),
        truth.two_phases,
        covers_all=True,
    ),
    Formula(
        "(43), Figure 3",
        "The thresholds (3, 2) on the remaining phases meet the bound 0.6 on the mean number in the system, "
        "and no pair that meets it has a higher throughput.",
        [
            comparison(EQ_at(3, 2), "<=", _BOUND),
            Implies(EQ_at(kp, km) <= _BOUND, TS_at(kp, km) <= TS_at(3, 2)),
        ],
        truth.figure_3_pairs,
        correction=Correction(
            Fault.SUBSTANCE,
            "The pair (3, 2) just misses the bound. Of the pairs up to 9 with k⁺ − k⁻ at most 2, the single "
            "threshold (2, 2) is best; wider pairs with k⁻ = 1 do a little better still.",
            [
                comparison(EQ_at(2, 2), "<=", _BOUND),
                Implies(And(EQ_at(kp, km) <= _BOUND, kp - km <= 2), TS_at(kp, km) <= TS_at(2, 2)),
            ],
        ),
    ),
    Formula(
        "Figure 3, two thresholds against one",
        "In this example some pair of thresholds beats every single one. We test the pair (5, 1), not the paper's.",
        [
            comparison(EQ_at(5, 1), "<=", _BOUND),
            Implies(EQ_at(k, k) <= _BOUND, TS_at(k, k) < TS_at(5, 1)),
        ],
        over(truth.figure_3, k, range(10)),
    ),
]
