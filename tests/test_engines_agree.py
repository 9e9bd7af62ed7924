"""Seeded random models through all engines, and against a plain chain that shares no code with them."""

import os
import random
import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

import closedform
from closedform import AccuracyWarning, Hysteretic, NoClosedFormError, Threshold
from tests.support import PROMISED, assert_digits, solver

SEEDS = range(int(os.environ.get("EXACTQ_TEST_SEEDS", "40")))
CLOCKS = [
    "Erlang(2, {0})",
    "Erlang(3, {0})",
    "Hyperexponential([1/4, 3/4], [{0}, 3])",
    "Coxian([{0}, 2], [1/3])",
    "PhaseType([0, 1, 0], [[-3, 2, 0], [1, -1 - {0}, 0], [1, 0, -2]])",
]


def random_model(rng):
    """Small fractions make poles coincide; the extreme values test the numerics."""

    def rate():
        return Fraction(rng.randint(1, 4), rng.randint(1, 2))

    unit = rng.choice([1, 1, 1, Fraction(1, 10**9), 10**9])
    high = rate()
    load = rng.choice([Fraction(1, 2), Fraction(1, 3), Fraction(9, 10), 1 - Fraction(1, 10**12), Fraction(1, 10**6)])
    capacity = rng.choice([None, None, rng.randint(1, 9)])
    arrival = rate() if capacity else high * load
    rates = [value * unit for value in (arrival, rng.choice([rate(), arrival, high]), high)]
    upper = rng.randint(0, 5)
    if rng.random() < 0.4:
        return Hysteretic(*rates, rng.randint(1, upper + 1), upper, capacity)
    clock = rng.choice([None, "Exponential({0})", "Exponential({0})", rng.choice(CLOCKS)])
    speed = rate() * unit * rng.choice([1, 1, 1, 10**6, Fraction(1, 10**6)])
    return Threshold(*rates, min(upper, 3), clock and clock.format(speed), capacity)


def measures_of(model, floats):
    yield from ("idle_fraction", "throughput", "loss_probability", "busy_fraction(1)", "busy_fraction(2)")
    yield from ("switch_rate(1, 2)", "switch_rate(2, 1)", "joint(1, 1)", "joint(2, 2)", "joint(12, 1)")
    yield from (f"number.{part}" for part in ("mean", "var", "moment(3)", "pmf(7)", "cdf(1)", "cdf(9)", "sf(11)"))
    yield from ("number.pgf(2/3)", "number.pgf(-1/7)")
    laws = ["sojourn", "waiting"]
    if isinstance(model, Hysteretic):
        yield from ("high_customer_fraction", "effective_rate", "equivalent_rate")
        if model.capacity is None or model.capacity > model.upper:
            laws += ["normal_period", "high_period"]
    for law in laws:
        mean = f"{floats(f'{law}.mean') or 1:.1e}"
        yield from (f"{law}.{part}" for part in ("mean", "std", "moment(3)", "pdf(0)", "cdf(0)", "sf(0)"))
        yield from (f"{law}.laplace({factor}/{mean})" for factor in ("1", "(1 + 2I)"))
        yield from (f"{law}.{curve}({factor}*{mean})" for curve in ("pdf", "cdf", "sf") for factor in ("1e-3", 1, 9))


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
            assert 0 < abs(reference) < 1e-280
        else:
            assert_digits(value, reference, 10, f"{model} {text}")
        try:
            assert_digits(reference, exact(text), 30, f"{model} {text}")
        except NoClosedFormError:
            assert text.startswith("high_period") or len(model.inspection._phases().initial) > 1


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_quantiles_invert_the_distribution_function(seed):
    rng = random.Random(seed)
    model = random_model(rng)
    level = rng.choice(["1e-12", "0.3", "0.5", "0.99", "1 - 1e-12"])
    digits, floats = solver(model, "digits"), solver(model, "float")
    for law in ("sojourn", "waiting"):
        quantile = digits(f"{law}.ppf({level})")
        assert_digits(floats(f"{law}.ppf({level})"), quantile, 10, model)
        below = closedform.evaluate(level, 40)
        if quantile == 0:
            assert float(digits(f"{law}.cdf(0)")) >= float(below)
        else:
            point = closedform.expressions.values.exact(quantile)
            assert_digits(digits(f"{law}.cdf({point})"), level, 28, model)
            assert_digits(digits(f"{law}.sf({point})"), f"1 - ({level})", 28, model)
    count = digits(f"number.ppf({level})")
    assert floats(f"number.ppf({level})") == count
    assert float(digits(f"number.cdf({count - 1})")) <= float(below) <= float(digits(f"number.cdf({count})"))


def plain_sojourn_tail(arrival, rates, threshold, start, clock, size, time):
    """Adan and D'Auria's queue cut at `size`, written out state by state with no lumping."""
    ticks = range(len(start))

    def events(number, mode, tick):
        if number < size:
            yield 1, mode, tick, arrival
        if number:
            yield -1, mode, tick, rates[mode]
        for other in ticks:
            yield 0, mode, other, clock[tick][other] * (other != tick)
            yield 0, int(number > threshold), other, -sum(clock[tick]) * start[other]

    def generator(states, after):
        index, matrix = {state: i for i, state in enumerate(states)}, np.zeros((len(states), len(states)))
        for state, i in index.items():
            for step, mode, tick, rate in events(state[0], *state[-2:]):
                matrix[i, i] -= rate
                if (target := after(state, step, mode, tick)) in index:
                    matrix[i, index[target]] += rate
        return index, matrix

    states = [(number, mode, tick) for number in range(size + 1) for mode in (0, 1) for tick in ticks]
    _, queue = generator(states, lambda state, step, *phase: (state[0] + step, *phase))
    queue[:, 0] = 1
    stationary = np.linalg.solve(queue.T, np.eye(len(states))[0])
    tagged = [(number, position, *phase) for number, *phase in states for position in range(1, number + 1)]
    index, matrix = generator(tagged, lambda state, step, *phase: (state[0] + step, state[1] + min(step, 0), *phase))
    initial = np.zeros(len(tagged))
    for (number, *phase), probability in zip(states, stationary, strict=True):
        if number < size:
            initial[index[number + 1, number + 1, *phase]] = probability
    return initial @ expm(matrix * time).sum(axis=1) / initial.sum()


@pytest.mark.parametrize(("capacity", "engine"), [(6, "exact"), (6, "float"), (None, "digits"), (None, "float")])
def test_against_a_plain_chain_with_a_cyclic_clock(capacity, engine):
    start, clock = [0.25, 0.75], [[-3, 2], [1, -4]]
    model = Threshold(0.2, 1, 3, 2, closedform.PhaseType(start, clock), capacity)
    expected = plain_sojourn_tail(0.2, (1, 3), 2, start, clock, capacity or 14, time=1.5)
    assert_digits(solver(model, engine)("sojourn.sf(3/2)"), expected, 10)
