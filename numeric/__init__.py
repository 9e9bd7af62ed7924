"""The same measures as `closedform`, computed from the Markov chain itself, in float64 or to any number of digits."""

from numeric.inversion.coefficients import inverse_pgf
from numeric.inversion.laplace import inverse_laplace
from numeric.limits_search import best_limits
from numeric.solution import solve
from numeric.stein_equation import stein

__all__ = ["best_limits", "inverse_laplace", "inverse_pgf", "solve", "stein"]
