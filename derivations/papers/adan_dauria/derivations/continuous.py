"""Section 2, for every threshold: from the first-step equation to the transform and the mean."""

from sympy import Derivative, Expr, Rational, Subs, Sum, oo

from derivations.judging.cases import Case
from derivations.judging.quantities import equation
from derivations.papers.adan_dauria.cases import CONTINUOUS, exactly, grid, in_floats
from derivations.papers.adan_dauria.claims import continuous as printed
from derivations.papers.adan_dauria.claims.appendix import EQUATION_48, PREPENDED
from derivations.papers.adan_dauria.claims.continuous import FAST, STABLE
from derivations.papers.adan_dauria.claims.continuous_remarks import EQUATION_17
from derivations.papers.adan_dauria.notation import (
    B_s,
    K,
    b_s,
    h,
    k,
    lam,
    m,
    mean,
    mu0,
    mu1,
    n,
    nu,
    phi,
    pi,
    psi,
    s,
    source,
    transform,
    z,
)
from derivations.steps.derivation import Derivation
from derivations.steps.facts import Fact


def _places() -> list[Case]:
    return grid(printed.rational()[:2], {n: (1, 3), m: (0, 1, 3)})


def _erlang_stay(d: Derivation, fast: Fact) -> Fact:
    done = d.given("In place 0 the customer has left.", equation(psi(0, m, s), 1), "after (5)")
    settled = d.given(
        "With K behind the rate stays high, so one more arrival changes nothing.",
        equation(psi(n, K + 1, s), psi(n, K, s)),
        "before (6)",
    )
    return d.induction(
        "Each place then costs one fast service.",
        equation(psi(n, K, s), FAST**n),
        n,
        0,
        "(6)",
        base=[done.at({m: K})],
        using=[fast.at({n: n + 1, m: K}), settled.at({n: n + 1})],
    )


def _fast_step(d: Derivation) -> Fact:
    reason = "Above the threshold the next event is a fast service or an arrival."
    return d.given(reason, printed.first_step(mu1), "(5)", where=[n >= 1, n + m > K])


def lemma_2_1() -> Derivation:
    """The tagged customer's transforms under continuous inspection, place by place."""
    d = Derivation("Lemma 2.1", [n, m, k, h], K > 0, _places(), source("appendix A"))
    erlang = _erlang_stay(d, _fast_step(d))
    event = d.given("Write (5) with a and b, which depend on the number present.", EQUATION_48, "(48)", where=n >= 1)
    runs = grid(printed.rational()[:2], {k: (1, 3), h: (0, 2)})
    empty = d.given("B is a product of factors b, at first empty.", equation(B_s(k, 0, s), 1), "Lemma 2.1", cases=runs)
    longer = d.given(
        "Each arrival adds a factor at the end.",
        equation(B_s(k, h + 1, s), B_s(k, h, s) * b_s(k + h, s)),
        "Lemma 2.1",
        cases=runs,
    )
    front = d.induction(
        "A factor can as well be added in front.",
        PREPENDED,
        h,
        0,
        "appendix A",
        base=[empty, empty.at({k: k + 1}), longer.at({h: 0})],
        using=[longer.at({k: k + 1}), longer.at({h: h + 1})],
    )
    # Place n + 1 keeps the induction clear of place 0, where (48) does not hold.
    unrolled = d.induction(
        "Go down from m = K: put the formula for m into (48) for m − 1, and move b into each B.",
        equation(psi(n, m, s), printed.unrolled(psi(n, K, s))).subs(n, n + 1, simultaneous=True),
        m,
        K,
        "appendix A",
        downwards=True,
        end=0,
        base=[empty.at({k: n + 1 + K})],
        using=[
            event.at({n: n + 1, m: m - 1}),
            empty.at({k: n + m}),
            front.at({k: n + m, h: K - m}),
            front.at({k: n + m}).summed(h, 0, K - 1 - m, printed.a_s(n + 1 + m + h, s) * psi(n, m + h, s)),
        ],
    )
    d.step(
        "The first term is known from (6).",
        equation(psi(n, m, s), printed.unrolled(FAST**n)),
        "(7)",
        using=[unrolled.at({n: n - 1}), erlang],
        where=[n >= 1, m < K],
    )
    return d


def _probabilities(d: Derivation) -> tuple[Fact, Fact]:
    slow = d.given(
        "Up to the threshold, arrivals balance slow services.",
        equation(lam * pi(n), mu0 * pi(n + 1)),
        "Figure 1",
        where=n < K,
    )
    fast = d.given(
        "Beyond it they balance fast ones.", equation(lam * pi(n), mu1 * pi(n + 1)), "Figure 1", where=n >= K
    )
    head = d.induction("Iterate from 0.", equation(pi(n), (lam / mu0) ** n * pi(0)), n, 0, "(1)", using=[slow], end=K)
    tail = d.induction(
        "Iterate from K.",
        equation(pi(K + h), (lam / mu0) ** K * (lam / mu1) ** h * pi(0)),
        h,
        0,
        "(1)",
        base=[head.at({n: K})],
        using=[fast.at({n: K + h})],
    )
    return head, tail


