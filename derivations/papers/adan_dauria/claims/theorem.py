"""Lemma 3.3, and Theorem 3.4 with its proof."""

from collections.abc import Callable
from dataclasses import replace

import sympy
from sympy import Expr, Sum, oo

from derivations.auditing.claims import Claim, Correction, Fault, Formula
from derivations.judging.cases import Case
from derivations.judging.quantities import equation, quantity
from derivations.papers.adan_dauria.cases import (
    EXAMPLE,
    INSPECTED,
    at_rate_matrix,
    extended,
    grid,
    in_floats,
    with_any_argument,
)
from derivations.papers.adan_dauria.claims.inspection import operands
from derivations.papers.adan_dauria.notation import (
    T1,
    T2,
    T_L,
    T_M,
    A,
    B,
    K,
    R,
    S,
    T,
    Y,
    Z,
    h,
    k,
    letter,
    m,
    nested,
    phi_row,
    psi_brief,
    psi_row,
    s,
    similar,
    t_,
    t_L,
    t_M,
    transform,
    unit,
)

_Y = letter("Y")
_above, _below = quantity("P"), quantity("Q")
LEMMA_SUM = Sum(S(similar(T2, T1), A, B) * T2 * T1**h * Z**h, (h, 0, oo))
_ONWARD = Sum(phi_row(similar(T_L(s), T_M(s)), m + 1, s) * T_L(s) * T_M(s) ** h * Z**h, (h, 0, oo))
_RECURSION = [equation(nested(Z, 0), unit), equation(nested(Z, k + 1), T_L(s) * S(Z, nested(Z, k), T_M(s)))]
_REPLACE = "For every Z, replace the k-th power of Y by Aₖ, where A₀ = I and Aₖ₊₁ = T_Λ S(Z, Aₖ, T_M)."


def _expansion(weight: Callable[[Expr], Expr], first: Expr = m, argument: Expr = Z) -> Expr:
    terms = psi_row(K, k, s) * T_M(s) * S(argument, weight(k - m), T_M(s))
    return Sum(terms, (k, first, K - 1)) + psi_row(K, K + 1, s) * T(s) * S(argument, weight(K - m), T(s))


def equation_35(argument: Expr) -> Expr:
    power = T_L(s) * S(argument, unit, T_M(s))
    return equation(phi_row(argument, m, s), _expansion(lambda count: power**count, m, argument))


def _mended(left: Expr, first: Expr = m) -> list[Expr]:
    return [*_RECURSION, equation(left, _expansion(lambda count: nested(Z, count), first))]


def _behind() -> list[Case]:
    return grid(with_any_argument(), {m: range(4)})


def _few() -> list[Case]:
    """For the sums over similar matrices, each term of which is a series itself."""
    first, second = with_any_argument(INSPECTED[:2])
    return [extended(case, {_Y: case.value(Y(s))}) for case in (*first.over(m, [0]), *second.over(m, (0, 1)))]


def _depths(cases: Callable[[], list[Case]]) -> Callable[[], list[Case]]:
    return lambda: [extended(case, {k: case.values[m]}) for case in cases()]


def _fixed_weight(start: Expr, count: Expr, rate: Expr) -> Expr:
    terms = S(similar(t_L, t_M), _Y**count, rate) * t_L * t_M**h * Z**h
    return equation(start * rate * Sum(terms, (h, 0, oo)), start * rate * S(Z, _Y**count * t_L * S(Z, unit, t_M), rate))


def _as_fractions() -> list[Case]:
    queue = replace(EXAMPLE, threshold=1)
    above, below = (sympy.Poly(part, s) for part in sympy.fraction(sympy.together(queue.exact.sojourn.laplace(s))))
    return extended(in_floats(queue), {_above: above.eval, _below: below.eval}).over(s, (1, 3))


