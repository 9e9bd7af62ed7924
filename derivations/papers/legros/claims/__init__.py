"""What Legros (2018) prints, in the order of the paper."""

from derivations.auditing.claims import Claim
from derivations.papers.legros.claims import (
    admission,
    arbitrary_times,
    densities,
    departures,
    equilibrium,
    limits,
    remaining,
    special_laws,
    waits,
)


def claims() -> list[Claim]:
    sections = (departures, densities, arbitrary_times, special_laws, remaining, waits, equilibrium, admission, limits)
    return [claim for section in sections for claim in section.CLAIMS]
