"""Timing that all benchmarks share. Times are CPU times, which other work on the machine disturbs least."""

import gc
import resource
import statistics
import subprocess
import time

from sympy.core.cache import clear_cache

from tests.support import cases

TRANSFORMS = {case["id"]: case for case in cases("invert")}


def timed(job, *arguments, budget=1.5, most=15, clock=time.process_time):
    """The median time and the last result. SymPy's cache is cleared before every run."""
    times = []
    while not times or (sum(times) < budget and len(times) < most):
        clear_cache()
        gc.collect()
        start = clock()
        result = job(*arguments)
        times.append(clock() - start)
    return statistics.median(times), result


def time_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed_process(words, most=5, **options):
    """The median time of a whole process, and its output."""

    def run():
        return subprocess.run(words, check=True, capture_output=True, text=True, input="", **options).stdout

    return timed(run, budget=5, most=most, clock=time_of_children)
