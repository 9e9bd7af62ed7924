"""One busy period with phase-type services, as an absorbing chain in continuous time, in exact fractions.

It gives the times and counts that the paper defines and the solvers lack, and uses neither a_k(j) nor A_k(i, j).
"""

from flint import fmpq, fmpq_mat
from sympy import Expr, Rational

from closedform import SwitchOver

State = tuple[int, int, int]  # the number present, the service type and its phase


class Cycle:
    """Levels end at `top`, above the upper threshold. No accuracy is lost: a trip beyond it always comes back at the
    start of a type-2 service, so it is one move here, and its length is added afterwards."""

    def __init__(self, model: SwitchOver, top: int) -> None:
        self.model, self.top = model, top
        self._laws = {kind: law.representation() for kind, law in enumerate(model.services, start=1)}
        self._initial = {kind: list(law.initial) for kind, law in self._laws.items()}
        self._exits = {kind: [-sum(row) for row in law.generator.tolist()] for kind, law in self._laws.items()}
        self._remaining = {
            kind: [-sum(row) for row in law.generator.inv().tolist()] for kind, law in self._laws.items()
        }
        phases = [(kind, phase) for kind, initial in self._initial.items() for phase in range(len(initial))]
        states = [(level, *phase) for level in range(1, top + 1) for phase in phases]
        self._place = {state: place for place, state in enumerate(states)}
        outflow = fmpq_mat(len(states), len(states))
        for state, place in self._place.items():
            for target, rate in self._moves(state):
                outflow[place, place] += fmpq(rate.p, rate.q)
                if target[0]:
                    outflow[place, self._place[target]] -= fmpq(rate.p, rate.q)
        self._times = outflow.inv()

    def _fresh(self, level: int, kind: int, rate: Expr) -> list[tuple[State, Expr]]:
        return [((level, kind, phase), rate * chance) for phase, chance in enumerate(self._initial[kind])]

    def _moves(self, state: State) -> list[tuple[State, Expr]]:
        (level, kind, phase), rate = state, self.model.arrival_rate
        following = 2 if level - 1 > self.model.upper else 1 if level - 1 <= self.model.lower else kind
        moves = [((level + 1, kind, phase), rate)] if level < self.top else self._fresh(level, 2, rate)
        moves += [((level, kind, to), x) for to, x in enumerate(self._laws[kind].generator[phase, :]) if to != phase]
        return moves + self._fresh(level - 1, following, self._exits[kind][phase])

    def _spent(self, level: int, kind: int, start: tuple[int, int]) -> list[Expr]:
        """The mean time in each phase, until the system is empty. `start` is a level and the type that begins there."""
        rows = [(self._place[state], fmpq(x.p, x.q)) for state, x in self._fresh(*start, Rational(1))]
        columns = [self._place[level, kind, phase] for phase in range(len(self._initial[kind]))]
        times = (sum((chance * self._times[row, column] for row, chance in rows), fmpq()) for column in columns)
        return [Rational(int(x.p), int(x.q)) for x in times]

    @property
    def opening(self) -> tuple[int, int]:
        return 1, 1 if self.model.upper else 2

    def time(self, level: int, kind: int, start: tuple[int, int]) -> Expr:
        return sum(self._spent(level, kind, start))

    def departures(self, left: int, kind: int, start: tuple[int, int]) -> Expr:
        """The mean number of those served by this type that leave so many behind."""
        return sum(x * rate for x, rate in zip(self._spent(left + 1, kind, start), self._exits[kind], strict=True))

    def _beyond(self, start: tuple[int, int]) -> tuple[Expr, Expr]:
        """The mean time above the top, and the departures there. Each trip ends one service, and then serves by type 2
        all who arrive meanwhile."""
        rate, trips, first_parts = self.model.arrival_rate, 0, 0
        for kind, remaining in self._remaining.items():
            for time, rest in zip(self._spent(self.top, kind, start), remaining, strict=True):
                trips, first_parts = trips + rate * time, first_parts + rate * time * rest
        mean = sum(chance * rest for chance, rest in zip(self._initial[2], self._remaining[2], strict=True))
        length = first_parts / (1 - rate * mean)
        return length, trips + (length - first_parts) / mean

    def length(self, start: tuple[int, int]) -> Expr:
        below = sum(self.time(level + 1, kind, start) for level in range(self.top) for kind in self._laws)
        return below + self._beyond(start)[0]

    def served(self, start: tuple[int, int]) -> Expr:
        below = sum(self.departures(left, kind, start) for left in range(self.top) for kind in self._laws)
        return below + self._beyond(start)[1]
