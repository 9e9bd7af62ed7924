"""A step that has passed its check."""

from dataclasses import dataclass

from sympy import Basic


@dataclass(frozen=True)
class Step:
    number: int
    reason: str
    equation: Basic
    label: str  # as the paper numbers it
    where: tuple[Basic, ...]
    status: str  # given, assumed, definition, proved, confirmed or refuted
    check: str  # how
    provisos: tuple[Basic, ...] = ()  # what the algebra divided by, or needs for convergence