def claims() -> list[Claim]:
    return [
        Formula(
            "Lemma 3.3, (34)",
            "A series of values of S at similar matrices is again a value of S.",
            equation(LEMMA_SUM, S(Z, A * T2 * S(Z, unit, T1), B)),
            operands,
        ),
        Formula(
            "Theorem 3.4, (35)",
            "The matrix generating function as a finite sum, for any Z of (27); U_M and U are written out.",
            equation_35(Z),
            _behind,
            where=m <= K,
            correction=Correction(
                Fault.SUBSTANCE,
                "The formula holds for m ≥ K − 1, and at Z = R, so the paper's sojourn time stands. Its proof keeps "
                f"Y = T_Λ S(Z, I, T_M) fixed while Z changes. {_REPLACE}",
                _mended(phi_row(Z, m, s)),
                cases=_depths(_behind),
            ),
        ),
        Formula(
            "Theorem 3.4 at Z = R",
            "The case of (35) that the sojourn time needs.",
            equation_35(R),
            lambda: grid(at_rate_matrix(), {m: range(4)}),
            where=m <= K,
        ),
        Formula(
            "(36)",
            "(29), put into itself once.",
            equation(
                phi_row(Z, m, s),
                psi_row(K, m, s) * T_M(s)
                + psi_row(K, m, s) * T_M(s) ** 2 * Z
                + phi_row(T_M(s) ** 2 * Z * T_M(s) ** -2, m, s) * T_M(s) ** 2 * Z**2
                + phi_row(similar(T_L(s), T_M(s), 1), m + 1, s) * T_L(s) * T_M(s) * Z
                + phi_row(T_L(s) * Z * T_L(s) ** -1, m + 1, s) * T_L(s),
            ),
            _behind,
        ),
        Formula(
            "(37)",
            "(29), put into itself without end, in both printed forms.",
            [
                equation(phi_row(Z, m, s), psi_row(K, m, s) * T_M(s) * series + _ONWARD)
                for series in (Sum(T_M(s) ** h * Z**h, (h, 0, oo)), S(Z, unit, T_M(s)))
            ],
            lambda: _few()[::2],
            where=m <= K - 1,
        ),
        Formula(
            "(38), (39)",
            "The form that the proof conjectures, with Y(s) = T_Λ(s) S(Z, I, T_M(s)) from (39).",
            equation(phi_row(Z, m, s), _expansion(lambda count: Y(s) ** count)),
            _behind,
            where=m <= K,
            correction=Correction(
                Fault.SUBSTANCE,
                f"This is (35) again, and holds at Z = R. {_REPLACE}",
                _mended(phi_row(Z, m, s)),
                cases=_depths(_behind),
            ),
        ),
        Formula(
            "(40)",
            "The step of the induction, with Y(s) from (39).",
            equation(_ONWARD, _expansion(lambda count: Y(s) ** count, m + 1)),
            _few,
            where=m <= K - 1,
            correction=Correction(
                Fault.SUBSTANCE,
                f"On the left each term has the Y of its own argument, not that of Z. {_REPLACE}",
                _mended(_ONWARD, m + 1),
                cases=_depths(_few),
            ),
        ),
        Formula(
            "(41)",
            "Lemma 3.3 for the last term of (38), with one fixed matrix Y throughout.",
            _fixed_weight(psi_brief(K, K + 1), K - m - 1, t_),
            _few,
            where=m <= K - 1,
        ),
        Formula(
            "(42)",
            "Lemma 3.3 for the other terms of (38), with one fixed matrix Y throughout.",
            _fixed_weight(psi_brief(K, k), k - m - 1, t_M),
            lambda: grid(_few(), {k: (1, 2)}),
            where=[k >= m + 1, k <= K - 1],
        ),
        Formula(
            "Remark after Theorem 3.4",
            "The transform is rational: its numerical values are those of our exact solver's polynomials P and Q.",
            equation(transform(s), _above(s) / _below(s)),
            _as_fractions,
        ),
    ]
