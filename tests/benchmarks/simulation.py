"""Simulation beside Ciw."""

import closedform
import numeric
from closedform import EventDependent
from tests.benchmarks.report import is_present, ratio, table
from tests.benchmarks.timing import timed
from tests.support import EXAMPLES

CUSTOMERS = 100_000


def in_ciw(arrival_rate, service, servers):
    import ciw

    ciw.seed(0)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(arrival_rate)],
        service_distributions=[service],
        number_of_servers=[servers],
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(CUSTOMERS, method="Complete")
    return sum(record.waiting_time for record in run.get_all_records()) / CUSTOMERS


def measure():
    if not is_present("ciw", "pip install ciw"):
        return None
    from ciw import dists

    rows = []
    for name, model, theirs in (
        ("M/M/3", closedform.load(EXAMPLES / "m-m-c.toml"), (2, dists.Exponential(0.8), 3)),
        ("M/D/1", EventDependent(1, 1, "Deterministic(0.8)"), (1, dists.Deterministic(0.8), 1)),
    ):
        own, result = timed(numeric.simulate, model, "waiting.mean", CUSTOMERS)
        peer, wait = timed(in_ciw, *theirs)
        assert abs(wait / result.measures["waiting.mean"].value - 1) < 0.2
        rows.append([name, *(f"{round(CUSTOMERS / seconds, -3):,.0f}" for seconds in (own, peer)), ratio(peer, own)])
    return table(["queue", "exactq", "Ciw", "ratio"], rows)
