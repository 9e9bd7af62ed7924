"""The law of a customer's time in balls, from its transform."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

from flint import acb, arb
from sympy import Expr

from closedform.expressions.balls import is_accurate
from closedform.models.distributions import Uniform
from numeric.arithmetic import Real, UnsureError
from numeric.embedded.customers import Customer, longest_delay
from numeric.embedded.kinks import Pieces, at_the_start
from numeric.inversion.bromwich import confirmed
from numeric.inversion.survey import Survey
from numeric.passage import Curve, Passage

_SPARE_BITS = 14  # a quantile needs a little more than the digits asked for
_FAINT = 6  # kinks may be ignored once they lose a factor 2**-bits within this many octaves of frequency


class CustomerTime(Passage):
    """`longest` is the end of the law's range, if it has one; `mean` is a quicker way to the first moment."""

    def __init__(self, customer: Customer, longest: Expr | None = None, mean: Callable[[], Real] | None = None) -> None:
        self.customer, self.arithmetic, self.atom = customer, customer.transforms.arithmetic, customer.atom
        self._rate = self.arithmetic.real(customer.transforms.chain.arrival_rate)
        self._durations = list(customer.transforms.durations.values())
        self._longest, self._mean = longest, mean
        self._has_delays = any(duration.delays for duration in self._durations)
        self._coefficients: list[acb] = []
        self._pieces: list[Pieces] = []

    def moment(self, k: int) -> Real:
        if k == 1 and self._mean:
            return self._mean() / self._rate
        if k >= len(self._coefficients):
            self._coefficients = self.customer.taylor(acb(0), k + 1)
        return self._coefficients[k].real * arb.fac_ui(k) / (-self._rate) ** k

    def transform(self, s: Any) -> Any:
        return self.customer.taylor(acb(s) / self._rate, 1)[0]

    def converges(self, s: Real) -> bool:
        return self.customer.converges(s / self._rate)

    @cached_property
    def jumps(self) -> list[tuple[Real, Real]]:
        """Only a customer whose batch finds the system empty can have a time that is constant."""
        if not self._has_delays:
            return []
        transforms = self.customer.transforms
        horizon = (2 * len(transforms.chain.batch) + 0.5) * longest_delay(transforms)
        return [
            (time / self._rate, mass) for time, mass in Pieces(self.customer, horizon, self.arithmetic.bits).atoms()
        ]

    def curve(self, curve: Curve, t: Real) -> Real:
        arithmetic = self.arithmetic
        if self._longest is not None and arithmetic.sign(t - arithmetic.real(self._longest), t) >= 0:
            return 1 - self.atom if curve == "cdf" else arithmetic.zero
        if t == 0:
            if curve != "pdf":
                return 1 - self.atom if curve == "sf" else arithmetic.zero
            density = at_the_start(lambda s: self.customer.taylor(s, 1)[0], curve, self.customer)
            return density * self._rate if arithmetic.sign(density, arithmetic.one) else arithmetic.zero
        wanted = arithmetic.bits + _SPARE_BITS
        bits, value = wanted + 12, None
        # The sums are accurate in absolute terms, so a small value needs them to be more so.
        while 1.5 * bits + 40 < arithmetic.precision:
            value = self._inverse(curve, t * self._rate, bits) * (self._rate if curve == "pdf" else 1)
            if is_accurate(value, wanted):
                break
            bits += bits if value.contains(0) else wanted - value.rel_accuracy_bits() + 12
        if value is None:
            raise UnsureError
        return value

    def _inverse(self, curve: Curve, t: arb, bits: int) -> arb:
        smoothness = self.customer.smoothness(t) if self._has_delays else math.inf
        if _FAINT * smoothness >= bits:
            return self._as_a_whole(curve, t, bits, smoothness)
        # Nearby times share their values of the transform.
        pieces = next((own for own in self._pieces if t < own.horizon < 4 * t and own.bits >= bits), None)
        if pieces is None:
            horizon = 2 ** (math.ceil(2 * float(t.upper().log_base(2)) + 1e-9) / 2)
            self._pieces.append(pieces := Pieces(self.customer, horizon, 16 * math.ceil(bits / 16 + 0.5)))
        value = pieces.inverse(curve, t)
        return value if curve == "pdf" else value - self.atom if curve == "cdf" else 1 - value

    def _as_a_whole(self, curve: Curve, t: arb, bits: int, smoothness: float) -> arb:
        def function(s: acb) -> acb:
            value = self.customer.taylor(s, 1)[0]
            if not value.rad() < arb(2) ** -(1.5 * bits):
                raise UnsureError
            return value - self.atom if curve == "pdf" else (value - self.atom if curve == "cdf" else 1 - value) / s

        survey = Survey(arb(0), [(arb(self._resonance(float(t), bits, smoothness)), arb(0))], self._has_delays)
        return confirmed(function, t, survey, bits)[0]

    def _resonance(self, t: float, bits: int, smoothness: float) -> float:
        """A frequency above which no singularity is near enough to the imaginary axis to matter at this time."""
        depth, batch, heights = bits * math.log(2) / t, len(self.customer.transforms.chain.batch), []
        for duration in self._durations:
            if duration.delays:
                law = duration.law
                sharpness = 2 / float(duration.scaled(law.high - law.low)) if isinstance(law, Uniform) else 0
                heights.append(max(2, sharpness) * 2 ** (bits / smoothness))
            else:
                speed = duration.speed
                heights.append(min(speed, math.sqrt(2 * depth * speed), depth * (batch * duration.order) ** 2))
        return max(heights)
