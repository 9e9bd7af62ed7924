"""Powers and decimals that are safe to build: SymPy would compute 9**9**9 in full, or overflow on a long radicand."""

import sympy
from flint import fmpz
from sympy import Expr, Rational

from closedform.limits import require_within

# SymPy looks for square factors under a root; on longer integers that is slow and can raise OverflowError.
_FACTORABLE_BITS = 600


def height(expression: Expr) -> int:
    """The length in bits of the longest integer in an expression."""
    return max((max(abs(part.p), part.q).bit_length() for part in expression.atoms(Rational)), default=0)


def power(base: Expr, exponent: Expr) -> Expr:
    if not exponent.is_Rational:
        return sympy.Pow(base, exponent)
    if not base.is_Symbol:
        bits = height(base)
        if base.is_Mul or base.is_number:
            require_within("number_digits", abs(exponent.p) // exponent.q * max(bits - 1, 0) * 3 // 10, _POWER)
        if not exponent.is_Integer and bits * exponent.q > 2 * _FACTORABLE_BITS and base.is_number:
            return _unfactored_root(base, exponent)
    return sympy.Pow(base, exponent)


_POWER = "the number of digits in a power"


def _unfactored_root(base: Expr, exponent: Rational) -> Expr:
    if base.is_Rational and base > 0 and exponent.q < 2**30:
        root = Rational(int(fmpz(base.p).root(exponent.q)), int(fmpz(base.q).root(exponent.q)))
        if root**exponent.q == base:
            return root**exponent.p
    return sympy.Pow(base, exponent, evaluate=False)


def square_root(radicand: Expr) -> Expr:
    return power(radicand, sympy.S.Half)


def decimal(text: str) -> Rational:
    """The exact value of a decimal numeral such as 0.9 or 1.5e-3."""
    mantissa, _, exponent = text.lower().replace("−", "-").partition("e")
    whole, _, fraction = mantissa.partition(".")
    shift = int(fmpz(exponent.lstrip("+") or "0")) - len(fraction)
    require_within("number_digits", len(mantissa) + abs(shift), "the number of digits in a number")
    digits = int(fmpz(whole + fraction))  # int() alone refuses more than 4,300 digits
    return sympy.Integer(digits * 10**shift) if shift >= 0 else Rational(digits, 10**-shift)
