"""The three examples of Section 8, and their measures from the numerical solver."""

import csv
from functools import cache
from importlib.resources import files
from typing import Any

import numeric
from closedform import GroupService

ERLANG, HYPEREXPONENTIAL, CORRELATED = EXAMPLES = "Erlang", "hyperexponential", "correlated"
MODE_COSTS, HOLDING_COST, LOSS_COST = (2, 4, 6.3, 9.8), 3, 10

# D0, and D1 = D2.
_ARRIVALS: dict[str, tuple[Any, Any]] = {
    ERLANG: ([[-5.65218, 5.65218], [0, -5.65218]], [[0, 0], [2.82609, 0]]),
    HYPEREXPONENTIAL: ([[-6, 0], [0, -1.2648646]], [[2.1, 0.9], [0.4427026, 0.1897297]]),
    CORRELATED: (
        [[-1.45, 0.2, 0.15, 0.1], [0.2, -2.6, 0.1, 0.3], [0.2, 0.1, -3.7, 0.4], [0.1, 0.05, 0.15, -4.3]],
        [[0.5, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1.5, 0], [0, 0, 0, 2]],
    ),
}
_SERVICE_CHAIN = [[0.6, 0.4], [0.35, 0.65]]
_SERVICE_TIMES = (0.8, 0.9), (0.7, 0.65), (0.5, 0.4)


@cache
def example(name: str) -> GroupService:
    quiet, batch = _ARRIVALS[name]
    services = [[f"Deterministic({time})" for time in times] for times in _SERVICE_TIMES]
    return GroupService([quiet, batch, batch], _SERVICE_CHAIN, services, 10, 2, [10, 10], variant=1)


@cache
def measures(name: str, first: int, second: int) -> dict[str, float]:
    """At these thresholds, by the columns of `tables.csv`."""
    if not 1 <= first <= second <= 10:
        raise IndexError((first, second))
    solution = numeric.solve(example(name).replace(thresholds=[first, second]))
    fractions = {"idle": solution.idle_fraction} | {f"busy_{mode}": solution.busy_fraction(mode) for mode in (1, 2, 3)}
    queue, loss = solution.queue.mean(), solution.loss_probability
    running = sum(price * fraction for price, fraction in zip(MODE_COSTS, fractions.values(), strict=True))
    cost = running + HOLDING_COST * queue + LOSS_COST * solution.offered_rate * loss
    return {"cost": cost, "queue": queue, "loss": loss, **fractions}


def printed_rows(table: int) -> list[dict[str, str]]:
    """From a machine-read copy of the paper. The loss is in units of 1e-5 and the fractions of time in 1e-3."""
    lines = files(__package__).joinpath("tables.csv").read_text(encoding="utf-8").splitlines()
    return [row for row in csv.DictReader(lines) if row.pop("table") == str(table)]
