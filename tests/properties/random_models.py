"""Seeded random models of every kind. Small fractions make poles coincide; the extreme values test the numerics."""

import os
import random
from fractions import Fraction

from closedform import Custom, EventDependent, GroupService, Hysteretic, MultiHysteretic, SwitchOver, Threshold

LONG_RUN = int(os.environ.get("EXACTQ_TEST_SEEDS", "0"))  # the seeds of each kind
LOADS = [Fraction(1, 2), Fraction(1, 3), Fraction(9, 10), 1 - Fraction(1, 10**12), Fraction(1, 10**6)]
UNITS = [1, 1, 1, Fraction(1, 10**9), 10**9]
# Each law has the mean {0}, apart from the lognormal, whose median that is.
PHASE_TYPE = [
    "Exponential(1/({0}))",
    "Erlang(2, 2/({0}))",
    "Erlang(3, 3/({0}))",
    "Hyperexponential([1/3, 2/3], [1/(2({0})), 2/({0})])",
    "Coxian([3/(2({0})), 1/({0})], [1/3])",
    "PhaseType([1, 0], [[-3/({0}), 2/({0})], [1/({0}), -2/({0})]])",
    "PhaseType([0, 1, 0], [[-3/({0}), 2/({0}), 0], [1/({0}), -2/({0}), 0], [1/({0}), 0, -2/({0})]])",
]
OTHER_LAWS = [
    "Deterministic({0})",
    "Uniform(0, 2({0}))",
    "Uniform(({0})/2, 3({0})/2)",
    "Gamma(1/2, 1/(2({0})))",
    "Gamma(7/3, 7/(3({0})))",
]
LOGNORMAL = "Lognormal(log({0}), 1/2)"


