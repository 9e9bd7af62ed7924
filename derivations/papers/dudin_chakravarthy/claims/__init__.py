"""What the paper prints, in its order."""

from derivations.auditing.claims import Claim
from derivations.papers.dudin_chakravarthy.claims import (
    arbitrary_time,
    arrivals,
    embedded,
    idle_period,
    measures,
    numbers,
    observations,
    sojourn,
)


def claims() -> list[Claim]:
    return [
        *arrivals.claims(),
        *embedded.claims(),
        *arbitrary_time.claims(),
        *measures.claims(),
        *idle_period.claims(),
        *sojourn.claims(),
        measures.objective(),
        *numbers.claims(),
        *observations.claims(),
    ]
