"""Decide the cases of a formula that turn on a measure, which is known only as a ball."""

from collections.abc import Collection

import sympy
from sympy import Basic, Expr

from closedform.expressions.enclosures import Known, ball
from derivations.judging.regions import SIGNS
from derivations.judging.values import Point, without_cases
from derivations.judging.verdicts import UndecidedError

_TOO_CLOSE = "a case of the formula turns on a measure that lies too close to its edge"


def without_measured_cases(formula: Expr, measures: Collection[Expr], point: Point, known: Known) -> Expr:
    """`known` has a ball for each measure and each symbol of the point."""

    def sign(difference: Expr) -> int:
        value = ball(without_cases(difference, point), known)
        if not (value.imag.contains(0) and (value.real > 0 or value.real < 0 or value.is_zero())):
            raise UndecidedError(_TOO_CLOSE)
        return (value.real > 0) - (value.real < 0)

    def decided(part: Basic) -> Basic:
        if not part.args or not part.has(*measures):
            return part
        parts = [decided(own) for own in part.args]
        if part.is_Relational:
            return sympy.true if sign(parts[0] - parts[1]) in SIGNS[part.rel_op] else sympy.false
        if isinstance(part, sympy.Heaviside):
            return (sympy.S.Zero, parts[1], sympy.S.One)[sign(parts[0]) + 1]
        if isinstance(part, sympy.KroneckerDelta):
            return sympy.S.Zero if sign(parts[0] - parts[1]) else sympy.S.One
        if isinstance(part, sympy.floor):
            whole = ball(without_cases(parts[0], point), known).real.floor().unique_fmpz()
            if whole is None:
                raise UndecidedError(_TOO_CLOSE)
            return sympy.Integer(int(whole))
        if isinstance(part, sympy.Min | sympy.Max):  # by a formula that needs no decision at a tie
            side, (extreme, *others) = 1 if isinstance(part, sympy.Max) else -1, parts
            for other in others:
                extreme = (extreme + other + side * sympy.Abs(extreme - other, evaluate=False)) / 2
            return extreme
        return part.func(*parts)

    return without_cases(decided(formula), point)
