"""Evaluate constant expressions in ball arithmetic, raising the precision until the digits are certain.

Exact answers can cancel hundreds of digits, which is more than SymPy's `evalf` allows for.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import mpmath
import sympy
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly
from sympy import Expr

from closedform.errors import AccuracyError, InputError, quoted
from closedform.expressions.values import Value, exact, integer
from closedform.limits import limit, require_within

Ball = Any  # arb or acb

_CONSTANTS: dict[Expr, Callable[[], acb]] = {
    sympy.pi: acb.pi,
    sympy.E: lambda: acb(1).exp(),
    sympy.I: lambda: acb(0, 1),
    sympy.GoldenRatio: lambda: (1 + acb(5).sqrt()) / 2,
    sympy.EulerGamma: lambda: acb(arb.const_euler()),
}
_FUNCTIONS: dict[type, Callable[..., acb]] = {
    sympy.exp: acb.exp,
    sympy.log: acb.log,
    sympy.sin: acb.sin,
    sympy.cos: acb.cos,
    sympy.tan: acb.tan,
    sympy.atan: acb.atan,
    sympy.sinh: acb.sinh,
    sympy.cosh: acb.cosh,
    sympy.gamma: acb.gamma,
    sympy.Abs: lambda x: acb(abs(x)),
    sympy.besseli: lambda order, x: x.bessel_i(order),
}


def ball(expression: Expr, known: dict[Expr, acb] | None = None) -> acb:
    """A complex ball around the value, at FLINT's current precision. `known` gives the values of symbols."""
    known = {} if known is None else known
    if expression.is_Rational:
        return acb(fmpq(expression.p, expression.q))
    if expression not in known:
        known[expression] = _compound_ball(expression, known)
    return known[expression]


def _compound_ball(expression: Expr, known: dict[Expr, acb]) -> acb:
    if expression in _CONSTANTS:
        return _CONSTANTS[expression]()
    if isinstance(expression, sympy.RootSum):
        variable, summand = expression.fun.variables[0], expression.fun.expr
        outer = {key: value for key, value in known.items() if key.is_Symbol}
        roots = _roots(expression.poly.all_coeffs()[::-1], known)
        return sum((ball(summand, outer | {variable: root}) for root in roots), acb(0))
    if not (expression.is_Add or expression.is_Mul or expression.is_Pow or expression.func in _FUNCTIONS):
        raise InputError(f"{quoted(expression)} has no numerical value that exactq can compute")
    parts = [ball(part, known) for part in expression.args]
    if expression.is_Add:
        return sum(parts, acb(0))
    if expression.is_Mul:
        return math.prod(parts)
    return parts[0] ** parts[1] if expression.is_Pow else _FUNCTIONS[expression.func](*parts)


def _roots(coefficients: list[Expr], known: dict[Expr, acb]) -> list[acb]:
    if all(coefficient.is_Rational for coefficient in coefficients):
        roots = fmpq_poly([fmpq(c.p, c.q) for c in coefficients]).complex_roots()
        return [root for root, multiplicity in roots for _ in range(multiplicity)]
    try:
        polynomial = acb_poly([ball(coefficient, known) for coefficient in coefficients])
        return polynomial.roots(tol=arb(2) ** -(ctx.prec // 2), maxprec=4 * ctx.prec)
    except ValueError:  # not isolated yet; the caller raises the precision
        return [acb(arb.nan())]


def bits_for(digits: int) -> int:
    """The relative accuracy that makes `digits` digits right, with room for rounding them."""
    require_within("digits", integer(digits, "digits", least=1), "the number of digits")
    return math.ceil(digits * math.log2(10)) + 10


def precisions(bits: int, most: float = math.inf) -> Iterator[int]:
    """Working precisions to try in turn for a result of `bits` bits."""
    precision = bits + 64
    while precision <= min(most, limit("precision")):
        yield precision
        precision *= 2


def is_accurate(value: Ball, bits: int) -> bool:
    return bool(value.is_finite() and (value.is_zero() or value.rel_accuracy_bits() >= bits))


def too_few_digits(value: Ball, digits: int) -> AccuracyError:
    if value.is_finite() and value.contains(0):
        size = mpmath.nstr(to_mpmath(abs(value).upper(), 20), 2)
        return AccuracyError(f"0 of {digits} digits could be had: the value is zero, or smaller than {size}")
    right = max(0, int(value.rel_accuracy_bits() * math.log10(2))) if value.is_finite() else 0
    return AccuracyError(f"only {right} of {digits} digits could be had; the point may be a pole")


def to_mpmath(value: Ball, bits: int) -> mpmath.mpf | mpmath.mpc:
    """The midpoint to `bits` bits, whatever mpmath's global precision is. A part that may be zero is zero."""

    def raw(part: arb) -> tuple:
        mantissa, exponent = (0, 0) if part.contains(0) else part.mid().man_exp()
        return mpmath.libmp.from_man_exp(int(mantissa), int(exponent), bits, "n")

    if value.imag.contains(0):
        return mpmath.mp.make_mpf(raw(value.real))
    return mpmath.mp.make_mpc((raw(value.real), raw(value.imag)))


def evaluate(expression: Value, digits: int = 15) -> mpmath.mpf | mpmath.mpc:
    """The value of an exact result to `digits` right digits, however much its terms cancel.

    >>> mpmath.nstr(evaluate("exp(1/10^300) - 1", digits=20), 20)
    '1.0e-300'
    """
    expression, bits = exact(expression), bits_for(digits)
    if expression.free_symbols:
        names = ", ".join(sorted(map(str, expression.free_symbols)))
        raise InputError(f"digits need a value for {names}")
    value = acb(arb.nan())
    for precision in precisions(bits, most=_worthwhile_precision(expression, bits)):
        with ctx.workprec(precision):
            value = ball(expression)
        if is_accurate(value, bits):
            return to_mpmath(value, bits)
    raise too_few_digits(value, digits)


def _worthwhile_precision(expression: Expr, bits: int) -> int:
    """Cancellation grows with the size of an expression. Far beyond that size, the value is a disguised zero."""
    sizes = [abs(part.p).bit_length() + part.q.bit_length() for part in expression.atoms(sympy.Rational)]
    degrees = sum(root_sum.poly.degree() for root_sum in expression.atoms(sympy.RootSum))
    return 8 * (bits + 2000 + sum(sizes) + degrees * max(sizes, default=0))


def sign(expression: Expr) -> int | None:
    """-1, 0 or 1 for a real expression whose symbols are positive, or None where that does not settle it."""
    if expression.is_Rational:
        return (expression.p > 0) - (expression.p < 0)
    if not expression.free_symbols:
        try:
            value = evaluate(expression, digits=3)
        except AccuracyError:
            return 0 if expression.equals(0) else None
        return None if isinstance(value, mpmath.mpc) else int(mpmath.sign(value))
    unsigned = {x: sympy.Dummy(positive=True) for x in expression.free_symbols if x.is_positive is None}
    positive = expression.xreplace(unsigned)
    for form in (lambda: positive, lambda: sympy.factor(positive)):
        candidate = form()
        if candidate.is_zero or candidate.is_positive or candidate.is_negative:
            return 0 if candidate.is_zero else 1 if candidate.is_positive else -1
    return None
