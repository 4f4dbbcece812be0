"""Converts between parameter vectors and mappings by block name."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, floats, paired, rows
from ._library import Error

Parameters: TypeAlias = ArrayLike | Mapping[str, ArrayLike]


class Blocks:
    """Some parameter blocks, in order."""

    def __init__(self, blocks: Iterable[Mapping[str, Any]]) -> None:
        self.sizes: dict[str, int] = {block["name"]: block["size"] for block in blocks}
        self.width = sum(max(size, 1) for size in self.sizes.values())

    def split(self, vector: Floats) -> dict[str, Any]:
        """Return a copy of each block: an array, or a float where the block has no size."""
        blocks: dict[str, Any] = {}
        start = 0
        for name, size in self.sizes.items():
            blocks[name] = vector[start : start + size].copy() if size else float(vector[start])
            start += max(size, 1)
        return blocks

    def rows(self, values: Parameters | None, what: str) -> tuple[Floats, bool]:
        """Return any form of the parameters as rows, and whether they were one case."""
        if values is None:
            values = {}
        if not isinstance(values, Mapping):
            return rows(values, self.width, what)
        if set(values) != set(self.sizes):
            raise Error(f"{what} has the blocks {list(values)}, but needs {list(self.sizes)}")
        if not values:
            return np.empty((1, 0)), True
        columns, single = paired(*(self._block(name, values[name], what) for name in self.sizes))
        return np.hstack(columns), single

    def solved(self, p: Parameters, u: ArrayLike, dofs: int) -> tuple[Floats, Floats]:
        """Return the parameters and the solutions of some solved cases, as rows."""
        cases, _ = self.rows(p, "p")
        solutions, _ = rows(u, dofs, "u")
        if len(cases) != len(solutions):
            raise Error(f"p has {len(cases)} cases, but u has {len(solutions)}. Give a solution for each")
        return cases, solutions

    def _block(self, name: str, value: ArrayLike, what: str) -> tuple[Floats, bool]:
        what, width = f"{what}[{name!r}]", max(self.sizes[name], 1)
        array = floats(value, what)
        if array.ndim == 0:
            return np.full((1, width), array), True
        block, single = rows(array, width, what)
        if block.shape[1] != width:
            raise Error(f"{what} has the shape {array.shape}, but each case needs {width} values")
        return block, single and self.sizes[name] > 0
