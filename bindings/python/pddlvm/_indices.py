"""Sobol's indices."""

import ctypes
from dataclasses import dataclass

import numpy as np

from . import _abi
from ._arrays import Floats, address
from ._library import Handle, call
from ._options import as_toml
from ._scalars import Layout


@dataclass(frozen=True)
class Sensitivity:
    """The shares of a model's variance over its priors. Each array has a factor in each place of its last axis.

    Attributes:
        names: The factors: each parameter, but one for a whole correlated block or random field.
        first: The share that each causes alone.
        total: That which it causes alone or with others.
        first_error: The standard error of `first`, from sampling. It does not count the model's own error.
        total_error: The same for `total`.
    """

    names: list[str]
    first: Floats
    total: Floats
    first_error: Floats
    total_error: Floats


def sensitivity_of(model: Handle, layout: Layout, each: bool, **options: object) -> Sensitivity:
    count, name, names = ctypes.c_int64(), ctypes.c_char_p(), []
    call("model_size", model, _abi.SIZE_FACTORS, ctypes.byref(count))
    for factor in range(count.value):
        call("model_factor_name", model, factor, ctypes.byref(name))
        names.append((name.value or b"").decode())
    arrays = [np.empty((*(layout.shape if each else ()), len(names))) for _ in range(4)]
    text = as_toml({"each": each, **options})
    call("sensitivity", model, text, layout.doubles if each else 1, len(names), *map(address, arrays))
    return Sensitivity(names, *(array[..., :: layout.scalars.parts, :] if each else array for array in arrays))
