"""The same measures as `closedform`, computed from the Markov chain itself, in float64 or to any number of digits."""

from numeric.solution import solve
from numeric.stein_equation import stein

__all__ = ["solve", "stein"]
