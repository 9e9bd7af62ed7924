"""Seeded random queues with general service times: the engines agree, and the laws of queueing hold."""

import os
import random
import warnings
from contextlib import suppress
from fractions import Fraction

import pytest

import numeric
from closedform import AccuracyWarning, EventDependent, LimitError, NoClosedFormError, SwitchOver
from closedform.limits import only_quick_work
from tests.support import PROMISED, assert_digits, solver

SEEDS = range(int(os.environ.get("EXACTQ_TEST_SEEDS", "12")))
LAWS = [  # with the mean {0}
    "Exponential(1/({0}))",
    "Erlang(3, 3/({0}))",
    "Hyperexponential([1/3, 2/3], [1/(2({0})), 2/({0})])",
    "PhaseType([1, 0], [[-3/({0}), 2/({0})], [1/({0}), -2/({0})]])",
    "Deterministic({0})",
    "Uniform(0, 2({0}))",
    "Uniform(({0})/2, 3({0})/2)",
    "Gamma(1/2, 1/(2({0})))",
    "Gamma(7/3, 7/(3({0})))",
]
LOADS = [Fraction(1, 2), Fraction(1, 3), Fraction(9, 10), 1 - Fraction(1, 10**12), Fraction(1, 10**6)]


def random_model(rng):
    unit = rng.choice([1, 1, 1, Fraction(1, 10**9), 10**9])

    def law(mean):
        return rng.choice(LAWS).format(Fraction(mean) / unit)

    def small():
        return Fraction(rng.randint(1, 4), rng.randint(1, 3))

    if rng.random() < 0.5:
        limits = [rng.choice([None, None, rng.randint(0, 4)]) for _ in range(2)]
        after_arrival = small() if limits != [None, None] else rng.choice(LOADS)
        after_service = after_arrival * rng.choice(
            [1, 1 - Fraction(1, 10**15), Fraction(2, 3), 2, 5, Fraction(1, 1000)]
        )
        model = EventDependent(after_arrival * unit, after_service * unit, law(1), *limits)
        return model if model.stability else model.replace(limit_after_service=2)
    steps, batch = rng.choice([1, 1, 2]), rng.choice([None, None, [Fraction(1, 2), 0, Fraction(1, 2)]])
    upper = sorted(rng.randint(0, 3) for _ in range(steps))
    lower = sorted(rng.randint(0, level) for level in upper)
    services = [*(law(small()) for _ in upper), law(rng.choice(LOADS))]
    switch_times = rng.choice([None, None, [rng.choice([0, law(small() / 2)]) for _ in services]])
    return SwitchOver(Fraction(unit) / (2 if batch else 1), services, lower, upper, batch, switch_times)


def measures_of(model, floats):
    yield from ("idle_fraction", "throughput", "loss_probability", "number_at_departure.mean")
    yield from (f"number.{part}" for part in ("mean", "var", "pmf(3)", "cdf(1)", "sf(6)", "pgf(2/3)", "pgf(-1/7)"))
    yield from ("number_at_departure.pmf(2)", "number_at_departure.pgf(1/2)")
    laws = ["sojourn", "waiting"]
    if isinstance(model, SwitchOver):
        yield from ("busy_fraction(1)", "busy_fraction(2)", "switch_rate(1, 2)", "switch_rate(2, 1)", "joint(5, 1)")
    elif 0 not in (model.limit_after_arrival, model.limit_after_service):
        laws += ["waiting_after_arrival", "residual_after_service", "residual"]
    rate = model.parameters.get("arrival_rate") or model.rate_after_arrival
    for law in laws:
        yield from (
            f"{law}.{part}" for part in ("mean", "var", "sf(0)", f"laplace({rate})", f"laplace({rate}*(1 + I))")
        )
    mean = f"{floats('sojourn.mean'):.1e}"
    if model._is_phase_type:
        yield from (f"sojourn.{curve}({factor}*{mean})" for curve, factor in (("pdf", 0), ("cdf", "1e-3"), ("sf", 3)))


@pytest.mark.parametrize("seed", SEEDS)
def test_engines_agree(seed):
    model = random_model(random.Random(seed))
    exact, digits, floats = (solver(model, engine) for engine in PROMISED)
    for text in measures_of(model, floats):
        reference = digits(text)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            value = floats(text)
        if caught:
            assert abs(reference) < 1e-280
        else:
            assert_digits(value, reference, 10, f"{model} {text}")
        with suppress(NoClosedFormError, LimitError), only_quick_work():
            assert_digits(exact(text), reference, 30, f"{model} {text}")


@pytest.mark.parametrize("seed", SEEDS)
def test_littles_law_holds_for_the_slope_of_the_transform(seed):
    solution = numeric.solve(random_model(random.Random(seed)), 40)
    mean = solution.number.mean() / solution.throughput
    step = float(1e-20 / mean)
    assert_digits(-(solution.sojourn.laplace(step) - 1) / step, mean, 13)
