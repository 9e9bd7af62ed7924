"""Queueing models and their exact answers, as SymPy expressions."""

from closedform.algebra.stein import stein, stein_derivative
from closedform.errors import (
    AccuracyError,
    AccuracyWarning,
    ExactqError,
    InputError,
    LimitError,
    NoClosedFormError,
    NotUniqueError,
    UnstableError,
)
from closedform.expressions.balls import evaluate
from closedform.expressions.symbols import n, s, t, z
from closedform.inversion.laplace import inverse_laplace
from closedform.models.distributions import (
    Coxian,
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    General,
    Hyperexponential,
    Lognormal,
    PhaseType,
    Uniform,
)
from closedform.models.files import load
from closedform.models.queues import Hysteretic, Threshold
from closedform.solution import solve

__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "Coxian",
    "Deterministic",
    "Erlang",
    "ExactqError",
    "Exponential",
    "Gamma",
    "General",
    "Hyperexponential",
    "Hysteretic",
    "InputError",
    "LimitError",
    "Lognormal",
    "NoClosedFormError",
    "NotUniqueError",
    "PhaseType",
    "Threshold",
    "Uniform",
    "UnstableError",
    "evaluate",
    "inverse_laplace",
    "load",
    "n",
    "s",
    "solve",
    "stein",
    "stein_derivative",
    "t",
    "z",
]
