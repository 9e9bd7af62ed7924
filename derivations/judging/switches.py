"""Where a formula passes from one case or branch to another."""

from itertools import combinations

import sympy
from sympy import Basic, Expr
from sympy.core.relational import Relational

STAIRS = (sympy.floor, sympy.ceiling, sympy.Mod, sympy.frac)
JUMPS = (sympy.Piecewise, sympy.Heaviside, sympy.KroneckerDelta, sympy.sign, *STAIRS)


def switches_in(formula: Basic) -> list[Basic]:
    """Each side of each case distinction, as a comparison with 0. Stairs have too many to list."""
    relations = [side for own in formula.atoms(Relational) for side in (own, own.negated)]
    found = {_compared(own.lhs - own.rhs, own.rel_op) for own in relations}
    spikes = [own.args[0] - own.args[1] for own in formula.atoms(sympy.KroneckerDelta)]
    spikes += [own.exp for own in formula.atoms(sympy.Pow) if own.base == 0]
    found |= {_compared(own, comparison) for own in spikes for comparison in ("==", "!=")}
    for own in formula.atoms(sympy.Heaviside, sympy.sign):
        found |= {_compared(own.args[0], comparison) for comparison in ("<", "==", ">")}
    kinks = [own.args[0] for own in formula.atoms(sympy.Abs)]
    kinks += [a - b for own in formula.atoms(sympy.Min, sympy.Max) for a, b in combinations(own.args, 2)]
    found |= {_compared(own, comparison) for own in kinks for comparison in "<>"}
    return sorted((own for own in found if own.free_symbols), key=sympy.default_sort_key)


def radicands_in(formula: Basic) -> list[Expr]:
    """What stands under a root or a logarithm, whose branch may change where that is 0."""
    found = {own.base for own in formula.atoms(sympy.Pow) if not own.exp.is_integer}
    found |= {own.args[0] for own in formula.atoms(sympy.log)}
    return sorted((own for own in found if own.free_symbols), key=sympy.default_sort_key)


def _compared(difference: Expr, comparison: str) -> Basic:
    return sympy.Rel(difference, 0, comparison, evaluate=False)
