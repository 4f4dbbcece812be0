"""Lets an answer keep its distribution when it is pickled."""

import ctypes
from typing import Any

from ._library import Error, Handle, call, create


def bytes_of(kind: str, handle: Handle) -> bytes:
    """Return those of a "model" or a "distribution"."""
    size = ctypes.c_int64()
    call(kind + "_to_bytes", handle, 0, None, ctypes.byref(size))
    data = ctypes.create_string_buffer(size.value)
    call(kind + "_to_bytes", handle, size, data, ctypes.byref(size))
    return data.raw


class Kept:
    """A "model" or a "distribution" that answers need. A pickle holds it once, however many share it.

    It is opened again only when it is used. Pickles name this class, so it keeps its name, its place and its arguments.

    Args:
        source: Its handle, or its bytes, or why it has none.
        model: For the distribution of a solution, the model that gave it.
    """

    def __init__(self, kind: str, source: Handle | bytes | str, model: "Kept | None" = None) -> None:
        self._kind, self._source, self._model = kind, source, model
        self.was_pickled = not isinstance(source, Handle)

    def __call__(self) -> Handle:
        source = self._source
        if isinstance(source, str):
            raise Error(f"this answer was pickled with only its arrays, since {source}")
        if isinstance(source, bytes):
            model = () if self._kind == "model" else (self._model and self._model(),)
            source = self._source = create(self._kind, self._kind + "_from_bytes", *model, len(source), source)
        return source

    def forward(self, count: int, width: int, p: bytes) -> Handle:
        """Return a model's distribution for some parameter vectors."""
        return create("distribution", "forward_distribution", self(), count, width, p)

    def __reduce__(self) -> tuple[Any, ...]:
        source = self._source
        if isinstance(source, Handle):
            try:
                source = bytes_of(self._kind, source)
            except Error as cause:  # as for a model of some rows, whose answers the ranks still send to each other
                source = str(cause)
        return Kept, (self._kind, source, self._model)

    def __deepcopy__(self, _: object) -> "Kept":
        return self  # it never changes
