"""Turns arrays of any order, stride or type into those that C takes."""

import ctypes
import math
import numbers
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._library import Error
from ._matrices import entries_of, values_of

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Values: TypeAlias = NDArray[Any]  # of float64 or complex128, as the unknowns are
Reader: TypeAlias = Callable[[object, str], Values]

_IF_COMPLEX = ". For complex unknowns, declare the problem with dtype=complex. Parameters and outputs are always real"


def _numbers(value: object, what: str, kinds: str, wanted: str) -> NDArray[Any]:
    if value is None:
        raise Error(f"{what} is None, but must be an array of {wanted}")
    try:
        array = np.asarray(value if isinstance(value, np.ndarray) else values_of(value))
    except ValueError as cause:
        raise Error(f"{what} is not an array with rows of equal length") from cause
    if array.dtype.kind not in kinds and array.size > 0:
        found = type(value).__name__ if array.ndim == 0 else f"an array of {array.dtype}"
        remedy = _IF_COMPLEX if array.dtype.kind == "c" and "f" in kinds else ""
        raise Error(f"{what} is {found}, but must be an array of {wanted}{remedy}")
    return array


def floats(value: object, what: str) -> Floats:
    """Return value in float64 and C's order. A masked entry becomes NaN."""
    return _converted(value, _numbers(value, what, "fiub", "real numbers"), np.float64)


def complexes(value: object, what: str) -> Values:
    """Return value as `floats` does, but in complex128."""
    return _converted(value, _numbers(value, what, "cfiub", "numbers"), np.complex128)


def _converted(value: object, array: NDArray[Any], dtype: type) -> Values:
    if isinstance(value, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(value), np.nan, array)
    result: Values = np.asarray(array, dtype=dtype, order="C")
    return result if result.flags.aligned else result.copy()


def whole(value: object, what: str, least: int = 1) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) < 2**63:
        raise Error(f"{what} is {value!r}, but must be a whole number, at least {least}")
    return int(value)


def indices(value: object, what: str) -> Indices:
    return np.array(_numbers(value, what, "iu", "whole numbers"), dtype=np.int64, order="C")


def selection(value: object, length: int, what: str) -> Indices:
    """Return the indices that a list, a range, a slice or a mask picks."""
    if isinstance(value, slice):
        value = range(length)[value]
    array = _numbers(value, what, "iub", "indices")
    if array.dtype == bool and array.shape == (length,):
        array = np.flatnonzero(array)
    return indices(array, what).ravel()


def rows(value: object, width: int, what: str, read: Reader = floats) -> tuple[Values, bool]:
    """Return one vector, or rows of them, as rows; and whether there was just the one.

    Where a case is one number, a longer vector is many cases.
    """
    array = read(value, what)
    if array.ndim > 2:
        raise Error(f"{what} has the shape {array.shape}, but must be one vector, or one case a row")
    if array.ndim == 2:
        return array, False
    if width == 1 and array.size != 1:
        return array.reshape(-1, 1), False
    return array.reshape(1, -1), True


def paired(*batches: tuple[Floats, bool]) -> tuple[list[Floats], bool]:
    """Repeat single cases so that all batches are as long; and say whether all were single."""
    counts = {len(array) for array, _ in batches} - {1}
    if len(counts) > 1:
        raise Error(f"the arguments have {' and '.join(map(str, sorted(counts)))} cases. Give as many of each, or one")
    count = counts.pop() if counts else 1
    arrays = [array if len(array) == count else np.repeat(array, count, axis=0) for array, _ in batches]
    return arrays, all(single for _, single in batches)


def address(array: NDArray[Any] | None) -> int | None:
    """Return the array's memory, which the caller must keep alive."""
    return None if array is None else array.ctypes.data


def borrowed(pointer: int, *shape: int) -> Floats:
    """Return a view of the library's memory, valid only during a callback."""
    if 0 in shape:  # on a rank with no rows
        return np.empty(shape)
    memory: Any = (ctypes.c_double * math.prod(shape)).from_address(pointer)
    return np.frombuffer(memory, dtype=np.float64).reshape(shape)


def compressed_rows(matrix: Any, size: int, what: str, read: Reader) -> tuple[Indices, Indices, Values]:
    """Return the row starts, columns and values of a sparse matrix from SciPy or a package, or of a dense one."""
    entries, sparse = entries_of(matrix), hasattr(matrix, "tocsr")
    if entries is not None:
        matrix = entries
    elif not sparse:
        matrix = np.atleast_2d(read(matrix, what))
    if matrix.shape != (size, size):
        raise Error(f"{what} has the shape {matrix.shape}, but the problem needs {(size, size)}")
    if entries is not None:
        start, columns, values = entries.compressed()
        return start, columns, read(values, what)
    if sparse:
        matrix = matrix.tocsr()
        return indices(matrix.indptr, what), indices(matrix.indices, what), read(matrix.data, what)
    row, column = np.nonzero(matrix)
    return indices(np.searchsorted(row, np.arange(size + 1)), what), indices(column, what), matrix[row, column]
