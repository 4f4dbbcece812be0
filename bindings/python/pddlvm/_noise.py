"""The noise of some sensors, as the library takes it."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arrays import address, floats, indices
from ._library import Error, call, create
from ._priors import Prior, as_prior
from ._scalars import COMPLEX, Layout

Noise: TypeAlias = ArrayLike | Prior | Sequence[Prior | float] | Mapping[str, Prior | float]

# A function of pddlvm.h that gives one group its prior, and its arguments.
_Call: TypeAlias = tuple[Any, ...]


def has_prior(noise: object) -> bool:
    if isinstance(noise, list | tuple):
        return any(map(has_prior, noise))
    return isinstance(noise, Prior | Mapping) or hasattr(noise, "ppf") or hasattr(noise, "icdf")


def known_noise(noise: object, layout: Layout) -> tuple[int, int, bytes]:
    """Return the noise of some readings as the library takes it."""
    if noise is None:
        raise Error(
            "the sensors' noise is missing. Give its standard deviation, such as noise=0.01. If you do not know it, "
            "give infer a prior for it, such as noise=pddlvm.LogUniform(1e-4, 1e-1)"
        )
    if has_prior(noise):
        raise Error("an observation network needs a known noise. Give its standard deviation, or use infer")
    scalars = layout.scalars
    readings = layout.doubles // scalars.parts
    if scalars is COMPLEX and (cov := scalars.read(noise, "noise")).shape == (readings, readings):
        noise = np.kron(cov.real, np.eye(2)) + np.kron(cov.imag, [[0, -1], [1, 0]])
    values = floats(noise, "noise")
    square = values.ndim == 2 and values.shape[0] == values.shape[1]
    if square and layout.times == len(values) > 1:  # it may as well have a row for each time
        square = np.allclose(values, values.T, atol=0) and np.linalg.matrix_rank(values) == len(values)
    elif layout.times and values.shape == (layout.times, 1):
        values = np.repeat(values, layout.level // scalars.parts, axis=1)
    return _abi.NOISE_COVARIANCE if square else _abi.NOISE_STD, values.size, values.tobytes()


class UnknownNoise:
    """A noise with a prior for each group of sensors.

    Attributes:
        names: The name of each group.
    """

    def __init__(self, noise: object, groups: ArrayLike | None, sensors: int) -> None:
        if not has_prior(noise):
            raise Error("groups share a noise that is inferred. Give noise a prior, or leave groups out")
        listed = noise.values() if isinstance(noise, Mapping) else noise if isinstance(noise, list | tuple) else [noise]
        priors = [each for prior in listed for each in _calls(prior)]
        labels = list(noise) if isinstance(noise, Mapping) else None
        if groups is None and len(priors) == sensors and labels is None:
            groups = range(sensors)
        members, labels = _members(groups, labels, len(priors))
        if len(priors) == 1 and len(members):
            priors *= min(max(int(members.max()) + 1, 1), len(members))
        if labels is not None and len(labels) != len(priors):
            raise Error("a named group has a prior of several entries. Give each group one")
        numbered = [f"noise_{group}" for group in range(len(priors))] if len(priors) > 1 else ["noise"]
        self.names = numbered if labels is None else [str(label) for label in labels]
        self.handle = create("noise", "noise_create", len(members), address(members), 0)
        for function, *arguments in priors:
            call(function, self.handle, *arguments)


def _members(groups: ArrayLike | None, labels: list[Any] | None, priors: int) -> tuple[Any, list[Any] | None]:
    """Return the number of each sensor's group, and the groups' labels if they have any."""
    if groups is None:
        return np.empty(0, np.int64), labels
    given = np.ravel(np.asarray(groups, dtype=object)).tolist()
    if labels is None and not any(isinstance(label, str) for label in given):
        return indices(groups, "groups").ravel(), None
    if labels is None and priors > 1:
        raise Error("the groups have names, but their priors have none. Give noise as a mapping from name to prior")
    labels = list(dict.fromkeys(given)) if labels is None else labels
    if missing := [label for label in given if label not in labels]:
        raise Error(f"noise has no prior for the group {missing[0]!r}. Give one for each group")
    return np.array([labels.index(label) for label in given], np.int64), labels


def _calls(prior: object) -> list[_Call]:
    """Return a call for each entry of a prior. A number stands for a known noise."""
    if isinstance(prior, numbers.Real):
        return [("noise_add_prior", _abi.UNIFORM, float(prior), float(prior))]
    arguments: Any
    function, arguments = as_prior("noise", prior)._declaration("noise")
    if function == "problem_add_parameter_array":
        size, kind, _, a, _, b = arguments
        if {a.size, b.size} - {1, size}:
            raise Error(f"the arguments of the noise's prior need one value, or one for each of its {size} groups")
        pairs = zip(np.resize(a, max(size, 1)), np.resize(b, max(size, 1)), strict=True)
        return [("noise_add_prior", kind, float(first), float(second)) for first, second in pairs]
    if function == "problem_add_parameter_quantiles":
        size, count, probabilities, _, values = arguments
        tables = np.resize(values, (max(size, 1), count))
        return [("noise_add_quantiles", count, probabilities.tobytes(), table.tobytes()) for table in tables]
    raise Error("the prior of the noise cannot be correlated, or a field. Give each group one, such as a LogUniform")
