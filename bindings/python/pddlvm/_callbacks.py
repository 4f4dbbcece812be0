"""Adapts the user's functions to the callbacks of pddlvm.h. They get copies, which they may keep or change."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, address, borrowed, compressed_rows, floats
from ._blocks import Blocks
from ._library import Error, attempt

Residual: TypeAlias = Callable[[Floats, dict[str, Any]], ArrayLike]
Jacobian: TypeAlias = Callable[[Floats, dict[str, Any]], Any]
Action: TypeAlias = Callable[[Floats, dict[str, Any], Floats], ArrayLike]
Function: TypeAlias = Callable[[Floats], ArrayLike]
Preconditioner: TypeAlias = Callable[[Floats, bool], ArrayLike]
Solve: TypeAlias = Callable[[dict[str, Any], Floats | None], ArrayLike | None]
Output: TypeAlias = Callable[[Floats, dict[str, Any]], ArrayLike | None]


def _deliver(out: Floats, result: object, name: str) -> None:
    what = f"the result of the {name} callback"
    array = floats(result, what)
    one_vector = out.ndim == 1 or len(out) == 1
    if array.shape != out.shape and not (one_vector and array.size == out.size and array.squeeze().ndim <= 1):
        raise Error(f"{what} has the shape {array.shape}, but must have {out.shape}")
    out[...] = array.reshape(out.shape)


def _or_nan(result: object, what: str) -> Floats:
    """Return a result for which None, like NaN, says that the case has failed."""
    return floats(np.nan if result is None else result, what)


def each_row(function: Function, inputs: int, outputs: int, count: int, x: int, out: int) -> None:
    for row, result in zip(borrowed(x, count, inputs), borrowed(out, count, outputs), strict=True):
        _deliver(result, floats(function(row.copy()), "the result of the function").ravel(), "function")


@dataclass
class Adapter:
    dofs: int
    blocks: Blocks

    def point(self, u: int, p: int) -> tuple[Floats, dict[str, Any]]:
        return borrowed(u, self.dofs).copy(), self.blocks.split(borrowed(p, self.blocks.width))

    def residual(self, function: Residual, count: int, u: int, p: int, r: int) -> None:
        states, cases = borrowed(u, count, self.dofs), borrowed(p, count, self.blocks.width)
        for state, case, out in zip(states, cases, borrowed(r, count, self.dofs), strict=True):
            _deliver(out, function(state.copy(), self.blocks.split(case)), "residual")

    def jacobian(self, function: Jacobian, u: int, p: int, matrix: int) -> None:
        result = function(*self.point(u, p))
        start, columns, values = compressed_rows(result, self.dofs, "the result of the jacobian callback")
        # The library keeps any error here, and ends its own call with it.
        attempt("matrix_add_csr", matrix, self.dofs, address(start), len(values), address(columns), address(values), 0)

    def action(self, name: str, function: Action, count: int, u: int, p: int, v: int, out: int) -> None:
        result = function(*self.point(u, p), borrowed(v, count, self.dofs).copy())
        _deliver(borrowed(out, count, self.dofs), result, name)

    def preconditioner(self, function: Preconditioner, count: int, transpose: int, r: int, out: int) -> None:
        result = function(borrowed(r, count, self.dofs).copy(), bool(transpose))
        _deliver(borrowed(out, count, self.dofs), result, "preconditioner")

    def solve(self, function: Solve, p: int, start: int | None, u: int) -> None:
        guess = None if start is None else borrowed(start, self.dofs).copy()
        result = function(self.blocks.split(borrowed(p, self.blocks.width)), guess)
        solution = _or_nan(result, "the result of the solve callback")
        failed = solution.size == 1 and not np.isfinite(solution).all()
        if not failed:  # or else u stays NaN
            _deliver(borrowed(u, self.dofs), solution, "solve")


class OutputAdapter:
    """Evaluates an output when the library asks for its size, and keeps the values for the call that follows."""

    def __init__(self, adapter: Adapter, name: str, function: Output) -> None:
        self._adapter = adapter
        self._name = name
        self._function = function
        self._values: Floats = np.empty(0)

    def size(self, u: int, p: int, size: int) -> None:
        result = self._function(*self._adapter.point(u, p))
        self._values = _or_nan(result, f"the result of the output {self._name!r}").ravel()
        ctypes.c_int64.from_address(size).value = self._values.size

    def values(self, _u: int, _p: int, out: int) -> None:
        borrowed(out, self._values.size)[...] = self._values
