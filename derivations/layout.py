"""Results laid out for a terminal or for LaTeX: a table, with the formulas that do not fit in it underneath."""

import io
import re
from dataclasses import dataclass, field

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text
from sympy import Expr

from closedform.expressions.printing import decimal_latex, latex_escape, to_latex, to_text
from closedform.expressions.tokens import GREEK
from closedform.models.queues import Model
from derivations.formula_text import equation

_CELL = 32  # characters of an exact form that fit in the table
_LATEX_LINE = 130  # characters of LaTeX source that fill a line


@dataclass(frozen=True)
class Row:
    label: str
    exact: Expr | None
    cells: list[str]
    reason: str | None = None  # why there is no exact form


@dataclass(frozen=True)
class Report:
    model: Model
    headings: list[str]
    rows: list[Row]
    notes: list[str] = field(default_factory=list)

    def text(self, full: bool = False) -> str:
        forms = [None if row.exact is None else to_text(row.exact) for row in self.rows]
        listed, blocks = [], []
        for row, form in zip(self.rows, forms, strict=True):
            fits = form is None or len(form) <= _CELL
            if form and not fits:
                blocks.append(equation(row.label, row.exact, form, full, self.model))
            if any(row.cells) or (form and fits):
                listed.append([row.label, (form or "") if fits else "(below)", *row.cells])
        reasons: dict[str, list[str]] = {}
        for row in self.rows:
            if row.reason:
                reasons.setdefault(row.reason, []).append(row.label)
        notes = [f"{', '.join(labels)}: {reason}." for reason, labels in reasons.items()]
        parts = [str(self.model), table(["measure", "exact", *self.headings], listed), *blocks]
        return "\n\n".join(part for part in [*parts, "\n".join(notes + self.notes)] if part)

    def latex(self) -> str:
        """An `aligned` block for amsmath, and an array for any further columns."""
        lines, cells = [], []
        for row in self.rows:
            label = rf"\mathrm{{{latex_escape(_ascii(row.label))}}}"
            value = decimal_latex(row.cells[0]) if len(row.cells) == 1 else ""
            if row.exact is not None:
                shown = rf" \approx {value}" if value and not row.exact.is_Integer else ""
                lines.append(f"{label} &= {broken_latex(row.exact)}{shown}")
            elif value:
                lines.append(rf"{label} &\approx {value}")
            cells.append([label, *map(_latex_cell, row.cells)])
        if len(self.headings) == 1:
            return aligned(lines)
        array = [" & ".join(row) for row in [["", *map(_latex_cell, self.headings)], *cells]]
        columns = "l" * (len(self.headings) + 1)
        grid = rf"\begin{{array}}{{{columns}}}" + f"\n{array[0]} \\\\ \\hline\n" + " \\\\\n".join(array[1:])
        return (
            "\\begin{gathered}\n"
            + (aligned(lines) + " \\\\[1ex]\n" if lines else "")
            + grid
            + "\n\\end{array}\n\\end{gathered}"
        )


def _ascii(label: str) -> str:
    return "".join(GREEK.get(character, character if character.isascii() else "?") for character in label)


def _latex_cell(cell: str) -> str:
    return decimal_latex(cell) if re.fullmatch(r"[-+.\dej]+|inf", cell) else rf"\text{{{latex_escape(cell)}}}"


def aligned(lines: list[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def broken_latex(formula: Expr) -> str:
    """LaTeX for the right side of an `aligned` row, with a long sum spread over several lines."""
    lines = [""]
    for term in formula.as_ordered_terms() if formula.is_Add else [formula]:
        latex = to_latex(term)
        latex = latex if lines == [""] or latex.startswith("-") else f"+ {latex}"
        if lines[-1] and len(lines[-1]) + len(latex) > _LATEX_LINE:
            lines.append("")
        lines[-1] = f"{lines[-1]} {latex}".strip()
    return " \\\\\n&\\quad ".join(lines)


def table(headings: list[str], rows: list[list[str]]) -> str:
    """Columns that are empty are left out. Nothing is wrapped or cut, since half a number is a wrong number."""
    used = [i for i in range(len(headings)) if any(row[i] for row in rows)]
    if not used:
        return ""
    grid = Table(
        *(headings[i] for i in used), box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for row in rows:
        grid.add_row(*(Text(row[i]) for i in used))
    output = io.StringIO()
    Console(file=output, width=10**7, color_system=None, force_jupyter=False).print(grid)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())
