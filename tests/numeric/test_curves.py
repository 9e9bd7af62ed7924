"""A float curve at many times at once, which takes another route than one time does."""

import math
from functools import cache

import numpy as np
import pytest

import closedform
import numeric
from closedform import AccuracyWarning, Hysteretic, InputError, Threshold
from closedform.expressions.values import exact
from tests.support import PAPER, assert_digits

exact_solution = cache(closedform.solve)


@pytest.mark.parametrize("curve", ["pdf", "cdf", "sf"])
@pytest.mark.parametrize(
    ("model", "name"),
    [
        (PAPER, "waiting"),  # a dense matrix, and an atom
        (Hysteretic(1, "5/6", "20/19", 8, 14), "sojourn"),  # a sparse one
        (Threshold(1, 1, 2, 2, "Exponential(3000)"), "sojourn"),  # the far times need a contour
    ],
)
def test_against_the_exact_formula(model, name, curve):
    times = np.random.default_rng(0).permutation([1e-9, 400, *np.linspace(0.01, 6, 58)])
    exact_curve = getattr(getattr(exact_solution(model), name), curve)
    values = getattr(getattr(numeric.solve(model), name), curve)(times)
    for i in np.argsort(times)[[0, 1, 9, 10, -2, -1]]:
        assert_digits(values[i], exact_curve(exact(times[i])), 10, times[i])


def test_edges_keep_their_meaning_in_an_array():
    waiting = numeric.solve(Threshold(1, 2, 2, threshold=1)).waiting
    values = waiting.sf([[-1, 0], [2.0, math.inf]])
    np.testing.assert_allclose(values, [[1, 0.5], [math.exp(-2) / 2, 0]], rtol=1e-12, atol=0)
    with pytest.warns(AccuracyWarning):
        assert waiting.sf([1, 2000])[1] == 0
    with pytest.raises(InputError):
        waiting.sf([1, math.nan])
