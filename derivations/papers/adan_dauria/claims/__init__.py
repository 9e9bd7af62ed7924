"""What the paper prints, in its order."""

from derivations.auditing.claims import Claim
from derivations.papers.adan_dauria.claims import (
    appendix,
    continuous,
    continuous_remarks,
    erlang,
    example,
    experiments,
    inspection,
    interpretation,
    moments,
    theorem,
)


def claims() -> list[Claim]:
    section_2 = (continuous, interpretation, continuous_remarks)
    parts = (*section_2, inspection, theorem, erlang, example, moments, experiments, appendix)
    return [claim for part in parts for claim in part.claims()]
