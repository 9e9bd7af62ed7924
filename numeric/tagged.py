"""The chain that a tagged customer passes through, from arrival to a goal position, with no truncation.

A state is (position, number behind, phase). The number behind stops being counted once it cannot matter.
All positions above the top level form one, `top + 1`: with Poisson arrivals the customer's law over them stays
proportional to the powers of R, and weighting each phase by the sum of those powers makes it a Markov chain.
"""

from collections.abc import Iterator

from closedform.limits import require_within
from closedform.models.chain import ARRIVAL, DEPARTURE
from numeric.absorbing import Absorption
from numeric.arithmetic import Real
from numeric.elimination import Rows, is_nonzero
from numeric.stationary import Stationary
from numeric.tail import Tail

State = tuple[int, int, int]


def passage_to(goal: int, stationary: Stationary) -> Absorption:
    """Position 0 ends the sojourn, and position 1 the wait."""
    chain, zero = stationary.chain, stationary.arithmetic.zero
    require_within("states", chain.tagged_states(), "the number of states of a customer")
    walk = _Walk(stationary)
    arrivals = list(walk.arrivals())
    moves: dict[State, list[tuple[State, Real]]] = {}
    pending = [state for state, _ in arrivals]
    while pending:
        state = pending.pop()
        if state[0] > goal and state not in moves:
            moves[state] = walk.moves(*state)
            pending += [target for target, _ in moves[state]]
    index = {state: i for i, state in enumerate(sorted(moves, key=lambda state: (-state[0], *state[1:])))}

    def collect(pairs: list[tuple[State, Real]], source: State | None = None) -> tuple[dict[int, Real], Real]:
        row: dict[int, Real] = {}
        ending = zero
        for target, value in pairs:
            if target[0] <= goal:
                ending += value
            elif target != source:
                row[index[target]] = row.get(index[target], zero) + value
        return row, ending

    collected = [collect(moves[state], state) for state in index]
    rows: Rows = [row for row, _ in collected]
    cycle = max(map(len, chain.phases))
    return Absorption(stationary.arithmetic, *collect(arrivals), rows, [ending for _, ending in collected], cycle)


class _Walk:
    def __init__(self, stationary: Stationary) -> None:
        self.stationary, self.chain, self.rate = stationary, stationary.chain, stationary.rate
        self.top, self.settled = self.chain.top, self.chain.settled_behind

    def arrivals(self) -> Iterator[tuple[State, Real]]:
        """Where an admitted customer starts, with the probability."""
        stationary = self.stationary
        for level, (phases, row) in enumerate(zip(self.chain.phases, stationary.levels, strict=True)):
            masses = row * stationary.tail.column if stationary.tail and level == self.top else row
            for phase, mass in zip(phases, masses, strict=True):
                for move in self.chain.moves(level, phase):
                    if move.step == ARRIVAL:
                        yield (level + 1, 0, move.phase), mass * self.rate[move.rate] / stationary.throughput

    def moves(self, position: int, behind: int, phase: int) -> list[tuple[State, Real]]:
        if self.stationary.tail and position > self.top:
            return self._moves_in_tail(self.stationary.tail, behind, phase)
        level = self.top if behind >= self.settled[phase] else position + behind
        return [
            (
                (position - (step == DEPARTURE), min(behind + (step == ARRIVAL), self.settled[after]), after),
                self.rate[rate],
            )
            for step, after, rate in self.chain.moves(level, phase)
        ]

    def _moves_in_tail(self, tail: Tail, behind: int, phase: int) -> list[tuple[State, Real]]:
        phases = self.chain.phases[-1]
        i, most = phases.index(phase), max(self.settled[other] for other in phases)
        moves = [((self.top + 1, min(behind + 1, most), phase), tail.up[i, i])]
        for j, other in enumerate(phases):
            moves.append(((self.top + 1, behind, other), tail.returning[i, j] * tail.column[j] / tail.column[i]))
            moves.append(((self.top, min(behind, self.settled[other]), other), tail.down[i, j] / tail.column[i]))
        return [(target, rate) for target, rate in moves if is_nonzero(rate)]
