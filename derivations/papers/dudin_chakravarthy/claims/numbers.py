"""Section 8: the numbers in the text, and the tables."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from sympy import Eq, Piecewise, Rational, symbols

import numeric
from derivations.auditing.claims import Cell, Claim, Correction, Fault, Formula, Table
from derivations.judging.cases import Case
from derivations.judging.quantities import comparison, equation, quantity
from derivations.papers.dudin_chakravarthy.examples import (
    CORRELATED,
    ERLANG,
    EXAMPLES,
    HYPEREXPONENTIAL,
    example,
    measures,
    printed_rows,
)
from derivations.papers.dudin_chakravarthy.notation import P_reject, theta

I1, I2 = symbols("I_1 I_2", integer=True)

_COLUMNS = {
    "cost": ("cost", 1),
    "queue": ("μ_QL", 1),
    "loss": ("P × 10⁵", 10**5),
    "idle": ("θ₀ × 10³", 10**3),
    "busy_1": ("θ₁ × 10³", 10**3),
    "busy_2": ("θ₂ × 10³", 10**3),
    "busy_3": ("θ₃ × 10³", 10**3),
}
_memory = quantity("memory", r"\max_{i, i', j} \left|p_{ij} - p_{i'j}\right|", arguments=False)
_entry = quantity("printed_entry", r"\text{printed entry}", arguments=False)


def _of_arrivals(label: str, about: str, printed: dict[str, str], value: Callable[[Any], Any]) -> Table:
    def true(name: str) -> float:
        return float(value(example(name).arrivals))

    return Table(label, about, lambda: [Cell(name, "", text, partial(true, name)) for name, text in printed.items()])


def _renewals() -> Iterator[Case]:
    for name in (ERLANG, HYPEREXPONENTIAL):
        quiet, *batches = np.array(example(name).arrivals.matrices, dtype=float)
        yield Case(f"{name} arrivals", {_memory: np.ptp(np.linalg.solve(-quiet, sum(batches)), axis=0).max()}, 6)


def _mean_service(mode: int) -> float:
    model = example(ERLANG)
    solution = numeric.solve(model.replace(services=[model.services[mode - 1]], thresholds=[]))
    return solution.busy_fraction(1) * solution.mean_interdeparture


def _equal_thresholds() -> Iterator[Case]:
    for name in EXAMPLES:
        for level in range(2, 11):
            fractions = {mode: measures(name, level, level)[f"busy_{mode}"] for mode in (1, 2, 3)}
            yield Case(f"{name} arrivals, I1 = I2 = {level}", {I1: level, I2: level, theta: fractions.__getitem__}, 10)


def _table(number: int, remark: str = "") -> Table:
    name = EXAMPLES[number - 1]

    def true(row: dict[str, str], column: str) -> float:
        return measures(name, int(row["I1"]), int(row["I2"]))[column] * _COLUMNS[column][1]

    def cells() -> Iterator[Cell]:
        for row in printed_rows(number):
            for column, (heading, _) in _COLUMNS.items():
                yield Cell(f"({row['I1']}, {row['I2']})", heading, row[column], partial(true, row, column))

    return Table(f"Table {number}", f"The cost and its parts with {name} arrivals, by (I₁, I₂).{remark}", cells)


def _heading() -> Formula:
    def rows() -> Iterator[Case]:
        for row in printed_rows(1):
            loss = measures(ERLANG, int(row["I1"]), int(row["I2"]))["loss"]
            name = f"Erlang arrivals, I1 = {row['I1']}, I2 = {row['I2']}"
            yield Case(name, {_entry: int(row["loss"]), P_reject: loss}, 10)

    def in_units(power: int) -> list:
        return [comparison(_entry, "<", 10**power * P_reject + 1), comparison(_entry, ">", 10**power * P_reject - 1)]

    return Formula(
        "Table 1, the heading of P",
        "The column is said to hold P × 10³, so each entry must be within 1 of that.",
        in_units(3),
        rows,
        correction=Correction(Fault.MISPRINT, "The column holds P × 10⁵, as in Tables 2 and 3.", in_units(5)),
    )


def claims() -> list[Claim]:
    service_times = {1: "0.85333", 2: "0.67333", 3: "0.44667"}
    return [
        _of_arrivals(
            "Section 8, λ_g",
            "The three arrival processes have one rate of batches.",
            dict.fromkeys(EXAMPLES, "2.8261"),
            lambda process: process.batch_rate,
        ),
        _of_arrivals(
            "Section 8, λ",
            "They have one rate of customers.",
            dict.fromkeys(EXAMPLES, "4.2391"),
            lambda process: process.rate,
        ),
        Formula(
            "Section 8, renewal arrivals",
            "The first two processes renew: to the seven places of their matrices, the chance p of the phase after a "
            "batch does not depend on the phase after the one before.",
            comparison(_memory, "<", Rational(1, 10**7)),
            _renewals,
        ),
        _of_arrivals(
            "Section 8, correlation",
            "The correlation of successive times between batches in the third process.",
            {CORRELATED: "0.12795"},
            lambda process: process.correlation(),
        ),
        _of_arrivals(
            "Section 8, standard deviations",
            "The standard deviations of the times between batches.",
            dict(zip(EXAMPLES, ("0.25021", "0.53731", "0.43652"), strict=True)),
            lambda process: process.std(),
        ),
        Table(
            "Section 8, mean service times",
            "The mean service time if one mode is used throughout.",
            lambda: [
                Cell(f"mode {mode}", "", text, partial(_mean_service, mode)) for mode, text in service_times.items()
            ],
        ),
        Formula(
            "Section 8, equal thresholds",
            "With I₁ = I₂ only modes 1 and 3 serve, and only mode 1 if both are K.",
            equation(theta(1) + theta(2) + theta(3), Piecewise((theta(1), Eq(I2, 10)), (theta(1) + theta(3), True))),
            _equal_thresholds,
            where=Eq(I1, I2),
        ),
        _heading(),
        _table(1, " The loss is read in units of 10⁻⁵, whatever the heading says."),
        _table(2),
        _table(3),
    ]
