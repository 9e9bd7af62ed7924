"""The best pair of admission limits for the event-dependent queue (Legros 2018, problem (43) and section 4.3)."""

from dataclasses import dataclass
from typing import Any

import mpmath

from closedform.errors import InputError
from closedform.expressions.balls import evaluate
from closedform.expressions.values import Value, integer
from closedform.limits import require_within
from closedform.models.event_dependent import EventDependent
from closedform.models.parameters import positive
from numeric.solution import solve

_DIGITS = 40  # values that agree to two fewer count as equal


@dataclass(frozen=True)
class BestLimits:
    """`is_at_edge` says that `limit_after_arrival` is the highest tried, so that a higher one might do better."""

    limit_after_arrival: int
    limit_after_service: int
    throughput: float
    mean_number: float
    is_at_edge: bool
    model: EventDependent


def best_limits(model: EventDependent, mean_number: Value, up_to: int = 12) -> BestLimits:
    """The limits with the highest throughput among those whose mean number in the system is at most `mean_number`.

    Every pair up to `up_to` is solved to 40 digits. The model's own limits are ignored.

    >>> best = best_limits(EventDependent(0.8, 0.1, "Hyperexponential([1/3, 2/3], [1/2, 2])"), mean_number=0.3, up_to=5)
    >>> best.limit_after_arrival, best.limit_after_service, round(best.throughput, 6)
    (3, 3, 0.15079)
    """
    if not isinstance(model, EventDependent):
        raise InputError(f"best_limits needs an EventDependent model, not a {type(model).__name__}")
    bound, highest = evaluate(positive(mean_number, "mean_number"), _DIGITS), integer(up_to, "up_to", least=0)
    require_within("numeric_work", min(highest, 10**6) ** 3 / 500, "the work of trying every pair of limits")
    best: Any = None
    least = mpmath.inf
    with mpmath.workdps(_DIGITS + 10):
        margin = 1 + mpmath.mpf(10) ** (2 - _DIGITS)
        # A higher limit after a service than after an arrival changes nothing.
        for limits in ((first, second) for first in range(highest + 1) for second in range(first + 1)):
            solution = solve(model.replace(limit_after_arrival=limits[0], limit_after_service=limits[1]), _DIGITS)
            number, throughput = solution.number.mean(), solution.throughput
            least = min(least, number)
            if number <= bound * margin and (best is None or throughput > best[1] * margin):
                best = limits, throughput, number, solution.model
    if best is None:
        raise InputError(
            f"no limits keep the mean number at {mean_number} or less; the least is {mpmath.nstr(least, 6)}"
        )
    limits, throughput, number, chosen = best
    return BestLimits(limits[0], limits[1], float(throughput), float(number), limits[0] == highest, chosen)
