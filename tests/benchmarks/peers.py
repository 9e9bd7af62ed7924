"""Exact means beside Storm, and simulation beside Ciw: `python -m tests.benchmarks.peers`.

Each peer is optional: `pip install "stormpy>=2" ciw`.
"""

import tempfile
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import sympy

import closedform
import numeric
from closedform import Custom, EventDependent, Hysteretic
from closedform.expressions.values import exact
from tests.benchmarks.timing import duration, print_table, timed
from tests.support import EXAMPLES

RATES = {"lam": "1", "slow": "10/9", "fast": "10/7"}
PRISM = """ctmc
{constants}
module queue
  n : [0..{capacity}] init 0;
  high : bool init false;
  <> n < {capacity} -> lam : (n' = n + 1) & (high' = high | n >= 10);
  <> n > 0 & !high -> slow : (n' = n - 1);
  <> n > 0 & high -> fast : (n' = n - 1) & (high' = n > 5);
endmodule
rewards "number" true : n; endrewards
"""


def storm(capacity, is_symbolic):
    import stormpy

    constants = "\n".join(f"const double {name}{'' if is_symbolic else f' = {x}'};" for name, x in RATES.items())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "queue.sm")
        path.write_text(PRISM.format(constants=constants, capacity=capacity))
        program = stormpy.parse_prism_program(path)
    (mean,) = stormpy.parse_properties("R=? [LRA]", context=program)
    model = stormpy.build_model[stormpy.RationalFunction if is_symbolic else stormpy.Rational](program, [mean])
    return stormpy.model_checking(model, mean)[next(iter(model.initial_states))]


def as_rules(capacity, parameters):
    rules = [
        {"event": "arrival", "from": "normal", "when": "n < 10", "rate": "lam"},
        {"event": "arrival", "from": "normal", "to": "high", "when": "n == 10", "rate": "lam"},
        {"event": "arrival", "from": "high", "when": f"n < {capacity}", "rate": "lam"},
        {"event": "departure", "from": "normal", "rate": "slow"},
        {"event": "departure", "from": "high", "when": "n > 5", "rate": "fast"},
        {"event": "departure", "from": "high", "to": "normal", "when": "n == 5", "rate": "fast"},
    ]
    return Custom(rules, ["normal", "high"], parameters=parameters)


def beside_storm():
    rows = []
    for capacity, is_symbolic in ((40, True), (200, False)):
        peer, theirs = timed(lambda capacity=capacity, mode=is_symbolic: storm(capacity, mode))
        rates = RATES if not is_symbolic else {name: name for name in RATES}
        models = {
            "Hysteretic": lambda capacity=capacity, rates=rates: Hysteretic(*rates.values(), 5, 10, capacity),
            "Custom": lambda capacity=capacity, rates=rates: as_rules(capacity, rates),
        }
        for name, model in models.items():
            own, mean = timed(lambda model=model: closedform.solve(model()).number.mean())
            expected = theirs.evaluate(_point(theirs)) if is_symbolic else theirs
            assert mean.xreplace({x: sympy.Rational(RATES[x.name]) for x in mean.free_symbols}) == exact(
                str(expected).partition("[")[0]
            )
            label = f"capacity {capacity}, {'three symbols' if is_symbolic else 'rational rates'}"
            rows.append([label, name, duration(own), duration(peer), f"{peer / own:.1f}"])
    print_table(["mean number", "model", "exactq", f"Storm {version('stormpy')}", "ratio"], rows)


def _point(function):
    import stormpy

    return {x: stormpy.RationalFunctionCoefficient(RATES[x.name]) for x in function.gather_variables()}


def ciw_run(arrival_rate, service, servers, customers):
    import ciw

    ciw.seed(0)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(arrival_rate)],
        service_distributions=[service(ciw.dists)],
        number_of_servers=[servers],
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(customers, method="Complete")
    return sum(record.waiting_time for record in run.get_all_records()) / customers


def beside_ciw(customers=100_000):
    rows = []
    for name, model, theirs in (
        ("M/M/3", closedform.load(EXAMPLES / "m-m-c.toml"), (2, lambda laws: laws.Exponential(0.8), 3)),
        ("M/D/1", EventDependent(1, 1, "Deterministic(0.8)"), (1, lambda laws: laws.Deterministic(0.8), 1)),
    ):
        own, result = timed(lambda model=model: numeric.simulate(model, "waiting.mean", customers))
        peer, wait = timed(lambda theirs=theirs: ciw_run(*theirs, customers))
        assert abs(wait / result.measures["waiting.mean"].value - 1) < 0.2
        rows.append([name, f"{customers / own:,.0f}", f"{customers / peer:,.0f}", f"{peer / own:.1f}"])
    print_table(["customers per second", "exactq", f"Ciw {version('ciw')}", "ratio"], rows)


if __name__ == "__main__":
    for package, benchmark in (("stormpy", beside_storm), ("ciw", beside_ciw)):
        benchmark() if find_spec(package) else print(f"{package} is not installed\n")
