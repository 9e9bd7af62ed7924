"""The rest of section 2: the three remarks, and the mean."""

import sympy
from sympy import Derivative, Rational, Subs, Sum, Symbol

from derivations.auditing.claims import Claim, Formula
from derivations.judging.cases import Case
from derivations.judging.quantities import equation, quantity
from derivations.papers.adan_dauria.cases import CONTINUOUS, exactly, extended, general, in_floats, queue_of
from derivations.papers.adan_dauria.chain import Queue, exact_tagged
from derivations.papers.adan_dauria.claims.continuous import (
    STABLE,
    levels,
    positions,
    whole_queues,
)
from derivations.papers.adan_dauria.notation import (
    B_prime,
    B_s,
    K,
    a_prime,
    a_s,
    above,
    at_most,
    b_prime,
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
    pi,
    psi,
    s,
    transform,
)

EQUATION_17 = equation(
    mean,
    pi(0)
    * Sum(
        (lam / mu0) ** h * nu(h + 1, 0) + lam**K / mu0**K * (lam / mu1) ** h * (nu(K, h) + (h + 1) / mu1), (h, 0, K - 1)
    )
    + pi(0) * (lam / mu0) ** K * (lam / mu1) ** K * (2 * K / (mu1 - lam) + mu1 / (lam - mu1) ** 2),
)

as_K_grows = quantity("limit_in_K", r"\lim_{K \to \infty} #1")
_moment = quantity("moment", r"\mathbb{E}\left[S^{#1}\right]")
_pole = Symbol("a", real=True)


def far(queue: Queue) -> Case:
    """For a threshold so high that the limit is reached to all the digits that are compared."""
    values = {as_K_grows: lambda x: x, psi: lambda *place: exact_tagged(queue, *place)}
    return extended(in_floats(queue, Rational(2, 3)), values)


def _poles() -> list[Case]:
    found = []
    for queue in (*CONTINUOUS, general(1), general(2)):
        terms = sympy.Add.make_args(queue.exact.sojourn.laplace(s))
        powers = (factor.as_base_exp() for term in terms for factor in sympy.Mul.make_args(term))
        poles = {root for base, power in powers if power < 0 and base.has(s) for root in sympy.roots(base, s)}
        found += exactly(queue).over(_pole, sympy.ordered(poles))
    return found


def _moments() -> list[Case]:
    """From our numerical solver, which takes no derivative."""
    return [
        extended(in_floats(queue), {transform: exactly(queue).values[transform], _moment: queue.floats.sojourn.moment})
        for queue in CONTINUOUS[2:]
    ]


def claims() -> list[Claim]:
    return [
        Formula(
            "Section 2, remark on the poles",
            "Every pole a of ψ(s) is one of four real numbers.",
            equation((_pole + lam + mu1) * (_pole + lam + mu0) * (_pole + mu1) * (_pole + mu1 - lam), 0),
            _poles,
        ),
        Formula(
            "Section 2, remark on K → ∞",
            "The limit is the M/M/1 queue with rate μ₀, which we take to be stable; tested at large K.",
            [
                equation(as_K_grows(psi(n + 1, 0, s)), (mu0 / (mu0 + s)) ** (n + 1)),
                equation(as_K_grows(transform(s)), (mu0 - lam) / (mu0 - lam + s)),
            ],
            lambda: far(queue_of("1/3 5/4 2", 24)).over(n, (0, 2)),
            where=lam < mu0,
        ),
        Formula(
            "Section 2, remark on K = 0",
            "At K = 0 the queue is the M/M/1 queue with rate μ₁.",
            [equation(pi(0), (mu1 - lam) / mu1), equation(transform(s), (mu1 - lam) / (mu1 - lam + s))],
            lambda: [exactly(general(0))],
            where=mu1 > lam,
            covers_all=True,
        ),
        Formula(
            "Section 2.1, moments",
            "Moments are derivatives of the transform at 0; we enter the first two.",
            [equation(_moment(x), (-1) ** x * Subs(Derivative(transform(s), (s, x)), s, 0)) for x in (1, 2)],
            _moments,
        ),
        Formula(
            "Section 2.1, ν for m ≥ K",
            "With K or more behind, the mean is that of n fast services.",
            equation(nu(n, m), n / mu1),
            positions,
            where=[n > 0, m >= K],
        ),
        Formula(
            "(16)",
            "The recursion of the conditional means, which Algorithm 1 runs through.",
            equation(
                nu(n, m),
                n / mu1 * B_s(n + m, K - m, 0)
                - B_prime(n + m, K - m)
                + Sum(
                    nu(n - 1, k) * a_s(n + k, 0) * B_s(n + m, k - m, 0)
                    - a_prime(n + k) * B_s(n + m, k - m, 0)
                    - a_s(n + k, 0) * B_prime(n + m, k - m),
                    (k, m, K - 1),
                ),
            ),
            positions,
            where=[n > 0, m < K],
        ),
        Formula(
            "a′ and b′, after (16)",
            "The derivatives of a and b at s = 0.",
            [
                equation(a_prime(k), -mu0 / (lam + mu0) ** 2 * at_most(k, K) - mu1 / (lam + mu1) ** 2 * above(k, K)),
                equation(b_prime(k), -lam / (lam + mu0) ** 2 * at_most(k, K) - lam / (lam + mu1) ** 2 * above(k, K)),
            ],
            levels,
        ),
        Formula(
            "B′, after (16)",
            "The recursion of the derivative of B at s = 0.",
            [
                equation(B_prime(k, 0), 0),
                equation(B_prime(k, h + 1), B_prime(k, h) * b_s(k + h, 0) + B_s(k, h, 0) * b_prime(k + h)),
            ],
            levels,
        ),
        Formula("(17)", "The mean sojourn time.", EQUATION_17, whole_queues, where=STABLE),
    ]
