"""From the differential equations (2) and (10)-(12) to the paper's main results, for any service law."""

from collections.abc import Callable

from derivations.papers.legros.derivations import arbitrary_times, departures, last_event, special_laws, waits
from derivations.steps.derivation import Derivation

DERIVATIONS: dict[str, Callable[[], Derivation]] = {
    "legros-arrivals": departures.arrivals,
    "legros-theorem-1": departures.theorem_1,
    "legros-corollary-1": departures.corollary_1,
    "legros-proposition-1": arbitrary_times.proposition_1,
    "legros-arbitrary-times": arbitrary_times.probabilities,
    "legros-corollary-2": waits.corollary_2,
    "legros-proposition-2": special_laws.proposition_2,
    "legros-proposition-3": special_laws.proposition_3,
    "legros-proposition-4": special_laws.proposition_4,
    "legros-corollary-3": last_event.corollary_3,
    "legros-theorem-2": last_event.theorem_2,
}
