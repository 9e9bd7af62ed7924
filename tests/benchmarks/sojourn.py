"""Exact sojourn densities beside SymPy: python -m tests.benchmarks.sojourn"""

import subprocess
import sys
from functools import cache

import sympy
from sympy import Rational

from closedform import Hysteretic, Threshold, s, solve, t
from tests.benchmarks.timing import TRANSFORMS, duration, print_table, timed
from tests.support import assert_digits

RATES = Rational(9, 8), Rational(1), Rational(3, 2)
RAO_RATES = 1, "10/9", "10/7"
PEAK_MEMORY = """
import resource, sys
from closedform import Hysteretic, solve, t
solve(Hysteretic(1, "10/9", "10/7", 50, 100)).sojourn.pdf(t)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
"""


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
    return timed(lambda: solve(model).sojourn.pdf(t))


def main():
    density(Threshold(*RATES, 1)), transcription(1)  # imports are not timed
    ours, formula = density(Threshold(*RATES, 8))
    theirs, other = timed(lambda: transcription(8))
    assert_digits(formula.subs(t, 2), other.subs(t, 2), 40)
    rows = [
        ["threshold 8, continuous", duration(ours), "SymPy transcription", duration(theirs), f"{theirs / ours:.0f}"]
    ]
    transform = sympy.sympify(TRANSFORMS["erlang-sum-30"], {"s": s})
    yardstick, _ = timed(lambda: sympy.inverse_laplace_transform(transform, s, t), budget=8)
    models = {
        "threshold 50, continuous": Threshold(*RATES, 50),
        "threshold 50, exponential, rational R": Threshold(*RATES, 50, "Exponential(1/8)"),
        "threshold 50, exponential, quadratic R": Threshold("6/5", 1, 2, 50, "Exponential(1/2)"),
        "hysteretic (60, 30)": Hysteretic(*RAO_RATES, 30, 60),
        "hysteretic (100, 50)": Hysteretic(*RAO_RATES, 50, 100),
    }
    for name, model in models.items():
        ours, _ = density(model)
        rows.append([name, duration(ours), "SymPy on `erlang-sum-30`", duration(yardstick), f"{yardstick / ours:.1f}"])
    print_table(["exact density", "exactq", "peer", "peer's time", "ratio"], rows)
    peak = subprocess.run([sys.executable, "-c", PEAK_MEMORY], capture_output=True, text=True, check=True).stdout
    print(f"Peak memory of the whole process at (100, 50): {float(peak):.0f} MB")


if __name__ == "__main__":
    main()
