"""Reads values with named columns, such as data frames, without importing their packages."""

from collections import Counter
from typing import Any

import numpy as np

from ._arrays import floats
from ._library import Error


class Table:
    """The named columns of many cases, or the named values of one.

    Attributes:
        single: Whether it is one case, whose columns have no axis of rows.
    """

    def __init__(self, source: Any, keys: list[Any], single: bool) -> None:
        self._source, self.single = source, single
        self.names = [key.strip() for key in keys if isinstance(key, str)]
        self._keys = {key.strip(): key for key in keys if isinstance(key, str)}
        self._counts = Counter(self.names)

    def __contains__(self, name: str) -> bool:
        return name in self._keys

    def column(self, name: str, what: str) -> Any:
        if self._counts[name] > 1:
            raise Error(f"{what} has {self._counts[name]} columns named {name!r}. Keep one of them")
        column = self._source[self._keys[name]]
        if isinstance(column, np.ma.MaskedArray):
            return column
        array = np.asarray(column)
        return array.tolist() if array.dtype == object else array  # each cell may hold an array


def as_table(value: Any) -> Table | None:
    """Return the table of a structured array, a data frame, a series or a named tuple; or else None."""
    if isinstance(value, np.ndarray | np.void):
        return Table(value, list(value.dtype.names), value.ndim == 0) if value.dtype.names else None
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return Table(fields := value._asdict(), list(fields), True)
    for attribute in ("column_names", "columns"):  # Arrow's `columns` are the values
        if hasattr(type(value), attribute):
            return Table(value, list(getattr(value, attribute)), False)
    if hasattr(value, "keys") and hasattr(value, "iloc"):  # a series with labels, such as a frame's row
        return Table(value, list(value.keys()), True)
    return None


def as_column(value: Any) -> Table | None:
    """Return the table whose one column is a series, under the series' own name; or else None."""
    return Table({value.name: value}, [value.name], False) if hasattr(value, "to_frame") else None


def by_position(value: Any, what: str) -> Any:
    """Return a structured array as a plain one, which NumPy makes of every other table by itself."""
    if not isinstance(value, np.ndarray | np.void) or not value.dtype.names:
        return value
    columns = [floats(value[name], f"{what}[{name!r}]") for name in value.dtype.names]
    return np.concatenate([column.reshape(*value.shape, -1) for column in columns], axis=-1)
