"""The inverse Laplace transform and the power series coefficients of a rational function, as formulas."""

import math
from collections.abc import Callable

import sympy
from sympy import Expr

from closedform.algebra.field import Field, Poly
from closedform.algebra.polynomial import inverse_modulo
from closedform.expressions.balls import sign
from closedform.expressions.powers import square_root
from closedform.expressions.sums import RootSum
from closedform.inversion.partial_fractions import PartialFractions


def exponential_polynomial(fractions: PartialFractions, t: Expr) -> Expr:
    """The inverse Laplace transform without its atoms: c/(s - r)**(k + 1) becomes c t**k exp(r t)/k!."""
    field = fractions.field
    if t == 0:
        return field.to_sympy(sum(_trace(factor, field.lift(weights[0])) for factor, weights in fractions.parts))
    terms = []
    for factor, coefficients in fractions.parts:
        weights = [coefficient / math.factorial(k) for k, coefficient in enumerate(coefficients)]
        terms.append(_over_roots(field, factor, weights, t, lambda root: sympy.exp(root * t), _polar_exponential(t)))
    return sympy.Add(*terms)


def atoms(fractions: PartialFractions, t: Expr) -> Expr:
    """The inverse Laplace transform of the polynomial part."""
    field, coefficients = fractions.field, fractions.whole.coeffs()
    # DiracDelta would evaluate to 0 for a positive t.
    deltas = [sympy.DiracDelta(*((t, k) if k else (t,)), evaluate=False) for k in range(len(coefficients))]
    return sympy.Add(*(field.to_sympy(c) * delta for c, delta in zip(coefficients, deltas, strict=True)))


def coefficient_formula(fractions: PartialFractions, n: Expr) -> Expr:
    """The coefficient of z**n without the polynomial part.

    A term c/(z - r)**(k + 1) gives c C(n + k, k)/(r**n (-r)**(k + 1)).
    """
    field, terms = fractions.field, []
    for factor, coefficients in fractions.parts:
        # In terms of the ratio q = 1/r, whose minimal polynomial is the reversed factor.
        reversed_factor = field.polynomial(factor.coeffs()[::-1]) / factor[0]
        ratio = field.polynomial([0, 1]) % reversed_factor
        root = inverse_modulo(field, ratio, reversed_factor)
        weights, binomial = [field.lift(0)] * len(coefficients), field.lift(1)
        for k, coefficient in enumerate(coefficients):
            weight = field.lift(coefficient)(root) * (-ratio) ** (k + 1) % reversed_factor
            for power, multiple in enumerate(binomial.coeffs()):
                weights[power] = weights[power] + multiple * weight
            binomial = binomial * field.polynomial([k + 1, 1]) / (k + 1)
        terms.append(_over_roots(field, reversed_factor, weights, n, lambda q: q**n, _polar_power(n)))
    return sympy.Add(*terms)


# For the root a + b i, the size and the angle of its term.
Polar = Callable[[Expr, Expr], tuple[Expr, Expr]]


def _polar_exponential(t: Expr) -> Polar:
    return lambda a, b: (sympy.exp(a * t), b * t)


def _polar_power(n: Expr) -> Polar:
    return lambda a, b: (square_root(sympy.expand(a**2 + b**2)) ** n, (sympy.pi / 2 - sympy.atan(a / b)) * n)


def _over_roots(
    field: Field, factor: Poly, weights: list[Poly], x: Expr, term: Callable[[Expr], Expr], polar: Polar
) -> Expr:
    """The sum of weights[k](r) x**k term(r), over k and over the roots r of a monic irreducible factor."""
    if factor.degree() == 1:
        return _times(field, weights, x, term(field.to_sympy(-factor[0])))
    if factor.degree() > 2:
        return RootSum.of(
            lambda r: field.polynomial_to_sympy(factor / field.content(factor), r),
            lambda r: sympy.Add(*(field.polynomial_to_sympy(w, r) * x**k for k, w in enumerate(weights))) * term(r),
        )
    # The roots are centre +- offset, and a weight there is even +- odd * offset.
    middle = -factor[1] / 2
    centre, square = field.to_sympy(middle), field.to_sympy(middle**2 - factor[0])
    even, odd = [w[0] + w[1] * middle for w in weights], [w[1] for w in weights]
    if not centre.has(sympy.I) and not square.has(sympy.I) and sign(square) == -1:
        frequency = square_root(-square)
        size, angle = polar(centre, frequency)
        cosine = _times(field, [2 * c for c in even], x, size * sympy.cos(angle))
        return cosine + _times(field, [-2 * c for c in odd], x, frequency * size * sympy.sin(angle))
    offset, one = square_root(square), sympy.S.One
    symmetric, skew = _times(field, even, x, one), _times(field, odd, x, offset)
    return (symmetric + skew) * term(centre + offset) + (symmetric - skew) * term(centre - offset)


def _times(field: Field, coefficients: list[Poly], x: Expr, multiplier: Expr) -> Expr:
    """The polynomial with these coefficients at x, times `multiplier`, with the common factor taken out."""
    polynomial = field.polynomial(coefficients)
    if x.is_Rational:
        return field.to_sympy(polynomial(field.element(x))) * multiplier
    if not polynomial or (field.has_symbols and polynomial.degree() > 0):
        return field.polynomial_to_sympy(polynomial, x) * multiplier
    content = field.content(polynomial)
    return sympy.Mul(field.to_sympy(content), field.polynomial_to_sympy(polynomial / content, x), multiplier)


def _trace(factor: Poly, weight: Poly) -> Poly:
    """The sum of weight(r) over the roots: the residue at infinity of weight * factor' / factor."""
    return (weight * factor.derivative() % factor)[factor.degree() - 1]
