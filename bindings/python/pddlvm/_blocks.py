"""Converts between parameter vectors and the forms that name their parts: mappings and tables."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, floats, paired, rows
from ._library import Error
from ._scalars import Layout
from ._tables import Table, as_column, as_table, by_position

Parameters: TypeAlias = ArrayLike | Mapping[str, ArrayLike]


def _spellings(block: str, entry: int) -> tuple[str, str]:
    return f"{block}_{entry}", f"{block}[{entry}]"


class Blocks:
    """A problem's parameter blocks, in order: all of them, or only the known ones."""

    def __init__(self, blocks: Sequence[Mapping[str, Any]], only_known: bool = False) -> None:
        chosen = [block for block in blocks if block["known"] or not only_known]
        self.sizes: dict[str, int] = {block["name"]: block["size"] for block in chosen}
        self.width = sum(max(size, 1) for size in self.sizes.values())
        self._all_sizes: dict[str, int] = {block["name"]: block["size"] for block in blocks}

    @cached_property
    def _names(self) -> set[str]:
        """Any of these has a table read by name. A field has many, so they wait until a table comes."""
        names = set(self._all_sizes)
        for block, size in self._all_sizes.items():
            names.update(name for at in range(size) for name in _spellings(block, at))
        return names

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
            return self._unmapped(values, what)
        if set(values) != set(self.sizes):
            raise Error(f"{what} has the blocks {list(values)}, but needs {list(self.sizes)}")
        if not values:
            return np.empty((1, 0)), True
        columns, single = paired(*(self._block(name, values[name], what) for name in self.sizes))
        return np.hstack(columns), single

    def solved(self, p: Parameters, u: ArrayLike, layout: Layout) -> tuple[Floats, Floats]:
        """Return the parameters and the solutions of some solved cases, as rows."""
        cases, _ = self.rows(p, "p")
        solutions, _ = layout.rows(u, "u")
        if len(cases) != len(solutions):
            raise Error(f"p has {len(cases)} cases, but u has {len(solutions)}. Give a solution for each")
        return cases, solutions

    def _unmapped(self, values: Any, what: str) -> tuple[Floats, bool]:
        """Read a table by its names if any is a parameter's, and all else by position."""
        if isinstance(values, list | tuple) and values and as_table(values[0]) is not None:
            cases = [self._unmapped(case, f"{what}[{at}]")[0] for at, case in enumerate(values)]
            if len({case.shape[1] for case in cases}) > 1:
                raise Error(f"{what} is not an array with rows of equal length")
            return np.vstack(cases), False
        for read in (as_table, as_column):
            table = read(values)
            if table is not None and not self._names.isdisjoint(table.names):
                return self._table(table, what)
        return rows(by_position(values, what), self.width, what)

    def _table(self, table: Table, what: str) -> tuple[Floats, bool]:
        columns = [column for name in self.sizes for column in self._columns(name, table)]
        if missing := [name for name, _ in columns if name not in table]:
            raise Error(
                f"{what} is read by its names, but has no {reprlib.repr(missing)} among {reprlib.repr(table.names)}. "
                "Add or rename those, or give a plain array in the parameters' order"
            )
        arrays = []
        for name, width in columns:
            array = floats(table.column(name, what), f"{what}[{name!r}]")
            cases = array[np.newaxis] if table.single else array
            if math.prod(cases.shape[1:]) != width:
                raise Error(f"{what}[{name!r}] has the shape {array.shape}, but each case needs {width} values")
            arrays.append(cases.reshape(len(cases), width))
        return (np.hstack(arrays), table.single) if arrays else (np.empty((1, 0)), True)

    def _columns(self, block: str, table: Table) -> list[tuple[str, int]]:
        """Return the name and the width of each column of a block: one for each entry, or one for them all."""
        spellings = [_spellings(block, at) for at in range(self.sizes[block])]
        entries = [indexed if indexed in table else plain for plain, indexed in spellings]
        if not entries or (block in table and entries[0] not in table):
            return [(block, max(len(entries), 1))]
        return [(entry, 1) for entry in entries]

    def _block(self, name: str, value: ArrayLike, what: str) -> tuple[Floats, bool]:
        what, width = f"{what}[{name!r}]", max(self.sizes[name], 1)
        array = floats(value, what)
        if array.ndim == 0:
            return np.full((1, width), array), True
        block, single = rows(array, width, what)
        if block.shape[1] != width:
            raise Error(f"{what} has the shape {array.shape}, but each case needs {width} values")
        return block, single and self.sizes[name] > 0
