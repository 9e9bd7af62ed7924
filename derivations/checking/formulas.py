"""Judge a user's formula for a measure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy
from sympy import Expr

import closedform
from closedform.errors import ExactqError, InputError
from closedform.expressions.printing import to_sympy_text, to_text
from closedform.limits import only_quick_work
from closedform.models.model import Model, require_solvable
from derivations.answers import Unavailable
from derivations.checking.equalities import with_equalities
from derivations.checking.hints import hint
from derivations.checking.model_points import conditions_of, is_valid_at, model_at_point, unknown_laws_of
from derivations.checking.numerically import judge_numerically, numerical_sides
from derivations.checking.statement import Statement, read_statement
from derivations.checking.tidying import plain_condition, with_positive_factors, within
from derivations.formula_text import equation
from derivations.judging.identities import Domain, judge_identity
from derivations.judging.proofs import parts_of
from derivations.judging.regions import SIGNS, Region, conjuncts
from derivations.judging.values import Point
from derivations.judging.verdicts import Counterexample, Judgement, Verdict, point_text
from derivations.typesetting import text_of

_WITNESS_DIGITS = 20
_NOT_FINITE = (sympy.oo, -sympy.oo, sympy.zoo, sympy.nan)


@dataclass(frozen=True, repr=False)
class Check:
    """The verdict on a formula. It prints as a report, and is true when the formula is proved or confirmed."""

    verdict: Verdict
    reason: str
    counterexample: dict[str, Any] | None  # point, true_value, claimed_value, true_exact, claimed_exact
    right_formula: Expr | None  # for the left side, where the formula is refuted
    hint: str | None
    points: tuple[dict[str, str], ...]  # where the sides were compared
    conditions: tuple[sympy.Basic, ...]  # under which the verdict holds
    _judgement: Judgement
    _label: str
    _model: Model
    _values: str  # that the symbols stand for

    def __bool__(self) -> bool:
        return self.verdict.holds

    def __repr__(self) -> str:
        return self._text(full=False)

    def _text(self, full: bool) -> str:
        lines = [f"{self.verdict}: {self.reason}."]
        if example := self._judgement.counterexample:
            true, claimed = example.sides
            lines += ["", f"At {point_text(example.point)}:"] if example.point else [""]
            width = max(len(self._label), len("the formula"))
            lines += [f"    {self._label:{width}}  is {true}", f"    {'the formula':{width}}  is {claimed}"]
        elif self.verdict is Verdict.PROVED and self.points and self.points[0]:
            provided = "".join(f"{text_of(own)}, " for own in self.conditions if len(text_of(own)) < 200)
            lines.append(
                f"It holds for {self._values} where {provided}{'and ' * bool(provided)}no denominator is zero."
            )
        elif self.verdict is Verdict.CONFIRMED and self.points[0]:
            shown = self.points if full else self.points[:6]
            lines += [f"    {point_text(point)}" for point in shown]
            lines += [f"    and {len(self.points) - len(shown)} more; --full lists them"] * (shown != self.points)
        if self.hint:
            lines += ["", f"Hint: {self.hint}."]
        if self.right_formula is not None and (self.right_formula.free_symbols or not (example and example.left_exact)):
            label, form = f"Right: {self._label}", text_of(self.right_formula)
            lines += ["", equation(label, self.right_formula, form, full, self._model, text_of)]
        return "\n".join(lines)

    def _data(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict.value,
            "counterexample": self.counterexample,
            "reason": self.reason,
            "right_formula": None if self.right_formula is None else to_sympy_text(self.right_formula),
            "hint": self.hint,
            "points": [point for point in self.points if point],
            "conditions": [text_of(own) for own in self.conditions],
        }


def check(
    model: Model,
    claim: str,
    formula: Any = None,
    *,
    let: Mapping[str, Any] | None = None,
    assume: Any = (),
) -> Check:
    """Prove or refute `"MEASURE = FORMULA"`, typed or in LaTeX. The formula may also be given apart, in SymPy.

    `let` binds short names, and `assume` narrows the claim, as "for n >= 1" at its end does.

    >>> from closedform import Threshold
    >>> mm1 = Threshold(arrival_rate="lambda", low_rate="mu", high_rate="mu", threshold=2)
    >>> check(mm1, "number.pmf(n) = (1 - rho) rho^n", let={"rho": "lambda/mu"}).verdict
    'proved'
    >>> result = check(mm1, r"sojourn.mean = \\frac{\\lambda}{\\mu - \\lambda}")
    >>> result.verdict, result.counterexample["point"], result.hint
    ('refuted', {'lambda': '2', 'mu': '3'}, 'a factor is missing: the true value is the formula times 1/lambda; ...')
    """
    require_solvable(model)
    if not isinstance(let or {}, Mapping):
        raise InputError('let must give values by name, such as {"rho": "lambda/mu"}')
    assumed: Iterable[Any] = [assume] if isinstance(assume, str | sympy.Basic) else assume
    statement = read_statement(model, claim, formula, let or {}, assumed)
    claimed_for = conjuncts([*statement.conditions, *conditions_of(model)])
    if all(part.region.is_empty for part in parts_of(Region(claimed_for))):
        raise InputError("no stable queue meets the conditions of the claim, with positive values for its symbols")
    label = to_text(statement.left)
    values = _values_of(_variables(model, statement))
    model, statement, fixed = with_equalities(model, statement)
    conditions = conjuncts([*statement.conditions, *conditions_of(model)])
    judgement, sides = _judged(model, statement, conditions)
    if judgement.verdict is Verdict.CONFIRMED and statement.comparison != "==" and judgement.points[0]:
        # An inequality, unlike an equation, can hold at many points by chance.
        judgement = replace(judgement, verdict=Verdict.UNDECIDED)
    right_formula = advice = data = None
    if example := judgement.counterexample:
        right_formula, advice = _advice(model, statement, Region(conditions), example, sides)
        example = _with_fixed(example, fixed)
        judgement, data = replace(judgement, counterexample=example), _as_data(example)
    return Check(
        judgement.verdict,
        judgement.reason,
        data,
        right_formula,
        advice,
        judgement.points,
        tuple(map(plain_condition, claimed_for)),
        judgement,
        label,
        model,
        values,
    )


def _variables(model: Model, statement: Statement) -> set[sympy.Symbol]:
    arguments = [part for measure in statement.measures.values() for part in measure.arguments]
    return model.free_symbols | sympy.Tuple(*arguments).free_symbols


def _values_of(symbols: set[sympy.Symbol]) -> str:
    counts = [f"{x} >= {1 if x.is_positive else 0}" for x in sorted(symbols, key=str) if x.is_integer]
    if not counts:
        return "all positive values"
    return f"all whole {', '.join(counts)}{' and all other positive values' * (len(counts) < len(symbols))}"


def _with_fixed(example: Counterexample, fixed: Point) -> Counterexample:
    values = {x.name: to_text(value.xreplace(example.numbers)) for x, value in fixed.items()}
    return replace(example, point=dict(sorted((example.point | values).items()))) if fixed else example


def _as_data(example: Counterexample) -> dict[str, Any]:
    return {
        "point": example.point,
        "true_value": example.left,
        "claimed_value": example.right,
        "true_exact": example.left_exact,
        "claimed_exact": example.right_exact,
    }


def _exact_sides(model: Model, statement: Statement) -> tuple[Expr, Expr, bool]:
    """And whether they are certain to hold at every stable point."""
    solution = closedform.solve(model)
    values = {x: measure.of(solution) for x, measure in statement.measures.items()}
    is_certain = all(solution._holds_throughout(value) for value in values.values())
    return statement.left.xreplace(values), statement.right.xreplace(values), is_certain


def _judged(model: Model, statement: Statement, conditions: tuple) -> tuple[Judgement, tuple[Expr, Expr] | None]:
    try:
        with only_quick_work():
            left, right, is_certain = _exact_sides(model, statement)
    except Unavailable as error:
        # Digits refute quickly, so the long exact form is only sought for a formula that has survived them.
        by_digits = judge_numerically(model, statement, _without_advice(error))
        if by_digits.verdict is Verdict.REFUTED:
            return by_digits, None
        try:
            left, right, is_certain = _exact_sides(model, statement)
        except Unavailable:
            return by_digits, None
    if left is sympy.oo and not right.has(*_NOT_FINITE) and 1 not in SIGNS[statement.comparison]:
        return Judgement(Verdict.REFUTED, "the measure is infinite", Counterexample({}, "inf", "finite")), None
    if left in _NOT_FINITE or right in _NOT_FINITE:
        return Judgement(Verdict.UNDECIDED, "a side has no finite value"), None
    domain = Domain(unknown_laws_of(model), frozenset(_variables(model, statement)), partial(is_valid_at, model))
    judgement = judge_identity(left, right, conditions, statement.comparison, domain)
    if judgement.verdict is Verdict.PROVED and not is_certain:
        reason = "the difference reduces to zero, but the exact form rests on roots that were chosen at sample points"
        judgement = replace(judgement, verdict=Verdict.CONFIRMED, reason=reason)
    if judgement.counterexample and _is_contradicted(model, statement, judgement.counterexample):
        reason = f"the exact and numerical solvers disagree {judgement.counterexample}; please report this model"
        return Judgement(Verdict.UNDECIDED, reason), None
    return judgement, (left, right)


def _without_advice(error: Exception) -> str:
    return str(error).partition("; give")[0]


def _is_contradicted(model: Model, statement: Statement, example: Counterexample) -> bool:
    """The numerical engine is a second witness to a counterexample, where it can tell the two sides apart."""
    if len(example.left) > _WITNESS_DIGITS - 4 or 0 not in SIGNS[statement.comparison]:
        return False
    try:
        with only_quick_work():
            sides = numerical_sides(model, statement, example.values, _WITNESS_DIGITS)
    except (ExactqError, ZeroDivisionError):
        return False
    is_sharp = sides.difference.rad() * 10**16 < abs(sides.left).lower()
    return bool(is_sharp and sides.sign in SIGNS[statement.comparison])


def _advice(
    model: Model, statement: Statement, region: Region, example: Counterexample, sides: tuple[Expr, Expr] | None
) -> tuple[Expr | None, str | None]:
    """The right formula and a hint. If no formula is known for all thresholds, it is for the counterexample's."""
    point = example.numbers
    if sides:
        advice = hint(*sides, region, point) if statement.comparison == "==" else None
        return with_positive_factors(within(sides[0], region), region), advice
    counts = {x: value for x, value in point.items() if x in model.free_symbols and x.is_integer}
    try:
        with only_quick_work():
            formula = _exact_sides(model_at_point(model, counts), statement)[0].xreplace(counts)
    except ExactqError:
        return None, None
    place = point_text({x.name: str(value) for x, value in counts.items()})
    return with_positive_factors(formula, region), f"the right formula is for {place} only" if counts else None
