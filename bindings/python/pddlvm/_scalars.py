"""Real and complex unknowns. The library takes a complex number as two doubles, and its lengths count doubles."""

import ctypes
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _abi
from ._arrays import Floats, complexes, floats, rows
from ._library import Error, Handle, call


@dataclass(frozen=True)
class Scalars:
    """The kind of number that an unknown is.

    Attributes:
        parts: The doubles in one of them.
    """

    parts: int

    def read(self, value: object, what: str) -> NDArray[Any]:
        """Return value as an array of these numbers."""
        return floats(value, what) if self.parts == 1 else complexes(value, what)

    def rows(self, value: object, doubles: int, what: str) -> tuple[Floats, bool]:
        """Return one vector of so many doubles, or rows of them, as rows of doubles; and whether there was just one."""
        if self.parts == 1:
            return rows(value, doubles, what)
        width = doubles // self.parts
        array, single = rows(value, width, what, complexes)
        if array.shape[1] != width:
            raise Error(
                f"each case of {what} has {array.shape[1]} complex values, but needs {width}. "
                "Check the array's shape and order"
            )
        return array.view(np.float64), single

    def joined(self, doubles: Floats) -> NDArray[Any]:
        """Return a view as these numbers of an array that has their parts along its last axis."""
        return doubles if self.parts == 1 else doubles.view(np.complex128)


REAL, COMPLEX = Scalars(1), Scalars(2)


def scalars_for(dtype: DTypeLike) -> Scalars:
    try:
        return {"f": REAL, "c": COMPLEX}[np.dtype(dtype).kind]
    except (TypeError, KeyError):
        raise Error(f"dtype is {dtype!r}, but must be float or complex") from None


def scalars_of(kind: str, handle: Handle) -> Scalars:
    """Return those of a "problem" or a "model"."""
    parts = ctypes.c_int64()
    call(kind + "_size", handle, _abi.SIZE_PARTS, ctypes.byref(parts))
    return COMPLEX if parts.value == COMPLEX.parts else REAL
