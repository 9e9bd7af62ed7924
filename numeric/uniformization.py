"""The law of an absorption time as a Poisson mixture over the steps of a discrete chain. Every term is positive."""

import math
from collections.abc import Callable

import numpy as np
from flint import arb
from scipy.sparse import csr_array

from closedform.limits import require_within
from numeric.arithmetic import SMALLEST, UNDERFLOW, Arithmetic, Array, Real, UnsureError, filled
from numeric.elimination import Rows, is_nonzero
from numeric.passage import Curve

# Each float step adds a rounding error, which at this many steps leaves 11 digits.
_MOST_STEPS = 50_000
# Beyond this many steps in balls, inverting the transform is faster unless the chain is small.
_BALL_STEPS, _BALL_PRODUCTS = 5_000, 2_000_000


class Uniformization:
    """`alive[k]` is the chance to survive k steps, and `absorbed[k]` the chance to end at step k + 1."""

    def __init__(self, arithmetic: Arithmetic, initial: dict[int, Real], rows: Rows, exits: list[Real]) -> None:
        self.arithmetic = arithmetic
        totals = [sum(row.values()) + rate for row, rate in zip(rows, exits, strict=True)]
        self.rate = max(map(arithmetic.upper, totals))
        sources = [*range(len(rows)), *(source for source, row in enumerate(rows) for _ in row)]
        targets = [*range(len(rows)), *(target for row in rows for target in row)]
        chances = np.array([*(self.rate - total for total in totals), *(r for row in rows for r in row.values())])
        self._step = _transition(arithmetic, np.array(sources), np.array(targets), chances / self.rate)
        self._entries = len(chances)
        self._last = np.array([state for state, rate in enumerate(exits) if is_nonzero(rate)])
        self._leaving = np.array([exits[state] for state in self._last]) / self.rate
        self._state = filled(arithmetic, len(rows))
        self._state[list(initial)] = list(initial.values())
        self.alive, self.absorbed = filled(arithmetic, 0), filled(arithmetic, 0)
        self._sequences: dict[str, Array] = {}

    def reaches(self, t: Real) -> bool:
        most = _MOST_STEPS if self.arithmetic.is_float else max(_BALL_STEPS, _BALL_PRODUCTS // self._entries)
        return bool(self.rate * t < min(most, _MOST_STEPS))

    def _sequence(self, curve: Curve, length: int) -> Array:
        if (missing := length - len(self.alive)) > 0:
            cost = 1 if self.arithmetic.is_float else self.arithmetic.precision
            require_within("numeric_work", missing * self._entries * cost / 1e8, "the work of uniformization")
            state, alive, absorbed = self._state, [], []
            for _ in range(missing):
                alive.append(state.sum())
                absorbed.append(state[self._last] @ self._leaving)
                state = self._step(state)
                if self.arithmetic.is_float and alive[-1] < 1e-300:  # subnormal numbers are very slow
                    state[:] = 0
            self._state, self._sequences = state, {}
            self.alive, self.absorbed = np.append(self.alive, alive), np.append(self.absorbed, absorbed)
        if curve not in self._sequences:
            ended = np.append(self.arithmetic.zero, np.cumsum(self.absorbed))
            self._sequences = {"sf": self.alive, "pdf": self.absorbed, "cdf": ended}
        return self._sequences[curve][:length]

    def curve(self, curve: Curve, t: Real) -> Real:
        arithmetic, mean = self.arithmetic, self.rate * t
        if not mean > 0:
            raise UnsureError
        spread = math.sqrt(2 * arithmetic.bits)
        length = math.ceil(float(mean) + spread * math.sqrt(float(mean))) + arithmetic.bits // 4
        mixture = _float_mixture if arithmetic.is_float else _ball_mixture
        while True:
            value, neglected = mixture(self._sequence(curve, length), mean)
            if curve != "cdf":
                neglected *= self.alive[length - 1]
            if arithmetic.is_float and value + neglected < SMALLEST:
                if curve == "pdf" and self.rate > 1e3:
                    raise UnsureError
                return UNDERFLOW
            if arithmetic.upper(neglected) * 2 ** (arithmetic.bits + 8) <= arithmetic.upper(value):
                return arithmetic.widened(value, neglected) * (self.rate if curve == "pdf" else 1)
            length += max(8, length // 4)


def _transition(arithmetic: Arithmetic, sources: Array, targets: Array, chances: Array) -> Callable[[Array], Array]:
    """The map from the law at one step to the law at the next."""
    if arithmetic.is_float:
        return csr_array((chances, (targets, sources))).__matmul__
    order = np.argsort(targets, kind="stable")
    sources, chances, starts = sources[order], chances[order], np.unique(targets[order], return_index=True)[1]
    return lambda state: np.add.reduceat(state[sources] * chances, starts)


def _float_mixture(sequence: Array, mean: float) -> tuple[float, float]:
    """The Poisson mixture, and a bound on the weight beyond the sequence.

    The weights are built outwards from the mode and then normalised (Fox and Glynn 1988): exp(-mean) would
    underflow, and logarithms of factorials would cost digits.
    """
    mode, length = int(mean), len(sequence)
    left = np.cumprod(np.arange(mode, max(0, mode - int(40 * math.sqrt(mean)) - 1), -1) / mean)[::-1]
    right = np.cumprod(mean / np.arange(mode + 1, length + 1))
    weights = np.concatenate([left, [1.0], right[:-1]])
    total = weights.sum() + right[-1]
    return weights @ sequence[mode - len(left) :] / total, right[-1] / total / (1 - mean / (length + 1))


def _ball_mixture(sequence: Array, mean: arb) -> tuple[arb, arb]:
    weight, total = (-mean).exp(), arb(0)
    for steps, term in enumerate(sequence, start=1):
        total += weight * term
        weight = weight * mean / steps
    return total, weight / (1 - mean / (len(sequence) + 1))
