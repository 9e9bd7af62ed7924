"""45 rows beside one cold solve, and growth with the capacity: `python -m tests.benchmarks.group_service`."""

import resource
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import closedform
import numeric
from closedform.models.measures import read_measure
from numeric.groups import stationary
from tests.benchmarks.timing import duration, print_table, timed
from tests.support import EXAMPLES

FRACTIONS = ["idle_fraction", *(f"busy_fraction({k})" for k in (1, 2, 3))]
COMPONENTS = ["queue.mean", "loss_probability", *FRACTIONS]
COST = (
    "2*idle_fraction + 4*busy_fraction(1) + 6.3*busy_fraction(2) + 9.8*busy_fraction(3)"
    " + 3*queue.mean + 10*offered_rate*loss_probability"
)


def cold(path, measures=COMPONENTS, **changes):
    """From the file on, with nothing kept from an earlier run."""
    stationary._services.cache_clear()
    solution = numeric.solve(closedform.load(path, **changes))
    return [read_measure(text, solution.model).of(solution) for text in measures]


def whole_table(path):
    stationary._services.cache_clear()
    model = closedform.load(path, thresholds=["I1", "I2"])
    table = numeric.sweep(model, {"I2": "2..10", "I1": "2..I2"}, [COST, *COMPONENTS])
    assert len(table.rows) == 45
    assert not any(row.problem for row in table.rows)


def command(*words):
    subprocess.run([sys.executable, "-m", "derivations.cli", *map(str, words)], check=True, capture_output=True)


def at_capacity(capacity, measures):
    changes = {"capacity": capacity, "thresholds": [capacity * 6 // 10, capacity * 7 // 10]}
    seconds, _ = timed(lambda: cold(EXAMPLES / "dudin-correlated.toml", measures, **changes))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    rows = []
    for name in ("erlang", "hyperexponential", "correlated"):
        path = EXAMPLES / f"dudin-{name}.toml"
        times = [timed(lambda path=path, job=job: job(path))[0] for job in (cold, whole_table)]
        solve = ("solve", path, "--float", "-m", *COMPONENTS)
        sweep = ("sweep", path, "thresholds=[I1,I2]", "I2=2..10", "I1=2..I2", "-m", COST, *COMPONENTS)
        commands = [timed(lambda words=words: command(*words))[0] for words in (solve, sweep)]
        rows.append([name, *map(duration, times), f"{times[1] / times[0]:.1f}", f"{commands[1] / commands[0]:.1f}"])
    print_table(["arrivals", "one cold solve", "45 rows", "ratio", "ratio of whole commands"], rows)
    rows = []
    for label, measures in (
        ("the table's, and number.var", [*COMPONENTS, "number.var"]),
        ("sojourn.var", ["sojourn.var"]),
    ):
        results = []
        for capacity in (10, 100):
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                results.append(fresh.submit(at_capacity, capacity, measures).result())
        rows.append(
            [
                label,
                *(f"{duration(seconds)}, {memory:.0f} MB" for seconds, memory in results),
                f"{results[1][0] / results[0][0]:.0f}",
            ]
        )
    print_table(["measures", "capacity 10", "capacity 100", "growth in time"], rows)


if __name__ == "__main__":
    main()
