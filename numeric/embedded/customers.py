"""What the laws of times need to know about a customer."""

from abc import ABC, abstractmethod

from flint import acb
from sympy import Expr

from numeric.arithmetic import Real
from numeric.embedded.expansion import Frame
from numeric.embedded.transforms import Transforms


class Customer(ABC):
    """One time of a customer, such as the wait."""

    transforms: Transforms
    atom: Real  # the probability of 0
    breadth = 1  # the terms that a step of its recursion carries

    @abstractmethod
    def taylor(self, s: acb, length: int) -> list[acb]:
        """The first coefficients of the transform around s."""

    @abstractmethod
    def pieces(self, s: acb, frame: Frame, ahead: int) -> dict[int, acb]:
        """The transform at s by delay, over the customers who find at most `ahead` present."""

    @abstractmethod
    def converges(self, s: Real) -> bool:
        """For a negative s."""

    @abstractmethod
    def smoothness(self, t: Real) -> float:
        """About how many derivatives the distribution function has at its kinks near t."""


def longest_delay(transforms: Transforms) -> float:
    delays: list[tuple[Real, Expr]] = [(d, delay) for d in transforms.durations.values() for delay in d.delays]
    return max(float(duration.scaled(delay)) for duration, delay in delays)
