"""SymPy expressions to rational functions, by walking the tree; `sympy.Poly` takes 75 times as long at degree 120."""

import math
from collections.abc import Iterator

from flint import fmpq
from sympy import Expr, Symbol

from closedform.algebra.field import Field, Poly
from closedform.algebra.rational_function import RationalFunction
from closedform.algebra.tower import field_for
from closedform.errors import InputError, NoClosedFormError, quoted
from closedform.limits import require_within


def rational_function(expression: Expr, variable: Symbol) -> RationalFunction:
    return convert(field_for(list(constants(expression, variable))), expression, variable)


def is_rational(expression: Expr, variable: Symbol) -> bool:
    return not any(variable in leaf.free_symbols for leaf in leaves(expression, variable))


def leaves(expression: Expr, variable: Symbol) -> Iterator[Expr]:
    """What the four operations cannot make from the variable and the rational numbers."""
    pending = [expression]
    while pending:
        part = pending.pop()
        if part.is_Rational or part is variable:
            continue
        if part.is_Add or part.is_Mul or (part.is_Pow and part.args[1].is_Integer):
            pending += part.args[::-1]
        elif part != variable:
            yield part


def constants(expression: Expr, variable: Symbol) -> Iterator[Expr]:
    for leaf in leaves(expression, variable):
        if variable in leaf.free_symbols:
            raise outside_the_families(leaf)
        yield leaf


def outside_the_families(part: Expr) -> NoClosedFormError:
    return NoClosedFormError(f"no closed form is known for a transform with {quoted(part)} in this position")


def convert(field: Field, expression: Expr, variable: Symbol) -> RationalFunction:
    if (polynomial := _written_out(field, expression, variable)) is not None:
        return RationalFunction(field, polynomial)
    if expression.is_Add:
        return RationalFunction.combination(field, [(1, convert(field, part, variable)) for part in expression.args])
    if expression.is_Mul:
        first, *others = (convert(field, part, variable) for part in expression.args)
        return within_limit(math.prod(others, start=first), 1)
    if expression.is_Pow and expression.exp.is_Integer:
        base, exponent = convert(field, expression.base, variable), int(expression.exp)
        if exponent < 0 and not base.numerator:
            raise InputError(f"the expression divides by {quoted(expression.base)}, which is zero")
        return within_limit(base, abs(exponent)) ** exponent
    return RationalFunction(field, field.element(expression))


def _written_out(field: Field, expression: Expr, variable: Symbol) -> Poly | None:
    """The fast path for a sum of rational multiples of powers."""
    coefficients: dict[int, fmpq] = {}
    for term in expression.args if expression.is_Add else [expression]:
        multiple, power = term.as_coeff_Mul()
        base, exponent = power.args if power.is_Pow else (power, None)
        if power.is_Rational:
            degree = 0
        elif (base is variable or base == variable) and (exponent is None or (exponent.is_Integer and exponent.p > 0)):
            degree = 1 if exponent is None else exponent.p
        else:
            return None
        value = fmpq(multiple.p, multiple.q)
        coefficients[degree] = coefficients[degree] + value if degree in coefficients else value
    require_within("degree", max(coefficients), "the degree")
    return field.polynomial([coefficients.get(degree, 0) for degree in range(max(coefficients) + 1)])


def within_limit(function: RationalFunction, exponent: int) -> RationalFunction:
    require_within("degree", exponent * max(function.numerator.degree(), function.denominator_degree, 1), "the degree")
    return function
