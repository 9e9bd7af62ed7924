"""The repeating tail of a level chain, by logarithmic reduction (Latouche and Ramaswami 1993)."""

from itertools import count

import numpy as np

from closedform.models.chain import ARRIVAL, CHANGE, DEPARTURE, LevelChain
from numeric.arithmetic import Arithmetic, Array, UnsureError, filled
from numeric.blocks import inverse, product
from numeric.elimination import is_nonzero

_FLOAT_AMPLIFICATION = 1e3  # I - R loses as many digits as its inverse is large


class Tail:
    """Over the phases of the top level:

    - `up`, `down`: the rates of arrivals and of departures;
    - `returning`: the rates between phases within a level, counting excursions above it;
    - `R`: the time spent one level up per unit of time at a level; `geometric`: the sum of its powers.
    """

    def __init__(self, chain: LevelChain, arithmetic: Arithmetic) -> None:
        phases = chain.phases[-1]
        blocks = {step: filled(arithmetic, (len(phases), len(phases))) for step in (ARRIVAL, CHANGE, DEPARTURE)}
        for i, phase in enumerate(phases):
            for move in chain.moves(chain.top, phase):
                blocks[move.step][i, phases.index(move.phase)] += arithmetic.rate(move.rate)
        self.up, self.down = blocks[ARRIVAL], blocks[DEPARTURE]
        self.returning = blocks[CHANGE] + product(
            self.up, _first_passage(arithmetic, self.up, blocks[CHANGE], self.down)
        )
        self.R = product(self.up, inverse(arithmetic, self.returning, self.down.sum(axis=1)))
        self.geometric = inverse(arithmetic, self.R, 1 - self.R.sum(axis=1))
        self.column = self.geometric.sum(axis=1)
        arithmetic.require(self.column)
        if arithmetic.is_float and not self.column.max() < _FLOAT_AMPLIFICATION:
            raise UnsureError


def _first_passage(arithmetic: Arithmetic, up: Array, change: Array, down: Array) -> Array:
    """G: the law of the phase in which the level below is first reached. Each round doubles the height allowed."""
    leave = inverse(arithmetic, change, (up + down).sum(axis=1))
    rise, fall = product(leave, up), product(leave, down)
    G, unfinished = fall, rise
    for rounds in count(1):
        two_up, two_down = product(rise, rise), product(fall, fall)
        leave = inverse(arithmetic, product(rise, fall) + product(fall, rise), (two_up + two_down).sum(axis=1))
        rise, fall = product(leave, two_up), product(leave, two_down)
        G, unfinished = G + product(unfinished, fall), product(unfinished, rise)
        positive = [entry for entry in G.flat if is_nonzero(entry)]
        arithmetic.require(positive)
        # G is stochastic, so `missing` bounds what any entry lacks; its zeros are final after log2(size) rounds.
        missing = unfinished.sum()
        if 2**rounds > G.size and all(missing * 2**arithmetic.precision < entry for entry in positive):
            break
        if rounds > arithmetic.precision:
            raise UnsureError
    return np.array(
        [[arithmetic.widened(entry, missing) if is_nonzero(entry) else entry for entry in row] for row in G]
    )
