"""Dense blocks of nonnegative numbers. Large blocks of balls go through FLINT's matrices."""

import numpy as np
from flint import arb_mat

from numeric.arithmetic import Arithmetic, Array
from numeric.elimination import dense_inverse

WIDE = 8  # from this many rows on, FLINT's speed outweighs copying the balls in and out
_LOST_BITS = 10  # the most that an inverse may lose by subtracting
# FLINT multiplies larger matrices by scaling whole blocks, which can leave a tiny entry with a large error.
_MOST_TERMS = 40


def product(left: Array, right: Array) -> Array:
    if left.dtype != object or left.size * right.shape[1] < WIDE**3 / 2:
        return left @ right
    if len(right) > _MOST_TERMS:
        half = len(right) // 2
        return product(left[:, :half], right[:half]) + product(left[:, half:], right[half:])
    return _block(_matrix(left) * _matrix(right))


def inverse(arithmetic: Arithmetic, rates: Array, exits: Array) -> Array:
    """`dense_inverse`. FLINT's elimination subtracts, so it serves only where its balls show that little was lost."""
    if not arithmetic.is_float and len(rates) >= WIDE:
        block = -rates
        np.fill_diagonal(block, arithmetic.zero)
        np.fill_diagonal(block, exits - block.sum(axis=1))
        # Transposed, the pivots are on the diagonal, and zeros stay exact.
        found = _block(_matrix(block.T).solve(arb_mat(*block.shape, 1), algorithm="lu", nonstop=True)).T
        given = min(arithmetic.precision, *(entry.rel_accuracy_bits() for entry in block.diagonal()))
        if all(entry.rel_accuracy_bits() >= max(given - _LOST_BITS, 1) for entry in found.flat):
            return found
    return dense_inverse(arithmetic, rates, exits)


def _matrix(block: Array) -> arb_mat:
    return arb_mat(*block.shape, block.ravel().tolist())


def _block(matrix: arb_mat) -> Array:
    return np.fromiter(matrix.entries(), object).reshape(matrix.nrows(), matrix.ncols())
