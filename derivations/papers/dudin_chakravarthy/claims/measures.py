"""Sections 5 and 7: measures of performance, and the cost."""

from sympy import Eq, Expr, Ne, Piecewise, Sum, oo

from derivations.auditing.claims import Claim, Correction, Fault, Formula
from derivations.judging.quantities import equation
from derivations.papers.dudin_chakravarthy import notation as the
from derivations.papers.dudin_chakravarthy.claims.arbitrary_time import mean_service
from derivations.papers.dudin_chakravarthy.models import a_few, rich, typical
from derivations.papers.dudin_chakravarthy.notation import (
    I_M,
    D,
    J,
    K,
    L,
    P_reject,
    i,
    j,
    k,
    kron,
    n,
    ones,
    pi,
    r,
    rate,
    tau,
    theta,
    v,
    variant,
    z_at,
    zeta,
)
from derivations.papers.dudin_chakravarthy.truths.bindings import cases

COST = Sum(the.c(j) * theta(j), (j, 0, J)) + the.d1 * the.mu_QL + the.d2 * rate * P_reject


def _over_states(term: Expr) -> Expr:
    return Sum(z_at(0, i) * term, (i, 0, L - 1)) + Sum(z_at(n, i) * term, (i, 0, K), (n, L, K))


def _losses() -> list[Claim]:
    admitted = Sum(kron((k + i - K) * D(k), I_M), (k, 0, K - i))
    losing = _over_states(kron(D(K - i + j) * the.ones_W, the.ones_M)) / the.batch_rate
    return [
        Formula(
            "(5.1)",
            "The chance that a customer is lost.",
            equation(P_reject, 1 - _over_states(admitted) * ones / rate),
            cases(),
        ),
        Formula(
            "(5.2)",
            "The chance that an arriving batch loses exactly j customers.",
            equation(zeta(j), losing),
            cases(points={j: range(4)}),
            where=j >= 0,
            correction=Correction(
                Fault.SUBSTANCE,
                "It holds for j ≥ 1, and ζ₀ is the rest. At j = 0 it leaves out the batches that fit with room to "
                "spare, and counts D₀ at a full queue. (5.3) is not affected.",
                equation(zeta(j), Piecewise((losing, j >= 1), (1 - Sum(zeta(k), (k, 1, oo)), True))),
            ),
        ),
        Formula(
            "(5.3)",
            "The mean number that a batch loses.",
            equation(the.mu_NL, Sum(j * zeta(j), (j, 1, oo))),
            cases(),
        ),
        Formula(
            "Section 5, throughput",
            "Customers leave served at the rate at which they are admitted.",
            equation(the.throughput, rate * (1 - P_reject)),
            cases(),
        ),
    ]


def claims() -> list[Claim]:
    modes = range(1, 4)
    return [
        *_losses(),
        Formula(
            "(5.4)",
            "The fraction of time that the server is idle.",
            equation(theta(0), Sum(pi(i) * the.G_hat(L - i) * ones, (i, 0, L - 1)) / tau),
            cases(),
        ),
        Formula(
            "(5.5)",
            "The fraction of time in a mode other than the first.",
            equation(theta(r), v(r) * mean_service(r) * ones / tau),
            cases(a_few, {r: modes}),
            where=[r >= 2, r <= J],
        ),
        Formula(
            "(5.6)",
            "The fraction of time in mode 1, in Variant 1.",
            equation(theta(1), Sum(pi(i), (i, 0, the.threshold(1))) * mean_service(1) * ones / tau),
            cases(lambda: [typical(1), rich(4, 2, (1, 3), 1)]),
            where=Eq(variant, 1),
        ),
        Formula(
            "(5.7)",
            "The fraction of time in mode 1, in Variant 2.",
            equation(theta(1), v(1) * mean_service(1) * ones / tau),
            cases(lambda: [typical(2), rich(3, 1, (1, 3), 2)]),
            where=Eq(variant, 2),
        ),
        Formula(
            "(5.8)",
            "The mean number waiting.",
            equation(the.mu_QL, Sum(i * (z_at(0, i) * ones + Sum(z_at(n, i) * ones, (n, L, K))), (i, 0, K))),
            cases(),
        ),
        Formula(
            "(5.9)",
            "How often a service in mode r is followed by one in mode j.",
            equation(the.S(r, j), v(r) * the.A(r, j) * ones / tau),
            cases(points={r: modes, j: modes}),
            where=[Ne(r, j), r >= 1, r <= J, j >= 1, j <= J],
        ),
    ]


def objective() -> Claim:
    return Formula(
        "(7.1)",
        "What is minimised is the long-run cost per unit time; tested with c = (2, 5, 7, 11), d₁ = 3 and d₂ = 13.",
        equation(the.cost, COST),
        cases(),
    )
