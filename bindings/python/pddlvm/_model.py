"""A trained model."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._answer import Answer, ParameterAnswer
from ._arrays import address, paired, rows
from ._blocks import Blocks, Parameters
from ._library import FilePath, call, call_for_json, encoded, own


class Model:
    """A surrogate, from `Problem.train` or `load`. It pickles, and answers any number of threads.

    Attributes:
        summary: Names, priors, cost and measured accuracy, as `pddlvm-query info --json` prints them.
    """

    def __init__(self, handle: ctypes.c_void_p) -> None:
        self._handle = handle
        own(self, handle, "model_destroy")
        self.summary: dict[str, Any] = call_for_json("model_summary", handle)
        self._dofs: int = self.summary["dofs"]
        self._inferred: tuple[str, ...] = tuple(self.summary["inferred"])
        self._all = Blocks(self.summary["blocks"])
        self._known = Blocks(block for block in self.summary["blocks"] if block["known"])

    def forward(self, p: Parameters) -> Answer:
        """Return the solution for p: one vector, rows of them, or a mapping by block name."""
        cases, single = self._all.rows(p, "p")
        count = len(cases)
        mean, std, codes = np.empty((count, self._dofs)), np.empty((count, self._dofs)), np.empty(count, np.int32)
        call(
            "forward",
            self._handle,
            *cases.shape,
            address(cases),
            self._dofs,
            address(mean),
            address(std),
            address(codes),
        )
        return Answer(mean, std, codes, single)

    def inverse(self, u: ArrayLike, known: Parameters | None = None) -> ParameterAnswer:
        """Return the inferred parameters of u: one solution, or rows of them.

        `known` gives the known parameters, in any form that `forward` takes. One case serves all.
        """
        (solutions, given), single = paired(rows(u, self._dofs, "u"), self._known.rows(known, "known"))
        shape = len(solutions), len(self._inferred)
        mean, std, codes = np.empty(shape), np.empty(shape), np.empty(len(solutions), np.int32)
        inputs = *solutions.shape, address(solutions), given.shape[1], address(given)
        call("inverse", self._handle, *inputs, shape[1], address(mean), address(std), address(codes))
        answer = ParameterAnswer(mean, std, codes, single)
        answer.names = list(self._inferred)
        return answer

    def save(self, path: FilePath) -> None:
        """Write the model file whole, or leave any old file as it was."""
        call("model_save", self._handle, encoded(path, "the path"))

    def close(self) -> None:
        """Free the model now, and not when it is collected."""
        call("model_destroy", ctypes.byref(self._handle))

    def __enter__(self) -> "Model":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        size = ctypes.c_int64()
        call("model_to_bytes", self._handle, 0, None, ctypes.byref(size))
        data = ctypes.create_string_buffer(size.value)
        call("model_to_bytes", self._handle, size, data, ctypes.byref(size))
        return _from_bytes, (data.raw,)

    def __repr__(self) -> str:
        s = self.summary
        error = "not measured" if s["forward_error"] is None else f"{s['forward_error']:.1e}"
        return (
            f"<pddlvm.Model {s['name']!r}: {self._all.width} parameters, {s['dofs']} unknowns, forward error {error}>"
        )


def load(path: FilePath) -> Model:
    """Read a model file. This needs neither the solver nor XLA, and runs no code from the file."""
    handle = ctypes.c_void_p()
    call("model_load", encoded(path, "the path"), ctypes.byref(handle))
    return Model(handle)


def _from_bytes(data: bytes) -> Model:
    """Pickles name this function, so it keeps its name and its place."""
    handle = ctypes.c_void_p()
    call("model_from_bytes", len(data), data, ctypes.byref(handle))
    return Model(handle)
