"""The three cases after (15), which read the terms of (13) as the sojourn time given what an arrival finds."""

from sympy import Expr, Sum, binomial, oo

from derivations.auditing.claims import Claim, Correction, Fault, Formula
from derivations.judging.cases import Case
from derivations.judging.quantities import equation, quantity
from derivations.papers.adan_dauria.cases import CONTINUOUS, extended, grid, in_floats
from derivations.papers.adan_dauria.claims.continuous import FAST, STABLE, any_threshold, rational
from derivations.papers.adan_dauria.notation import K, h, j, lam, mu0, mu1, n, pi, psi, s

_at_least = quantity("pi_at_least", r"\pi_{\ge #1}")
_THIRD_TERM = _at_least(2 * K) * FAST ** (2 * K) * (mu1 - lam) / (mu1 - lam + s)


def _cases() -> list[Case]:
    return [extended(in_floats(x), {_at_least: lambda level, x=x: x.floats.number.sf(level - 1)}) for x in CONTINUOUS]


def _total_probability(first: int) -> Expr:
    return equation(Sum(pi(h), (h, 0, K - 1)) + Sum(pi(K + h), (h, first, K - 1)) + _at_least(2 * K), 1)


def _found_from(first: Expr) -> Expr:
    return Sum(pi(n) * psi(n + 1, 0, s), (n, first, oo))


def claims() -> list[Claim]:
    total = lam + mu1 + s
    by_arrivals = Sum(binomial(h + j, j) * (mu1 / total) ** (h + 1) * (lam / total) ** j * psi(K, j, s), (j, 0, oo))
    return [
        Formula(
            "After (15), first case",
            "The chance to find fewer than K.",
            equation(pi(h), pi(0) * (lam / mu0) ** h),
            any_threshold,
            where=[*STABLE, h < K],
            covers_all=True,
        ),
        Formula(
            "After (15), second case, probability",
            "The chance to find K + h.",
            equation(pi(K + h), pi(0) * (lam / mu0) ** K * (lam / mu1) ** h),
            any_threshold,
            where=[*STABLE, h > 0, h < K],
            covers_all=True,
        ),
        Formula(
            "After (15), second case, sojourn time",
            "Who finds K + h stays for h + 1 fast services and then as long as the customer (K, h). The paper argues "
            "this in words, by reordering the services; the formula is our reading.",
            equation(psi(K + h + 1, 0, s), FAST ** (h + 1) * psi(K, h, s)),
            lambda: grid(rational(), {h: range(3)}),
            where=[*STABLE, h > 0, h < K],
            correction=Correction(
                Fault.SUBSTANCE,
                "After those services the customer has behind him the j who arrived meanwhile, not h. This touches "
                "only the interpretation: (13) is right, and its h counts those behind on reaching place K.",
                equation(psi(K + h + 1, 0, s), by_arrivals),
                cases=lambda: grid(_cases()[:2], {h: (1, 2)}),
            ),
        ),
        Formula(
            "After (15), third case, probability",
            "The chance to find 2K or more.",
            equation(_at_least(2 * K), pi(0) * (lam / mu0) ** K * (lam / mu1) ** K * mu1 / (mu1 - lam)),
            _cases,
            where=STABLE,
        ),
        Formula(
            "After (15), third case, sojourn time",
            "Who finds 2K or more stays for 2K fast services and an M/M/1 sojourn time. The paper argues this in "
            "words; the formula is our reading.",
            equation(_found_from(2 * K), _THIRD_TERM),
            _cases,
            where=STABLE,
            correction=Correction(
                Fault.SUBSTANCE,
                "Such a customer may have fewer than K behind him later on, and then be served slowly. The second "
                "and third cases are right in their sum, which is all that (13) needs.",
                equation(_found_from(K), Sum(pi(K + h) * FAST ** (h + 1) * psi(K, h, s), (h, 0, K - 1)) + _THIRD_TERM),
            ),
        ),
        Formula(
            "After (15), ranges of the cases",
            "The three cases, the second for 0 < h < K, account for every arrival.",
            _total_probability(1),
            _cases,
            where=STABLE,
            correction=Correction(
                Fault.MISPRINT,
                "The second case has 0 ≤ h < K, as in (13); otherwise an arrival who finds K is left out.",
                _total_probability(0),
            ),
        ),
    ]
