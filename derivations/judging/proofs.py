"""Prove that an expression is zero on a region, case by case where it has cases."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import sympy
from sympy import Expr

from closedform.algebra.tower import canonical
from closedform.errors import ExactqError, LimitError
from closedform.expressions.powers import roots_in
from derivations.judging.normal_form import NeedsSignError, NormalForm, with_normal_form
from derivations.judging.regions import Region

_MOST_CASES = 400
_MOST_VALUES = 300  # of a whole number that is tried value by value


@dataclass(frozen=True)
class Gap:
    """A part of the region where no proof was found. The symbols in `fixed` follow from the others there."""

    region: Region
    fixed: dict[Expr, Expr] = field(default_factory=dict)
    is_nonzero: bool = False  # the algebra shows that the expression is not zero throughout


def gaps_in_proof(expression: Expr, region: Region) -> list[Gap]:
    """Empty if the expression is zero wherever it has a value in the region."""
    pending, gaps = [Gap(region)], []
    for _ in range(_MOST_CASES):
        if not pending:
            break
        case = pending.pop()
        if case.region.is_empty:
            continue
        own = expression.xreplace(case.fixed)
        try:
            is_zero, is_complete = with_normal_form(case.region, lambda form, own=own: _reduced(form, own))  # type: ignore[misc]
        except NeedsSignError as need:
            pending += [_narrowed(case, need.expression, group) for group in need.groups]
        except (ZeroDivisionError, LimitError):
            gaps.append(case)
        else:
            if is_zero or (not is_complete and _is_algebraic_zero(own)):
                continue
            values = list(_by_value(case, own))
            pending += values
            gaps += [] if values else [replace(case, is_nonzero=is_complete)]
    return gaps + pending


def _reduced(form: NormalForm, expression: Expr) -> tuple[bool, bool]:
    if not expression.has(sympy.Piecewise):
        # These may make the work start again, so they go first.
        for part in sorted(expression.atoms(sympy.exp), key=sympy.default_sort_key):
            form.of(part)
    return form.of(expression).above.is_zero(), form.is_complete


def _is_algebraic_zero(expression: Expr) -> bool:
    """Number fields see through nested roots. Roots of symbols stay out, since sampling chooses their branch."""
    roots = roots_in(expression)
    if not roots or any(root.free_symbols for root in roots) or expression.has(sympy.Piecewise):
        return False
    try:
        return bool(canonical(expression) == 0)
    except (ExactqError, ZeroDivisionError):
        return False


def _narrowed(case: Gap, expression: Expr, comparison: str) -> Gap:
    condition = sympy.Rel(expression, 0, comparison, evaluate=False)
    linear = [
        x
        for x in sorted(expression.free_symbols, key=str)
        if comparison == "==" and (slope := expression.diff(x)).is_Rational and slope != 0
    ]
    for x in linear:
        value = sympy.expand(x - expression / expression.diff(x))
        if x not in value.free_symbols and (not x.is_integer or value.is_integer):
            kept = [sympy.Gt(value, 0)] if x.is_positive else [sympy.Ge(value, 0)] if x.is_nonnegative else []
            conditions = [own.xreplace({x: value}) for own in case.region.conditions]
            fixed = {y: own.xreplace({x: value}) for y, own in case.fixed.items()} | {x: value}
            return Gap(Region([*conditions, *kept]), fixed)
    return Gap(case.region & condition, case.fixed)


def _by_value(case: Gap, expression: Expr) -> Iterator[Gap]:
    """Two formulas can agree on a few whole numbers, or on an edge, without being the same formula."""
    for condition in case.region.conditions:
        if not condition.is_Relational or condition.rel_op in ("==", "!="):
            continue
        slack = sympy.expand(condition.gts - condition.lts)
        if not slack.free_symbols & expression.free_symbols:
            continue
        if 1 not in case.region.signs(slack - (_MOST_VALUES if slack.is_integer else 0)):
            last = next(k for k in range(_MOST_VALUES + 1) if 1 not in case.region.signs(slack - k))
            cases = [_narrowed(case, slack - k, "==") for k in range(last + 1)]
            if all(len(own.fixed) > len(case.fixed) for own in cases):
                yield from cases
                return
