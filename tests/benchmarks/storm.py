"""Exact means beside the model checker Storm."""

import tempfile
from pathlib import Path

import sympy

import closedform
from closedform import Custom, Hysteretic
from closedform.expressions.values import exact
from tests.benchmarks.report import duration, is_present, ratio, table
from tests.benchmarks.timing import timed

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


def as_built_in(capacity, rates):
    return Hysteretic(*rates.values(), 5, 10, capacity)


def mean_number(make, capacity, is_symbolic):
    return closedform.solve(make(capacity, {name: name for name in RATES} if is_symbolic else RATES)).number.mean()


def _at_the_rates(function):
    import stormpy

    return function.evaluate(
        {x: stormpy.RationalFunctionCoefficient(RATES[x.name]) for x in function.gather_variables()}
    )


def measure():
    if not is_present("stormpy", 'pip install "stormpy>=2"'):
        return None
    storm(12, False)  # imports are not timed
    rows = []
    for capacity, is_symbolic in ((40, True), (200, False)):
        peer, theirs = timed(storm, capacity, is_symbolic)
        expected = exact(str(_at_the_rates(theirs) if is_symbolic else theirs).partition("[")[0])
        for name, make in (("`Hysteretic`", as_built_in), ("`Custom`", as_rules)):
            own, mean = timed(mean_number, make, capacity, is_symbolic)
            assert mean.xreplace({x: sympy.Rational(RATES[x.name]) for x in mean.free_symbols}) == expected
            label = f"capacity {capacity}, {'three symbolic' if is_symbolic else 'rational'} rates"
            rows.append([label, name, duration(own), duration(peer), ratio(peer, own)])
    return table(["case", "model", "exactq", "Storm", "ratio"], rows)
