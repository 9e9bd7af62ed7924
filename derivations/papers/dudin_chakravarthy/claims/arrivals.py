"""Section 2: the model."""

from dataclasses import replace

import numpy as np
from sympy import Rational, Sum, oo

from derivations.auditing.claims import Claim, Formula
from derivations.judging.cases import Case
from derivations.judging.quantities import comparison, equation, quantity
from derivations.papers.dudin_chakravarthy import notation as the
from derivations.papers.dudin_chakravarthy.models import rich, simple, single_arrivals, typical
from derivations.papers.dudin_chakravarthy.notation import D, D_of, J, P, j, k, n, ones_W, phase_law, r, t, z
from derivations.papers.dudin_chakravarthy.truths.bindings import DIGITS, cases, values_in
from derivations.papers.dudin_chakravarthy.truths.chain import Chain

_abscissa = quantity("largest_real_part", r"\max \operatorname{Re} \operatorname{spec}\left(#1\right)")
_theta_in = quantity("theta_in_variant", r"\theta_{#1}^{\text{Variant } #2}")
_modes_used = quantity("modes_used", r"\text{modes in use}", arguments=False)


def _with_spectrum() -> list[Case]:
    spectrum = {_abscissa: lambda matrix: np.linalg.eigvals(matrix).real.max()}
    return [replace(case, values={**case.values, **spectrum}) for case in cases(lambda: [simple(), typical()])()]


def _both_variants() -> list[Case]:
    values = {_theta_in: lambda mode, variant: values_in(single_arrivals({1: 1, 2: 2}[variant]).model)[the.theta](mode)}
    return Case(single_arrivals(1).name, values, DIGITS).over(j, range(4))


def _equal_thresholds() -> list[Case]:
    repeats = [(typical(), 1), (rich(3, 2, (2, 2), 2), 2), (rich(3, 1, (1, 3), 2), 2), (rich(2, 1, (2, 2), 2), 3)]
    return [
        Case(name, {J: 3, r: count, _modes_used: len({state.mode for state in Chain(model).law} - {0})})
        for (name, model), count in repeats
    ]


def claims() -> list[Claim]:
    def processes() -> list:
        return [simple(), typical()]

    points = {z: [Rational(-1, 3)], t: [Rational(2, 3)]}
    return [
        Formula(
            "Section 2, D₀",
            "D₀ is stable: its eigenvalues lie in the left half-plane.",
            comparison(_abscissa(D(0)), "<", 0),
            _with_spectrum,
        ),
        Formula(
            "(2.1)",
            "The counting probabilities have a matrix exponential as their generating function.",
            [
                equation(Sum(P(n, t) * z**n, (n, 0, oo)), the.expm(D_of(z) * t)),
                equation(D_of(z), Sum(D(k) * z**k, (k, 0, oo))),
            ],
            cases(processes, points),
            where=abs(z) < 1,
        ),
        Formula(
            "Section 2, u",
            "The law of the arrival phase is stationary for D(1).",
            [equation(phase_law * D_of(1), 0), equation(phase_law * ones_W, 1)],
            cases(processes),
        ),
        Formula(
            "Section 2, λ_g",
            "The rate at which batches arrive.",
            equation(the.batch_rate, phase_law * (D_of(1) - D(0)) * ones_W),
            cases(processes),
        ),
        Formula(
            "Section 2, λ",
            "The rate at which customers arrive.",
            equation(the.rate, phase_law * the.D_prime(1) * ones_W),
            cases(processes),
        ),
        Formula(
            "Section 2, the variants with single arrivals",
            "Without batches the two variants share the time alike among the modes; mode 1 is taken to be in use.",
            equation(_theta_in(j, 1), _theta_in(j, 2)),
            _both_variants,
        ),
        Formula(
            "Section 2, equal thresholds",
            "If r of the thresholds coincide, with K counted among them, r − 1 modes fall out of use.",
            equation(_modes_used, J - r + 1),
            _equal_thresholds,
        ),
    ]
