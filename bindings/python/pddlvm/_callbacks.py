"""Adapts the user's functions to the callbacks of pddlvm.h. They get copies, which they may keep or change."""

import ctypes
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, Values, address, borrowed, compressed_rows, floats
from ._blocks import Blocks
from ._library import Error, attempt
from ._matrices import values_of
from ._scalars import COMPLEX, REAL, Scalars

Residual: TypeAlias = Callable[[Values, dict[str, Any]], ArrayLike]
Jacobian: TypeAlias = Callable[[Values, dict[str, Any]], Any]
Action: TypeAlias = Callable[[Values, dict[str, Any], Values], ArrayLike]
Function: TypeAlias = Callable[[Values], ArrayLike]
Preconditioner: TypeAlias = Callable[[Values, bool], ArrayLike]
Solve: TypeAlias = Callable[[dict[str, Any], Values | None], ArrayLike | None]
Output: TypeAlias = Callable[[Values, dict[str, Any]], ArrayLike | None]


def _deliver(out: Values, result: object, name: str) -> None:
    what = f"the result of the {name} callback"
    array = (COMPLEX if out.dtype.kind == "c" else REAL).read(result, what)
    one_vector = out.ndim == 1 or len(out) == 1
    if array.shape != out.shape and not (one_vector and array.size == out.size and array.squeeze().ndim <= 1):
        raise Error(f"{what} has the shape {array.shape}, but must have {out.shape}")
    out[...] = array.reshape(out.shape)


def _is_complex(result: object) -> bool:
    return np.iscomplexobj(np.asarray(values_of(result)))


def or_nan(result: object) -> object:
    """Return a result for which None, like NaN, says that the case has failed."""
    return np.nan if result is None else result


@dataclass
class RowFunction:
    """A user's function of one vector, as a callback for a batch. The lengths count doubles."""

    function: Function
    inputs: int
    outputs: int
    takes: Scalars = REAL
    gives: Scalars = REAL
    shape: tuple[int, ...] = (-1,)  # in which the function gets its argument

    def __call__(self, count: int, x: int, out: int) -> None:
        rows = self.takes.joined(borrowed(x, count, self.inputs))
        for row, result in zip(rows, self.gives.joined(borrowed(out, count, self.outputs)), strict=True):
            values = self.gives.read(self.function(row.reshape(self.shape).copy()), "the result of the function")
            _deliver(result, values.ravel(), "function")


@dataclass
class Adapter:
    dofs: int  # of one level, in doubles
    blocks: Blocks
    scalars: Scalars
    levels: tuple[int, ...] = ()  # the number of times, if there are any
    training: bool = False
    reached_end: bool = False  # some run of this training has given its last level

    @property
    def spares_others(self) -> bool:
        """Whether a run of the wrong length fails alone. Until one has been right, it is a mistake in the callback."""
        return self.training and self.reached_end

    def vectors(self, pointer: int, *count: int) -> Values:
        """Return a view of one vector of unknowns in the library's memory, or of so many."""
        return self.scalars.joined(borrowed(pointer, *count, self.dofs))

    def point(self, u: int, p: int) -> tuple[Values, dict[str, Any]]:
        return self.vectors(u).copy(), self.parameters(p)

    def parameters(self, p: int) -> dict[str, Any]:
        return self.blocks.split(borrowed(p, self.blocks.width))

    def solution(self, u: int) -> Values:
        """Return a view of a whole solution."""
        return self.vectors(u, *self.levels)

    def deliver_residual(self, result: object, r: int) -> None:
        """Deliver a step's residual, which may be one NaN."""
        if isinstance(result, float) and math.isnan(result):
            self.vectors(r)[...] = result
        else:
            self._deliver_whole(self.vectors(r), result, "residual")

    def _deliver_whole(self, out: Values, result: object, name: str) -> None:
        """Deliver what complex vectors give. A real result, unless it is a failure, has lost its imaginary part."""
        _deliver(out, result, name)
        if self.scalars is COMPLEX and not _is_complex(result) and out.any() and np.isfinite(out).all():
            raise Error(
                f"the result of the {name} callback is real, but the unknowns are complex, so it has lost their "
                "imaginary parts. Make its array with dtype=complex"
            )

    def residual(self, function: Residual, count: int, u: int, p: int, r: int) -> None:
        states, cases = self.vectors(u, count), borrowed(p, count, self.blocks.width)
        for state, case, out in zip(states, cases, self.vectors(r, count), strict=True):
            self._deliver_whole(out, function(state.copy(), self.blocks.split(case)), "residual")

    def jacobian(self, function: Jacobian, u: int, p: int, matrix: int) -> None:
        result, size = function(*self.point(u, p)), self.dofs // self.scalars.parts
        start, columns, values = compressed_rows(result, size, "the result of the jacobian callback", self.scalars.read)
        add = "matrix_add_complex_csr" if self.scalars is COMPLEX else "matrix_add_csr"
        # The library keeps any error here, and ends its own call with it.
        attempt(add, matrix, size, address(start), len(values), address(columns), address(values), 0)

    def action(self, name: str, function: Action, count: int, u: int, p: int, v: int, out: int) -> None:
        result = function(*self.point(u, p), self.vectors(v, count).copy())
        self._deliver_whole(self.vectors(out, count), result, name)

    def preconditioner(self, function: Preconditioner, count: int, transpose: int, r: int, out: int) -> None:
        result = function(self.vectors(r, count).copy(), bool(transpose))
        self._deliver_whole(self.vectors(out, count), result, "preconditioner")

    def solve(self, function: Solve, p: int, start: int | None, u: int) -> None:
        guess = None if start is None else self.solution(start).copy()
        result = function(self.parameters(p), guess)
        solution = self.scalars.read(or_nan(result), "the result of the solve callback")
        failed = solution.size == 1 and not np.isfinite(solution).all()
        if failed:  # u stays NaN
            return
        out = self.solution(u)
        if solution.ndim == 1 and out.shape[1:] == (1,):
            solution = solution[:, None]
        if self.levels and self.spares_others and solution.ndim == 2:
            out = out[: len(solution)]  # an adaptive solver that gives up returns the levels that it has reached
        _deliver(out, solution, "solve")
        self.reached_end = True


class OutputAdapter:
    """Evaluates an output when the library asks for its size, and keeps the values for the call that follows."""

    def __init__(self, adapter: Adapter, name: str, function: Output) -> None:
        self._adapter = adapter
        self._name = name
        self._function = function
        self._values: Floats = np.empty(0)

    def size(self, u: int, p: int, size: int) -> None:
        result = self._function(self._adapter.solution(u).copy(), self._adapter.parameters(p))
        self._values = floats(or_nan(result), f"the result of the output {self._name!r}").ravel()
        ctypes.c_int64.from_address(size).value = self._values.size

    def values(self, _u: int, _p: int, out: int) -> None:
        borrowed(out, self._values.size)[...] = self._values
