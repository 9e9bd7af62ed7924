"""Exact sojourn densities beside SymPy."""

from functools import cache

import sympy
from sympy import Rational

import numeric
from closedform import Hysteretic, Threshold, s, solve, t
from tests.benchmarks.inversion import in_sympy
from tests.benchmarks.report import beside, duration, table
from tests.benchmarks.timing import timed
from tests.support import assert_digits

RATES = Rational(9, 8), Rational(1), Rational(3, 2)
RAO_RATES = 1, "10/9", "10/7"
LARGE = {
    "threshold 50, continuous": Threshold(*RATES, 50),
    "threshold 50, exponential, rational R": Threshold(*RATES, 50, "Exponential(1/8)"),
    "threshold 50, exponential, quadratic R": Threshold("6/5", 1, 2, 50, "Exponential(1/2)"),
    "hysteretic (100, 50)": Hysteretic(*RAO_RATES, 50, 100),
}


def transcription(K):
    """Equations (2), (5), (6) and (13) of Adan and D'Auria in SymPy, then partial fractions and inversion."""
    lam, low, high = RATES
    fast = high / (high + s)

    @cache
    def psi(n, m):
        if n == 0 or m >= K:
            return fast**n
        rate = high if n + m > K else low
        return sympy.cancel((rate * psi(n - 1, m) + lam * psi(n, m + 1)) / (lam + rate + s))

    a, b = lam / low, lam / high
    empty = 1 / (sum(a**n for n in range(K + 1)) + a**K * lam / (high - lam))
    terms = [a**h * psi(h + 1, 0) for h in range(K)] + [a**K * b**h * fast ** (h + 1) * psi(K, h) for h in range(K)]
    terms.append((a * b) ** K * fast ** (2 * K) * high / (high - lam + s))
    # Term by term is SymPy's best route: one common denominator first takes several times as long.
    return sympy.inverse_laplace_transform(sympy.Add(*(sympy.apart(empty * term, s) for term in terms)), s, t)


def density(model):
    return solve(model).sojourn.pdf(t)


def measure():
    density(Threshold(*RATES, 1)), transcription(1)  # imports are not timed
    (ours, formula), (theirs, other) = timed(density, Threshold(*RATES, 8)), timed(transcription, 8)
    assert_digits(formula.subs(t, 2), other.subs(t, 2), 40)
    rows = [["threshold 8, continuous", duration(ours), "the recursion in SymPy", beside(theirs, ours)]]
    yardstick = in_sympy("erlang-sum-30")
    for name, model in LARGE.items():
        ours, formula = timed(density, model, budget=3)
        assert_digits(formula.xreplace({t: sympy.Integer(20)}), numeric.solve(model).sojourn.pdf(20), 10, name)
        rows.append([name, duration(ours), "SymPy on `erlang-sum-30`", beside(yardstick, ours)])
    return table(["density", "exactq", "peer", "its time"], rows)
