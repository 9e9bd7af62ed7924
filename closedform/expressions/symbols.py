"""The four variables of transforms and laws, and the symbol that any other name stands for."""

from sympy import Expr, Symbol, exp

s = Symbol("s", positive=True)
t = Symbol("t", positive=True)
z = Symbol("z", positive=True)
n = Symbol("n", integer=True, nonnegative=True)

VARIABLES = {variable.name: variable for variable in (s, t, z, n)}


def symbol(name: str) -> Symbol:
    return VARIABLES[name] if name in VARIABLES else Symbol(name, positive=True)


def symbols_in(expression: Expr) -> set[Symbol]:
    """Its `free_symbols`, without the set that SymPy builds for every part of a long formula."""
    pending, found = [expression], set()
    for part in pending:
        if part.is_Add or part.is_Mul or part.is_Pow or part.func is exp:
            pending += part.args
        elif part.is_Symbol:
            found.add(part)
        elif not part.is_Rational:
            found |= part.free_symbols
    return found
