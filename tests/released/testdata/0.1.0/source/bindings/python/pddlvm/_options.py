"""Writes keyword arguments as the TOML that pddlvm_train reads."""

import json
import numbers
import os
from collections.abc import Mapping

import numpy as np

from ._library import Error, encoded


def as_toml(options: Mapping[str, object]) -> bytes:
    """Return a line for each option. One that is None keeps its default."""
    lines = (f"{_quoted(key)} = {_value(key, value)}\n" for key, value in options.items() if value is not None)
    return encoded("".join(lines), "an option")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _value(key: str, value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        return _quoted(os.fspath(value))
    raise Error(f"the option {key} is {type(value).__name__}, but an option is a number, text, a path, True or False")
