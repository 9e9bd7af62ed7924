"""Exact laws of counts and times. Every model returns these, so every model has the same methods."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy
from sympy import Expr

from closedform.algebra.field import Element
from closedform.algebra.rational_function import RationalFunction
from closedform.errors import ExactqError, NoClosedFormError
from closedform.expressions import symbols
from closedform.expressions.balls import sign
from closedform.expressions.powers import square_root
from closedform.expressions.printing import broken_latex, latex_rows
from closedform.expressions.sums import guarded
from closedform.expressions.values import Value, exact
from closedform.inversion.partial_fractions import PartialFractions, partial_fractions
from closedform.inversion.rational import exponential_polynomial
from closedform.limits import only_quick_work, require_within
from closedform.models.arguments import diverges, least_integer, moment_order, quantile_level, real_point

_RENDERED_CHARACTERS = 4000


def rendered(rows: dict[str, Callable[[], Expr]]) -> str | None:
    """LaTeX for a notebook: those of the rows that are quick to compute and short enough to read."""
    lines = {}
    for label, compute in rows.items():
        try:
            with only_quick_work():
                formula = broken_latex(compute())
        except (ExactqError, ValueError):  # ValueError: an integer too long for Python to print
            continue
        lines[label] = formula if len(formula) < _RENDERED_CHARACTERS else r"\text{(a long formula)}"
    return latex_rows(lines) if lines else None


class Law(ABC):
    """What counts and times share. Methods take numbers, symbols or their text, and return SymPy expressions."""

    def __init__(self, name: str) -> None:
        self._name = name

    @abstractmethod
    def _moment(self, k: int) -> Any:
        """A raw moment, in whatever form `_present` turns into an expression."""

    def _present(self, value: Any) -> Expr:
        return value

    @abstractmethod
    def sf(self, x: Value) -> Expr:
        """P(X > x)."""

    def cdf(self, x: Value) -> Expr:
        """P(X <= x), atoms included."""
        tail = self.sf(x)
        if isinstance(tail, sympy.Piecewise):
            return sympy.Piecewise(*((1 - value, condition) for value, condition in tail.args))
        return guarded(1 - tail)

    def moment(self, k: int) -> Expr:
        """E X**k."""
        order = moment_order(k)
        return self._present(self._moment(order)) if order else sympy.S.One

    def mean(self) -> Expr:
        return self.moment(1)

    def var(self) -> Expr:
        return self._present(self._moment(2) - self._moment(1) ** 2)

    def std(self) -> Expr:
        return square_root(self.var())

    def __repr__(self) -> str:
        return f"<exact law of {self._name}>"


class CountLaw(Law):
    """The exact law of a count.

    >>> from closedform import Threshold, solve
    >>> number = solve(Threshold(arrival_rate=1, low_rate=2, high_rate=2, threshold=1)).number
    >>> number.pmf(3), number.pgf("z"), number.ppf(0.9)
    (1/16, -1/(z - 2), 3)
    """

    def __init__(self, name: str, largest: int | None = None) -> None:
        super().__init__(name)
        self._largest = largest

    @abstractmethod
    def _pmf(self, n: Expr) -> Expr: ...

    @abstractmethod
    def _sf(self, n: Expr) -> Expr: ...

    @abstractmethod
    def _pgf(self, z: Expr) -> Expr: ...

    def _at_count(self, value: Value, probability: Callable[[Expr], Expr]) -> Expr:
        n = real_point(value)
        return probability(n) if n.free_symbols or (n.is_Integer and n >= 0) else sympy.S.Zero

    def pmf(self, n: Value) -> Expr:
        """P(X = n). A symbol stands for a whole number of at least 0."""
        return self._at_count(n, self._pmf)

    def sf(self, x: Value) -> Expr:
        n = real_point(x)
        if n.free_symbols:
            return self._sf(n)
        return sympy.S.One if sign(n) == -1 else self._sf(sympy.floor(n))

    def pgf(self, z: Value) -> Expr:
        """E z**X."""
        point = exact(z, "z")
        return sympy.S.One if point == 1 else self._pgf(point)

    def ppf(self, p: Value) -> Expr:
        """The least n with P(X <= n) >= p."""
        level = quantile_level(p)
        if level == 1:
            return sympy.oo if self._largest is None else sympy.Integer(self._largest)

        def is_reached(n: int) -> bool:
            margin = sign(1 - level - self.sf(n))
            if margin is None:
                raise NoClosedFormError("a quantile needs a value for every parameter")
            return margin >= 0

        return sympy.Integer(least_integer(is_reached))

    def _repr_latex_(self) -> str | None:
        rows = {f"{self._name}.mean()": self.mean, f"{self._name}.pmf(n)": lambda: self.pmf(symbols.n)}
        return rendered(rows)


class TimeLaw(Law):
    """The exact law of a time, which may have an atom at 0.

    >>> from closedform import Threshold, solve
    >>> waiting = solve(Threshold(arrival_rate=1, low_rate=2, high_rate=2, threshold=1)).waiting
    >>> waiting.sf("t"), waiting.cdf(0), waiting.laplace("s")
    (exp(-t)/2, 1/2, 1/2 + 1/(2*(s + 1)))
    """

    @abstractmethod
    def _laplace(self, s: Expr) -> Expr: ...

    @abstractmethod
    def _pdf(self, t: Expr) -> Expr: ...

    @abstractmethod
    def _sf(self, t: Expr) -> Expr: ...

    def laplace(self, s: Value) -> Expr:
        """E exp(-s X), atoms included."""
        point = exact(s, "s")
        return sympy.S.One if point == 0 else self._laplace(point)

    def pdf(self, t: Value) -> Expr:
        """The density of the continuous part; at 0, its limit from the right. A symbol stands for a positive time."""
        time = real_point(t)
        return sympy.S.Zero if sign(time) == -1 else guarded(self._pdf(time))

    def sf(self, x: Value) -> Expr:
        time = real_point(x)
        return sympy.S.One if sign(time) == -1 else guarded(self._sf(time))

    def ppf(self, p: Value) -> Expr:
        """The least t >= 0 with P(X <= t) >= p, where that has a closed form. `numeric` gives all quantiles."""
        level = quantile_level(p)
        beyond_zero = self.sf(0)
        position = sign(level - 1 + beyond_zero)
        if position in (-1, 0):
            return sympy.S.Zero
        if level == 1:
            return sympy.oo
        if position == 1 and (decay := self._only_rate()) is not None:
            return sympy.log(beyond_zero / (1 - level)) / decay
        raise NoClosedFormError(f"the quantiles of {self._name} have no closed form")

    def _only_rate(self) -> Expr | None:
        """The rate, if the continuous part is one exponential."""
        return None

    def _repr_latex_(self) -> str | None:
        rows = {f"{self._name}.mean()": self.mean, f"{self._name}.pdf(t)": lambda: self.pdf(symbols.t)}
        return rendered(rows)


class RationalTimeLaw(TimeLaw):
    """`transform(None)` is the transform; `transform(k)` need only have its first k Taylor coefficients right."""

    def __init__(
        self, name: str, transform: Callable[[int | None], RationalFunction], mean: Callable[[], Expr] | None = None
    ) -> None:
        super().__init__(name)
        self._compute, self._mean = transform, mean
        self._series: list[Element] = []

    @cached_property
    def _transform(self) -> RationalFunction:
        transform = self._compute(None)
        require_within("formula_terms", transform.field.terms(transform.numerator), "the number of terms in a formula")
        return transform

    @cached_property
    def _fractions(self) -> PartialFractions:
        return partial_fractions(self._transform)

    @cached_property
    def _tail_fractions(self) -> PartialFractions:
        """Those of (1 - transform)/s."""
        field, transform = self._transform.field, self._transform
        numerator = (transform.denominator - transform.numerator).right_shift(1)
        return partial_fractions(RationalFunction(field, numerator, transform.poles))

    def _moment(self, k: int) -> Element:
        if k >= len(self._series):
            transform = self._compute(k + 1)
            self._field, series = transform.field, transform.series(0, k + 1)
            self._series = [series[i] for i in range(k + 1)]
        return (-1) ** k * math.factorial(k) * self._series[k]

    def moment(self, k: int) -> Expr:
        return self._mean() if self._mean and moment_order(k) == 1 else super().moment(k)

    def _present(self, value: Element) -> Expr:
        return guarded(self._field.to_sympy(value))

    def _laplace(self, s: Expr) -> Expr:
        transform = self._transform
        is_linear = all(factor.polynomial.degree() == 1 for factor in transform.poles)
        # With symbols, partial fractions would be 0/0 where two poles meet, and one fraction is not.
        if s.free_symbols and is_linear and not transform.field.has_symbols:
            return guarded(self._fractions.to_sympy(s))
        return value_at(transform, s)

    def _pdf(self, t: Expr) -> Expr:
        return exponential_polynomial(self._fractions, t)

    def _sf(self, t: Expr) -> Expr:
        if t == 0:
            field, transform = self._transform.field, self._transform
            return field.to_sympy(1 - transform.numerator[transform.denominator_degree])
        return exponential_polynomial(self._tail_fractions, t)

    def _only_rate(self) -> Expr | None:
        parts = self._fractions.parts
        if [(part.factor.degree(), len(part.coefficients)) for part in parts] != [(1, 1)]:
            return None
        return self._fractions.field.to_sympy(parts[0].factor[0])


def value_at(transform: RationalFunction, point: Expr, is_generating: bool = False) -> Expr:
    """A law's transform at a point; a real point must lie where the transform converges."""
    if not point.free_symbols and sign(point) is not None:
        reach = abs(point) if is_generating else point
        if sign(reach - 1) == 1 if is_generating else sign(reach) == -1:
            transform = transform.cancelled()
            if _has_pole_within(transform, reach):
                raise diverges(point)
    if point.is_Rational:
        return guarded(transform.field.to_sympy(transform.at(transform.field.element(point))))
    value = transform.cancelled().to_sympy(point)
    if value.has(sympy.zoo, sympy.nan):
        raise diverges(point)
    return value


def _has_pole_within(transform: RationalFunction, reach: Expr) -> bool:
    """Whether a pole lies between 0 and `reach`. The pole of a law that is nearest to 0 is real.

    Map that stretch to the positive half-line; by Descartes' rule a factor whose coefficients then have
    one sign has no root on it, and the converse holds because no root is nearer than the real one.
    """
    for factor in transform.poles:
        coefficients = [transform.field.to_sympy(c) for c in factor.polynomial.coeffs()]
        degree = len(coefficients) - 1
        mapped = (
            sympy.Add(*(c * reach**k * math.comb(degree - k, j) for k, c in enumerate(coefficients)))
            for j in range(degree + 1)
        )
        signs = {sign(coefficient) for coefficient in mapped} - {None}
        if len(signs) > 1 or 0 in signs:
            return True
    return False
