"""Exact inversion of Laplace transforms."""

import sympy
from sympy import Expr, Symbol

from closedform.errors import InputError
from closedform.expressions import symbols
from closedform.expressions.sums import guarded
from closedform.expressions.values import Value, exact
from closedform.inversion.conversion import rational_function
from closedform.inversion.partial_fractions import PartialFractions, partial_fractions
from closedform.inversion.rational import exponential_polynomial


def in_variable(expression: Value, variable: Value) -> tuple[Expr, Symbol]:
    """The expression and its variable, where every symbol of the variable's name is that variable."""
    formula, symbol = exact(expression, "the transform"), exact(variable, "the variable")
    if not symbol.is_Symbol:
        raise InputError(f"the variable must be a symbol, not {symbol}")
    return formula.xreplace({x: symbol for x in formula.free_symbols - {symbol} if x.name == symbol.name}), symbol


def inverse_laplace(transform: Value, s: Value = symbols.s, t: Value = symbols.t) -> Expr:
    """The function of t > 0 whose Laplace transform is a rational function of s. Atoms appear as DiracDelta.

    >>> inverse_laplace("(s + 3)/(s^2 + 2s + 5)")
    exp(-t)*sin(2*t) + exp(-t)*cos(2*t)
    """
    formula, variable = in_variable(transform, s)
    time = exact(t, "t")
    fractions = partial_fractions(rational_function(formula, variable))
    regular = exponential_polynomial(fractions, time)
    return guarded(regular + _atoms(fractions, time) if time.free_symbols else regular)


def _atoms(fractions: PartialFractions, t: Expr) -> Expr:
    field, coefficients = fractions.field, fractions.whole.coeffs()
    # DiracDelta would evaluate to 0 for a positive t.
    deltas = [sympy.DiracDelta(*((t, k) if k else (t,)), evaluate=False) for k in range(len(coefficients))]
    return sympy.Add(*(field.to_sympy(c) * delta for c, delta in zip(coefficients, deltas, strict=True)))