class Draws(random.Random):
    """The same name gives the same model, with all its rates multiplied by `speed`."""

    def __init__(self, name, speed=1):
        super().__init__(name)
        self.unit = Fraction(self.choice(UNITS)) * speed

    def small(self):
        return Fraction(self.randint(1, 4), self.randint(1, 2))

    def stiffness(self):
        return self.choice([1] * 8 + [10**6, Fraction(1, 10**6), 10**9, Fraction(1, 10**9)])

    def maybe(self, value):
        return self.choice([None, None, value])

    def law(self, mean, laws=(*PHASE_TYPE, *OTHER_LAWS)):
        return self.choice(laws).format(mean / self.unit)

    def work(self):
        return self.choice([None, None, None, self.choice(PHASE_TYPE).format(1)])

    def rates(self, count, is_finite):
        """An arrival rate and `count` service rates, which are often equal or nearly so."""
        last = self.small()
        arrival = self.small() * self.stiffness() if is_finite else last * self.choice(LOADS)
        nearly = 1 - Fraction(1, 10**15)
        others = [
            self.choice([self.small() * self.stiffness(), self.small(), arrival, last, last * nearly, arrival * nearly])
            for _ in range(count - 1)
        ]
        return [rate * self.unit for rate in (arrival, *others, last)]

    def hysteretic(self):
        upper, capacity = self.randint(0, 5), self.maybe(self.randint(1, 9))
        return Hysteretic(*self.rates(2, capacity), self.randint(1, upper + 1), upper, capacity, self.work())

    def multi_hysteretic(self):
        steps, capacity = self.randint(1, 3), self.maybe(self.randint(1, 9))
        upper, lower = sorted(self.sample(range(6), steps)), [0]
        for level in upper:
            lower.append(self.randint(lower[-1] + 1, level + 1))
        arrival, *rates = self.rates(steps + 1, capacity)
        return MultiHysteretic(arrival, rates, lower[1:], upper, capacity, self.work())

    def threshold(self):
        capacity = self.maybe(self.randint(1, 7))
        clock = self.choice([None, *[self.law(self.small() * self.stiffness(), PHASE_TYPE[:n]) for n in (1, 1, 7)]])
        work = self.work() if clock is None or clock.startswith("Exponential") else None
        return Threshold(*self.rates(2, capacity), self.randint(0, 3), clock, capacity, work)

    def event_dependent(self):
        limits = [self.maybe(self.randint(0, 4)) for _ in range(2)]
        first = self.choice(LOADS) if limits == [None, None] else self.small() * self.choice([1, 1, 1, 100])
        second = first * self.choice([1, 1 - Fraction(1, 10**15), Fraction(2, 3), 2, 5, Fraction(1, 1000)])
        law = self.law(1, [*PHASE_TYPE, *OTHER_LAWS, LOGNORMAL])
        model = EventDependent(first * self.unit, second * self.unit, law, *limits)
        return model if model.stability else model.replace(limit_after_service=2)

    def switch_over(self):
        steps, batch = self.choice([1, 1, 2]), self.maybe([Fraction(1, 2), 0, Fraction(1, 2)])
        upper = sorted(self.randint(0, 3) for _ in range(steps))
        lower = sorted(self.randint(0, level) for level in upper)
        laws = self.choice([PHASE_TYPE, [*PHASE_TYPE, *OTHER_LAWS]])
        services = [*(self.law(self.small(), laws) for _ in upper), self.law(self.choice(LOADS), laws)]
        switch_times = self.maybe([self.choice([0, self.law(self.small() / 2, laws)]) for _ in services])
        return SwitchOver(self.unit / (2 if batch else 1), services, lower, upper, batch, switch_times)

    def group_service(self):
        phases, states, capacity = self.randint(1, 2), self.choice([1, 1, 2]), self.randint(1, 4)
        mixing, pace = self.choice([1, 1, 1, Fraction(1, 10**6)]), self.unit * self.stiffness()
        batches = [
            [
                [self.choice([0, 0, 1, 2]) * pace * (1 if i == j else mixing) for j in range(phases)]
                for i in range(phases)
            ]
            for _ in range(self.randint(2, 4))
        ]
        for i in range(phases):
            batches[-1][i][(i + 1) % phases] += pace * (mixing if phases > 1 else 1)
            batches[0][i][i] -= sum(sum(matrix[i]) for matrix in batches)
        chain = [[1]] if states == 1 else self.choice([[[0, 1], [1, 0]], [["1/4", "3/4"], ["2/3", "1/3"]]])
        modes, least = self.randint(1, 2), self.randint(1, capacity)
        laws = self.choice([PHASE_TYPE, PHASE_TYPE, [*PHASE_TYPE, *OTHER_LAWS, LOGNORMAL]])
        services = [[self.law(self.small() / 4, laws) for _ in chain] for _ in range(modes)]
        thresholds = sorted(self.randint(least - 1, capacity) for _ in range(modes - 1))
        return GroupService(batches, chain, services, capacity, least, thresholds, self.randint(1, 2))

    def custom(self):
        """The phases form a cycle with equal rates, so that the load is known."""
        phases, servers = self.choice([1, 2, 2, 3]), self.choice([1, 1, 2, 3])
        capacity, turning = self.maybe(self.randint(1, 5)), self.small() * self.stiffness()
        arrivals, speeds = (
            [self.small() * (phase == 0 or self.random() < 0.7) for phase in range(phases)] for _ in range(2)
        )
        load = self.small() * self.stiffness() if capacity else self.choice(LOADS)
        scale, rules = load * servers * sum(speeds) / sum(arrivals), []

        def add(event, rate, phase, when=None, to=None, factor=""):
            if rate:
                rules.append(
                    {"event": event, "rate": f"{rate * self.unit}{factor}", "from": phase, "to": to, "when": when}
                )

        for phase in range(phases):
            add("arrival", arrivals[phase] * scale, phase, capacity and f"n < {capacity}")
            add("loss", arrivals[phase] * scale * bool(capacity), phase, f"n >= {capacity}")
            add("departure", speeds[phase], phase, factor="*min(n, servers)")
            least = min(self.randint(0, 2), capacity or 2) if arrivals[phase] else 0
            add("change", turning * (phases > 1), phase, f"n >= {least}", (phase + 1) % phases)
            event = self.choice([None, None, "departure", "arrival"])
            if event:
                add(event, self.small(), phase, f"n == {self.randint(1, 3)}", self.randrange(phases))
        return Custom(rules, list(range(phases)), servers)


KINDS = ["hysteretic", "multi_hysteretic", "threshold", "event_dependent", "switch_over", "group_service", "custom"]


def random_model(kind, seed, speed=1):
    return getattr(Draws(f"{kind} {seed}", speed), kind)()
