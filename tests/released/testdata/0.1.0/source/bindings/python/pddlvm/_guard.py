"""Carries exceptions from callbacks, through the library, back to the caller."""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any

from . import _abi
from ._library import attempt


class Guard:
    """ctypes prints and drops an exception that leaves a callback. This keeps it, and stops the library.

    A callback that is `collective` is neither skipped nor interrupted, since other ranks are in it too.
    """

    def __init__(self, collective: bool = False) -> None:
        self._collective = collective
        self._caught: BaseException | None = None
        self._catching = False

    def wrap(self, kind: str, body: Callable[..., bool | None]) -> Any:
        """Return body as a C callback, without its user pointer. It returns True to stop."""

        def callback(_user: int, *arguments: object) -> int:
            try:
                try:
                    self._catching = not self._collective
                    stop = (self._caught is None or self._collective) and body(*arguments)
                finally:
                    self._catching = False
            except BaseException as exception:
                self._caught, stop = self._caught or exception, True
            return _abi.STOP if stop or self._caught is not None else _abi.DONE

        return _abi.CALLBACKS[kind](callback)

    def attempt(self, name: str, *arguments: object) -> int:
        """Call a function of pddlvm.h that makes callbacks, and raise afterwards what one of them raised."""
        handlers: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            handlers = {n: h for n in range(1, signal.SIGRTMIN) if callable(h := signal.getsignal(n))}

        # A signal that came while the library worked is handled on the first line of the next
        # callback, before its `try`. So Ctrl-C's exception has to be caught here.
        def deferring(number: int, frame: FrameType | None) -> None:
            try:
                handlers[number](number, frame)
            except BaseException as exception:
                if self._catching:
                    self._catching = False
                    raise
                self._caught = self._caught or exception

        try:
            for number in handlers:
                signal.signal(number, deferring)
            return attempt(name, *arguments)
        finally:
            for number, handler in handlers.items():
                if signal.getsignal(number) is deferring:
                    signal.signal(number, handler)
            caught, self._caught = self._caught, None
            if caught is not None:
                raise caught
