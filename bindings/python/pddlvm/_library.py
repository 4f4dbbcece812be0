"""Finds and calls libpddlvm."""

import ctypes
import functools
import importlib.util
import json
import os
import weakref
from pathlib import Path
from typing import Any, TypeAlias

from . import _abi

FilePath: TypeAlias = str | os.PathLike[str]

PACKAGE = Path(__file__).resolve().parent
_SONAME = "libpddlvm.so.1"


class Error(Exception):
    """An error of pddlvm. Its message gives the cause and the remedy."""


@functools.cache
def library() -> ctypes.CDLL:
    """Load the library on first use, so that a process may fork until then."""
    places = [PACKAGE / "lib" / _SONAME, PACKAGE.parent.parent.parent / "build" / "lib" / _SONAME]
    path = os.environ.get("PDDLVM_LIBRARY") or next((str(p) for p in places if p.exists()), _SONAME)
    try:
        loaded = ctypes.CDLL(path)
    except OSError as cause:
        raise Error(
            f"cannot load pddlvm's library: {cause}. Install the package with pip, "
            f"or set PDDLVM_LIBRARY to the path of {_SONAME}"
        ) from cause
    loaded.pddlvm_last_error.restype = ctypes.c_char_p
    for name, arguments in _abi.FUNCTIONS.items():
        getattr(loaded, "pddlvm_" + name).argtypes = arguments
    return loaded


def attempt(name: str, *arguments: object) -> int:
    """Call a function of pddlvm.h, and return its code."""
    code: int = getattr(library(), "pddlvm_" + name)(*arguments)
    return code


def check(code: int) -> None:
    if code != _abi.OK:
        raise Error(library().pddlvm_last_error().decode(errors="replace"))


def call(name: str, *arguments: object) -> None:
    check(attempt(name, *arguments))


def call_for_text(name: str, handle: ctypes.c_void_p) -> str:
    result = ctypes.c_char_p()
    call(name, handle, ctypes.byref(result))
    return (result.value or b"").decode(errors="replace")


def call_for_json(name: str, handle: ctypes.c_void_p) -> dict[str, Any]:
    decoded: dict[str, Any] = json.loads(call_for_text(name, handle))
    return decoded


def encoded(value: object, what: str) -> bytes:
    """Return text or a path as C takes it."""
    if not isinstance(value, str | bytes | os.PathLike):
        raise Error(f"{what} must be text, not {type(value).__name__}")
    data = os.fsencode(value)
    if b"\0" in data:
        raise Error(f"{what} must not hold a zero byte")
    return data


class TrainingWarning(UserWarning):
    """What to know before trusting a model. `Model.summary["warnings"]` keeps the same text."""


class Handle(ctypes.c_void_p):
    """An object of the library, which is freed when nothing refers to it. At exit, the process frees it."""

    def own(self, kind: str) -> "Handle":
        """Take charge of what the library has stored here: a "problem", a "model" or another kind of object."""
        self._destroy = kind + "_destroy", ctypes.byref(ctypes.c_void_p(self.value))
        weakref.finalize(self, attempt, *self._destroy).atexit = False
        return self

    def close(self) -> None:
        call(*self._destroy)
        self.value = None


def create(kind: str, name: str, *arguments: object) -> Handle:
    """Call a function whose last argument receives a new object."""
    handle = Handle()
    call(name, *arguments, ctypes.byref(handle))
    return handle.own(kind)


def _installed(variable: str, package: str, file: str) -> str | None:
    if os.environ.get(variable):
        return None
    try:
        found = importlib.util.find_spec(package)
    except ModuleNotFoundError:
        return None
    return str(Path(found.origin).with_name(file)) if found and found.origin else None


def installed_plugin() -> str | None:
    """Return the path of the XLA plugin that pip installed, unless the user chose another."""
    from_wheel = (PACKAGE / "lib").exists()
    return _installed("PDDLVM_PLUGIN", "xla_plugins.xla_cpu_pjrt", "xla_cpu_pjrt.so") if from_wheel else None


def installed_plugins() -> dict[str, str | None]:
    """Return that and the same for the CUDA plugin, as options."""
    cuda = _installed("PDDLVM_CUDA_PLUGIN", "jax_plugins.xla_cuda12", "xla_cuda_plugin.so")
    return {"plugin": installed_plugin(), "cuda_plugin": cuda}
