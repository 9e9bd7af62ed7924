"""Rational functions times gamma powers, logarithms, and the transform of a compound Poisson law.

    (s + a)**-p                     t**(p - 1) exp(-a t) / Gamma(p)
    (s + a)**-p (s + b)**-q         t**(p + q - 1) exp(-b t) 1F1(p; p + q; (b - a) t) / Gamma(p + q)
    (s + a)**-p exp(c / (s + a))    (t / c)**((p - 1)/2) exp(-a t) I_(p-1)(2 sqrt(c t))
    -F'(s)                          t f(t)

Source: Erdelyi et al. (1954), Tables of Integral Transforms, chapter 5. For p < 0 they hold for t > 0, as finite parts.
"""

from collections.abc import Callable

import sympy
from sympy import Expr, Symbol

from closedform.algebra.tower import canonical
from closedform.expressions.balls import sign
from closedform.expressions.powers import applied, power, square_root
from closedform.inversion.conversion import is_rational, outside_the_families, rational_function
from closedform.inversion.kernels import linear_factors
from closedform.inversion.partial_fractions import partial_fractions
from closedform.inversion.piece import TIME, Piece, of_formula, of_rational, total
from closedform.inversion.rational import sum_over_roots


def with_kernel(multiplier: Expr, kernel: Expr, s: Symbol) -> Piece:
    """The inverse of a rational multiplier times a kernel."""
    if kernel == 1:
        return of_rational(rational_function(multiplier, s))
    exponents: dict[Expr, Expr] = {}  # the kernel holds (s + a)**-exponents[a]
    others = []
    for factor in sympy.Mul.make_args(kernel):
        factors = linear_factors(factor.base, s) if factor.is_Pow and not factor.exp.has(s) else None
        if factors is None:
            others.append(factor)
            continue
        multiplier *= power(factors[0], factor.exp)
        for a, count in factors[1].items():
            exponents[a] = exponents.get(a, 0) - count * factor.exp
    for a in [a for a, p in exponents.items() if p.is_Integer]:
        multiplier /= (s + a) ** exponents.pop(a)
    if not others and len(exponents) < 2:
        return _one_power(multiplier, *exponents.popitem(), s) if exponents else with_kernel(multiplier, sympy.S.One, s)
    if not others and len(exponents) == 2:
        return _two_powers(multiplier, exponents, s, kernel)
    if len(others) == 1 and len(exponents) < 2 and isinstance(others[0], sympy.exp | sympy.log):
        family = _compound_poisson if isinstance(others[0], sympy.exp) else _times_logarithm
        return family(multiplier, others[0], exponents, s)
    raise outside_the_families(kernel)


def _gamma_density(p: Expr) -> Expr:
    return TIME ** (p - 1) / applied(sympy.gamma, p)


def _around(multiplier: Expr, a: Expr, s: Symbol) -> tuple[dict[int, Expr], Callable[[Callable], Expr] | None]:
    """The multiplier's terms c (s + a)**k, by k, and a way to sum over its other poles, in x = s + a, if it has any."""
    fractions = partial_fractions(rational_function(multiplier.xreplace({s: s - a}), s))
    field = fractions.field
    powers, others = fractions.split_at_zero()
    return powers, (lambda term: sympy.Add(*(sum_over_roots(field, part, term) for part in others))) if others else None


def _one_power(multiplier: Expr, a: Expr, p: Expr, s: Symbol) -> Piece:
    if p.is_Rational and p < 0:  # keeps the incomplete gamma function at a positive order
        multiplier, p = multiplier * (s + a) ** -sympy.floor(p), p - sympy.floor(p)
    powers, over_other_poles = _around(multiplier, a, s)
    formula = sympy.Add(*(c * _gamma_density(p - k) for k, c in powers.items())) * sympy.exp(-a * TIME)

    def pole(k: int, root: Expr) -> Expr:
        growth = sympy.exp((root - a) * TIME)
        if k == 0 and sign(root) == 1:
            return growth * sympy.lowergamma(p, root * TIME, evaluate=False) / (root**p * sympy.gamma(p))
        return growth * _gamma_density(p + k + 1) * sympy.hyper([p], [p + k + 1], -root * TIME)

    return of_formula(formula + over_other_poles(pole) if over_other_poles else formula)


