"""An expression as a sum of rational functions times kernels, where a kernel is whatever is not rational."""

import sympy
from sympy import Expr, Symbol

from closedform.inversion.conversion import is_rational, rational_function
from closedform.limits import require_within


def by_kernel(expression: Expr, variable: Symbol) -> dict[Expr, Expr]:
    if is_rational(expression, variable):
        return {sympy.S.One: expression}
    if expression.is_Add:
        return _gathered([pair for part in expression.args for pair in by_kernel(part, variable).items()], variable)
    if expression.is_Mul:
        factors = list(expression.args)
    elif expression.is_Pow and expression.base.is_Add and expression.exp.is_Integer and expression.exp > 0:
        require_within("derivatives", int(expression.exp), "the power of a sum of irrational terms")
        factors = [expression.base] * int(expression.exp)
    else:
        return {expression: sympy.S.One}
    product = {sympy.S.One: sympy.S.One}
    for factor in factors:
        terms = by_kernel(factor, variable).items()
        product = _gathered(
            [(k * other_k, r * other_r) for k, r in product.items() for other_k, other_r in terms], variable
        )
    return product


def _gathered(pairs: list[tuple[Expr, Expr]], variable: Symbol) -> dict[Expr, Expr]:
    """A product of kernels may have rational factors again, as sqrt(x) sqrt(x) has."""
    sums: dict[Expr, list[Expr]] = {}
    for product, multiplier in pairs:
        rational, kernel = sympy.sift(
            sympy.Mul.make_args(product), lambda part: is_rational(part, variable), binary=True
        )
        sums.setdefault(sympy.Mul(*kernel), []).append(sympy.Mul(multiplier, *rational))
    return {kernel: sympy.Add(*terms) for kernel, terms in sums.items()}


def linear_factors(expression: Expr, variable: Symbol) -> tuple[Expr, dict[Expr, int]] | None:
    """The c and the exponents k[a] of a rational function that is c times the product of (variable + a)**k[a]."""
    if not is_rational(expression, variable):
        return None
    function = rational_function(expression, variable).cancelled()
    field, exponents = function.field, function.exponents()
    if any(factor.polynomial.degree() > 1 for factor in exponents):
        return None
    shifts = {field.to_sympy(factor.polynomial[0]): count for factor, count in exponents.items()}
    return field.to_sympy(function.numerator.leading_coefficient()), shifts
