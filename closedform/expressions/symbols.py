"""The four variables of transforms and laws, and the symbol that any other name stands for."""

from sympy import Symbol

s = Symbol("s", positive=True)
t = Symbol("t", positive=True)
z = Symbol("z", positive=True)
n = Symbol("n", integer=True, nonnegative=True)

VARIABLES = {variable.name: variable for variable in (s, t, z, n)}


def symbol(name: str) -> Symbol:
    return VARIABLES[name] if name in VARIABLES else Symbol(name, positive=True)