def _two_powers(multiplier: Expr, exponents: dict[Expr, Expr], s: Symbol, kernel: Expr) -> Piece:
    (a, p), (b, q) = exponents.items()
    function = rational_function(multiplier, s).cancelled()
    for factor, count in function.poles.items():
        shift = function.field.to_sympy(factor.polynomial[0]) if factor.polynomial.degree() == 1 else None
        if shift not in (a, b):
            raise outside_the_families(kernel)
        p, q = (p + count, q) if shift == a else (p, q + count)
    powers, _ = _around(function.field.polynomial_to_sympy(function.numerator, s), b, s)
    if any((p + q - k).is_Integer and p + q - k <= 0 for k in powers):
        raise outside_the_families(kernel)
    terms = (c * _gamma_density(p + q - k) * sympy.hyper([p], [p + q - k], (b - a) * TIME) for k, c in powers.items())
    return of_formula(sympy.Add(*terms) * sympy.exp(-b * TIME))


def _only_powers(multiplier: Expr, a: Expr, exponents: dict[Expr, Expr], s: Symbol, kernel: Expr) -> dict[Expr, Expr]:
    """The weights of (s + a)**-p, by p, which must be all there is beside the kernel."""
    powers, over_other_poles = _around(multiplier, a, s)
    if over_other_poles or exponents.keys() - {a}:
        raise outside_the_families(kernel)
    return {exponents.get(a, sympy.S.Zero) - k: c for k, c in powers.items()}


def _compound_poisson(multiplier: Expr, kernel: Expr, exponents: dict[Expr, Expr], s: Symbol) -> Piece:
    if not is_rational(kernel.exp, s):
        raise outside_the_families(kernel)
    field, constant, parts, _ = partial_fractions(rational_function(kernel.exp, s))
    if constant.degree() > 0 or [(part.factor.degree(), len(part.coefficients)) for part in parts] != [(1, 1)]:
        raise outside_the_families(kernel)
    a, c = field.to_sympy(parts[0].factor[0]), field.to_sympy(parts[0].coefficients[0])
    weights = _only_powers(multiplier * sympy.exp(field.to_sympy(constant[0])), a, exponents, s, kernel)
    bessel, size = (sympy.besselj, -c) if sign(c) == -1 else (sympy.besseli, c)
    terms = (
        w * (TIME / size) ** ((p - 1) / 2) * bessel(p - 1, 2 * square_root(size * TIME)) for p, w in weights.items()
    )
    # The first terms of the exponential series leave a polynomial in s where p is a whole number up to 0.
    polynomial = sympy.Add(
        *(
            w * c**j * (s + a) ** (-p - j) / sympy.factorial(j)
            for p, w in weights.items()
            if p.is_Integer
            for j in range(1 - p)
        )
    )
    return total([of_formula(sympy.Add(*terms) * sympy.exp(-a * TIME)), of_rational(rational_function(polynomial, s))])


def _times_logarithm(multiplier: Expr, kernel: Expr, exponents: dict[Expr, Expr], s: Symbol) -> Piece:
    """log(s + a) (s + a)**-p is minus the derivative of (s + a)**-p in p."""
    factors = linear_factors(kernel.args[0], s)
    if factors is None or len(factors[1]) != 1:
        raise outside_the_families(kernel)
    scale, (a, count) = factors[0], factors[1].popitem()
    weights = _only_powers(multiplier, a, exponents, s, kernel)
    if not all(sign(p) == 1 for p in weights):
        raise outside_the_families(kernel)
    terms = (
        w * _gamma_density(p) * (sympy.log(scale) + count * (sympy.digamma(p) - sympy.log(TIME)))
        for p, w in weights.items()
    )
    return of_formula(sympy.Add(*terms) * sympy.exp(-a * TIME))


def by_derivative(transform: Expr, s: Symbol) -> Piece | None:
    """For sums of logarithms and arctangents, with polynomial weights, that vanish at infinity."""
    functions = transform.atoms(sympy.log, sympy.atan)
    if not any(function.has(s) for function in functions):
        return None
    derivative = transform
    for order in range(1, 4):
        derivative = sympy.expand_mul(derivative.diff(s), deep=False)
        if is_rational(derivative, s):
            function = rational_function(canonical(derivative), s)
            vanishes = function.numerator.degree() < function.denominator_degree - order
            if not vanishes or sympy.limit(transform, s, sympy.oo) != 0:
                return None
            return of_formula(of_rational(function).at(TIME) / (-TIME) ** order)
    return None
