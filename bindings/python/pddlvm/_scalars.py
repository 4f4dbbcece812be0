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


@dataclass(frozen=True)
class Layout:
    """How a solution, or a view's answer, is laid out.

    Attributes:
        times: Their number, or 0 if it is steady.
        level: The doubles at one time.
    """

    scalars: Scalars
    times: int
    level: int

    @property
    def doubles(self) -> int:
        return max(self.times, 1) * self.level

    @property
    def shape(self) -> tuple[int, ...]:
        """That of one case, in doubles."""
        return (self.times, self.level) if self.times else (self.level,)

    def rows(self, value: object, what: str) -> tuple[Floats, bool]:
        """As `Scalars.rows`. With times, a case has a row for each, and an axis of one entry may be left out."""
        if not self.times:
            return self.scalars.rows(value, self.level, what)
        array = self.scalars.read(value, what)
        width = self.level // self.scalars.parts or array.shape[-1]  # a program tells it only by running
        for case in (self.times, width), tuple(size for size in (self.times, width) if size != 1):
            if array.ndim <= len(case) + 1 and array.shape[max(array.ndim - len(case), 0) :] == case:
                return array.reshape(-1, self.times * width).view(np.float64), array.ndim == len(case)
        raise Error(
            f"{what} has the shape {array.shape}, but one case is {(self.times, width)}: a row for each time. "
            "Give that, or an axis of cases before it"
        )


def layout_of(kind: str, handle: Handle) -> Layout:
    """Return that of a "problem" or a "model"."""
    times, level = ctypes.c_int64(), ctypes.c_int64()
    call(kind + "_size", handle, _abi.SIZE_TIMES, ctypes.byref(times))
    call(kind + "_size", handle, _abi.SIZE_LEVEL, ctypes.byref(level))
    return Layout(scalars_of(kind, handle), times.value, level.value)


def scalars_of(kind: str, handle: Handle) -> Scalars:
    """Return those of a "problem" or a "model"."""
    parts = ctypes.c_int64()
    call(kind + "_size", handle, _abi.SIZE_PARTS, ctypes.byref(parts))
    return COMPLEX if parts.value == COMPLEX.parts else REAL
