"""Sections 4 and 5: what the text says about the plots."""

from sympy import Limit, Rational, exp, oo

from derivations.auditing.claims import Claim, Formula, Unchecked
from derivations.judging.cases import Case
from derivations.judging.quantities import comparison, equation, quantity
from derivations.papers.adan_dauria.cases import exactly, extended, grid, in_floats, queue_of
from derivations.papers.adan_dauria.claims.continuous_remarks import as_K_grows, far
from derivations.papers.adan_dauria.notation import K, lam, mean, mu0, mu1, s, t, transform

_survival = quantity("survival", r"\mathbb{P}(S^* > #1)")
_as_gamma_grows = quantity("limit_in_gamma", r"\lim_{\gamma \to \infty} #1")
_immediate = quantity("psi_immediate", r"\psi_{\gamma = \infty}(#1)")
_NO_PLOTS = "our copy lacks the plots"


def _figure_6() -> list[Case]:
    queue = queue_of("1/2 1 3/2", 45)
    return extended(far(queue), {_survival: lambda x: queue.floats.sojourn.sf(float(x))}).over(t, (1, 3))


def _inspected_often() -> list[Case]:
    found = []
    for threshold in (0, 1, 3):
        immediate = queue_of("1 1 3/2", threshold).exact.sojourn.laplace
        case = in_floats(queue_of(f"1 1 3/2 {10**13}", threshold))
        found.append(extended(case, {_as_gamma_grows: lambda x: x, _immediate: immediate}))
    return grid(found, {s: (Rational(1, 2), 2)})


def claims() -> list[Claim]:
    return [
        Formula(
            "Section 4, on Figure 6",
            "At λ = 1/2 the law tends to that of the M/M/1 queue with rate μ₀; tested at large K.",
            equation(as_K_grows(_survival(t)), exp(-(mu0 - lam) * t)),
            _figure_6,
        ),
        Formula(
            "Section 4, on Figure 7",
            "At λ = μ₀ = 1 the queue nears instability as K grows, which we read as a mean without bound.",
            equation(Limit(1 / mean, K, oo), 0),
            lambda: [exactly(queue_of("1 1 3/2", K))],
            covers_all=True,
        ),
        Formula(
            "Section 4, on K = 0",
            "With inspection, K = 0 does not give the M/M/1 queue with rate μ₁.",
            comparison(transform(s), "!=", (mu1 - lam) / (mu1 - lam + s)),
            lambda: [in_floats(queue_of(f"1 1 3/2 {rate}", 0)) for rate in ("1/100", "1/10", "1", "1000")],
        ),
        Unchecked("Figures 6 to 11", "Distribution functions for several thresholds and inspection rates.", _NO_PLOTS),
        Unchecked(
            "Figures 12 and 13",
            "For γ > 1 the curves look like the one for immediate switching.",
            f"{_NO_PLOTS}, and the text gives no tolerance",
        ),
        Formula(
            "Section 5, γ → ∞",
            "Ever more frequent inspection gives the sojourn time of section 2; tested at large γ.",
            equation(_as_gamma_grows(transform(s)), _immediate(s)),
            _inspected_often,
        ),
    ]
