"""Partial fractions over any field, without ever computing a root."""

from typing import NamedTuple

import sympy
from sympy import Expr

from closedform.algebra.field import Field, Poly
from closedform.algebra.polynomial import inverse_modulo
from closedform.algebra.rational_function import Factor, RationalFunction


class PrincipalPart(NamedTuple):
    """The sum, over the roots r of `factor` and over k, of coefficients[k](r) / (x - r)**(k + 1).

    Each coefficient is a polynomial of lower degree than the factor, and so a number where the factor is linear.
    """

    factor: Poly
    coefficients: list[Poly]


class PartialFractions(NamedTuple):
    field: Field
    whole: Poly  # the polynomial part
    parts: list[PrincipalPart]

    @property
    def is_linear(self) -> bool:
        return all(part.factor.degree() == 1 for part in self.parts)

    def to_sympy(self, variable: Expr) -> Expr:
        """The sum as it is printed in papers, with terms such as c/(2*s + 3)**4. All factors must be linear."""
        terms = [self.field.polynomial_to_sympy(self.whole, variable)]
        for factor, coefficients in self.parts:
            scale = 1 / self.field.content(factor)
            below = self.field.polynomial_to_sympy(factor * scale, variable)
            terms += [self.field.to_sympy(c * scale**k) / below**k for k, c in enumerate(coefficients, start=1)]
        return sympy.Add(*terms)


def partial_fractions(function: RationalFunction) -> PartialFractions:
    field, excess = function.field, function.numerator.degree() - function.denominator_degree
    if excess > 0:
        whole = divmod(function.numerator, function.denominator)[0]
    else:
        whole = field.lift(function.numerator.leading_coefficient() if excess == 0 else 0)
    parts = []
    for factor in function.poles:
        series = _at_linear(function, factor) if factor.polynomial.degree() == 1 else _at_irreducible(function, factor)
        coefficients = series[::-1]
        while coefficients and not coefficients[-1]:  # the pole cancels, wholly or in part
            coefficients.pop()
        if coefficients:
            parts.append(PrincipalPart(factor.polynomial, coefficients))
    return PartialFractions(field, whole, parts)


def _without(function: RationalFunction, factor: Factor) -> RationalFunction:
    poles = {other: count for other, count in function.poles.items() if other is not factor}
    return RationalFunction(function.field, function.numerator, poles)


def _at_linear(function: RationalFunction, factor: Factor) -> list[Poly]:
    order = function.poles[factor]
    series = _without(function, factor).series(-factor.polynomial[0], order)
    return [series[k] for k in range(order)]


def _at_irreducible(function: RationalFunction, factor: Factor) -> list[Poly]:
    """The series of (x - r)**order * function at a root r, with arithmetic modulo the factor."""
    order, modulus = function.poles[factor], factor.polynomial
    above = _taylor_at_root(function.numerator, modulus, order)
    below = _taylor_at_root(function.denominator, modulus, 2 * order)[order:]
    reciprocal = inverse_modulo(function.field, below[0], modulus)
    series: list[Poly] = []
    for k in range(order):
        known = sum((series[i] * below[k - i] for i in range(k)), function.field.lift(0))
        series.append((above[k] - known) % modulus * reciprocal % modulus)
    return series


def _taylor_at_root(polynomial: Poly, modulus: Poly, length: int) -> list[Poly]:
    coefficients = []
    for k in range(1, length + 1):
        coefficients.append(polynomial % modulus)
        polynomial = polynomial.derivative() / k
    return coefficients
