"""The chain that a tagged customer passes through, from arrival to a goal position, with no truncation.

A state is (position, number behind, phase, guide). The number behind stops being counted once it cannot matter.
All positions above the top level form one, `top + 1`. With Poisson arrivals the customer's law over them stays
proportional to the powers of R, and weighting each phase by the sum of those powers makes it a Markov chain. Otherwise
the guide counts them down: it runs through R backwards, one step at each departure, until it stops at the top.

In service beside others, a state is (1, number present, phase, 0). Only there can the chain be endless; it is then
cut where the customer has all but certainly left before the number could fall back to the top.
"""

import math
from collections.abc import Iterator
from functools import cached_property

from closedform.limits import require_within
from closedform.models.chain import ARRIVAL, DEPARTURE
from numeric.absorbing import Absorption
from numeric.arithmetic import Array, Real
from numeric.elimination import Rows, is_nonzero
from numeric.stationary import Stationary
from numeric.tail import Tail

State = tuple[int, int, int, int]
_GONE = (0, 0, 0, 0)


def passage_to(goal: int, stationary: Stationary) -> Absorption:
    """Position 0 ends the sojourn, and position `servers` the wait."""
    chain, zero = stationary.chain, stationary.arithmetic.zero
    walk = _Walk(stationary, shares_servers=goal == 0 and chain.servers > 1)
    beyond = (walk.cut or 0) * (chain.top - chain.servers + 2) * len(chain.modes)
    require_within("states", chain.tagged_states() + beyond, "the number of states of a customer")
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
    width = max(map(len, chain.phases))
    cycle = width ** (1 if chain.capacity is not None or chain.has_poisson_tail else 2)
    if walk.shares_servers and width > 1:  # a cycle may then pass through several levels
        cycle = max(cycle, 2 * width)
    exits = [ending for _, ending in collected]
    return Absorption(stationary.arithmetic, *collect(arrivals), rows, exits, cycle, walk.doubt)


class _Walk:
    def __init__(self, stationary: Stationary, shares_servers: bool) -> None:
        self.stationary, self.chain, self.rate = stationary, stationary.chain, stationary.rate
        self.top, self.settled, self.shares_servers = self.chain.top, self.chain.settled_behind, shares_servers
        self.cut, self.doubt = None, stationary.arithmetic.zero
        if shares_servers and self.chain.in_service.alike is None:
            # Each departure is the customer's own with the chance 1/servers.
            bits, servers = stationary.arithmetic.precision + 30, self.chain.servers
            self.cut = self.top + 1 + math.ceil(bits / math.log2(servers / (servers - 1)))
            self.settled, self.doubt = [self.cut] * len(self.settled), stationary.arithmetic.one / 2**bits

    def _at(self, position: int, behind: int, phase: int) -> State:
        if not self.shares_servers or position > self.chain.servers:
            return position, min(behind, self.settled[phase]), phase, 0
        if self.cut:
            return 1, min(position + behind, self.cut), phase, 0
        is_settled = position + behind >= self.chain.in_service.settles_at
        return 1, *self.chain.in_service.like(2 * self.top if is_settled else position + behind, phase), 0

    @cached_property
    def _above(self) -> Array:
        """By phase, the probability of the top level or above."""
        assert self.stationary.tail is not None
        return self.stationary.levels[-1] @ self.stationary.tail.geometric

    def arrivals(self) -> Iterator[tuple[State, Real]]:
        """Where an admitted customer starts, with the probability."""
        stationary, is_poisson = self.stationary, self.chain.has_poisson_tail
        for level, (phases, masses) in enumerate(zip(self.chain.phases, stationary.levels, strict=True)):
            tail = stationary.tail if level == self.top else None
            if tail:
                masses = masses * tail.column if is_poisson else self._above
            for i, (phase, mass) in enumerate(zip(phases, masses, strict=True)):
                for move in self.chain.moves(level, phase):
                    if move.step == ARRIVAL and is_nonzero(mass):
                        state = (
                            (level + 1, 0, move.phase, 0 if is_poisson else i)
                            if tail
                            else self._at(level + 1, 0, move.phase)
                        )
                        yield state, mass * self.rate[move.rate] / stationary.throughput

    def moves(self, position: int, behind: int, phase: int, guide: int) -> list[tuple[State, Real]]:
        if self.shares_servers and position == 1:
            moves, rate = self.chain.in_service.moves(behind, phase, self.cut), self.stationary.arithmetic.rate
            return [(self._at(1, to[0] - 1, to[1]) if to else _GONE, rate(value)) for to, value in moves]
        if (tail := self.stationary.tail) and position > self.top:
            is_poisson = self.chain.has_poisson_tail
            return self._moves_in_tail(tail, behind, phase) if is_poisson else self._guided(tail, behind, phase, guide)
        level = self.top if behind >= self.settled[phase] else position + behind
        return [
            (self._at(position - (step == DEPARTURE), behind + (step == ARRIVAL), after), self.rate[rate])
            for step, after, rate in self.chain.moves(level, phase)
        ]

    def _moves_in_tail(self, tail: Tail, behind: int, phase: int) -> list[tuple[State, Real]]:
        phases = self.chain.phases[-1]
        i, most = phases.index(phase), max(self.settled[other] for other in phases)
        moves = [((self.top + 1, min(behind + 1, most), phase, 0), tail.up[i, i])]
        for j, other in enumerate(phases):
            moves.append(((self.top + 1, behind, other, 0), tail.returning[i, j] * tail.column[j] / tail.column[i]))
            moves.append((self._at(self.top, behind, other), tail.down[i, j] / tail.column[i]))
        return [(target, rate) for target, rate in moves if is_nonzero(rate)]

    def _guided(self, tail: Tail, behind: int, phase: int, guide: int) -> list[tuple[State, Real]]:
        most, above, moves = max(self.settled[other] for other in self.chain.phases[-1]), self._above, []
        for step, after, rate in self.chain.moves(self.top, phase):
            if step != DEPARTURE:
                moves.append(((self.top + 1, min(behind + step, most), after, guide), self.rate[rate]))
                continue
            share = self.rate[rate] / above[guide]
            moves.append((self._at(self.top, behind, after), share * self.stationary.levels[-1][guide]))
            moves += [((self.top + 1, behind, after, i), share * x) for i, x in enumerate(above * tail.R[:, guide])]
        return [(target, rate) for target, rate in moves if is_nonzero(rate)]
