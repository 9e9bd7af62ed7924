"""Theorem 1 and Lemma 3, each in a small case with symbolic rates."""

from collections.abc import Callable

from derivations.papers.dudin_chakravarthy.derivations.idle_period import lemma_3
from derivations.papers.dudin_chakravarthy.derivations.reduction import theorem_1
from derivations.steps.derivation import Derivation

DERIVATIONS: dict[str, Callable[[], Derivation]] = {
    "dudin-chakravarthy-theorem-1": theorem_1,
    "dudin-chakravarthy-lemma-3": lemma_3,
}
