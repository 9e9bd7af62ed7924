"""What every queue offers to the solvers."""

import dataclasses
from typing import Any, ClassVar

import sympy

from closedform.errors import InputError, NoClosedFormError
from closedform.expressions.values import Value, integer
from closedform.models.parameters import Parameterised

COMMON_MEASURES = ("number", "sojourn", "waiting", "idle_fraction", "throughput", "loss_probability")
MODE_MEASURES = ("busy_fraction", "switch_rate", "joint")


class Model(Parameterised):
    """A queue. Its parameters are exact; one that is left out stays a symbol of its own name."""

    name: ClassVar[str]  # in files and on the command line
    measures: ClassVar[tuple[str, ...]]

    @property
    def stability(self) -> sympy.Basic:
        """The condition for a stationary law to exist: true, or an inequality in the symbols."""
        raise NotImplementedError

    def _require_stable(self) -> None:
        raise NotImplementedError

    @property
    def _settable(self) -> list[str]:
        """The names that `replace` takes."""
        return [field.name for field in dataclasses.fields(self)]

    @property
    def _named_values(self) -> dict[str, Any]:
        """What a cost may use."""
        return self.parameters

    @property
    def _mode_count(self) -> int:
        return 2

    @property
    def _loses_customers(self) -> bool:
        return "capacity" in self.parameters

    @property
    def _is_phase_type(self) -> bool:
        """Whether all its times are, so that its densities have closed forms."""
        return True

    def _numbered(self, mode: Value) -> Value:
        """The number of a mode that is given by its name."""
        return mode

    def _mode(self, value: Value) -> int:
        mode, last = integer(self._numbered(value), "the mode"), self._mode_count
        if not 1 <= mode <= last:
            allowed = ("1", "1 or 2")[last - 1] if last < 3 else f"between 1 and {last}"
            raise InputError(f"the mode must be {allowed}, not {mode}")
        return mode


def whole_threshold(value: sympy.Expr, name: str) -> int:
    if not value.is_Integer:
        raise NoClosedFormError(f"no formula for all thresholds is known here; give {name} a value")
    return int(value)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"expected a model such as Threshold(...) or load(path), not a {type(model).__name__}")


def require_solvable(model: Model) -> None:
    require_model(model)
    model._require_stable()


def require_numbers(model: Parameterised, purpose: str) -> None:
    if model._has_unknown_law:
        raise InputError(f"{purpose} needs a known distribution in place of General()")
    if model.free_symbols:
        raise InputError(f"{purpose} needs a value for {', '.join(sorted(map(str, model.free_symbols)))}")
