"""The switch-over probabilities beside the paper's scheme in plain mpmath: `python -m tests.benchmarks.switch_over`."""

import tracemalloc

import mpmath

import numeric
from closedform import SwitchOver
from derivations.answers import agreeing_digits
from derivations.papers.federgruen_tijms import scheme as paper
from tests.benchmarks.timing import duration, print_table, timed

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


def transcription(model, digits):
    with mpmath.workdps(digits):
        first, second = (arrivals(law, COUNT + 200) for law in model.services)
        tails, means = (
            [tails_of(first), tails_of(second)],
            [mpmath.mpf(x.mean().p) / x.mean().q for x in model.services],
        )
        given = paper.Inputs(mpmath.mpf(1), means, first, tails_of([0, *tails[0]]), tails, LOWER, UPPER)
        return paper.probabilities(given, paper.mean_cycle(given), COUNT)


def ours(model, digits, count=COUNT):
    return numeric.solve(model, digits).number.pmf(range(count))


def peak_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    speeds, growth = [], []
    for name, model in MODELS.items():
        for digits in (None, 50):
            label = f"{digits} digits" if digits else "float64"
            own, found = timed(lambda model=model, digits=digits: ours(model, digits))
            peer, printed = timed(lambda model=model, digits=digits: transcription(model, digits or 15), most=1)
            agree = min(agreeing_digits(x, y, digits or 15) for x, y in zip(found, printed, strict=True))
            assert agree >= 5, "the two do not compute the same probabilities"
            speeds.append([name, label, duration(own), duration(peer), f"{peer / own:.0f}", agree])
            more, _ = timed(lambda model=model, digits=digits: ours(model, digits, 10 * COUNT))
            small, large = (peak_memory(lambda n=n, m=model, d=digits: ours(m, d, n)) for n in (COUNT, 10 * COUNT))
            growth.append(
                [name, label, duration(more), f"{more / own:.1f}", f"{large / 1e6:.1f} MB", f"{large / small:.1f}"]
            )
    print_table(["services", "arithmetic", "exactq", "transcription", "ratio", "digits that agree"], speeds)
    print_table(["services", "arithmetic", "time", "growth", "memory", "growth"], growth)


if __name__ == "__main__":
    main()
