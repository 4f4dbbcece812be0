"""Reads the matrices and vectors of FEniCSx, PETSc and NGSolve. It knows them by their methods, and imports none."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Entries:
    """A sparse matrix as its entries, in any order. One that is distributed has this rank's rows, and all columns."""

    shape: tuple[int, int]
    rows: NDArray[np.int64]
    columns: NDArray[np.int64]
    values: NDArray[Any]

    def where(self, kept: NDArray[np.bool_]) -> "Entries":
        return Entries(self.shape, self.rows[kept], self.columns[kept], self.values[kept])

    def plus(self, rows: NDArray[np.int64], columns: NDArray[np.int64], values: NDArray[Any]) -> "Entries":
        return Entries(self.shape, np.r_[self.rows, rows], np.r_[self.columns, columns], np.r_[self.values, values])

    def compressed(self) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[Any]]:
        """Return the row starts, the columns and the values."""
        order = np.argsort(self.rows, kind="stable")
        lengths = np.bincount(self.rows, minlength=self.shape[0])
        return np.r_[0, np.cumsum(lengths)], self.columns[order], self.values[order]


def entries_of(matrix: Any) -> Entries | None:
    """Return a copy of a package's matrix, or None for anything else."""
    if isinstance(matrix, Entries):
        return matrix
    if hasattr(matrix, "index_map") and hasattr(matrix, "indptr"):
        return _of_dolfinx(matrix)
    if hasattr(matrix, "getValuesCSR"):
        return _of_petsc(matrix)
    if hasattr(matrix, "CSR") and hasattr(matrix, "entrysizes"):
        return _of_ngsolve(matrix)
    return None


def values_of(vector: Any) -> Any:
    """Return the values of a package's vector, and anything else as it is."""
    if hasattr(vector, "FV"):
        return vector.FV().NumPy()
    if hasattr(vector, "scatter_forward"):
        return vector.array[: vector.index_map.size_local * vector.block_size]
    return vector


def of_blocks(width: int, start: Any, columns: Any, values: Any, block: tuple[int, int] = (1, 1)) -> Entries:
    """Return compressed rows whose entries are dense blocks, each stored row by row. `width` counts blocks."""
    high, wide = block
    start = np.asarray(start, dtype=np.int64)
    height, count = len(start) - 1, start[-1]
    rows = np.repeat(np.arange(height), np.diff(start))
    columns = np.asarray(columns, dtype=np.int64)[:count]
    down, across = np.divmod(np.arange(high * wide), wide)
    return Entries(
        (height * high, width * wide),
        (rows[:, None] * high + down).ravel(),
        (columns[:, None] * wide + across).ravel(),
        np.array(values).ravel()[: count * high * wide],
    )


def _of_dolfinx(matrix: Any) -> Entries:
    start = matrix.indptr[: matrix.index_map(0).size_local + 1]  # the rows after those are other ranks'
    numbers = matrix.index_map(1)
    columns = numbers.local_to_global(np.array(matrix.indices[: start[-1]], dtype=np.int32))
    return of_blocks(numbers.size_global, start, columns, matrix.data, tuple(matrix.block_size))


def _of_petsc(matrix: Any) -> Entries:
    if not matrix.assembled:
        matrix.assemble()
    if matrix.getType() in ("seqaij", "mpiaij"):
        return of_blocks(matrix.getSize()[1], *matrix.getValuesCSR())
    plain = matrix.convert("aij", type(matrix)())  # SBAIJ stores one triangle, and a nest has no rows of its own
    try:
        return of_blocks(plain.getSize()[1], *plain.getValuesCSR())
    finally:
        plain.destroy()


def _of_ngsolve(matrix: Any) -> Entries:
    values, columns, start = matrix.CSR()
    high, wide = matrix.entrysizes
    stored = of_blocks(matrix.width, start, columns, values.NumPy(), (high, wide))
    if "Symmetric" not in type(matrix).__name__:
        return stored
    below = stored.where(stored.rows // high != stored.columns // wide)  # the blocks on the diagonal are whole
    return stored.plus(below.columns, below.rows, below.values)
