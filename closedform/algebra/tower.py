"""Build the smallest field that holds some SymPy expressions."""

import math
from collections.abc import Iterable, Iterator

import sympy
from flint import ctx
from sympy import Expr

from closedform.algebra.extension import Extension
from closedform.algebra.field import Element, Field, Poly, Rationals, root_of
from closedform.algebra.symbolic import SymbolicField
from closedform.errors import NoClosedFormError, quoted
from closedform.expressions.balls import precisions, sign
from closedform.expressions.enclosures import ball
from closedform.expressions.powers import power, require_short_radicand, square_root
from closedform.expressions.transforms import sample
from closedform.limits import require_within

_HIGHEST_ROOT = 6  # a higher one, such as 4**2.37 holds, is carried like a symbol
_HIGHEST_POWER = 60


def field_for(expressions: Iterable[Expr]) -> Field:
    leaves = list(dict.fromkeys(leaf for expression in expressions for leaf in _leaves(expression)))
    powers = _as_powers([leaf for leaf in leaves if not _is_algebraic(leaf)])
    generators = sorted({generator for generator, _, _ in powers.values()}, key=sympy.default_sort_key)
    field: Field = SymbolicField(generators) if generators else Rationals()
    field.known |= {leaf: times * field.known[generator] ** k for leaf, (generator, k, times) in powers.items()}
    for leaf in filter(_is_algebraic, leaves):
        field = _with_leaf(field, leaf)
    return field


def with_square_root(field: Field, radicand: Element) -> tuple[Field, Element]:
    """A field that holds the principal square root of one of `field`'s elements, and that root."""
    return _with_root(field, radicand, 2, square_root(field.to_sympy(radicand)))


def canonical(expression: Expr) -> Expr:
    """The expression in lowest terms."""
    field = field_for([expression])
    return field.to_sympy(field.element(expression))


def _as_powers(leaves: list[Expr]) -> dict[Expr, tuple[Expr, int, int]]:
    """Each leaf as times * generator**k, so that exp(1/2) and E, or log(4) and log(2), are not taken as independent."""
    powers = {leaf: (leaf, 1, 1) for leaf in leaves}
    multiples: dict[Expr, dict[Expr, sympy.Rational]] = {}
    for leaf in leaves:
        if leaf is sympy.E or isinstance(leaf, sympy.exp):
            multiple, unit = leaf.as_base_exp()[1].as_coeff_Mul()
            multiples.setdefault(unit, {})[leaf] = multiple
        elif isinstance(leaf, sympy.log) and leaf.args[0].is_Integer and (root := sympy.perfect_power(leaf.args[0])):
            powers[leaf] = (sympy.log(root[0]), 1, int(root[1]))
    for unit, family in multiples.items():
        # `sympy.gcd` stops as soon as it reaches 1, which is wrong for fractions.
        step = sympy.Rational(math.gcd(*(x.p for x in family.values())), math.lcm(*(x.q for x in family.values())))
        if all(abs(multiple / step) <= _HIGHEST_POWER for multiple in family.values()):
            powers |= {leaf: (sympy.exp(step * unit), int(multiple / step), 1) for leaf, multiple in family.items()}
    return powers


def _is_algebraic(leaf: Expr) -> bool:
    return leaf is sympy.I or (leaf.is_Pow and leaf.exp.is_Rational and leaf.exp.q <= _HIGHEST_ROOT)


def _leaves(expression: Expr) -> Iterator[Expr]:
    """What the four operations cannot make from the rationals; a root comes after all that is under it."""
    if expression.is_Add or expression.is_Mul:
        for part in expression.args:
            yield from _leaves(part)
    elif expression.is_Pow and expression.exp.is_Rational:
        yield from _leaves(expression.base)
        if not expression.exp.is_Integer:
            yield root_of(expression.base, expression.exp.q)
    elif not expression.is_Rational:
        yield expression


def _with_leaf(field: Field, leaf: Expr) -> Field:
    radicand, index = (sympy.S.NegativeOne, 2) if leaf is sympy.I else (leaf.base, leaf.exp.q)
    require_short_radicand(radicand)
    field, root = _with_root(field, field.element(radicand), index, power(radicand, sympy.Rational(1, index)))
    field.known[leaf] = root
    return field


def _with_root(field: Field, radicand: Element, index: int, root: Expr) -> tuple[Field, Element]:
    return with_zero_of(field, field.polynomial([-radicand, *[0] * (index - 1), 1]), root)


def with_zero_of(field: Field, polynomial: Poly, root: Expr) -> tuple[Field, Element]:
    """A field that holds `root`, which is a zero of the polynomial, and that zero."""
    factors = [factor for factor, _ in field.factor(field.lift(polynomial))]
    minimal = factors[0] if len(factors) == 1 else _vanishing_at(root, field, factors)
    if minimal.degree() == 1:
        return field, -minimal[0]
    require_within(
        "algebraic_degree", minimal.degree() * algebraic_degree(field), "the algebraic degree of the numbers"
    )
    extension = Extension(field, minimal, root)
    return extension, extension.generator


def algebraic_degree(field: Field) -> int:
    return field.modulus.degree() * algebraic_degree(field.base) if isinstance(field, Extension) else 1


def _vanishing_at(root: Expr, field: Field, factors: list[Poly]) -> Poly:
    """The one factor that has the principal root as a zero, for all positive values of the symbols."""
    ambiguous = NoClosedFormError(f"the branch of {quoted(root)} depends on the values of its symbols")
    if root.free_symbols and [factor.degree() for factor in factors] == [1, 1]:
        for factor in factors:
            value = field.to_sympy(-factor[0])
            if 1 in (sign(value), sign(value / sympy.I)):
                return factor
        raise ambiguous
    values = [field.polynomial_to_sympy(factor, root) for factor in factors]
    symbols = set().union(*(value.free_symbols for value in values))
    samples = [sample(symbols, seed, decades=3) for seed in range(12 if symbols else 1)]
    for precision in precisions(64):
        with ctx.workprec(precision):
            possible = [i for i, value in enumerate(values) if all(ball(value, dict(x)).contains(0) for x in samples)]
        if len(possible) == 1:
            return factors[possible[0]]
        if not possible:
            break
    raise ambiguous
