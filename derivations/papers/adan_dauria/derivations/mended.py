"""Theorem 3.4 put right, and why its printed form holds at Z = R.

The paper's proof changes the argument Z. Ours keeps Z and carries a matrix A in front of its powers.
"""

from collections.abc import Callable

import numpy
from sympy import Expr, Sum, oo

from derivations.judging.cases import Case
from derivations.judging.quantities import equation
from derivations.papers.adan_dauria.cases import ERLANG, INSPECTED, extended, grid, inspected, with_any_argument
from derivations.papers.adan_dauria.claims.inspection import EQUATION_32
from derivations.papers.adan_dauria.derivations.lemmas import define_series, pass_through
from derivations.papers.adan_dauria.derivations.theorem import define_generating_function, first_steps
from derivations.papers.adan_dauria.notation import (
    H3,
    A,
    B,
    K,
    M,
    R,
    S,
    Z,
    h,
    j,
    k,
    lam,
    letter,
    m,
    matrix,
    n,
    nested,
    s,
    source,
    t_,
    t_L,
    t_M,
)
from derivations.papers.adan_dauria.notation import phi_brief as phi
from derivations.papers.adan_dauria.notation import psi_brief as psi
from derivations.steps.derivation import Derivation
from derivations.steps.facts import Fact

_Phi = matrix("Phi")


def _carried(argument: Expr, front: Expr) -> Expr:
    return Sum(psi(K + h + 1, m) * front * argument**h, (h, 0, oo))


def _one_more(argument: Expr, front: Expr) -> Expr:
    solution = S(argument, front, t_M)
    return equation(_Phi(argument, front, m), psi(K, m) * t_M * solution + _Phi(argument, t_L * solution, m + 1))


def _last(argument: Expr) -> Expr:
    return equation(_Phi(argument, A, K), psi(K, K) * t_ * S(argument, A, t_))


def _unwound(
    d: Derivation, argument: Expr, weight: Callable[[Expr], Expr], facts: list[Fact], base: list[Fact]
) -> Expr:
    """From the facts on Φ (its definition, one more behind, its value at K) and the weights' recursion to (35)."""
    carried, one_more, last, recursion = facts
    following = t_L * S(argument, weight(k), t_M)
    advance = d.step(
        "So each further customer behind leads from one of these matrices to the next.",
        equation(
            _Phi(argument, weight(k), m),
            psi(K, m) * t_M * S(argument, weight(k), t_M) + _Phi(argument, weight(k + 1), m + 1),
        ),
        using=[
            one_more.at({A: weight(k)}),
            *(carried.at({A: front, m: m + 1}) for front in (following, weight(k + 1))),
            recursion.times(argument**h, left=psi(K + h + 1, m + 1)).summed(h, 0, oo),
        ],
    )
    term = psi(K, k) * t_M * S(argument, weight(k - m), t_M)
    unrolled = d.induction(
        "Do this j times.",
        equation(phi(argument, m), Sum(term, (k, m, m + j - 1)) + _Phi(argument, weight(j), m + j)),
        j,
        0,
        base=[*base, carried.at({A: weight(0)})],
        using=[advance.at({k: j, m: m + j})],
    )
    theorem = equation(phi(argument, m), Sum(term, (k, m, K - 1)) + psi(K, K) * t_ * S(argument, weight(K - m), t_))
    using = [unrolled.at({j: K - m}), last.at({A: weight(K - m)})]
    d.step("Stop when K are behind.", theorem, "(35)", using=using, where=m <= K)
    return theorem


def for_any_argument() -> Derivation:
    """A form of Theorem 3.4 that holds for every Z."""
    queues = with_any_argument(INSPECTED[:2])
    d = Derivation("Theorem 3.4, mended", [Z, A, B, h, j, k, m, n], (), grid(queues, {k: (0, 2)}), source("section 3"))
    event, settled = first_steps(d, queues)
    series, total = define_generating_function(d), define_series(d)
    system = d.step("This is Lemma 3.1.", EQUATION_32, "(32)", using=[total, total.times(Z, left=B)])
    carried = d.define(
        "Instead of changing Z, as the paper does, carry a matrix A in front of its powers.",
        equation(_Phi(Z, A, m), _carried(Z, A)),
    )
    summed = d.step(
        "Multiply (28) by A and powers of Z, and sum.",
        equation(_Phi(Z, A, m) - _Phi(Z, t_M * A * Z, m), psi(K, m) * t_M * A + _Phi(Z, t_L * A, m + 1)),
        "in place of (29)",
        using=[
            carried,
            carried.at({A: t_M * A * Z}),
            carried.at({A: t_L * A, m: m + 1}),
            event.at({n: K + h + 1}).times(A * Z**h).summed(h, 0, oo),
        ],
    )
    solution = S(Z, A, t_M)
    one_more = d.step(
        "Put S(Z, A, T_M) for A. As Φ is linear in A, (32) turns the left side into one term.",
        _one_more(Z, A),
        "in place of (37)",
        using=[
            summed.at({A: solution}),
            *(carried.at({A: front}) for front in (A, solution, t_M * solution * Z)),
            system.at({B: t_M}).times(Z**h, left=psi(K + h + 1, m)).summed(h, 0, oo),
        ],
    )
    last = d.step(
        "At m = K the series is a value of S.",
        _last(Z),
        "in place of (30)",
        using=[
            carried.at({m: K}),
            settled.at({h: h + 1}).times(A * Z**h).summed(h, 0, oo),
            total.at({B: t_}).times(left=psi(K, K) * t_),
        ],
    )
    start = d.given("Name the matrices that are carried, from the identity on.", equation(nested(Z, 0), 1))
    recursion = d.given(
        "Each stands inside the next; the paper multiplies them instead.",
        equation(nested(Z, k + 1), t_L * S(Z, nested(Z, k), t_M)),
        "in place of (39)",
    )
    base = [series, start.times(Z**h, left=psi(K + h + 1, m)).summed(h, 0, oo)]
    theorem = _unwound(d, Z, lambda depth: nested(Z, depth), [carried, one_more, last, recursion], base)
    d.confirm("The series (27), summed term by term, agrees.", theorem, where=m <= K, cases=grid(queues, {m: (0, 1)}))
    return d


