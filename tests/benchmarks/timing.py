"""Timing and reporting that all benchmarks share."""

import gc
import statistics
import time

from sympy.core.cache import clear_cache

from tests.support import cases

TRANSFORMS = {case["id"]: case["expression"] for case in cases("invert")}


def timed(job, budget=3.0, most=15, prepare=lambda: ()):
    """The median wall time and the last result. SymPy's cache is cleared before every run."""
    times = []
    while not times or (sum(times) < budget and len(times) < most):
        arguments = prepare()
        clear_cache()
        gc.collect()
        start = time.perf_counter()
        result = job(*arguments)
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def duration(seconds):
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def print_table(headings, rows):
    for row in [headings, ["---"] * len(headings), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print()
