"""Small dense matrices over any field, as lists of rows."""

from collections.abc import Sequence

from closedform.algebra.field import Element, Field

Matrix = list[list[Element]]


def identity(field: Field, size: int) -> Matrix:
    return [[field.one if i == j else field.zero for j in range(size)] for i in range(size)]


def dot(left: Sequence[Element], right: Sequence[Element]) -> Element:
    return sum((a * b for a, b in zip(left, right, strict=True) if a and b), 0 * left[0] if left else 0)


def row_times(row: Sequence[Element], matrix: Matrix) -> list[Element]:
    return [dot(row, column) for column in zip(*matrix, strict=True)]


def product(left: Matrix, right: Matrix) -> Matrix:
    return [row_times(row, right) for row in left]


def plus(left: Matrix, right: Matrix, weight: Element = 1) -> Matrix:
    """left + weight * right."""
    return [[a + weight * b for a, b in zip(*rows, strict=True)] for rows in zip(left, right, strict=True)]


def transposed(matrix: Matrix) -> Matrix:
    return [list(column) for column in zip(*matrix, strict=True)]


def row_times_power(row: list[Element], matrix: Matrix, exponent: int) -> list[Element]:
    while exponent:
        exponent, is_odd = divmod(exponent, 2)
        row = row_times(row, matrix) if is_odd else row
        matrix = product(matrix, matrix) if exponent else matrix
    return row


def solve(matrix: Matrix, right_side: Matrix) -> Matrix:
    """The X with matrix X = right_side, by Gauss-Jordan elimination. Raises ZeroDivisionError if singular."""
    size = len(matrix)
    rows = [left + right for left, right in zip(matrix, right_side, strict=True)]
    for column in range(size):
        pivot = next((i for i in range(column, size) if rows[i][column]), None)
        if pivot is None:
            raise ZeroDivisionError("singular matrix")
        rows[column], rows[pivot] = rows[pivot], rows[column]
        scale = 1 / rows[column][column]
        rows[column] = [entry * scale for entry in rows[column]]
        for i, row in enumerate(rows):
            if i != column and row[column]:
                rows[i] = [a - row[column] * b if b else a for a, b in zip(row, rows[column], strict=True)]
    return [row[size:] for row in rows]


def inverse(field: Field, matrix: Matrix) -> Matrix:
    return solve(matrix, identity(field, len(matrix)))


def characteristic(field: Field, matrix: Matrix) -> tuple[list[Element], list[Matrix]]:
    """The coefficients of det(xI - matrix) and of adj(xI - matrix), constants first (Faddeev and LeVerrier).

    It divides by integers only, so the entries may be polynomials.
    """
    unit = identity(field, len(matrix))
    determinant, adjugate, current = [field.one], [], unit
    for step in range(1, len(matrix) + 1):
        adjugate.append(current)
        current = product(matrix, current)
        determinant.append(-sum(row[i] for i, row in enumerate(current)) / step)
        current = plus(current, unit, determinant[-1])
    return determinant[::-1], adjugate[::-1]


def solve_consistent(matrix: Matrix, right_side: Matrix) -> Matrix:
    """`solve` for more equations than unknowns, where they have exactly one solution."""
    size, rows, basis = len(matrix[0]), zip(matrix, right_side, strict=True), dict[int, list[Element]]()
    while len(basis) < size:
        left, right = next(rows)
        row = left + right
        for column, known in basis.items():
            row = [a - row[column] * b if b else a for a, b in zip(row, known, strict=True)] if row[column] else row
        if (pivot := next((column for column in range(size) if row[column]), None)) is not None:
            scale = 1 / row[pivot]
            basis[pivot] = [entry * scale for entry in row]
    return solve([row[:size] for row in basis.values()], [row[size:] for row in basis.values()])
