"""Products and reciprocals of sequences of positive numbers, without a subtraction."""

import numpy as np
from flint import arb, arb_poly

from numeric.arithmetic import Array

_FLUSHED = 1e-305  # subnormal floats are very slow


def fitted(values: Array, length: int) -> Array:
    """Cut or padded with zeros."""
    zero = arb(0) if values.dtype == object else 0.0
    return np.concatenate([values[:length], np.full(max(0, length - len(values)), zero, dtype=values.dtype)])


def convolution(first: Array, second: Array, length: int) -> Array:
    if first.dtype == object:
        product = arb_poly(list(first[:length])) * arb_poly(list(second[:length]))
        return fitted(np.array(product.truncate(length).coeffs(), dtype=object), length)
    short, other = (values[: np.flatnonzero(values[:length]).max(initial=0) + 1] for values in (first, second))
    terms = np.convolve(short, other)[:length]
    return fitted(np.where(terms < _FLUSHED, 0.0, terms), length)


def renewal(first: Array, steps: Array, length: int) -> Array:
    """The series of first/(1 - steps), for steps[0] = 0 and a constant `first`. Each round doubles what is known."""
    known = first
    while (half := len(known)) < length:
        whole = min(2 * half, length)
        carried = convolution(steps, known, whole)[half:]
        known = np.concatenate([known, convolution(known / first[0], carried, whole - half)])
    return known
