"""The least costs over a number of steps, for the decision process of section 4.2."""

import numpy

from closedform import EventDependent
from derivations.papers.legros.claims.chain import ARRIVAL, Queue, State


class ValueIteration(Queue):
    """Each step costs the number present, and an admission before the last step earns `reward`.

    The model's rates are the chances of one step. The states end at `top`, so a value is right if the system cannot
    fill in its steps, or if nobody would be admitted there anyway.
    """

    def __init__(self, model: EventDependent, reward: float, top: int) -> None:
        super().__init__(model)
        states = [State(0, 0, ARRIVAL), *self.states(top)]
        self._index = {state: i for i, state in enumerate(states)}
        self._costs = numpy.array([state.number for state in states])
        self._arriving = numpy.array([float(self.rates[state.last]) for state in states])
        self._joined = [self._index.get(self.joined(state), i) for i, state in enumerate(states)]
        self._rewards = reward * (self._costs < top)
        self._serving = numpy.diag(1 - self._arriving)
        for state, i in self._index.items():
            for target, rate in self.service_moves(state):
                self._serving[i, [i, self._index[target]]] += -float(rate), float(rate)
        self._before, self._deciding = [numpy.zeros(len(states))], [numpy.zeros(len(states))]

    def _read(self, table: list[numpy.ndarray], steps: int, work: int, last: int) -> float:
        if steps < 0:
            raise KeyError(steps)
        while len(table) <= steps:
            values = self._costs + self._arriving * self._deciding[-1] + self._serving @ self._before[-1]
            self._before.append(values)
            self._deciding.append(numpy.minimum(values[self._joined] - self._rewards, values))
        return float(table[steps][self._index[self.state_of(work, last)]])

    def value(self, last: int, steps: int, work: int) -> float:
        return self._read(self._before, steps, work, last)

    def value_at_arrival(self, last: int, steps: int, work: int) -> float:
        return self._read(self._deciding, steps, work, last)
