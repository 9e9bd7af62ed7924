import pytest

from tests.support import PROMISED, assert_digits, cases, model_of, solver

WITHOUT_EXACT_FORM = {"erlang-2", "hyperexponential"}
RUNS = [
    pytest.param(case, engine, id=f"{case['id']}-{engine}")
    for case in cases("hysteretic") + cases("threshold")
    for engine in PROMISED
    if engine != "exact" or case["id"] not in WITHOUT_EXACT_FORM
]


@pytest.mark.parametrize(("case", "engine"), RUNS)
def test_every_engine_gives_the_reference_values(case, engine):
    measure = solver(model_of(case), engine)
    for text, expected in case["values"].items():
        assert_digits(measure(text), expected, PROMISED[engine], text)
