"""Exact power series at 0 of expressions in the four operations, powers, exp, log, sin and cos."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from closedform.algebra.field import Element, Field, Poly
from closedform.algebra.polynomial import power_low, series_inverse
from closedform.algebra.tower import field_for
from closedform.errors import InputError, NoClosedFormError, quoted
from closedform.expressions.powers import exponential, power
from closedform.expressions.transforms import is_zero
from closedform.inversion.conversion import constants, convert, is_rational
from closedform.limits import require_within

_REWRITTEN = (sympy.sin, sympy.cos, sympy.tan, sympy.sinh, sympy.cosh, sympy.tanh, sympy.coth)
_MOST_CANCELLED = 256  # leading terms


class _Laurent(NamedTuple):
    """x**start * body, of which the terms below x**end are right. The body is 0 or has a constant term."""

    start: int
    end: int
    body: Poly


class _MissingConstantError(Exception):
    """The field must be extended by `args[0]`, such as exp(4/5) for the series of exp(4/5 + x)."""


class _CancelledError(Exception):
    """Every known term of a divisor is zero."""


def not_analytic(variable: Symbol) -> InputError:
    return InputError(f"the expression is not analytic at {variable} = 0")


def as_exponentials(expression: Expr, variable: Symbol) -> Expr:
    return expression.replace(lambda f: isinstance(f, _REWRITTEN) and f.has(variable), lambda f: f.rewrite(sympy.exp))


def taylor_coefficients(expression: Expr, variable: Symbol, orders: list[int]) -> list[Expr]:
    """Singularities that cancel, as in (1 - exp(-x))/x, are allowed."""
    length = max(orders) + 1
    require_within("series_terms", length, "the number of terms of a series")
    expression = as_exponentials(expression, variable)
    numbers: list[Expr] = []
    spare = 2
    while spare <= _MOST_CANCELLED:
        field = field_for(numbers)
        try:
            start, end, body = _Expander(field, variable, length + spare, numbers).expand(expression)
        except _MissingConstantError as missing:
            numbers += missing.args
            continue
        except _CancelledError:
            start, end, body = 0, 0, 0
        if body and start < 0:
            raise not_analytic(variable)
        if end >= length:
            return [field.to_sympy(body[k - start]) if k >= start else sympy.S.Zero for k in orders]
        spare *= 2
    raise NoClosedFormError(f"a divisor is zero to order {_MOST_CANCELLED} at {variable} = 0")


class _Expander:
    def __init__(self, field: Field, variable: Symbol, length: int, numbers: list[Expr]) -> None:
        self.field, self.variable, self.length, self.numbers = field, variable, length, numbers

    def _require(self, *numbers: Expr) -> None:
        if missing := [number for number in numbers if not number.is_Rational and number not in self.numbers]:
            raise _MissingConstantError(*missing)

    def _element(self, number: Expr) -> Element:
        self._require(number)
        return self.field.element(number)

    def _normal(self, start: int, end: int, body: Poly) -> _Laurent:
        body = body.truncate(max(end - start, 0))
        zeros = next((k for k in range(body.degree() + 1) if not self._is_zero(body[k])), end - start)
        return _Laurent(start + zeros, end, body.right_shift(max(zeros, 0)))

    def _is_zero(self, value: Element) -> bool:
        return not value or (not self.field.knows_zero and is_zero(self.field.to_sympy(value)))

    def expand(self, expression: Expr) -> _Laurent:
        if is_rational(expression, self.variable):
            self._require(*constants(expression, self.variable))
            function = convert(self.field, expression, self.variable)
            above, below = (self._polynomial(part) for part in (function.numerator, function.denominator))
            return self._shifted(self._product(above, self._power(below, sympy.S.NegativeOne)), -below.start)
        if expression.is_Add:
            return reduce(self._sum, map(self.expand, expression.args))
        if expression.is_Mul or (expression.is_Pow and not expression.exp.has(self.variable)):
            return self._product_of_powers(expression)
        if isinstance(expression, sympy.exp):
            return self._exponential(self.expand(expression.exp))
        if isinstance(expression, sympy.log):
            return self._logarithm(self.expand(expression.args[0]))
        if expression.is_Pow:
            return self._exponential(self.expand(expression.exp * sympy.log(expression.base)))
        raise NoClosedFormError(f"no exact series is known for {quoted(expression)}")

    def _polynomial(self, polynomial: Poly) -> _Laurent:
        start = self._normal(0, polynomial.degree() + 1, polynomial).start
        return self._normal(0, start + self.length, polynomial)

    def _sum(self, first: _Laurent, second: _Laurent) -> _Laurent:
        start = min(first.start, second.start)
        body = first.body.left_shift(first.start - start) + second.body.left_shift(second.start - start)
        return self._normal(start, min(first.end, second.end), body)

    def _product(self, first: _Laurent, second: _Laurent) -> _Laurent:
        start, end = first.start + second.start, min(first.end + second.start, second.end + first.start)
        return self._normal(start, end, first.body.mul_low(second.body, end - start))

    def _product_of_powers(self, product: Expr) -> _Laurent:
        """The factors may each have a branch point at 0, as long as the product has none."""
        factors, start = [], sympy.S.Zero
        for factor in sympy.Mul.make_args(product):
            if factor.is_Pow and factor.base.has(self.variable) and not factor.exp.has(self.variable):
                base = self.expand(factor.base)
                factors.append(self._power(base, factor.exp))
                start += base.start * factor.exp
            else:
                factors.append(self.expand(factor))
        if not start.is_Integer:
            raise not_analytic(self.variable)
        return self._shifted(reduce(self._product, factors), int(start))

    @staticmethod
    def _shifted(series: _Laurent, places: int) -> _Laurent:
        return _Laurent(series.start + places, series.end + places, series.body)

    def _power(self, base: _Laurent, exponent: Expr) -> _Laurent:
        """The power of the body alone."""
        if not base.body:
            raise _CancelledError
        length = base.end - base.start
        if exponent.is_Integer:
            body = series_inverse(self.field, base.body, length) if exponent < 0 else base.body
            body = power_low(self.field, body, abs(int(exponent)), length)
        else:
            lead = self._element(power(self.field.to_sympy(base.body[0]), exponent))
            body = lead * self._exp(self._element(exponent) * self._log(base.body, length), length)
        return _Laurent(0, length, body)

    def _composed(self, inner: _Laurent, outer: Callable[[Poly, int], Poly]) -> _Laurent:
        if inner.end <= 0:
            raise _CancelledError
        if inner.start < 0:
            raise not_analytic(self.variable)
        length = min(inner.end, self.length)
        return self._normal(0, length, outer(inner.body.left_shift(inner.start), length))

    def _exponential(self, exponent: _Laurent) -> _Laurent:
        def outer(series: Poly, length: int) -> Poly:
            return self._element(exponential(self.field.to_sympy(series[0]))) * self._exp(series - series[0], length)

        return self._composed(exponent, outer)

    def _logarithm(self, argument: _Laurent) -> _Laurent:
        def outer(series: Poly, length: int) -> Poly:
            if not series[0]:
                raise not_analytic(self.variable)
            return self._log(series, length) + self._element(sympy.log(self.field.to_sympy(series[0])))

        return self._composed(argument, outer)

    def _log(self, series: Poly, length: int) -> Poly:
        """The logarithm less its constant term."""
        slope = series.derivative().mul_low(series_inverse(self.field, series, length), length - 1)
        return slope.integral()

    def _exp(self, series: Poly, length: int) -> Poly:
        """For a series with no constant term, by Newton's iteration."""
        if length <= 1:
            return self.field.lift(1)
        rough = self._exp(series, (length + 1) // 2)
        return rough.mul_low(1 + series.truncate(length) - self._log(rough, length), length)
