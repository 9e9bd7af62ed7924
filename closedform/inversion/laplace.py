"""Exact inversion of Laplace transforms."""

from sympy import Expr, Symbol

from closedform.errors import InputError
from closedform.expressions import symbols
from closedform.expressions.sums import guarded
from closedform.expressions.values import Value, exact
from closedform.inversion.conversion import rational_function
from closedform.inversion.partial_fractions import partial_fractions
from closedform.inversion.rational import atoms, exponential_polynomial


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
    return guarded(regular + atoms(fractions, time) if time.free_symbols else regular)