def _with_resolvent(V: Expr) -> list[Case]:
    found = []
    for case in inspected((INSPECTED[0], ERLANG[1])):
        front = numpy.triu(numpy.ones_like(case.values[R])).T + case.values[R].T
        found.append(extended(case, {V: case.value((s * R + lam) ** -1), A: front, m: 1}))
    return found


def at_rate_matrix() -> Derivation:
    """Why Theorem 3.4 holds as printed at Z = R, so that the paper's sojourn time stands."""
    V, Y, G = letter("V"), matrix("Y", "Y", arguments=False), H3 + s
    queues = _with_resolvent(V)
    d = Derivation("Theorem 3.4 at Z = R", [Z, A, B, h, j, k, m], (), queues, source("section 3"))
    quadratic = d.given("R solves its quadratic equation; Λ is λ.", equation(lam - H3 * R + M * R**2, 0), "(20)")
    serve = d.given("H(s) − Γ₁ is H₃ + s, which ties T_M to that equation.", equation(t_M * G, M), "after (28)")
    join = d.given("The same goes for T_Λ.", equation(t_L * G, lam), "after (28)")
    right = d.given("Let V be the inverse of s R + λ.", equation((s * R + lam) * V, 1))
    left = d.given("It is an inverse from the left too.", equation(V * (s * R + lam), 1))
    name = d.define("This will turn out to be the paper's Y.", equation(Y, lam * R * V))
    commutes = d.step(
        "It is a function of R, so the two commute. This is what a general Z lacks.",
        equation(Y * R, R * Y),
        using=[name.times(R), name.times(left=R), right.times(left=R), left.times(left=R)],
    )
    powers = pass_through(d, commutes.times(Y ** (k - j - 1), left=Y**j), Y, R, Y)
    inverse = d.step(
        "By (20), it is λ times the inverse of H₃ + s − M R.",
        equation((G - M * R) * Y, lam),
        using=[name.times(left=G - M * R), quadratic.times(V), right],
    )
    guess = G * Y ** (k + 1) / lam
    solves = d.step(
        "So we can write down a solution of (32) for Z = R, B = T_M and any power of Y.",
        equation(guess - t_M * guess * R, Y**k),
        using=[serve.times(Y ** (k + 1) * R), powers.at({k: k + 1}).times(left=M), inverse.times(Y**k)],
    )
    total = define_series(d, h)
    value = d.step(
        "Put that into the series, which then telescopes.",
        equation(S(R, Y**k, t_M), guess),
        using=[total.at({Z: R, A: Y**k, B: t_M}), solves.times(R**h, left=t_M**h).summed(h, 0, oo)],
    )
    recursion = d.step(
        "So the powers of Y obey the recursion of the mended theorem; k = 0 is the paper's definition of Y.",
        equation(Y ** (k + 1), t_L * S(R, Y**k, t_M)),
        "(39)",
        using=[value.times(left=t_L), join.times(Y ** (k + 1))],
    )
    series = define_generating_function(d)
    carried = d.define("As in the mended theorem, carry a matrix A.", equation(_Phi(Z, A, m), _carried(Z, A)))
    one_more = d.given("That derivation gave this recursion.", _one_more(R, A), "in place of (37)")
    last = d.given("It also gave the value at m = K.", _last(R), "in place of (30)")
    facts = [carried.at({Z: R}), one_more, last, recursion]
    theorem = _unwound(d, R, lambda depth: Y**depth, facts, [series.at({Z: R})])
    d.confirm("The series (27) agrees, with Erlang inspection too.", theorem, cases=grid(queues, {m: [0]}))
    return d
