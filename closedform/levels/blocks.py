"""A chain's rules as matrices over an exact field, and the rate matrix R of its tail."""

from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from closedform.algebra.field import Element, Field
from closedform.algebra.matrices import Matrix, dot
from closedform.algebra.tower import field_for, with_square_root
from closedform.errors import NoClosedFormError
from closedform.models.chain import ARRIVAL, CHANGE, DEPARTURE, LevelChain


class Blocks:
    def __init__(self, chain: LevelChain) -> None:
        self.chain = chain
        self.field = field_for(chain.rates)
        self.rate = {rate: self.field.element(rate) for rate in chain.rates}

    def block(self, level: int, step: int, target: int | None = None) -> Matrix:
        """The rates of one kind of move, from the phases of `level` to those of the level it leads to (or `target`)."""
        rows = self.chain.phases[level]
        columns = self.chain.phases[min(level + step, self.chain.top) if target is None else target]
        matrix = [[self.field.zero] * len(columns) for _ in rows]
        for i, phase in enumerate(rows):
            for move in self.chain.moves(level, phase):
                if move.step == step:
                    matrix[i][columns.index(move.phase)] += self.rate[move.rate]
                if step == CHANGE:
                    matrix[i][i] -= self.rate[move.rate]
        return matrix

    @cached_property
    def repeating(self) -> tuple[Matrix, Matrix, Matrix]:
        """Up, local and down, within the tail."""
        top = self.chain.top
        return self.block(top, ARRIVAL, top), self.block(top, CHANGE, top), self.block(top, DEPARTURE, top)

    @cached_property
    def rate_matrix(self) -> tuple[Field, Matrix]:
        """The least R >= 0 with up + R local + R**2 down = 0, and a field that holds it.

        Where no phase of the tail can be returned to, R is triangular: each diagonal entry solves a quadratic,
        and each other entry a linear equation in entries nearer the diagonal.
        """
        up, local, down = self.repeating
        order = self._triangular_order()
        field = self.field
        R: Matrix = [[0] * len(order) for _ in order]
        for i in order:
            field, R[i][i] = _smaller_root(field, down[i][i], local[i][i], up[i][i])
        R = [[field.number(entry) for entry in row] for row in R]
        for distance in range(1, len(order)):
            for i, j in zip(order, order[distance:], strict=False):
                squared_row = [dot(R[i], column) for column in zip(*R, strict=True)]
                residual = up[i][j] + dot(R[i], [row[j] for row in local]) + dot(squared_row, [row[j] for row in down])
                R[i][j] = -residual / (local[j][j] + (R[i][i] + R[j][j]) * down[j][j])
        return field, R

    def _triangular_order(self) -> list[int]:
        indices = range(len(self.repeating[0]))
        sources = {j: [i for i in indices if i != j and any(block[i][j] for block in self.repeating)] for j in indices}
        try:
            return list(TopologicalSorter(sources).static_order())
        except CycleError:
            raise NoClosedFormError(
                "no exact form is available: it needs continuous or exponential inspection, or a capacity"
            ) from None


def _smaller_root(field: Field, down: Element, local: Element, up: Element) -> tuple[Field, Element]:
    if not up + local + down:
        return field, up / down  # the other root is 1, and the queue is stable
    field, root = with_square_root(field, local**2 - 4 * up * down)
    return field, (-local - root) / (2 * down)
