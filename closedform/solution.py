"""The exact solution of a model: its measures, each computed when it is first asked for."""

from typing import Any

from closedform.embedded.solution import EventDependentSolution, SwitchOverSolution
from closedform.groups.solution import GroupServiceSolution
from closedform.levels.solution import HystereticSolution, LevelSolution
from closedform.models.model import Model, require_solvable

_SOLUTIONS: dict[str, Any] = {
    "hysteretic": HystereticSolution,
    "threshold": LevelSolution,
    "multi-hysteretic": LevelSolution,
    "custom": LevelSolution,
    "event-dependent": EventDependentSolution,
    "switch-over": SwitchOverSolution,
    "group-service": GroupServiceSolution,
}


def solve(model: Model) -> Any:
    """The exact solution of a model. With symbols it holds where `model.stability` does and no denominator is zero.

    >>> from closedform import Threshold
    >>> solution = solve(Threshold("9/8", 1, "3/2", threshold=2, inspection="Exponential(rate=1/8)"))
    >>> solution.sojourn.mean()
    64256/15161
    """
    require_solvable(model)
    return _SOLUTIONS[model.name](model)
