"""Section 3.2. It is about one queue, so exact agreement there is a proof."""

from dataclasses import replace
from functools import partial

from sympy import Add, Expr, ImmutableMatrix, Mul, Pow, Rational, exp

from derivations.auditing.claims import Claim, Correction, Fault, Formula, Unchecked
from derivations.judging.cases import Case
from derivations.judging.quantities import equation, quantity
from derivations.papers.adan_dauria.cases import EXAMPLE, exactly, extended, matrix_of
from derivations.papers.adan_dauria.notation import (
    T_L,
    T_M,
    U_M,
    K,
    R,
    R_entry,
    S,
    T,
    U,
    density,
    pi_column,
    s,
    t,
    transform,
    unit,
)

_stacked = quantity("ratio", r"\frac{#1}{#2}")  # SymPy would cancel a quotient of fractions


def _over(top: Expr | int, *below: Expr | int) -> Expr:
    """One divisor at a time, or SymPy would multiply a number into a sum."""
    return Mul(top, *(Pow(factor, -1) for factor in below))


TRANSFORM = Add(
    _over(-308367, 379025, (3 + 2 * s) ** 4),
    _over(-13923657, 9475625, (3 + 2 * s) ** 3),
    _over(-44764461, 47378125, (3 + 2 * s) ** 2),
    _over(-130808703, 236890625, 3 + 2 * s),
    _over(-14013, 15161, 9 + 4 * s),
    _over(1587762, 9475625, (11 + 4 * s) ** 3),
    _over(-4755267, 24636625, (11 + 4 * s) ** 2),
    _over(-28797784929, 40034515625, 11 + 4 * s),
    _over(81216, 15161, (3 + 8 * s) ** 2),
    _over(18144, 15161, 3 + 8 * s),
    _over(102060, 15161, (9 + 8 * s) ** 2),
    _over(55081053, 20497672, 9 + 8 * s),
    _over(-24064452, 9475625, (17 + 8 * s) ** 3),
    _over(-199526994, 47378125, (17 + 8 * s) ** 2),
    _over(2950774277, 1895125000, 17 + 8 * s),
    _over(90111, 60644, 21 + 8 * s),
)
_FIRST_TERM = -90111 * exp(-21 * t / 8) / 485152
_OTHER_TERMS = (
    -14013 * exp(-9 * t / 4) / 60644
    + 27 * exp(-3 * t / 8) * (84 + 47 * t) / 15161
    + 729 * exp(-9 * t / 8) * (75557 + 23660 * t) / 163981376
    + 243 * exp(-11 * t / 4) * (-1896150448 - 127198500 * t + 13803075 * t**2) / 2562209000000
    - exp(-17 * t / 8) * (-11803097108 + 3990539880 * t + 150402825 * t**2) / 60644000000
    - 3 * exp(-3 * t / 2) * (697646416 + 596859480 * t + 232060950 * t**2 + 21414375 * t**3) / 7580500000
)
PRINTED_DENSITY, MENDED_DENSITY = _FIRST_TERM + _OTHER_TERMS, _OTHER_TERMS - _FIRST_TERM

# Our copy stacks the first two fractions in entry (1, 1), and has the third in both entries of the second row.
_MATRICES = {
    "T(s)": (T(s), _over(8, 9 + 8 * s), _over(3, 3 + 2 * s, 9 + 8 * s), _over(3, 3 + 2 * s)),
    "T_Λ(s)": (T_L(s), _over(9, 2, 9 + 4 * s), _over(9, 2, 9 + 4 * s, 21 + 8 * s), _over(9, 21 + 8 * s)),
    "T_M(s)": (T_M(s), _over(4, 9 + 4 * s), _over(6, 9 + 4 * s, 21 + 8 * s), _over(12, 21 + 8 * s)),
    "S(R, I, T_M(s))": (
        S(R, unit, T_M(s)),
        _over(9 + 4 * s, 2, 3 + 2 * s),
        3 * _over(3 + s, 2, (3 + 2 * s) ** 2),
        _over(21 + 8 * s, 4, 3 + 2 * s),
    ),
    "U(R, 2, s)": (
        U(R, 2, s),
        81 * _over(9 + 8 * s, 16, (3 + 2 * s) ** 2, 3 + 8 * s),
        81 * _over(69 + 88 * s, 16, (3 + 2 * s) ** 2, (3 + 8 * s) ** 2),
        _over(81, 4, 3 + 2 * s, 3 + 8 * s),
    ),
    "U_M(R, 2, s)": (
        U_M(R, 2, s),
        81 * _over(9 + 4 * s, 32, (3 + 2 * s) ** 3),
        81 * _over(30 + 11 * s, 32, (3 + 2 * s) ** 4),
        81 * _over(21 + 8 * s, 64, (3 + 2 * s) ** 3),
    ),
}


def _example() -> list[Case]:
    return [extended(exactly(EXAMPLE), {_stacked: lambda top, bottom: top / bottom})]


def _thresholds() -> list[Case]:
    """None of the blocks above the threshold depends on K; the paper remarks on it."""
    return [exactly(replace(EXAMPLE, threshold=threshold)) for threshold in (2, 1)]


def _garbled(name: str, left: Expr, first: Expr, second: Expr, third: Expr) -> Formula:
    return Formula(
        f"Section 3.2, {name}",
        "A matrix of the example, the same for every K. Our copy has one fraction over another in its first entry.",
        equation(left, ImmutableMatrix([[_stacked(first, second), 0], [third, third]])),
        _example,
        covers_all=True,
        correction=Correction(
            Fault.MISPRINT,
            "The two stacked fractions are the first column. This is very likely a fault of our copy alone.",
            equation(left, ImmutableMatrix([[first, 0], [second, third]])),
        ),
    )


def claims() -> list[Claim]:
    specific = partial(Formula, covers_all=True)
    return [
        specific(
            "Section 3.2, R",
            "At the example's rates R is rational, for any K.",
            [equation(R_entry(0, 0), Rational(3, 4)), equation(R, matrix_of("3/4 0; 1/4 3/4"))],
            _thresholds,
        ),
        *(_garbled(name, *parts) for name, parts in _MATRICES.items()),
        specific(
            "Section 3.2, π_K",
            "The probabilities at the threshold K = 2.",
            equation(pi_column(K), matrix_of("3807/60644; 1701/30322")),
            _example,
        ),
        specific(
            "Section 3.2, ψ(s)", "The transform in partial fractions.", equation(transform(s), TRANSFORM), _example
        ),
        specific(
            "Section 3.2, f(t)",
            "The density of the sojourn time.",
            equation(density(t), PRINTED_DENSITY),
            _example,
            correction=Correction(
                Fault.MISPRINT,
                "The term 90111 exp(−21t/8)/485152 has a plus sign, as the paper's own ψ(s) shows.",
                equation(density(t), MENDED_DENSITY),
            ),
        ),
        Unchecked("Figure 5", "The example's densities for K = 0, 1, 2 and 3.", "our copy lacks the plot"),
    ]
