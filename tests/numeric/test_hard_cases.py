"""Where float64 needs help: far tails, stiff chains, loads near 1 and numbers outside its range."""

import flint
import mpmath
import numpy as np
import pytest

import numeric
from closedform import AccuracyWarning, EventDependent, Hysteretic, InputError, LimitError, Threshold, load
from tests.support import EXAMPLES, PAPER, PROMISED, assert_digits, solver

NEARLY_ONE = Threshold("1 - 1e-12", "1/2", 1, 2, "Exponential(1/3)")
STIFF = Threshold(1, 1, "3/2", 3, "Exponential(1e9)")


@pytest.mark.parametrize("engine", ["float", "digits"])
@pytest.mark.parametrize(
    ("model", "measures"),
    [
        (PAPER, ["sojourn.sf(1500)", "sojourn.pdf(1500)", "sojourn.cdf(1e-30)", "sojourn.cdf(1e9)", "number.sf(2000)"]),
        (NEARLY_ONE, ["number.var", "number.sf(4000)", "number.cdf(5)", "sojourn.sf(3e13)", "waiting.pdf(2)"]),
        (Hysteretic("3.999999999996e-9", "3.999999999996e-9", "4e-9", 2, 2), ["high_period.pdf(4.5e21)"]),
        (STIFF, ["sojourn.pdf(2)", "sojourn.cdf(1e-3)", "waiting.sf(40)", "joint(9, 1)"]),
        (Threshold(1, 1, 2, 2, "Erlang(4, 1e6)", capacity=5), ["sojourn.pdf(2)", "waiting.sf(40)"]),
        (Hysteretic(1, 3, 4, 20, 60), ["normal_period.sf(1e29)", "normal_period.pdf(3)", "high_period.pdf(1/100)"]),
        (Hysteretic(9, 1, 2, 2, 4, capacity=600), ["number.var", "loss_probability", "waiting.mean"]),
        (Hysteretic("1e-200", "2e-200", "3e-200", 2, 4), ["sojourn.mean", "sojourn.pdf(1e200)"]),
    ],
)
def test_against_the_exact_engine(engine, model, measures):
    exact, numerical = solver(model, "exact"), solver(model, engine)
    for text in measures:
        assert_digits(numerical(text), exact(text), PROMISED[engine], text)


@pytest.mark.parametrize("engine", ["float", "digits"])
def test_geometric_tail_at_a_load_near_one(engine):
    tail = solver(Hysteretic("1 - 1e-12", 1, 1, 2, 4), engine)("number.sf(10^13 - 1)")
    with mpmath.workdps(60):
        assert_digits(tail, (1 - mpmath.mpf("1e-12")) ** 10**13, PROMISED[engine])


def test_many_digits_reach_beyond_the_range_of_floats():
    assert_digits(solver(PAPER, "digits")("sojourn.sf(1e6)"), solver(PAPER, "exact")("sojourn.sf(1e6)"), 30)


@pytest.mark.parametrize("text", ["sojourn.sf(1e4)", "sojourn.pdf(1e300)", "number.pmf(10^4)"])
def test_a_float_that_underflows_warns(text):
    with pytest.warns(AccuracyWarning, match="ask for digits"):
        assert solver(PAPER, "float")(text) == 0


@pytest.mark.parametrize("name", ["federgruen-tijms", "dudin-erlang", "legros"])
def test_a_far_tail_with_general_services_underflows_or_is_refused(name):
    model = load(EXAMPLES / f"{name}.toml")
    with pytest.warns(AccuracyWarning, match="below the range"):
        assert numeric.solve(model).sojourn.sf(1e9) == 0
    with pytest.raises(LimitError, match="NUMERIC_WORK"):
        numeric.solve(model, digits=20).sojourn.sf(1e9)


def test_only_what_underflows_is_taken_to():
    """In this M/M/1 queue the sojourn is exponential with rate 1e40, so its density outlasts its tail in float64."""
    law = numeric.solve(EventDependent("1e40", "1e40", "Exponential(2e40)")).sojourn

    def bound(curve, scaled_time):
        def job(engine):
            return law._select(engine).underflow(curve, flint.arb(scaled_time) / 10**40)

        return next(law._precision.attempts(job))

    assert bound("sf", 740) is None
    assert bound("sf", 820).contains(flint.arb(-820).exp())
    assert bound("pdf", 820) is None
    assert bound("pdf", 1100).contains(flint.arb(-1100).exp() * 10**40)


def test_a_float_that_overflows_warns():
    with pytest.warns(AccuracyWarning):
        assert numeric.solve(Hysteretic(1, 100, 200, 1, 200)).normal_period.mean() == np.inf


def test_high_period_distribution_is_the_integral_of_the_bessel_density():
    with mpmath.workdps(30):

        def density(t):
            return 4 / t * 2**2 * mpmath.exp(-3 * t) * mpmath.besseli(4, 2 * mpmath.sqrt(2) * t)

        expected = mpmath.quad(density, [0, 1, 3])
    assert_digits(solver(Hysteretic(1, 1, 2, 2, 4), "digits")("high_period.cdf(3)"), expected, 25)


def test_arrays_keep_their_shape():
    solution = numeric.solve(PAPER)
    grid = np.array([[-np.inf, 0, 1], [5, 10, np.inf]])
    tail = solution.sojourn.sf(grid)
    assert (tail.shape, tail.dtype) == (grid.shape, np.float64)
    np.testing.assert_allclose(tail + solution.sojourn.cdf(grid), 1, rtol=1e-14)
    assert tail[1, 0] == pytest.approx(solution.sojourn.sf("5"), rel=1e-14, abs=0)
    assert solution.number.pmf(np.arange(200)).sum() == pytest.approx(1, rel=1e-14)
    assert solution.sojourn.pdf([]).shape == (0,)
    assert all(isinstance(x, mpmath.mpf) for x in numeric.solve(PAPER, digits=20).sojourn.sf([0.1, 2]))


def test_a_thousand_digits():
    assert_digits(numeric.solve(PAPER, digits=1000).sojourn.pdf(0.1), solver(PAPER, "exact")("sojourn.pdf(1/10)"), 1000)


def test_global_precisions_are_left_alone_after_errors_too():
    before = mpmath.mp.prec, flint.ctx.prec
    sojourn = numeric.solve(PAPER, digits=60).sojourn
    sojourn.ppf(0.9)
    with pytest.raises(InputError):
        sojourn.laplace(-9)
    assert (mpmath.mp.prec, flint.ctx.prec) == before


def test_symbols_and_nan_are_refused():
    with pytest.raises(InputError, match="needs a value for high_rate"):
        numeric.solve(Threshold(1, 2, threshold=3))
    for point in ("t", float("nan")):
        with pytest.raises(InputError):
            numeric.solve(PAPER).sojourn.pdf(point)
