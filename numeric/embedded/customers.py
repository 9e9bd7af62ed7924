"""What the laws of times need to know about a customer."""

import math
from abc import ABC, abstractmethod

from flint import acb

from numeric.arithmetic import Real
from numeric.embedded.expansion import Frame
from numeric.embedded.transforms import Transforms

FAINT = 6  # kinks may be ignored once they lose a factor 2**-bits within this many octaves of frequency


class Customer(ABC):
    """One time of a customer, such as the wait."""

    transforms: Transforms
    atom: Real  # the probability of 0
    breadth = 1  # the terms that a step of its recursion carries
    skipped = 0  # the services ahead that `advanced` has taken out of its time
    # If `pieces` can sum over all who are ahead, its poles lie as those of a Markov chain with cycles this long.
    cycle: int | None = None

    @abstractmethod
    def taylor(self, s: acb, length: int) -> list[acb]:
        """The first coefficients of the transform around s."""

    @abstractmethod
    def pieces(self, s: acb, frame: Frame, ahead: int | None) -> dict[int, acb]:
        """The transform at s by delay, over the customers who find at most `ahead` present."""

    @abstractmethod
    def converges(self, s: Real) -> bool:
        """For a negative s."""

    @abstractmethod
    def ringing(self, t: float, bits: int) -> float:
        """A frequency above which the delays cannot matter at this time; infinite if the kinks there are not faint."""

    def advanced(self, t: Real) -> tuple["Customer", Real]:
        """A customer and an earlier time with the same distribution function and density, if that saves work."""
        return self, t

    def resonance(self, t: float, bits: int) -> float:
        """A frequency above which no singularity is near enough to the imaginary axis to matter at this time."""
        depth, batch, durations = bits * math.log(2) / t, len(self.transforms.chain.batch), self.transforms.durations
        heights = [
            min(own.speed, math.sqrt(2 * depth * own.speed), depth * (batch * own.order) ** 2)
            for own in durations.values()
        ]
        return max(*heights, self.ringing(t, bits) if self.transforms.longest_delay else 0)
