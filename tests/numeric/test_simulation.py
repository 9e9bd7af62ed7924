"""Simulation as a third witness: its intervals cover, and it sees every model as the solvers do."""

import json

import pytest

import closedform
import numeric
from closedform import EventDependent, GroupService, SwitchOver, Threshold
from tests.support import EXAMPLES

COMMON = [
    "idle_fraction",
    "throughput",
    "number.var",
    "number.pmf(2)",
    "waiting.mean",
    "sojourn.std",
    "sojourn.laplace(1)",
]
WITNESSED = [
    (
        closedform.load(EXAMPLES / "finite-buffer.json"),
        ["loss_probability", "high_period.mean", "normal_period.sf(9)", "high_customer_fraction", "effective_rate"],
    ),
    (closedform.load(EXAMPLES / "adan-dauria.toml"), ["switch_rate(1, 2)", "joint(0, 2)", "sojourn.ppf(0.9)"]),
    (closedform.load(EXAMPLES / "m-m-c.toml", lam=1.5), ["sojourn.sf(1)", "waiting.cdf(0)"]),
    (closedform.load(EXAMPLES / "coxian-hysteretic.toml"), ["busy_fraction(2)"]),
    (
        EventDependent(2, 3, "Deterministic(1/2)", 4, 1),
        [
            "loss_probability",
            "residual_after_arrival.mean",
            "waiting_after_service.var",
            "sojourn.cdf(1/2)",
            "pgf_after_arrival(1/2)",
        ],
    ),
    (
        SwitchOver(
            "1/2",
            ["Uniform(1, 2)", "Coxian([4, 2], [1/3])"],
            0,
            2,
            ["1/2", "1/2"],
            ["Gamma(1/2, 1)", "Lognormal(-2, 1/2)"],
        ),
        ["mean_cycle", "busy_fraction(2)", "switch_rate(2, 1)", "joint(1, 2)", "number_at_departure.mean"],
    ),
    (
        GroupService(
            [[[-3, 1], [1, -2]], [[1, 0], [0, 0]], [[0, 0], [0, 0]], [[0, 1], [1, 0]]],
            [[0, 1], [0.5, 0.5]],
            [["Uniform(0, 1)", "Deterministic(1)"], ["Erlang(2, 6)", ["Exponential(9)", "Exponential(2)"]]],
            4,
            2,
            [2],
        ),
        [
            "lost_per_batch.pmf(1)",
            "queue.mean",
            "group_size.var",
            "switch_rate(2, 1)",
            "service_fraction(2)",
            "offered_rate",
        ],
    ),
]


@pytest.mark.parametrize(("model", "own"), WITNESSED, ids=[model.name for model, _ in WITNESSED])
def test_every_model_is_simulated_as_it_is_solved(model, own):
    for text, found in numeric.simulate(model, COMMON + own, 100_000, confidence=0.9999).measures.items():
        assert found.covers, (text, found)
        assert found.high - found.low < 0.6 * found.value, (text, found)


def test_the_intervals_cover_at_about_their_stated_rate():
    """At 90%, a count out of 300 has the standard deviation 5.2. Intervals that ignored correlation would cover 40%."""
    model, texts = Threshold(1, "4/3", 2, threshold=3), ["waiting.mean", "number.sf(2)"]
    runs = [numeric.simulate(model, texts, 4000, seed, confidence=0.9) for seed in range(300)]
    for text in texts:
        assert 255 <= sum(run.measures[text].covers for run in runs) <= 285


def test_a_run_that_is_too_short_says_so():
    slow = numeric.simulate(Threshold("0.999", 1, 1, threshold=0), "number.mean", 3000)
    rare = numeric.simulate(Threshold(1, 4, 4, threshold=0), "number.sf(9)", 3000)
    assert "correlated" in slow.measures["number.mean"].doubt
    assert "too rare" in repr(rare)


def test_times_that_the_clock_rounds_are_doubted():
    found = numeric.simulate(EventDependent(1, 1, "Exponential(1e13)"), "sojourn.mean", 3000)
    assert "float64 clock" in found.measures["sojourn.mean"].doubt


def test_a_short_constant_time_keeps_its_atom():
    found = numeric.simulate(EventDependent(1, 1, "Deterministic(1e-7)"), "sojourn.cdf(1e-7)", 3000)
    assert found.measures["sojourn.cdf(1e-7)"].estimate == 1


def test_a_run_of_losses_is_refused_by_its_pace(monkeypatch):
    monkeypatch.setattr("numeric.simulation.paths._STRETCH", 2000)
    with pytest.raises(closedform.LimitError, match="EXACTQ_MAX_EVENTS"):
        numeric.simulate(EventDependent("1e9", "1e9", "Exponential(1)", 2, 2), "idle_fraction")


def test_changes_of_phase_within_a_service_count_as_events(monkeypatch):
    monkeypatch.setenv("EXACTQ_MAX_EVENTS", "1e5")
    service = "PhaseType([1, 0], [[-1e9 - 1, 1e9], [1e9, -1e9 - 1]])"
    with pytest.raises(closedform.LimitError, match="EXACTQ_MAX_EVENTS"):
        numeric.simulate(EventDependent(0.5, 0.5, service), "idle_fraction", 1000)


def test_the_command_is_seeded_and_shows_the_exact_value(run, refusal):
    command = ("simulate", str(EXAMPLES / "set-up.toml"), "-m", "sojourn.mean", "--customers", "2000", "--json")
    first, again, other = (json.loads(run(*command, "--seed", seed))["measures"]["sojourn.mean"] for seed in "112")
    assert first == again != other
    assert (first["exact"], float(first["low"]) < float(first["estimate"]) < float(first["high"])) == ("5", True)
    assert "ask for cdf or sf" in refusal(*command, "-m", "sojourn.pdf(1)")
    assert "needs a value for lam" in refusal(*command, "lam=none")
    assert "EXACTQ_MAX_EVENTS" in refusal(*command, "--customers", "1000000000")


def test_verification_can_include_a_simulation(run):
    answer = json.loads(run("solve", str(EXAMPLES / "set-up.toml"), "--verify", "--simulate", "--json"))
    simulated = answer["measures"]["sojourn.mean"]["simulated"]
    assert (answer["agrees"], answer["measures"]["sojourn.pdf(t)"]["simulated"]) == (True, None)
    assert float(simulated["estimate"]) == pytest.approx(5, rel=0.05)
