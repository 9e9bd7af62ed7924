"""From the times and counts of a cycle to the recursion (9) and (12)."""

from sympy import Eq, Expr, Min, Sum, Symbol

from derivations.judging.cases import Case
from derivations.judging.quantities import equation
from derivations.papers.federgruen_tijms.examples import by_level, ordinary
from derivations.papers.federgruen_tijms.notation import (
    A1,
    A2,
    EN,
    EN1,
    EN2,
    ET,
    ET1,
    ET2,
    R1,
    R2,
    SOURCE,
    a1,
    a2,
    i,
    j,
    lam,
    p,
    p1,
    p2,
)
from derivations.papers.federgruen_tijms.truths import extended
from derivations.steps.derivation import Derivation
from derivations.steps.facts import Fact

m = Symbol("m", integer=True, nonnegative=True)

_LOW = [i >= 1, i <= R2]
# The bounds follow from the minimum, but the checker reasons only about linear conditions.
_HIGH = [i > R2, Eq(m, Min(i, R1)), m >= R2, m <= i]


def _cases() -> list[Case]:
    return [extended(case, {j: case.values[i], m: case.value(Min(i, R1))}) for case in by_level(ordinary, first=0)()]


def _departures(d: Derivation) -> Fact:
    idle = d.given("A cycle has one idle period, of mean 1/λ.", equation(p(0), 1 / lam / ET), "(1)")
    seen = d.given(
        "Arrivals see time averages, and each level is crossed as often down as up.",
        equation(p(j), (EN1(j) + EN2(j)) / EN),
        "(2)",
    )
    last = d.given("One departure of a cycle leaves the system empty.", equation(EN1(0) + EN2(0), 1))
    served = d.step(
        "Compare the two forms of p(0).", equation(EN, lam * ET), "(3)", using=[idle, seen.at({j: 0}), last]
    )
    return d.step(
        "So the departures that leave j behind can be counted from p(j).",
        equation(EN1(j) + EN2(j), lam * p(j) * ET),
        using=[seen, served],
    )


def _flow(time: Expr, first: Expr, last: Expr) -> Expr:
    return Sum(lam * time * p(j) * ET, (j, first, last))


def recursion() -> Derivation:
    """Federgruen and Tijms' (6) to (12): the recursion for the stationary probabilities."""
    d = Derivation("The recursion for p(i)", [i, j, m], [R2 >= 1, R2 <= R1], _cases(), SOURCE)
    left = _departures(d)
    share1, share2 = (
        d.given(
            f"The chance of i present and type {kind} in use is that state's share of a cycle.",
            equation(chance(i), time(i) / ET),
            "(1)",
            where=i >= 1,
        )
        for kind, chance, time in ((1, p1, ET1), (2, p2, ET2))
    )

    six_low = d.given(
        "Up to R₂, add the time at level i over the first service of the cycle and those that follow a departure; all "
        "are of type 1.",
        equation(ET1(i), A1(i, 1) + Sum((EN1(j) + EN2(j)) * A1(i, j), (j, 1, i))),
        "(6)",
        where=_LOW,
    )
    eight = d.given("Type 2 never serves there.", equation(p(i), p1(i)), "(8)", where=_LOW)
    nine = d.step(
        "Replace times and counts by probabilities.",
        equation(p(i) * ET, A1(i, 1) + _flow(A1(i, j), 1, i)),
        "(9)",
        using=[six_low, eight, share1, left.summed(j, 1, i, A1(i, j))],
        where=_LOW,
    )

    six = d.given(
        "Above R₂, type 1 follows its own departures up to m = min(i, R₁), and those of type 2 that leave R₂.",
        equation(ET1(i), A1(i, 1) + Sum(EN1(j) * A1(i, j), (j, 1, m)) + EN2(R2) * A1(i, R2)),
        "(6)",
        where=_HIGH,
    )
    staying = Sum(EN2(j) * A2(i, j), (j, R2 + 1, m))
    seven = d.given(
        "Type 2 follows its own departures above R₂, and every departure above R₁; the last sum is empty if i ≤ R₁.",
        equation(ET2(i), staying + Sum((EN1(j) + EN2(j)) * A2(i, j), (j, m + 1, i))),
        "(7)",
        where=_HIGH,
    )
    none = d.given("Type 2 stops at R₂, so it never leaves fewer.", equation(EN2(j), 0), "Section 2", where=j < R2)
    low = A1(i, 1) + _flow(A1(i, j), 1, R2)
    ten = d.step(
        "So (6) holds all departures that leave up to R₂, and these can be written with p(j).",
        equation(p1(i) * ET, low + Sum(EN1(j) * A1(i, j), (j, R2 + 1, m))),
        "(10)",
        using=[six, share1, left.summed(j, 1, R2, A1(i, j)), none.summed(j, 1, R2 - 1, A1(i, j))],
        where=_HIGH,
    )
    eleven = d.step(
        "Do the same with the last sum of (7).",
        equation(p2(i) * ET, staying + _flow(A2(i, j), m + 1, i)),
        "(11)",
        using=[seven, share2, left.summed(j, m + 1, i, A2(i, j))],
        where=_HIGH,
    )
    both = d.given("A busy server uses one of the two types.", equation(p(i), p1(i) + p2(i)), "Section 2", where=i >= 1)
    excess = Sum(EN1(j) * (A1(i, j) - A2(i, j)), (j, R2 + 1, m))
    twelve = d.step(
        "Add (10) and (11), and between the levels write EN₂(j) as all departures less those of type 1.",
        equation(p(i) * ET, low + _flow(A2(i, j), R2 + 1, i) + excess),
        "(12)",
        using=[ten, eleven, both, left.summed(j, R2 + 1, m, A2(i, j))],
        where=_HIGH,
    )

    own1, own2 = (
        d.given(
            f"By (5), as the derivation for one service shows, for type {kind}.",
            equation(lam * time(i, i), 1 - chance(0)),
            "(5)",
            where=i >= 1,
        )
        for kind, time, chance in ((1, A1, a1), (2, A2, a2))
    )
    d.step(
        "p(i) is on both sides of (9); collect it, so that it follows from the levels below.",
        equation(a1(0) * p(i) * ET, A1(i, 1) + _flow(A1(i, j), 1, i - 1)),
        using=[nine, own1],
        where=_LOW,
    )
    d.step(
        "Likewise in (12). Only ET and the EN₁(j) between the levels remain to be found.",
        equation(a2(0) * p(i) * ET, low + _flow(A2(i, j), R2 + 1, i - 1) + excess),
        using=[twelve, own2],
        where=_HIGH,
    )
    return d
