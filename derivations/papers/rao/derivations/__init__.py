"""Derivations for the hysteretic queue."""

from collections.abc import Callable

from derivations.papers.rao.derivations.examples import density, transform
from derivations.papers.rao.derivations.moments import moments
from derivations.papers.rao.derivations.probabilities import probabilities
from derivations.papers.rao.derivations.sojourn import sojourn
from derivations.papers.rao.derivations.stays import stays
from derivations.steps.derivation import Derivation

DERIVATIONS: dict[str, Callable[[], Derivation]] = {
    "rao-probabilities": probabilities,
    "rao-moments": moments,
    "rao-stays": stays,
    "rao-sojourn": sojourn,
    "rao-sojourn-transform": transform,
    "rao-sojourn-density": density,
}
