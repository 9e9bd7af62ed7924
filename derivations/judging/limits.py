"""Limits, which SymPy takes for typical values of the other symbols."""

import sympy
from sympy import Basic, Expr

from derivations.judging.operands import NoValueError
from derivations.judging.verdicts import UndecidedError


def limit_of(expression: Expr, variable: Expr, point: Expr, side: str) -> tuple[Expr, list[Basic]]:
    """And conditions for being typical: each polynomial below keeps the term that leads it near the point."""
    x = sympy.Dummy(positive=True) if point is sympy.oo else sympy.Dummy()
    function = expression.xreplace({variable: x})
    try:
        value = sympy.limit(function, x, point, side)
    except (NotImplementedError, sympy.PoleError):
        raise UndecidedError("a limit depends on the other symbols, or could not be found") from None
    except ValueError:
        raise NoValueError("the limits from the left and the right differ") from None
    if value.has(sympy.AccumBounds):
        raise NoValueError("a limit does not exist")
    below = [own.base for own in function.atoms(sympy.Pow) if own.exp.is_negative and own.base.has(x)]
    leading = [
        sympy.Poly(own, x).LC() if point.is_infinite else sympy.Poly(own.xreplace({x: x + point}), x).EC()
        for own in sorted(below, key=sympy.default_sort_key)
        if own.is_polynomial(x)
    ]
    return value, [sympy.Ne(own, 0) for own in leading]
