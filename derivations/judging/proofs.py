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

_MOST_CASES, _MOST_PARTS = 400, 32
_MOST_VALUES = 300  # of a whole number that is tried value by value


@dataclass(frozen=True)
class Gap:
    """A part of the region where no proof was found. The symbols in `fixed` follow from the others there."""

    region: Region
    fixed: dict[Expr, Expr] = field(default_factory=dict)
    is_nonzero: bool = False  # the algebra shows that the expression is not zero throughout

    def of(self, expression: Expr) -> Expr:
        """In the symbols that are free here."""
        try:
            return expression.xreplace(self.fixed)
        except (TypeError, ValueError):  # a comparison with what has no value
            return sympy.nan


def parts_of(region: Region) -> list[Gap]:
    """They cover the region: one for each choice at an "or", with its equations solved where that is possible."""
    pending, parts = [Gap(region)], list[Gap]()
    while pending and len(pending) + len(parts) < _MOST_PARTS:
        part = pending.pop(0)
        if (finer := _finer(part)) is None:
            parts.append(part)
        else:
            pending += [own for own in finer if not own.region.is_empty]
    return parts + pending


def _finer(part: Gap) -> list[Gap] | None:
    for condition in part.region.conditions:
        rest = Region(own for own in part.region.conditions if own != condition)
        if isinstance(condition, sympy.Not) and isinstance(condition.args[0], sympy.And | sympy.Or):
            return [Gap(rest & condition.to_nnf(simplify=False), part.fixed)]
        if isinstance(condition, sympy.Ne) and (condition.lhs - condition.rhs).is_integer:
            return [Gap(rest & side(*condition.args), part.fixed) for side in (sympy.Lt, sympy.Gt)]
        if isinstance(condition, sympy.Or):
            return [Gap(rest & choice, part.fixed) for choice in condition.args]
        if isinstance(condition, sympy.Eq) and (
            own := _with_zero(Gap(rest, part.fixed), condition.lhs - condition.rhs)
        ):
            return [own]
    return None


def gaps_in_proof(expression: Expr, region: Region) -> list[Gap]:
    """Empty if the expression is zero wherever it has a value in the region."""
    pending, gaps = parts_of(region), []
    for _ in range(_MOST_CASES):
        if not pending:
            break
        case = pending.pop()
        if case.region.is_empty:
            continue
        own = case.of(expression)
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
    if comparison == "==" and (own := _with_zero(case, expression)):
        return own
    return Gap(case.region & sympy.Rel(expression, 0, comparison, evaluate=False), case.fixed)


def _with_zero(case: Gap, expression: Expr) -> Gap | None:
    """With a symbol fewer, if the expression can be solved for one."""
    for x, value in case.region.solved(expression):
        kept = [sympy.Gt(value, 0)] if x.is_positive else [sympy.Ge(value, 0)] if x.is_nonnegative else []
        try:
            conditions = [own.xreplace({x: value}) for own in case.region.conditions]
        except TypeError:  # a condition divides by zero there
            continue
        fixed = {y: own.xreplace({x: value}) for y, own in case.fixed.items()} | {x: value}
        return Gap(Region([*conditions, *kept]), fixed)
    return None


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
