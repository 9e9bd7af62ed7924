"""Section 2.1: the arrivals during a service, and the chain at departures."""

from sympy import (
    Derivative,
    Eq,
    Equivalent,
    ImmutableMatrix,
    Integral,
    Piecewise,
    Rational,
    Sum,
    exp,
    factorial,
    oo,
)

from derivations.auditing.claims import Claim, Formula
from derivations.judging.cases import Case
from derivations.judging.quantities import equation
from derivations.papers.legros.claims.cases import (
    any_time,
    chains,
    equal_rates,
    general,
    light_loads,
    over,
    saturations,
    with_counts,
)
from derivations.papers.legros.claims.notation import (
    EA,
    PN,
    STABLE,
    A,
    B,
    EQd,
    G,
    Gm,
    M,
    Nz,
    P,
    alpha,
    beta,
    cv,
    dA,
    dB,
    dG,
    g,
    i,
    j,
    k,
    lam,
    lm,
    lp,
    n,
    p,
    t,
    xbar,
    z,
)


def _inside_the_disc() -> list[Case]:
    return light_loads()[0].over(z, [Rational(-1, 2), Rational(1, 3)])


CLAIMS: list[Claim] = [
    Formula(
        "(1), (3)",
        "A departure leaves what the last one left, less one if that was not 0, plus the arrivals A or B in between.",
        equation(M(i, j), Piecewise((beta(j), Eq(i, 0)), (alpha(j - i + 1), j >= i - 1), (0, True))),
        over(over(chains, i, range(4)), j, range(5)),
    ),
    Formula(
        "(2), n = 0 and n = 1",
        "The first arrival of a service that follows another comes at rate λ⁻.",
        [
            equation(PN(0, 0), 1),
            equation(Derivative(PN(0, t), t), -lm * PN(0, t)),
            equation(Derivative(PN(1, t), t), -lp * PN(1, t) + lm * PN(0, t)),
        ],
        any_time,
        covers_all=True,
    ),
    Formula(
        "(2), n ≥ 2",
        "Later arrivals come at rate λ⁺.",
        equation(Derivative(PN(n, t), t), -lp * PN(n, t) + lp * PN(n - 1, t)),
        over(any_time, n, [2, 3]),
        where=n >= 2,
    ),
    Formula(
        "P(Nₜ = 0), after (2)",
        "The chance of no arrival within t.",
        equation(PN(0, t), exp(-lm * t)),
        any_time,
        covers_all=True,
    ),
    Formula(
        "P(Nₜ = n), after (2)",
        "The chance of n arrivals within t, for unequal rates.",
        equation(
            PN(n, t),
            lm
            / (lp - lm)
            * (lp / (lp - lm)) ** (n - 1)
            * (exp(-lm * t) - exp(-lp * t) * Sum(((lp - lm) * t) ** k / factorial(k), (k, 0, n - 1))),
        ),
        over(any_time, n, [1, 2, 3]),
        where=n >= 1,
    ),
    Formula(
        "αₙ and βₙ, before (3)",
        "The arrivals during a later and during the first service of a busy period.",
        [
            equation(alpha(n), Integral(PN(n, t) * g(t), (t, 0, oo))),
            equation(beta(n), Integral(exp(-lp * t) * (lp * t) ** n / factorial(n) * g(t), (t, 0, oo))),
        ],
        over(with_counts, n, [0, 1, 2]),
    ),
    Formula(
        "Matrix M, after (3)",
        "The printed corner of the transition matrix at departures.",
        equation(
            ImmutableMatrix(4, 5, M),
            ImmutableMatrix(
                [
                    [beta(0), beta(1), beta(2), beta(3), beta(4)],
                    [alpha(0), alpha(1), alpha(2), alpha(3), alpha(4)],
                    [0, alpha(0), alpha(1), alpha(2), alpha(3)],
                    [0, 0, alpha(0), alpha(1), alpha(2)],
                ]
            ),
        ),
        chains,
    ),
    Formula(
        "(4)",
        "The three generating functions.",
        [equation(pgf(z), Sum(term(n) * z**n, (n, 0, oo))) for pgf, term in ((P, p), (A, alpha), (B, beta))],
        _inside_the_disc,
    ),
    Formula(
        "Theorem 1, stability",
        "The condition for stability, set against the drift: fewer than one arrival per service in a long queue.",
        Equivalent(STABLE, EA < 1),
        saturations,
    ),
    general(
        "Theorem 1, P(z)",
        "The generating function of the number that a departure leaves behind.",
        equation(
            P(z),
            p(0)
            * (1 - z)
            * ((lp - lm) * Gm - lp * z * G(lp - lp * z))
            / ((1 - z) * ((lp - lm) * Gm - lp * z) + lm * z * (1 - G(lp - lp * z))),
        ),
        where=STABLE,
    ),
    general(
        "Theorem 1, p₀",
        "The chance that a departure leaves nobody behind.",
        equation(p(0), (lp * (1 - xbar * lm) + (lm - lp) * Gm) / (lp + (lm - lp) * Gm)),
        where=STABLE,
    ),
    Formula(
        "Proof of Theorem 1, balance",
        "The balance equations at departures, each times zⁿ.",
        equation(p(n) * z**n, beta(n) * p(0) * z**n + Sum(alpha(n + 1 - k) * p(k) * z**n, (k, 1, n + 1))),
        over(chains, n, range(4)),
    ),
    general(
        "P(z), before (5)",
        "The sum of the balance equations.",
        equation(P(z), p(0) * B(z) + A(z) / z * (P(z) - p(0))),
    ),
    general("(5)", "P(z) in terms of A(z) and B(z).", equation(P(z), p(0) * (A(z) - z * B(z)) / (A(z) - z))),
    general(
        "(6)",
        "The total probability fixes p₀.",
        [equation(P(1), 1), equation(1, p(0) * (dA(1) - B(1) - dB(1)) / (dA(1) - 1))],
    ),
    general(
        "B(z), after (6)",
        "The first service of a busy period sees Poisson arrivals.",
        [equation(dB(1), lp * xbar), equation(B(1), 1), equation(B(z), G(lp - lp * z))],
    ),
    Formula(
        "A(z) as an integral, after (6)",
        "A(z) is the mean of N(z, t) over the service time.",
        equation(A(z), Integral(Nz(z, t) * g(t), (t, 0, oo))),
        with_counts,
        where=z <= 1,
    ),
    Formula(
        "dN(z, t)/dt, after (6)",
        "The differential equation of the generating function of Nₜ, with its starting value.",
        [equation(Derivative(Nz(z, t), t), (1 - z) * (-lp * Nz(z, t) + PN(0, t) * (lp - lm))), equation(Nz(z, 0), 1)],
        any_time,
        covers_all=True,
    ),
    Formula(
        "N(z, t), after (6)",
        "The generating function of Nₜ.",
        equation(
            Nz(z, t),
            (1 - z) * (lp - lm) / (lp * (1 - z) - lm) * exp(-lm * t)
            - lm * z / (lp * (1 - z) - lm) * exp(-lp * (1 - z) * t),
        ),
        any_time,
        covers_all=True,
    ),
    general(
        "A(z), after (6)",
        "The generating function of the arrivals during a service that follows another.",
        equation(A(z), (1 - z) * (lp - lm) / (lp * (1 - z) - lm) * Gm - lm * z / (lp * (1 - z) - lm) * G(lp * (1 - z))),
    ),
    general(
        "A′(z), after (6)",
        "The derivative of A(z).",
        equation(
            dA(z),
            lm * (lp - lm) / (lp * (1 - z) - lm) ** 2 * (Gm - G(lp * (1 - z)))
            + lp * lm * z / (lp * (1 - z) - lm) * dG(lp * (1 - z)),
        ),
    ),
    general(
        "A′(1), after (6)",
        "The mean number of arrivals during a service that follows another.",
        equation(dA(1), (lp - lm) / lm * (Gm - 1) + lp * xbar),
    ),
    Formula(
        "Section 2.1, equal rates",
        "Equal rates give Pollaczek and Khinchine's mean, which the paper names and does not print.",
        equation(EQd, lam * xbar + (lam * xbar) ** 2 * (1 + cv**2) / (2 * (1 - lam * xbar))),
        equal_rates,
        covers_all=True,
    ),
    general(
        "Corollary 1",
        "The mean number that a departure leaves behind.",
        equation(
            EQd,
            lp
            * xbar
            * (Gm * (lm**2 - lp**2) + lp**2 * (1 - lm * xbar))
            / ((lp + (lm - lp) * Gm) * ((lm - lp) * Gm + lp * (1 - lm * xbar)))
            + lp**2 * lm * xbar**2 * (1 + cv**2) / (2 * ((lm - lp) * Gm + lp * (1 - lm * xbar))),
        ),
    ),
]
