"""Build the smallest field that holds some SymPy expressions."""

import random
from collections.abc import Iterable, Iterator

import sympy
from flint import acb, ctx
from sympy import Expr

from closedform.algebra.extension import Extension
from closedform.algebra.field import Field, Poly, Rationals, root_of
from closedform.algebra.symbolic import SymbolicField
from closedform.errors import NoClosedFormError, quoted
from closedform.expressions.balls import ball, precisions, sign
from closedform.expressions.powers import power
from closedform.limits import require_within


def field_for(expressions: Iterable[Expr]) -> Field:
    leaves = list(dict.fromkeys(leaf for expression in expressions for leaf in _leaves(expression)))
    generators = sorted((leaf for leaf in leaves if not _is_algebraic(leaf)), key=sympy.default_sort_key)
    field: Field = SymbolicField(generators) if generators else Rationals()
    for leaf in filter(_is_algebraic, leaves):
        field = _with_leaf(field, leaf)
    return field


def with_roots(field: Field, expression: Expr) -> Field:
    """`field`, extended by the roots in an expression whose symbols it already holds."""
    for leaf in filter(_is_algebraic, _leaves(expression)):
        field = _with_leaf(field, leaf)
    return field


def canonical(expression: Expr) -> Expr:
    """The expression in lowest terms."""
    field = field_for([expression])
    return field.to_sympy(field.element(expression))


def _is_algebraic(leaf: Expr) -> bool:
    return leaf is sympy.I or (leaf.is_Pow and leaf.exp.is_Rational)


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
    if leaf in field.known:
        return field
    radicand, index = (sympy.S.NegativeOne, 2) if leaf is sympy.I else (leaf.base, leaf.exp.q)
    require_within("algebraic_degree", index, "the index of a root")
    root = power(radicand, sympy.Rational(1, index))
    factors = [
        factor for factor, _ in field.factor(field.polynomial([-field.element(radicand), *[0] * (index - 1), 1]))
    ]
    minimal = factors[0] if len(factors) == 1 else _vanishing_at(root, field, factors)
    if minimal.degree() == 1:
        field.known[leaf] = -minimal[0]
        return field
    require_within("algebraic_degree", minimal.degree() * _degree(field), "the algebraic degree of the numbers")
    extension = Extension(field, minimal, root)
    extension.known[leaf] = extension.generator
    return extension


def _degree(field: Field) -> int:
    return field.modulus.degree() * _degree(field.base) if isinstance(field, Extension) else 1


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
    symbols, generator = sorted(set().union(*(value.free_symbols for value in values)), key=str), random.Random(0)
    samples = [{x: acb(10 ** generator.uniform(-3, 3)) for x in symbols} for _ in range(12 if symbols else 1)]
    for precision in precisions(64):
        with ctx.workprec(precision):
            possible = [i for i, value in enumerate(values) if all(ball(value, dict(x)).contains(0) for x in samples)]
        if len(possible) == 1:
            return factors[possible[0]]
        if not possible:
            break
    raise ambiguous
