"""The two forms that most observations of section 5 take."""

from typing import Any

from sympy import Basic

from derivations.auditing.claims import Correction, Formula
from derivations.judging.quantities import comparison
from derivations.papers.rao.notation import l, u
from derivations.papers.rao.survey import along_rows, down_columns, next_l, next_u


def trend(
    label: str,
    about: str,
    threshold: Basic,
    order: str,
    *measures: Any,
    where: Any = (),
    correction: Correction | None = None,
) -> Formula:
    """Each measure in a table's next row (for u) or column (for l) stands in this order to the one before."""
    following, cases = ((next_u, l), down_columns) if threshold == u else ((u, next_l), along_rows)
    printed = [comparison(measure(*following), order, measure(u, l)) for measure in measures]
    return Formula(f"Section 5, {label}", about, printed, cases, where=where, correction=correction)


def between(least: Any, middle: Any, most: Any) -> list[Basic]:
    return [comparison(least, "<", middle), comparison(middle, "<", most)]
