"""The paper's arguments, step by step."""

from collections.abc import Callable

from derivations.papers.adan_dauria.derivations import continuous, example, lemmas, mended, theorem
from derivations.steps.derivation import Derivation

DERIVATIONS: dict[str, Callable[[], Derivation]] = {
    "adan-dauria-lemma-2.1": continuous.lemma_2_1,
    "adan-dauria-proposition-2.2": continuous.proposition_2_2,
    "adan-dauria-mean": continuous.mean_sojourn,
    "adan-dauria-lemma-3.1": lemmas.lemma_3_1,
    "adan-dauria-lemma-3.3": lemmas.lemma_3_3,
    "adan-dauria-lemma-a.1": lemmas.lemma_a_1,
    "adan-dauria-theorem-3.4-as-printed": theorem.as_printed,
    "adan-dauria-theorem-3.4-mended": mended.for_any_argument,
    "adan-dauria-theorem-3.4-at-r": mended.at_rate_matrix,
    "adan-dauria-example-probabilities": example.probabilities,
    "adan-dauria-example-density": example.sojourn_density,
}
