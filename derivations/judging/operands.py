"""Arithmetic on the values of a case: SymPy expressions, SymPy matrices and NumPy arrays."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import mpmath
import numpy
import sympy
from sympy import Expr

from closedform.errors import ExactqError
from derivations.judging.verdicts import UndecidedError


class NoValueError(ExactqError):
    """A formula asks for a quantity outside its range, or its matrices do not fit together."""


def converted(value: Any) -> Any:
    if isinstance(value, sympy.Basic):
        return value
    if isinstance(value, numpy.ndarray) and value.ndim:
        return numpy.atleast_2d(value)
    if isinstance(value, mpmath.matrix):
        return sympy.Matrix(value.tolist()).applyfunc(converted)
    if isinstance(value, mpmath.mpf):
        return sympy.Float(value, mpmath.mp.dps)
    if isinstance(value, sympy.MatrixBase):
        return value
    return sympy.sympify(value.item() if isinstance(value, numpy.generic | numpy.ndarray) else value, strict=True)


def is_matrix(value: Any) -> bool:
    return isinstance(value, numpy.ndarray | sympy.MatrixBase)


def is_nothing(value: Any) -> bool:
    return not is_matrix(value) and value == 0


def scalar(value: Any) -> Any:
    return converted(value[0, 0]) if is_matrix(value) and value.shape == (1, 1) else value


def as_array(value: Any) -> Any:
    if isinstance(value, numpy.ndarray):
        return value
    array = numpy.array(value.tolist() if is_matrix(value) else value, dtype=complex)
    return array if array.imag.any() else array.real


def size(value: Any) -> Any:
    if isinstance(value, numpy.ndarray):
        return mpmath.mpf(float(numpy.abs(value).max()))
    if value.free_symbols:
        raise UndecidedError("a case with digits needs a value for every symbol")
    if value.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise NoValueError("a term has no finite value")
    return max(abs(mpmath.mpmathify(x.evalf(15))) for x in (value if is_matrix(value) else [value]))


def entrywise(function: Callable[[Expr], Expr], value: Any) -> Any:
    return value.applyfunc(function) if is_matrix(value) else function(value)


def alike(first: Any, second: Any) -> tuple[Any, Any]:
    """Two values of one kind and shape. A number beside a square matrix is that multiple of I."""
    if not is_matrix(first) and not is_matrix(second):
        return first, second
    shape = (first if is_matrix(first) else second).shape
    pair = []
    for value in (first, second):
        if not is_matrix(value) and (value == 0 or shape[0] == shape[1]):
            value = value * sympy.eye(*shape)
        if getattr(value, "shape", None) != shape:
            raise NoValueError(f"a {shape[0]} by {shape[1]} matrix meets one of another shape")
        pair.append(value)
    has_array = any(isinstance(value, numpy.ndarray) for value in pair)
    return (as_array(pair[0]), as_array(pair[1])) if has_array else (pair[0], pair[1])


def added(terms: list[Any]) -> Any:
    if not any(map(is_matrix, terms)):
        return sympy.Add(*terms)
    return reduce(lambda a, b: (pair := alike(a, b))[0] + pair[1], sorted(terms, key=lambda x: not is_matrix(x)))


def multiplied(first: Any, second: Any) -> Any:
    if is_matrix(first) and is_matrix(second) and first.shape[1] != second.shape[0]:
        first, second = scalar(first), scalar(second)
        if is_matrix(first) and is_matrix(second):
            raise NoValueError(f"matrices of shapes {first.shape} and {second.shape} cannot be multiplied")
    if isinstance(first, numpy.ndarray) or isinstance(second, numpy.ndarray):
        both = is_matrix(first) and is_matrix(second)
        return as_array(first) @ as_array(second) if both else as_array(first) * as_array(second)
    return first * second


def raised(base: Any, exponent: Any) -> Any:
    base, exponent = scalar(base), scalar(exponent)
    if isinstance(base, numpy.ndarray):
        return numpy.linalg.matrix_power(base, int(exponent))
    if is_matrix(base) and exponent.is_Integer and exponent < 0:
        return base.inv(method="LU" if base.has(sympy.Float) else "ADJ") ** -exponent
    return base**exponent
