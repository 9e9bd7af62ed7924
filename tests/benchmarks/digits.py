"""Solves to 50 digits, beside the same methods on mpmath's matrices."""

import mpmath
from mpmath import mpf

import closedform
import numeric
from closedform import Erlang, Threshold
from tests.benchmarks import mpmath_matrices
from tests.benchmarks.group_service import cold
from tests.benchmarks.report import beside, duration, table
from tests.benchmarks.timing import timed
from tests.support import EXAMPLES, assert_digits

DIGITS, GUARD, THRESHOLD = 50, 5, 20
GROUPS = EXAMPLES / "dudin-correlated.toml"


def inspected(ticks):
    def ours():
        return numeric.solve(Threshold("9/8", 1, "3/2", THRESHOLD, Erlang(ticks, 1)), DIGITS).number.mean()

    return ours, lambda: mpmath_matrices.mean_number(mpf(9) / 8, mpf(1), mpf(3) / 2, THRESHOLD, ticks, mpf(1))


def grouped():
    model = closedform.load(GROUPS)

    def numbers(rows):
        return [[mpf(x.p) / x.q for x in row] for row in rows]

    def theirs():
        D, P = [mpmath.matrix(numbers(x)) for x in model.arrivals.matrices], mpmath.matrix(numbers(model.service_chain))
        durations = numbers([[law.mean() for law in laws] for laws in model.services])
        sizes = int(model.capacity), int(model.min_group), list(map(int, model.thresholds))
        return mpmath_matrices.mean_queue(D, P, durations, *sizes)

    return lambda: cold(GROUPS, ["queue.mean"], DIGITS)[0], theirs


def measure():
    jobs = {f"threshold {THRESHOLD}, {2 * ticks} phases": inspected(ticks) for ticks in (1, 5, 10)}
    rows = []
    for name, (own, peer) in (jobs | {"group service, correlated arrivals": grouped()}).items():
        ours, value = timed(own)
        with mpmath.workdps(DIGITS + GUARD):
            theirs, other = timed(peer)
        assert_digits(value, other, DIGITS, name)
        rows.append([name, duration(ours), beside(theirs, ours)])
    return table(["model", "exactq", "mpmath's matrices"], rows)
