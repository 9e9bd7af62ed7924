"""What the paper prints, in its order."""

from derivations.auditing.claims import Claim
from derivations.papers.federgruen_tijms.claims import cycle_length, one_service, recursion, regeneration, remark


def claims() -> list[Claim]:
    return [claim for part in (regeneration, one_service, recursion, cycle_length, remark) for claim in part.claims()]
