"""The callbacks of a host that steps in time."""

import ctypes
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arrays import Values, borrowed
from ._callbacks import Adapter, or_nan
from ._library import Error, TrainingWarning


@dataclass(frozen=True, slots=True)
class Step:
    """The way to one level of time from the level before.

    Attributes:
        index: The number of the level that is solved for: 1 in the first step.
        t: Its time.
        dt: How far back the level before lies.
        state: The state at that level, from `begin` or `advance`.
    """

    index: int
    t: float
    dt: float
    state: Values


Begin: TypeAlias = Callable[[dict[str, Any]], ArrayLike | None]
StepFunction: TypeAlias = Callable[[Values, dict[str, Any], Step], Any]


class StepAdapter:
    """Evaluates `begin` when the library asks for the state's size, and keeps it for the call that follows."""

    def __init__(self, adapter: Adapter) -> None:
        self._adapter = adapter
        self._first: Values = np.empty(0)

    def _state(self, pointer: int, doubles: int) -> Values:
        return self._adapter.scalars.joined(borrowed(pointer, doubles))

    def _at(self, function: StepFunction, pointer: int) -> Callable[[Values, dict[str, Any]], Any]:
        """Return a callback of a step as one of a steady problem."""
        given = _abi.StepStruct.from_address(pointer)
        step = Step(given.index, given.t, given.dt, self._state(given.state, given.size).copy())
        return lambda u, p: function(u, p, step)

    def _read(self, result: object, name: str) -> Values:
        state = self._adapter.scalars.read(or_nan(result), f"the result of the {name} callback")
        if state.squeeze().ndim > 1:
            raise Error(f"the {name} callback gives the shape {state.shape}, but a state is one vector. Join its parts")
        return state.ravel()

    def size(self, begin: Begin, p: int, size: int) -> None:
        self._first = self._read(begin(self._adapter.parameters(p)), "begin")
        ctypes.c_int64.from_address(size).value = self._first.size * self._adapter.scalars.parts

    def begin(self, _p: int, state: int) -> None:
        self._state(state, self._first.size * self._adapter.scalars.parts)[...] = self._first

    def residual(self, function: StepFunction, u: int, p: int, step: int, r: int) -> None:
        self._adapter.deliver_residual(self._at(function, step)(*self._adapter.point(u, p)), r)

    def jacobian(self, function: StepFunction, u: int, p: int, step: int, matrix: int) -> None:
        self._adapter.jacobian(self._at(function, step), u, p, matrix)

    def advance(self, function: StepFunction, u: int, p: int, step: int, out: int) -> None:
        given = _abi.StepStruct.from_address(step)
        state = self._read(self._at(function, step)(*self._adapter.point(u, p)), "advance")
        following = self._state(out, given.size)
        if state.size == following.size:
            following[...] = state
            self._adapter.reached_end |= given.index + 1 in self._adapter.levels
        elif state.size != 1 or np.isfinite(state).all():  # or else it has failed, and stays NaN
            fault = (
                f"the state changes its length in step {given.index} (t = {given.t:g}): the advance callback gives "
                f"{state.size} values, but was given {following.size}. Give as many as `begin` does, at every step"
            )
            if not self._adapter.spares_others:
                raise Error(fault)
            warnings.warn(f"A case has failed, since {fault}", TrainingWarning, stacklevel=1)
