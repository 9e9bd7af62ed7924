"""Whether an equation follows from others by algebra.

Each premise eliminates one unknown, by pseudo-division. That divides by the unknown's coefficient, so the coefficients
that might vanish are returned as provisos.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy
from flint import fmpq_mpoly
from sympy import Basic, Expr
from sympy.core.function import AppliedUndef

from closedform.errors import LimitError
from derivations.judging.atoms import Atoms
from derivations.judging.normal_form import NeedsSignError, NormalForm, with_normal_form
from derivations.judging.regions import Region
from derivations.steps.linearity import Standardiser

_MOST_CASES = 6  # nested case distinctions


class NotShownError(Exception):
    """The message says what stands in the way."""


class _Pivot(NamedTuple):
    place: int
    polynomial: fmpq_mpoly
    lead: fmpq_mpoly


def provisos_of(goal: Expr, premises: Sequence[Expr], region: Region, inherited: Sequence[Basic]) -> list[Basic]:
    """Under which conditions `goal` is zero if all premises are. Raises `NotShownError` if that cannot be shown.

    `inherited` is what the premises need: that something is not 0, or that a series converges.
    """
    standard = Standardiser(region)
    goal, premises = standard(goal), [standard(premise) for premise in premises]
    divisors = [standard(own.lhs) for own in inherited if isinstance(own, sympy.Ne)]
    convergence = [*standard.convergence, *(own for own in inherited if not isinstance(own, sympy.Ne))]
    needed = [condition for condition in convergence if not region.implies(condition)]
    if sympy.false in needed or (needed and not region.is_empty and (region & needed).is_empty):
        raise NotShownError("a sum or integral diverges")
    try:
        found = _by_cases(region, lambda form: _eliminated(form, goal, premises, divisors, standard))
        return list(dict.fromkeys([*needed, *found]))
    except ZeroDivisionError:
        raise NotShownError("it divides by zero") from None
    except LimitError as error:
        raise NotShownError(str(error)) from None


def _by_cases(region: Region, job: Callable[[NormalForm], list[Basic]], depth: int = 0) -> list[Basic]:
    try:
        return with_normal_form(region, job)
    except NeedsSignError as need:
        if depth == _MOST_CASES:
            raise NotShownError("it has too many cases") from None
        parts = [region & sympy.Rel(need.expression, 0, group, evaluate=False) for group in need.groups]
        return [x for own in parts if not own.is_empty for x in _by_cases(own, job, depth + 1)]


def _eliminated(
    form: NormalForm, goal: Expr, premises: list[Expr], nonzero: list[Expr], standard: Standardiser
) -> list[Basic]:
    atoms, pivots = form.atoms, list[_Pivot]()
    target, forms = form.of(goal), [form.of(premise) for premise in premises]
    for premise in forms:
        polynomial = _without_positive_symbols(atoms, _reduced(atoms, premise.above, pivots))
        if not polynomial.is_zero():
            pivots.append(_pivot(atoms, polynomial))
    left_over = _reduced(atoms, target.above, pivots)
    if not left_over.is_zero():
        shown = len(left_over) <= 6 and not any(standard.is_word(atoms.meanings[i]) for i in atoms.places_in(left_over))
        raise NotShownError(
            f"a multiple of {atoms.to_sympy(left_over)} is left over" if shown else "a remainder is left"
        )
    divisors = [*(pivot.lead for pivot in pivots), *(form.of(own).above for own in nonzero)]
    for divisor in [*divisors, target.below, *(premise.below for premise in forms)]:
        if _reduced(atoms, divisor, pivots).is_zero():
            raise NotShownError("it divides by something that these equations make zero")
    factors = {str(x): x for divisor in divisors for x, _ in atoms.factors(atoms.whole(divisor))[1]}
    meanings = [atoms.to_sympy(factor) for factor in factors.values()]
    if any(standard.is_word(part) for meaning in meanings for part in meaning.atoms(AppliedUndef)):
        raise NotShownError("it divides by a matrix")
    if any(form.region.signs(meaning) == {0} for meaning in meanings):
        raise NotShownError("it divides by something that its conditions make zero")
    return [sympy.Ne(standard.readable(x), 0, evaluate=False) for x in meanings if 0 in form.region.signs(x)]


def _without_positive_symbols(atoms: Atoms, polynomial: fmpq_mpoly) -> fmpq_mpoly:
    if polynomial.is_zero():
        return polynomial
    for place, power in enumerate(polynomial.term_content().degrees()):
        if power > 0 and atoms.meanings[place].is_Symbol and atoms.meanings[place].is_positive:
            polynomial /= atoms.generator(place) ** power
    return polynomial


def _is_unknown(meaning: Expr) -> bool:
    return meaning.has(AppliedUndef)


def _pivot(atoms: Atoms, polynomial: fmpq_mpoly) -> _Pivot:
    """The unknown of least degree, with the plainest coefficient."""

    def cost(pivot: _Pivot) -> tuple:
        has_unknown = any(_is_unknown(atoms.meanings[place]) for place in atoms.places_in(pivot.lead))
        degree = polynomial.degrees()[pivot.place]
        return (
            not _is_unknown(atoms.meanings[pivot.place]),
            degree,
            has_unknown,
            len(pivot.lead),
            pivot.lead.total_degree(),
        )

    places = [
        place
        for place in atoms.places_in(polynomial)
        if atoms.meanings[place].is_Symbol or _is_unknown(atoms.meanings[place])
        if place not in atoms.relations
    ]
    if not places:
        raise NotShownError("the equations that it uses contradict each other")
    return min((_Pivot(place, polynomial, _leading(atoms, polynomial, place)) for place in places), key=cost)


def _leading(atoms: Atoms, polynomial: fmpq_mpoly, place: int) -> fmpq_mpoly:
    return polynomial // atoms.generator(place) ** polynomial.degrees()[place]


def _reduced(atoms: Atoms, polynomial: fmpq_mpoly, pivots: list[_Pivot]) -> fmpq_mpoly:
    for place, divisor, lead in pivots:
        while not polynomial.is_zero() and (excess := polynomial.degrees()[place] - divisor.degrees()[place]) >= 0:
            own = _leading(atoms, polynomial, place)
            shared = atoms.common(own, lead)
            multiple = own / shared * atoms.generator(place) ** excess
            polynomial = atoms.times(polynomial, lead / shared) - atoms.times(divisor, multiple)
    return polynomial
