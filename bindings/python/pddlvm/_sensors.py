"""What was read, as the library takes it."""

from collections.abc import Sequence
from ctypes import Array, c_char_p
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import floats, rows, selection
from ._library import Error, encoded
from ._scalars import Layout


def in_space(sensors: object, layout: Layout, unknowns: int) -> tuple[str, int, tuple[object, ...]]:
    """Return "select" or "combine", the number of sensors, and the other arguments of a function of that name.

    `unknowns` counts those on all ranks. It is 0 for a program that has not run yet.
    """
    chosen: Any = sensors.toarray() if hasattr(sensors, "toarray") else sensors
    if isinstance(chosen, slice) and not unknowns:
        raise Error("the size of a solution is not known before its program has run. Give the sensors as a list")
    array = np.empty(0) if isinstance(chosen, slice) else layout.scalars.read(chosen, "sensors")
    one_for_each = not unknowns or array.size * layout.scalars.parts == layout.level
    if array.ndim > 1 or (one_for_each and np.asarray(chosen).dtype.kind in "fc"):
        weights, _ = layout.scalars.rows(array, layout.level or array.shape[-1] * layout.scalars.parts, "sensors")
        return "combine", len(weights), (weights.shape[1], weights.tobytes())
    indices = selection(chosen, unknowns or array.size, "sensors")
    return "select", len(indices), (indices.tobytes(), 0)


def at_points(points: ArrayLike, sensors: object = None) -> tuple[int, int, bytes]:
    if sensors is not None:
        raise Error("give sensors or points, not both")
    x, _ = rows(points, 1, "points")
    return x.shape[0], x.shape[1], x.tobytes()


def of_outputs(names: Sequence[str]) -> tuple[int, "Array[c_char_p]"]:
    return len(names), (c_char_p * len(names))(*(encoded(name, "an output's name") for name in names))


def at_times(times: ArrayLike) -> tuple[int, bytes]:
    asked = floats(times, "times")
    if asked.ndim > 1:
        raise Error(f"times has the shape {asked.shape}, but must be one time, or a vector of them")
    return asked.size, asked.tobytes()
