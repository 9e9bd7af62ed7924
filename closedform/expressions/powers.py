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


def roots_in(expression: Expr) -> list[Expr]:
    return [part for part in expression.atoms(sympy.Pow) if part.exp.is_Rational and not part.exp.is_Integer]


def power(base: Expr, exponent: Expr) -> Expr:
    if base.is_Symbol and exponent.is_Integer and exponent.p > 1:
        return sympy.Pow(base, exponent, evaluate=False)  # there is nothing to simplify, and trying takes time
    if base is sympy.E:
        return exponential(exponent)
    if not base.is_Symbol and not (base.is_Add and base.free_symbols):
        _require_short_power(base, exponent)
        is_root = exponent.is_Rational and not exponent.is_Integer
        if is_root and base.is_number and height(base) * exponent.q > 2 * _FACTORABLE_BITS:
            return _unfactored_root(base, exponent)
    return sympy.Pow(base, exponent)


def substituted(formula: Expr, values: dict[str, Expr]) -> Expr:
    """With these values for the symbols of those names, and with its powers held to the limits."""
    if formula.is_Symbol:
        return values.get(formula.name, formula)
    if not any(x.name in values for x in formula.free_symbols):
        return formula
    parts = [substituted(part, values) for part in formula.args]
    if formula.is_Pow:
        return sympy.zoo if parts[0] == 0 and parts[1].is_negative else power(*parts)
    try:
        return exponential(*parts) if isinstance(formula, sympy.exp) else formula.func(*parts)
    except ValueError:  # min or max of what is no real number
        return sympy.nan


def exponential(exponent: Expr) -> Expr:
    for term in sympy.Add.make_args(exponent):
        for factor in sympy.Mul.make_args(term):
            for logarithm in factor.atoms(sympy.log):  # SymPy turns exp(k log(x)) into x**k
                _require_short_power(logarithm.args[0], term)
    return sympy.exp(exponent)


def _require_short_power(base: Expr, exponent: Expr) -> None:
    multiple = exponent.as_coeff_Mul()[0]
    digits = abs(multiple.p) // multiple.q * max(height(base) - 1, 0) * 3 // 10
    require_within("number_digits", digits, "the number of digits in a power")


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
    if len(text) < 4000 and text.isdigit():
        return sympy.Integer(int(text))
    mantissa, _, exponent = text.lower().replace("−", "-").partition("e")
    whole, _, fraction = mantissa.partition(".")
    shift = int(fmpz(exponent.lstrip("+") or "0")) - len(fraction)
    require_within("number_digits", len(mantissa) + abs(shift), "the number of digits in a number")
    digits = int(fmpz(whole + fraction))  # int() alone refuses more than 4,300 digits
    return sympy.Integer(digits * 10**shift) if shift >= 0 else Rational(digits, 10**-shift)
