"""Judge a statement by the many-digit solver alone: where there is no exact form, and as a second witness."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, cycle, islice
from typing import Any

import sympy
from flint import acb, arb, ctx

import numeric
from closedform.errors import ExactqError
from closedform.expressions.balls import bits_for, to_mpmath
from closedform.expressions.enclosures import ball
from closedform.expressions.printing import to_text
from closedform.expressions.sizes import height
from closedform.limits import only_quick_work
from closedform.models.model import Model
from derivations.checking.measured_cases import without_measured_cases
from derivations.checking.model_points import conditions_of, is_valid_at, model_at_point, unknown_laws_of
from derivations.checking.statement import Statement
from derivations.judging.identities import landmarks_in
from derivations.judging.points import satisfying, scattered_points, simple_points, spanning_points
from derivations.judging.proofs import parts_of
from derivations.judging.regions import SIGNS, Region
from derivations.judging.trial_laws import law_choices
from derivations.judging.values import Point, Sides, at_point
from derivations.judging.verdicts import Counterexample, Judgement, Verdict, short_exact, telling_decimals, without_laws

_DIGITS = 30
_MOST_DIGITS = 300
_CLOSER_DIGITS, _QUICK = 110, 0.2  # for the first points that take less than so many seconds
_CLOSER_POINTS = 2
_POINTS, _FEWEST_POINTS = 16, 6
_PATIENCE = 30  # seconds after which the fewest points will do
_LARGEST_COUNT = 9  # of a threshold or a number present, so that each point is quick
_FARTHEST_COUNT = 300  # of one that lies beyond a number in the claim or the model


def numerical_sides(model: Model, statement: Statement, values: dict[Any, Any], digits: int) -> Sides:
    """`values` is a point with laws, as `model_at_point` takes it."""
    point = without_laws(values)
    solution = numeric.solve(model_at_point(model, values), digits)
    measured = {
        x: replace(own, arguments=tuple(at_point(part, point) for part in own.arguments)).of(solution)
        for x, own in statement.measures.items()
    }
    sides = [statement.left, statement.right]
    for name, law in unknown_laws_of(model).items():
        sides = [law.specialise(side, values[name]) for side in sides]
    for extra in (100, 1000, 10_000):  # a formula may cancel any number of digits
        with ctx.workprec(bits_for(digits) + extra):
            known = {x: ball(value) for x, value in point.items()}
            known |= {x: acb(value) * (1 + arb(0, arb(10) ** (1 - digits))) for x, value in measured.items()}
            left, right = (ball(without_measured_cases(side, measured, point, known), known) for side in sides)
            found = Sides(left, right, left - right)
        if found.difference.is_finite() and (found.differ or _is_sharp(found, digits)):
            break
    return found


def _looked_closer(model: Model, statement: Statement, values: dict[Any, Any], sides: Sides) -> Sides:
    try:
        with only_quick_work():
            closer = numerical_sides(model, statement, values, _CLOSER_DIGITS)
    except (ExactqError, ZeroDivisionError):
        return sides
    return closer if closer.differ else sides


def _is_sharp(sides: Sides, digits: int) -> bool:
    size = max(abs(sides.left).upper(), abs(sides.right).upper())
    scale = arb(1) if sides.left.is_zero() or sides.right.is_zero() else size
    return bool(sides.difference.rad() <= scale * arb(10) ** (5 - digits))


def judge_numerically(model: Model, statement: Statement, why: str) -> Judgement:
    arguments = [part for measure in statement.measures.values() for part in measure.arguments]
    digits = min(_MOST_DIGITS, _DIGITS + max(map(height, (statement.left, statement.right, *arguments))) * 3 // 10)
    is_endless = bool(_symbols(model, statement) or unknown_laws_of(model))
    agreed, trouble, start, closer_looks = [], "", time.monotonic(), _CLOSER_POINTS * (digits < _CLOSER_DIGITS)
    for values in islice(_candidates(model, statement), 3 * _POINTS):
        text = {str(x): value if isinstance(value, str) else to_text(value) for x, value in values.items()}
        if text in agreed:
            continue
        try:
            before = time.process_time()
            sides = numerical_sides(model, statement, values, digits)
            if closer_looks and not sides.differ and time.process_time() - before < _QUICK:
                closer_looks -= 1
                sides = _looked_closer(model, statement, values, sides)
        except (ExactqError, ZeroDivisionError) as error:
            trouble, sides = str(error), None
        if sides and sides.difference.is_finite():
            if sides.differ and sides.sign not in SIGNS[statement.comparison]:
                return Judgement(Verdict.REFUTED, "there is a counterexample", _example(statement, values, text, sides))
            if sides.differ or (_is_sharp(sides, digits) and 0 in SIGNS[statement.comparison]):
                agreed.append(text)
        waited = (time.monotonic() - start) / _PATIENCE
        if len(agreed) >= (_POINTS if waited < 1 else _FEWEST_POINTS) or waited > 4 or not is_endless:
            break
    if len(agreed) < (_FEWEST_POINTS if _symbols(model, statement) else 1):
        reason = trouble or "too few stable points were found at which both sides have a value"
        return Judgement(Verdict.UNDECIDED, reason, points=tuple(agreed))
    agreement = f"the sides agree to {digits - 5} digits" if statement.comparison == "==" else "it holds"
    places = f" at {len(agreed)} points" if is_endless else ""
    return Judgement(Verdict.CONFIRMED, f"{agreement}{places}; there is no proof, since {why}", points=tuple(agreed))


def _symbols(model: Model, statement: Statement) -> set[sympy.Symbol]:
    arguments = [part for measure in statement.measures.values() for part in measure.arguments]
    parts = sympy.Tuple(statement.left, statement.right, *statement.conditions, *arguments, *model.free_symbols)
    for law in unknown_laws_of(model).values():
        parts = sympy.Tuple(*(law.specialise(part, "Exponential(1)") for part in parts))
    return parts.free_symbols - statement.measures.keys()


def _candidates(model: Model, statement: Statement) -> Iterator[dict[Any, Any]]:
    unknown, symbols = unknown_laws_of(model), _symbols(model, statement)
    landmarks = landmarks_in(statement.left - statement.right, *statement.conditions)
    # A formula in n may hold up to a threshold of the model, and no further.
    thresholds = _whole_numbers(tuple(model._named_values.values())) if any(x.is_integer for x in symbols) else []
    streams, general = [], [*statement.conditions, *conditions_of(model)]
    for laws in law_choices(unknown, general):
        conditions = general
        for name, law in unknown.items():
            conditions = [law.specialise(own, laws[name]) for own in conditions]
        simple = islice(satisfying(simple_points(symbols), conditions), 2 if unknown else 6)
        spanning = satisfying(spanning_points(symbols, [*landmarks, *thresholds], _FARTHEST_COUNT), conditions)
        scattered = satisfying(scattered_points(symbols, landmarks, _LARGEST_COUNT), conditions)
        in_cases = _in_each_case(statement, symbols, conditions, landmarks)
        points = chain(islice(simple, 1), in_cases, simple, islice(spanning, 1 if unknown else 4), scattered)
        streams.append(filter(lambda values: is_valid_at(model, values), map(laws.__ror__, points)))
    for stream in islice(cycle(streams), 10 * _POINTS):
        yield from islice(stream, 1)


def _in_each_case(
    statement: Statement, symbols: set[sympy.Symbol], conditions: list[sympy.Basic], landmarks: list[sympy.Rational]
) -> Iterator[Point]:
    """A case of the formula or a choice at an "or" may be too narrow to be met by chance."""
    sides = sympy.Tuple(statement.left, statement.right)
    cases = {sympy.Eq(*own.args[:2]) for own in sides.atoms(sympy.KroneckerDelta, sympy.Ne)}
    for formula in sides.atoms(sympy.Piecewise):
        whens = [when for _, when in formula.args]
        cases |= {sympy.And(when, *map(sympy.Not, whens[:k])) for k, when in enumerate(whens)}
    if any(own.has(sympy.Or, sympy.Eq) for own in conditions):
        cases.add(sympy.true)
    for case in sorted(cases, key=sympy.default_sort_key):
        for part in parts_of(Region([*conditions, case])) if case.free_symbols <= symbols else ():
            free = symbols - part.fixed.keys()
            tried = chain(islice(simple_points(free), 100), scattered_points(free, landmarks, _LARGEST_COUNT))
            for point in islice(satisfying(tried, part.region.conditions, 300), 1):
                whole = point | {x: value.xreplace(point) for x, value in part.fixed.items()}
                if all(value <= _FARTHEST_COUNT for x, value in whole.items() if x.is_integer):
                    yield from satisfying(iter([whole]), conditions)


def _whole_numbers(value: Any) -> list[sympy.Integer]:
    if isinstance(value, tuple):
        return [x for part in value for x in _whole_numbers(part)]
    return [value] if isinstance(value, sympy.Integer) and 1 < value < _FARTHEST_COUNT else []


def _example(statement: Statement, values: dict[Any, Any], text: dict[str, str], sides: Sides) -> Counterexample:
    bits = max(sides.left.bits(), sides.right.bits(), 100)
    left, right = telling_decimals(to_mpmath(sides.left, bits), to_mpmath(sides.right, bits))
    point = without_laws(values)
    claimed = None if statement.right.has(*statement.measures) else short_exact(at_point(statement.right, point))
    return Counterexample(text, left, right, None, claimed, values=values)
