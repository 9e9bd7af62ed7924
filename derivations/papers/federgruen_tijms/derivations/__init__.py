"""The paper's method, step by step, for any service laws and any two levels."""

from collections.abc import Callable

from derivations.papers.federgruen_tijms.derivations.cycle_length import cycle_length
from derivations.papers.federgruen_tijms.derivations.one_service import one_service
from derivations.papers.federgruen_tijms.derivations.recursion import recursion
from derivations.steps.derivation import Derivation

DERIVATIONS: dict[str, Callable[[], Derivation]] = {
    "federgruen-tijms-one-service": one_service,
    "federgruen-tijms-recursion": recursion,
    "federgruen-tijms-cycle": cycle_length,
}
