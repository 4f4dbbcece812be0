"""Adapts the user's functions to the callbacks of pddlvm.h. They get copies, which they may keep or change."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ._arrays import Floats, address, borrowed, compressed_rows, floats
from ._blocks import Blocks
from ._library import Error, attempt

Residual: TypeAlias = Callable[[Floats, dict[str, Any]], ArrayLike]
Jacobian: TypeAlias = Callable[[Floats, dict[str, Any]], Any]
Action: TypeAlias = Callable[[Floats, dict[str, Any], Floats], ArrayLike]
Function: TypeAlias = Callable[[Floats], ArrayLike]
Preconditioner: TypeAlias = Callable[[Floats, bool], ArrayLike]


def _deliver(out: Floats, result: object, name: str) -> None:
    what = f"the result of the {name} callback"
    array = floats(result, what)
    one_vector = out.ndim == 1 or len(out) == 1
    if array.shape != out.shape and not (one_vector and array.size == out.size and array.squeeze().ndim <= 1):
        raise Error(f"{what} has the shape {array.shape}, but must have {out.shape}")
    out[...] = array.reshape(out.shape)


def each_row(function: Function, inputs: int, outputs: int, count: int, x: int, out: int) -> None:
    for row, result in zip(borrowed(x, count, inputs), borrowed(out, count, outputs), strict=True):
        _deliver(result, floats(function(row.copy()), "the result of the function").ravel(), "function")


@dataclass
class Adapter:
    dofs: int
    blocks: Blocks

    def _point(self, u: int, p: int) -> tuple[Floats, dict[str, Any]]:
        return borrowed(u, self.dofs).copy(), self.blocks.split(borrowed(p, self.blocks.width))

    def residual(self, function: Residual, count: int, u: int, p: int, r: int) -> None:
        states, cases = borrowed(u, count, self.dofs), borrowed(p, count, self.blocks.width)
        for state, case, out in zip(states, cases, borrowed(r, count, self.dofs), strict=True):
            _deliver(out, function(state.copy(), self.blocks.split(case)), "residual")

    def jacobian(self, function: Jacobian, u: int, p: int, matrix: int) -> None:
        result = function(*self._point(u, p))
        start, columns, values = compressed_rows(result, self.dofs, "the result of the jacobian callback")
        # The library keeps any error here, and ends its own call with it.
        attempt("matrix_add_csr", matrix, self.dofs, address(start), len(values), address(columns), address(values), 0)

    def action(self, name: str, function: Action, count: int, u: int, p: int, v: int, out: int) -> None:
        result = function(*self._point(u, p), borrowed(v, count, self.dofs).copy())
        _deliver(borrowed(out, count, self.dofs), result, name)

    def preconditioner(self, function: Preconditioner, count: int, transpose: int, r: int, out: int) -> None:
        result = function(borrowed(r, count, self.dofs).copy(), bool(transpose))
        _deliver(borrowed(out, count, self.dofs), result, "preconditioner")