def proposition_2_2() -> Derivation:
    """The sojourn time's transform under continuous inspection, from (5) to (13)."""
    d = Derivation("Proposition 2.2", [n, m, h, z, s], STABLE, _places(), source("section 2"))
    fast = _fast_step(d)
    erlang = _erlang_stay(d, fast)
    series = d.define(
        "Collect the places above the threshold, for |z| < 1.",
        equation(phi(z, m, s), Sum(psi(K + h + 1, m, s) * z**h, (h, 0, oo))),
        "(9)",
    )
    recursion = d.step(
        "Multiply (5) for place K + h + 1 by the h-th power of z, and sum.",
        printed.EQUATION_10,
        "(10)",
        using=[series, series.at({m: m + 1}), fast.at({n: K + h + 1}).summed(h, 0, oo, z**h)],
    )
    last = d.step(
        "At m = K the series is geometric.",
        printed.EQUATION_11,
        "(11)",
        using=[series.at({m: K}), erlang.at({n: K + h + 1}).summed(h, 0, oo, z**h)],
        where=z < 1,
    )
    solved = d.induction(
        "Unroll (10) downwards from m = K.",
        printed.EQUATION_12,
        m,
        K,
        "(12)",
        using=[recursion.at({m: m - 1})],
        end=0,
        downwards=True,
    )
    weight = d.step(
        "At z = λ/μ₁ the divisor becomes μ₁ + s.",
        equation(mu1 * lam**h / (lam + mu1 * (1 - lam / mu1) + s) ** (h + 1), (lam / mu1) ** h * FAST ** (h + 1)),
    )
    at_load = d.step(
        "Put this and (11) into (12).",
        printed.EQUATION_15,
        "(15)",
        using=[solved.at({z: lam / mu1}), last.at({z: lam / mu1}), weight.summed(h, 0, K - 1 - m, psi(K, m + h, s))],
        where=m <= K,
    )
    head, tail = _probabilities(d)
    pasta = d.given(
        "An arrival sees the stationary number.", printed.PASTA, "(3)", cases=[in_floats(x) for x in CONTINUOUS[1:]]
    )
    split = d.step(
        "Split the sum at K; its tail is the generating function at λ/μ₁.",
        printed.EQUATION_14,
        "(14)",
        using=[
            pasta,
            head.summed(n, 0, K - 1, psi(n + 1, 0, s)),
            tail.summed(h, 0, oo, psi(K + h + 1, 0, s)),
            series.at({z: lam / mu1, m: 0}),
        ],
    )
    d.step("Put in (15) at m = 0.", printed.EQUATION_13, "(13)", using=[split, at_load.at({m: 0})])
    d.confirm("Our exact solver agrees.", printed.EQUATION_13, cases=printed.rational())
    return d


def _slope(function: Expr) -> Expr:
    return Subs(Derivative(function, s), s, 0)


def mean_sojourn() -> Derivation:
    """The empty probability (2) and the mean sojourn time (17) under continuous inspection."""
    cases = grid([exactly(CONTINUOUS[2]), exactly(CONTINUOUS[0])], {s: [Rational(1, 2)]})
    d = Derivation(
        "The mean sojourn time", [n, m, h, s], STABLE, grid(cases, {n: (0, 2), m: [1]}), source("section 2.1")
    )
    head, tail = _probabilities(d)
    d.step(
        "Sum both parts of (1). The left side is 1, which gives the empty probability.",
        equation(
            Sum(pi(n), (n, 0, oo)), pi(0) * (Sum((lam / mu0) ** n, (n, 0, K)) + lam / (mu1 - lam) * (lam / mu0) ** K)
        ),
        "(2)",
        using=[head.summed(n, 0, K - 1), tail.summed(h, 0, oo)],
    )
    whole = d.given("The derivation of Proposition 2.2 gave the transform.", printed.EQUATION_13, "(13)", cases=cases)
    certain = d.given("Every customer leaves in the end.", equation(psi(n, m, 0), 1))
    slopes = d.given("A mean is minus the slope of the transform at 0.", equation(nu(n, m), -_slope(psi(n, m, s))))
    slope = d.given("The same goes for the whole sojourn time.", equation(mean, -_slope(transform(s))), cases=cases[:1])
    weight = (lam / mu0) ** K * (lam / mu1) ** h
    d.step(
        "Differentiate (13) term by term at s = 0.",
        EQUATION_17,
        "(17)",
        using=[
            slope,
            whole.derivative(s).at({s: 0}),
            slopes.at({n: h + 1, m: 0}).summed(h, 0, K - 1, (lam / mu0) ** h),
            slopes.at({n: K, m: h}).summed(h, 0, K - 1, weight),
            certain.at({n: K, m: h}).summed(h, 0, K - 1, weight * (h + 1)),
        ],
    )
    d.confirm("Our exact solver, which uses Little's law, agrees.", EQUATION_17, cases=printed.rational())
    return d
