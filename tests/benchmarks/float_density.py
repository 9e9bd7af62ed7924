"""A float density at 200 points, beside Rao's truncated chain with SciPy's sparse products."""

from fractions import Fraction

import numpy as np

import numeric
from closedform import Hysteretic
from tests.benchmarks import truncated_chain
from tests.benchmarks.report import beside, duration, table
from tests.benchmarks.timing import timed

LOWER, UPPER, TOLERANCE = 20, 40, 1e-10
# The two loads, the last time, and the least cut that leaves the peer within the tolerance.
CASES = [("0.9", "0.7", 100, 170), ("1.2", "0.95", 250, 363)]


def density(rates, times):
    return numeric.solve(Hysteretic(1, *rates, LOWER, UPPER)).sojourn.pdf(times)


def measure():
    rows = []
    for normal, high, end, least in CASES:
        rates, times = [1 / Fraction(normal), 1 / Fraction(high)], np.linspace(end / 200, end, 200)
        given = 1.0, *map(float, rates), LOWER, UPPER
        ours, values = timed(density, rates, times, most=40)
        theirs, other = timed(truncated_chain.density, *given, least, times)
        shorter = truncated_chain.density(*given, least - 1, times)
        assert abs(other / values - 1).max() < TOLERANCE < abs(shorter / values - 1).max()
        rows.append([f"{normal}, {high}", end, duration(ours), beside(theirs, ours), least])
    return table(["loads", "last time", "exactq", "truncated chain", "its cut"], rows)
