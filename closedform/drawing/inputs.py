"""The curves of the distributions that models take, in ball arithmetic."""

import math
from collections.abc import Callable

import sympy
from flint import arb, arb_mat, ctx

from closedform.drawing.outline import Outline
from closedform.expressions.balls import evaluate, is_accurate, precisions
from closedform.expressions.enclosures import ball
from closedform.models.distributions import Deterministic, Distribution, Erlang, Gamma, Lognormal, Uniform
from closedform.models.model import require_numbers

_BITS = 30
Curves = tuple[arb, arb, arb]  # pdf, cdf and sf at one time


def outline_of(law: Distribution) -> Outline:
    require_numbers(law, "a plot")

    def value(kind: str, time: float) -> float:
        for precision in precisions(_BITS, most=4000):
            with ctx.workprec(precision):
                result = _curves(law, time)[("pdf", "cdf", "sf").index(kind)]
            if is_accurate(result, _BITS) or abs(result) < 1e-320:
                return float(result.mid())
        return math.nan

    def curve(kind: str, _: float) -> Callable[[list[float]], list[float]]:
        return lambda times: [value(kind, time) for time in times]

    typical = float(evaluate(law.mean() if not isinstance(law, Lognormal) else sympy.exp(law.mu)))
    largest = math.inf if law._longest is None else float(evaluate(law._longest))
    atoms = [(typical, 1.0)] if isinstance(law, Deterministic) else []
    return Outline(
        str(law),
        False,
        curve,
        lambda time: 0.0 if time >= largest else value("sf", time),
        typical,
        lambda end: [atom for atom in atoms if atom[0] <= end],
        largest,
    )


def _curves(law: Distribution, time: float) -> Curves:
    t, zero, one = arb(time), arb(0), arb(1)
    if isinstance(law, Deterministic):
        return (zero, one, zero) if t >= ball(law.value).real else (zero, zero, one)
    if isinstance(law, Uniform):
        low, high = ball(law.low).real, ball(law.high).real
        if t < low or t >= high:
            return (zero, zero, one) if t < low else (zero, one, zero)
        return 1 / (high - low), (t - low) / (high - low), (high - t) / (high - low)
    if isinstance(law, Lognormal):
        if not time:
            return zero, zero, one
        width = ball(law.sigma).real * arb(2).sqrt()
        x = (t.log() - ball(law.mu).real) / width
        return (-x * x).exp() / (t * width * arb.pi().sqrt()), (-x).erfc() / 2, x.erfc() / 2
    if isinstance(law, Gamma | Erlang):
        shape, rate = ball(law.shape if isinstance(law, Gamma) else law.phases).real, ball(law.rate).real
        if not time:
            return rate if shape == 1 else zero if shape > 1 else arb.nan(), zero, one
        x = rate * t
        density = rate * x ** (shape - 1) * (-x).exp() * shape.rgamma()
        return density, x.gamma_lower(shape, regularized=1), x.gamma_upper(shape, regularized=1)
    phases = law._phases()
    initial = arb_mat([[ball(chance).real for chance in phases.initial]])
    present = (initial * (arb_mat([[ball(rate).real for rate in row] for row in phases.generator]) * t).exp()).entries()
    tail = sum(present, zero) if time else one
    return (
        sum((chance * ball(rate).real for chance, rate in zip(present, phases.exits, strict=True)), zero),
        1 - tail,
        tail,
    )
