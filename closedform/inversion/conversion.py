"""SymPy expressions to rational functions, by walking the tree; `sympy.Poly` takes 75 times as long at degree 120."""

import math
from collections.abc import Iterator

from sympy import Expr, Symbol

from closedform.algebra.field import Field
from closedform.algebra.rational_function import RationalFunction
from closedform.algebra.tower import field_for
from closedform.errors import InputError, NoClosedFormError, quoted
from closedform.limits import require_within


def rational_function(expression: Expr, variable: Symbol) -> RationalFunction:
    field = field_for(list(constants(expression, variable)))
    return convert(field, expression, variable)


def constants(expression: Expr, variable: Symbol) -> Iterator[Expr]:
    """The coefficients in a rational expression that are not rational numbers."""
    if expression.is_Rational or expression == variable:
        return
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
        for part in expression.args:
            yield from constants(part, variable)
    elif expression.has(variable):
        raise NoClosedFormError(f"no closed form: {quoted(expression)} is not a rational function of {variable}")
    else:
        yield expression


def convert(field: Field, expression: Expr, variable: Symbol) -> RationalFunction:
    try:
        return _walk(field, expression, variable)
    except ZeroDivisionError:
        raise InputError("the expression divides by zero") from None


def _walk(field: Field, expression: Expr, variable: Symbol) -> RationalFunction:
    if expression == variable:
        return RationalFunction(field, field.polynomial([0, 1]))
    if expression.is_Add:
        return RationalFunction.combination(field, [(1, _walk(field, part, variable)) for part in expression.args])
    if expression.is_Mul:
        first, *others = (_walk(field, part, variable) for part in expression.args)
        return _within_limit(math.prod(others, start=first), 1)
    if expression.is_Pow and expression.exp.is_Integer:
        base, exponent = _walk(field, expression.base, variable), int(expression.exp)
        if exponent < 0 and not base.numerator:
            raise ZeroDivisionError
        return _within_limit(base, abs(exponent)) ** exponent
    return RationalFunction(field, field.element(expression))


def _within_limit(function: RationalFunction, exponent: int) -> RationalFunction:
    require_within("degree", exponent * max(function.numerator.degree(), function.denominator_degree, 1), "the degree")
    return function
