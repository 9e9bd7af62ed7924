"""A condition such as `a = b` goes into the model, whose exact forms then have their limits where they would be 0/0."""

from collections.abc import Iterator
from dataclasses import replace

import sympy
from sympy import Expr, Symbol
from sympy.core.relational import Relational

from closedform.errors import ExactqError
from closedform.models.model import Model
from derivations.checking.model_points import conditions_of, is_valid_at, model_at_point, unknown_laws_of
from derivations.checking.statement import Statement
from derivations.checking.substitution import at_values
from derivations.judging.regions import Region, conjuncts
from derivations.judging.values import Point


def with_equalities(model: Model, statement: Statement) -> tuple[Model, Statement, Point]:
    """And the symbols that are gone, in terms of the others. Any other equality is left to the judge."""
    for x, value in _solutions(model, statement):
        if is_valid_at(model, {x: value}) and (narrowed := _with_value(model, statement, x, value)):
            model, statement, fixed = with_equalities(model_at_point(model, {x: value}), narrowed)
            return model, statement, fixed | {x: value.xreplace(fixed)}
    return model, statement, {}


def special_cases(model: Model, statement: Statement) -> list[sympy.Eq]:
    """The equalities between parameters that the claim treats apart, in a formula's cases or after an "or"."""
    sides, known = sympy.Tuple(statement.left, statement.right), conjuncts(statement.conditions)
    choices = sympy.Tuple(*(own for own in known if isinstance(own, sympy.Or)))
    switches = sides.atoms(Relational, sympy.KroneckerDelta) | choices.atoms(sympy.Eq)
    region = Region([*known, *conditions_of(model)])
    return [
        own
        for own in sorted({sympy.Eq(*switch.args[:2]) for switch in switches}, key=sympy.default_sort_key)
        if isinstance(own, sympy.Eq) and region.signs(own.lhs - own.rhs) > {0}
        if any(not x.is_integer for x, _ in _solutions(model, replace(statement, conditions=(own,))))
    ]


def _solutions(model: Model, statement: Statement) -> Iterator[tuple[Symbol, Expr]]:
    settable = model.free_symbols - {law.mean() for law in unknown_laws_of(model).values()}
    for left, right in (own.args for own in conjuncts(statement.conditions) if isinstance(own, sympy.Eq)):
        solved = dict(Region().solved(left - right))
        for x, value in ({left: solved[left]} | solved if left in solved else solved).items():  # c, in c = 2 b
            is_in_range = value.is_positive or (value.is_nonnegative and not x.is_positive)
            if x in settable and value.free_symbols <= settable and value.is_rational_function() and is_in_range:
                yield x, value


def _with_value(model: Model, statement: Statement, x: Symbol, value: Expr) -> Statement | None:
    """None if something has no value there."""

    def changed(*parts: sympy.Basic) -> tuple:
        found = at_values(sympy.Tuple(*parts), {x.name: value}, model)
        if found.has(sympy.zoo, sympy.nan):
            raise ZeroDivisionError
        return found.args

    try:
        left, right, *conditions = changed(statement.left, statement.right, *statement.conditions)
        measures = {y: replace(own, arguments=changed(*own.arguments)) for y, own in statement.measures.items()}
    except (ExactqError, ZeroDivisionError):
        return None
    return replace(statement, left=left, right=right, conditions=tuple(conditions), measures=measures)
