"""The switch-over probabilities beside Federgruen and Tijms' scheme in plain mpmath."""

import mpmath
from mpmath import fdot

import numeric
from closedform import SwitchOver
from derivations.answers import agreeing_digits
from tests.benchmarks.report import beside, duration, table
from tests.benchmarks.timing import timed

LOWER, UPPER, COUNT = 100, 200, 1000
# At a type-1 load near 1 the scheme keeps most of its digits, so both sides do the same job.
MODELS = {
    "constant, then Erlang": SwitchOver(1, ["Deterministic(1)", "Erlang(2, 200/99)"], LOWER, UPPER),
    "gamma, then constant": SwitchOver(1, ["Gamma(5/2, 5/2)", "Deterministic(99/100)"], LOWER, UPPER),
}


def arrivals(law, count):
    """The chances of k arrivals at rate 1, each from the one before."""
    values = {name: mpmath.mpf(x.p) / x.q for name, x in law.parameters.items()}
    if "value" in values:
        chances, ratio = [mpmath.exp(-values["value"])], lambda k: values["value"] / k
    else:
        shape, rate = values.get("shape") or values["phases"], values["rate"]
        chances, ratio = [(rate / (1 + rate)) ** shape], lambda k: (shape + k - 1) / (k * (1 + rate))
    for k in range(1, count):
        chances.append(chances[-1] * ratio(k))
    return chances


def tails_of(sequence):
    tails = [mpmath.mpf(0)]
    for value in reversed(sequence[1:]):
        tails.append(tails[-1] + value)
    return tails[::-1]


def backward(chances, constants):
    """x(0), ..., x(upper) from (16) with x(upper) = 0, where `constants[i]` is a(i)."""
    x = [mpmath.mpf(0)]
    for i in range(UPPER, 0, -1):
        x.insert(0, (x[0] - constants[i] - fdot(chances[1 : len(x) + 1], x)) / chances[0])
    return x


def solver(chances, tails):
    """The map from the constants of (16) to x(1), with the work that all right sides share done once.

    The scheme is a convolution, so its response to one unit constant gives the weight of every constant.
    """
    beyond = [tails[UPPER - i + 1] for i in range(UPPER + 1)]
    of_lower = backward(chances, beyond)
    of_upper = [1 - value for value in of_lower]  # the constant 1 solves the equations without their constants
    response = backward(chances, [0] * UPPER + [1])[::-1]
    v, w, q, r = of_upper[0], of_lower[0], of_upper[LOWER], of_lower[LOWER] - 1

    def solve(constants):
        u, first, p = (fdot(constants[i + 1 :], response[1:]) for i in (0, 1, LOWER))
        return first + (of_upper[1] * (w * p - u * r) + of_lower[1] * (u * q - v * p)) / (v * r - w * q)

    return solve


def scheme(model, digits):
    """Equations (9) and (12) to (16), at arrival rate 1."""
    with mpmath.workdps(digits):
        chances, others = (arrivals(law, COUNT + 200) for law in model.services)
        first, second = tails_of(chances), tails_of(others)
        means = [mpmath.mpf(x.mean().p) / x.mean().q for x in model.services]
        solve, excesses = solver(chances, first), tails_of([0, *first])
        overshoots = [(UPPER - LOWER) * first[k] + excesses[k] for k in range(UPPER + 1, 0, -1)]
        cycle = 1 + solve([means[0] + overshoot * means[1] / (1 - means[1]) for overshoot in overshoots])
        departures = [solve([0, *chances[j::-1]][: UPPER + 1]) for j in range(LOWER + 1, UPPER + 1)]
        gaps, times = [a - b for a, b in zip(first, second, strict=True)], [mpmath.mpf(1)]
        for i in range(1, COUNT):
            known = first[i - 1] + fdot(times[1 : LOWER + 1], first[i - 1 : 0 : -1])
            if i > LOWER:
                known += fdot(times[LOWER + 1 :], second[i - LOWER - 1 : 0 : -1])
                known += fdot(departures, gaps[i - LOWER - 1 :: -1])
            times.append(known / (1 - (first if i <= LOWER else second)[0]))
        return [time / cycle for time in times]


def probabilities(model, digits, count=COUNT):
    return numeric.solve(model, digits).number.pmf(range(count))


def measure():
    rows = []
    for name, model in MODELS.items():
        for digits in (None, 50):
            (ours, found), (theirs, other) = timed(probabilities, model, digits), timed(scheme, model, digits or 15)
            agree = min(agreeing_digits(x, y, digits or 15) for x, y in zip(found, other, strict=True))
            assert agree >= (digits or 15) - 10, "the two do not compute the same probabilities"
            rows.append(
                [name, f"{digits} digits" if digits else "float64", duration(ours), beside(theirs, ours), agree]
            )
    return table(["services", "arithmetic", "exactq", "the scheme in mpmath", "digits that agree"], rows)
