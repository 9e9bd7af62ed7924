"""Sums and integrals of polynomials times powers or exponentials. SymPy is slow at these, and answers in cases."""

import sympy
from sympy import Expr, Symbol


def separated(expression: Expr, variable: Symbol) -> dict[Expr, Expr]:
    """The expression as a sum of constants times functions of the variable, by function."""
    if not expression.has_free(variable) and expression.is_commutative:
        return {sympy.S.One: expression}
    parts: dict[Expr, Expr] = {}
    if expression.is_Add:
        pairs = [pair for term in expression.args for pair in separated(term, variable).items()]
    elif expression.is_Mul or (expression.is_Pow and expression.base.is_Add and expression.exp in range(2, 50)):
        pairs = [(sympy.S.One, sympy.S.One)]
        for factor in expression.args if expression.is_Mul else [expression.base] * int(expression.exp):
            own = separated(factor, variable)
            pairs = [(f * g, a * b) for f, a in pairs for g, b in own.items()]
    elif expression.is_Pow or isinstance(expression, sympy.exp):
        pairs = [_power(expression, variable)]
    else:
        pairs = [(expression, sympy.S.One)]
    for function, constant in pairs:
        parts[function] = parts.get(function, sympy.S.Zero) + constant
    return parts


def _power(power: Expr, variable: Symbol) -> tuple[Expr, Expr]:
    base, exponent = power.as_base_exp()
    if base.has_free(variable) or not base.is_commutative:
        return base**exponent, sympy.S.One
    constant, varying = sympy.expand_mul(exponent).as_independent(variable, as_Add=True)
    return base**varying, base**constant


def _degree_and_growth(function: Expr, variable: Symbol) -> tuple[int, list[tuple[Expr, Expr]]] | None:
    """d and the pairs (b, c) of variable**d * product(b**(c * variable))."""
    degree, growth = 0, []
    for factor in sympy.Mul.make_args(function):
        base, exponent = factor.as_base_exp()
        if base == variable and exponent.is_Integer and exponent > 0:
            degree += int(exponent)
        elif base.has_free(variable) or not base.is_commutative or not _is_linear(exponent, variable):
            return None
        elif factor != 1:
            growth.append((base, exponent.diff(variable)))
    return degree, growth


def _is_linear(exponent: Expr, variable: Symbol) -> bool:
    steps = exponent.atoms(sympy.Piecewise, sympy.KroneckerDelta)  # which the derivative does not show
    return not any(part.has_free(variable) for part in (exponent.diff(variable), *steps))


def closed_sum(function: Expr, k: Symbol, first: Expr, last: Expr) -> tuple[Expr, Expr | None] | None:
    """For one of the functions of `separated`: its sum, and if that is endless the ratio that must be below 1."""
    if (shape := _degree_and_growth(function, k)) is None:
        return None
    degree, ratio = shape[0], sympy.Mul(*(base**slope for base, slope in shape[1]))
    if ratio == 1:
        if last is sympy.oo:
            return None
        return (sympy.bernoulli(degree + 1, last + 1) - sympy.bernoulli(degree + 1, first)) / (degree + 1), None
    r = sympy.Dummy()
    tail = 1 / (1 - r)  # the sum from k on, over r**k
    for _ in range(degree):
        tail = k * tail + r * tail.diff(r)

    def beyond(start: Expr) -> Expr:
        return tail.xreplace({k: start, r: ratio}) * ratio**start

    return (beyond(first), ratio) if last is sympy.oo else (beyond(first) - beyond(last + 1), None)


def closed_integral(function: Expr, x: Symbol, start: Expr, end: Expr) -> tuple[Expr, Expr | None] | None:
    """Likewise: its integral, and the rate of growth that must be negative if that is endless."""
    if (shape := _degree_and_growth(function, x)) is None:
        return None
    degree, rate = shape[0], sympy.Add(*(slope * sympy.log(base) for base, slope in shape[1]))
    if sympy.cancel(rate) == 0:
        return None if end is sympy.oo else ((end ** (degree + 1) - start ** (degree + 1)) / (degree + 1), None)

    def primitive(at: Expr) -> Expr:
        terms = (sympy.ff(degree, j) * at ** (degree - j) / (-rate) ** j for j in range(degree + 1))
        return sympy.exp(rate * at) * sympy.Add(*terms) / rate

    return (-primitive(start), rate) if end is sympy.oo else (primitive(end) - primitive(start), None)
