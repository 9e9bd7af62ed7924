"""What Rao (2021) prints. The paper numbers no equation, so claims are named by their section."""

from derivations.auditing.claims import Claim
from derivations.papers.rao.claims import appendix, costs, observations, shapes, sojourn, stationary, stays


def claims() -> list[Claim]:
    parts = (stationary, stays, sojourn, observations, shapes, costs, appendix)
    return [claim for part in parts for claim in part.claims()]
