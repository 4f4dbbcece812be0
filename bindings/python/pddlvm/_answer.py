"""What a query returns."""

import importlib
import math
import numbers
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _abi
from ._arrays import Floats, Values, address, whole
from ._callbacks import Function, RowFunction
from ._guard import Guard
from ._kept import Kept
from ._library import Error, FilePath, Handle, call, call_for_text, check, encoded
from ._scalars import COMPLEX, REAL

# Means and stds, with a row for each case unless there is just the one; and the statuses.
Moments: TypeAlias = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]

_WORDS = np.array(_abi.CASES)


def empty_moments(count: int, single: bool, *shape: int) -> Moments:
    # Two large blocks would go back to the system when freed, and cost their page faults at every query.
    both = np.empty((2, *shape) if single else (2, count, *shape))
    return both[0, ...], both[1, ...], np.empty(count, np.int32)


def moments_of(distribution: Handle, count: int, single: bool, *shape: int) -> Moments:
    moments = empty_moments(count, single, *shape)
    call("distribution_moments", distribution, count, math.prod(shape), *map(address, moments))
    return moments


class Estimate:
    """Values with error bars. Each array is a vector for one case, and has a row for each of many.

    If there are times, a case has a row for each of those, and many cases come along an axis before that.

    Attributes:
        mean: The best estimate.
        std: Its standard deviation.
    """

    mean: Values
    std: Floats

    def __init__(self, moments: Moments, single: bool) -> None:
        (self.mean, self.std, self._codes), self._single = moments, single

    @property
    def status(self) -> Any:
        """For each case, "ok", "invalid", "outside", "unexplained", "unconverged" or "failing"."""
        return _abi.CASES[self._codes[0]] if self._single else _WORDS[self._codes]

    @property
    def ok(self) -> Any:
        """For each case, whether its status is "ok"."""
        return self.status == "ok"

    def __repr__(self) -> str:
        return f"{type(self).__name__}(mean={self.mean!r}, std={self.std!r}, status={self.status!r})"


def _lost() -> Handle:
    """Answers that release 0.1 pickled name this as their distribution."""
    raise Error("this answer was pickled with only its arrays. Ask the model again for intervals or samples")


class Answer(Estimate):
    """An estimate with its whole distribution, which a pickle keeps. That of a solution holds its model or view."""

    _scalars = REAL

    def __init__(self, moments: Moments, single: bool, distribution: Callable[[], Handle]) -> None:
        self.mean, self.std, self._codes = moments  # super() would add a tenth to a query's time
        self._single, self._source = single, distribution

    @property
    def _case_shape(self) -> tuple[int, ...]:
        return self.mean.shape[0 if self._single else 1 :]

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self._codes), math.prod(self._case_shape) * self._scalars.parts

    @cached_property
    def _distribution(self) -> Handle:
        return self._source()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_distribution"}

    @cached_property
    def cov(self) -> Values:
        """The covariance matrix of each case, one time after another. For a large mesh, take it of a `Model.view`."""
        return self._covariance()

    def _covariance(self) -> Values:
        cov = np.empty(self.mean.shape[: 0 if self._single else 1] + 2 * self._shape[1:])
        call("distribution_covariance", self._distribution, *self._shape, address(cov))
        return cov

    def interval(self, level: float = 0.95) -> tuple[Values, Values]:
        """Return (low, high), between which each entry lies with the probability `level`."""
        if not isinstance(level, numbers.Real):
            raise Error(f"the level is {level!r}, but must be one number between 0 and 1, such as 0.95")
        low, high = np.empty(self.mean.shape, self.mean.dtype), np.empty(self.mean.shape, self.mean.dtype)
        call("distribution_interval", self._distribution, float(level), *self._shape, address(low), address(high))
        return low, high

    def sample(self, n: int, seed: int | None = None) -> Values:
        """Return n draws, in the shape (n, *mean.shape). Without a seed, each call gives others."""
        values = np.empty((whole(n, "n", 0), *self.mean.shape), self.mean.dtype)
        seed = secrets.randbits(63) if seed is None else whole(seed, "the seed", 0)
        call("distribution_sample", self._distribution, seed, len(values), *self._shape, address(values))
        return values

    def write_vtu(self, path: FilePath) -> None:
        """Write a solution and its outputs on the model's mesh, with their standard deviations, for ParaView.

        The path ends in .vtu or, for several times, in .pvd. An output with a number, a vector or a tensor for each
        node or each cell is drawn as a field.
        """
        call("distribution_write_vtu", self._distribution, encoded(path, "the path"))

    def transform(self, function: Function) -> Estimate:
        """Return the mean and std of `function(x)`, for one vector x like `mean`: a field kappa(x), say.

        Of a complex answer, `np.abs` gives the amplitude and `np.angle` the phase, which is measured on the circle.
        """
        count, size = self._shape
        cases = self.mean.reshape(count, *self._case_shape)
        valid = cases[self._codes != _abi.CASES.index("invalid")]
        first = function(valid[0] if len(valid) else np.full(self._case_shape, np.nan, cases.dtype))
        shape = COMPLEX.read(first, "the result of the function").shape
        gives = COMPLEX if np.iscomplexobj(first) else REAL
        outputs = int(np.prod(shape)) * gives.parts
        (mean, std, _), guard = empty_moments(count, False, outputs), Guard()
        callback = guard.wrap(
            "function_fn", RowFunction(function, size, outputs, self._scalars, gives, self._case_shape)
        )
        arguments = count, size, callback, None, outputs, address(mean), address(std)
        check(guard.attempt("distribution_transform", self._distribution, *arguments))
        if gives is COMPLEX:
            mean, std = gives.joined(mean), np.abs(gives.joined(std)) / np.sqrt(2)
        shape = shape if self._single else (count, *shape)
        return Estimate((mean.reshape(shape)[()], std.reshape(shape)[()], self._codes), self._single)


class DeferredAnswer(Answer):
    """An answer whose arrays are so large that they are made only if they are read."""

    def __init__(self, moments: Callable[[], Moments], codes: NDArray[Any], single: bool, distribution: Kept) -> None:
        self._moments, self._codes, self._single, self._source = moments, codes, single, distribution

    def __getattr__(self, name: str) -> Any:
        if name not in ("mean", "std"):
            raise AttributeError(name)
        self.mean, self.std, _ = self._moments()
        return vars(self)[name]

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "mean": self.mean, "std": self.std, "_moments": None}


class ComplexAnswer(Answer):
    """An answer about complex unknowns.

    `std` is real: that of the real and of the imaginary part alike. The ends of an interval are complex, and bound
    each part by itself. `cov` is E[(u - mean) (u - mean)^H] / 2, so that its diagonal is the square of `std`.
    """

    _scalars = COMPLEX

    def __init__(self, moments: Moments, single: bool, distribution: Callable[[], Handle]) -> None:
        mean, std, codes = moments
        super().__init__((COMPLEX.joined(mean), std[..., ::2].copy(), codes), single, distribution)

    def _covariance(self) -> Values:
        parts = super()._covariance()
        real, imaginary = parts[..., ::2, ::2] + parts[..., 1::2, 1::2], parts[..., 1::2, ::2] - parts[..., ::2, 1::2]
        cov: Values = (real + 1j * imaginary) / 2
        return cov


class ParameterAnswer(Answer):
    """An answer about the inferred parameters. Its intervals and samples never leave the priors' bounds.

    Only the interval of a periodic parameter may, since it lies around the mean.

    Attributes:
        names: The name of each entry.
    """

    def __init__(self, distribution: Handle, count: int, names: list[str], single: bool) -> None:
        super().__init__(
            moments_of(distribution, count, single, len(names)), single, Kept("distribution", distribution)
        )
        self.names = list(names)


class SampledAnswer(ParameterAnswer):
    """An answer that a sampler has drawn. Its diagnostics have the shape of `mean`, and are NaN for a constant."""

    def __init__(
        self, distribution: Handle, count: int, names: list[str], single: bool, blocks: Mapping[str, int] | None = None
    ) -> None:
        super().__init__(distribution, count, names, single)
        self._blocks = dict.fromkeys(names, 0) if blocks is None else blocks  # the size of each, or 0 for a number

    def draws(self, case: int = 0) -> Floats:
        """Return the sampler's own draws of one case, in the shape (chains, draws, entries)."""
        shape, index = np.zeros(3, np.int64), whole(case, "case", 0)
        call("posterior_draws", self._distribution, index, 0, address(shape), 0, None)
        values = np.empty(shape)
        call("posterior_draws", self._distribution, index, 0, address(shape), values.size, address(values))
        return values

    def _draws_by_block(self, case: int) -> dict[str, Floats]:
        draws, variables, start = self.draws(case), {}, 0
        for name, size in self._blocks.items():
            variables[name] = draws[..., start : start + size] if size else draws[..., start]
            start += max(size, 1)
        return variables

    def _diagnostic(self, which: int) -> Floats:
        values = np.empty(self.mean.shape)
        call("posterior_diagnostic", self._distribution, which, *self._shape, address(values))
        return values

    @cached_property
    def effective_draws(self) -> Floats:
        """How many independent draws would be worth as much. The mean is uncertain by std / sqrt of this."""
        return self._diagnostic(_abi.DIAGNOSTIC_EFFECTIVE_DRAWS)

    @cached_property
    def r_hat(self) -> Floats:
        """The rank-normalised split R-hat, which is near 1 if the chains agree."""
        return self._diagnostic(_abi.DIAGNOSTIC_R_HAT)

    @cached_property
    def _verdict(self) -> str:
        return call_for_text("posterior_verdict", self._distribution)

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: getattr(self, name) for name in ("effective_draws", "r_hat", "_verdict")}
        return {**super().__getstate__(), **kept}


@dataclass(frozen=True)
class Posterior:
    """What noisy readings tell of the inferred parameters, and of the whole solution.

    Attributes:
        noise: What they tell of the standard deviation in each group of sensors, if that was given a prior.
    """

    parameters: SampledAnswer
    solution: Answer
    noise: SampledAnswer | None = None

    @property
    def verdict(self) -> str:
        """What each status that occurs means, and what to do about it."""
        return self.parameters._verdict

    def report(self, path: FilePath, case: int = 0) -> None:
        """Write one case's posterior as an HTML page: against the priors, and against the readings."""
        if getattr(self.parameters._source, "was_pickled", True):
            raise Error("a pickled posterior has lost its readings. Write its report before you pickle it")
        call("posterior_report", self.parameters._distribution, whole(case, "case", 0), 0, encoded(path, "the path"))

    def to_arviz(self, case: int = 0) -> Any:
        """Return one case as ArviZ's `InferenceData`, with a variable for each inferred block and any unknown noise."""
        try:
            arviz = importlib.import_module("arviz")
        except ImportError as cause:
            raise Error(f"to_arviz needs ArviZ: {cause}. Install it with pip") from cause
        variables = self.parameters._draws_by_block(case)
        labels: dict[str, Any] = {}
        if self.noise is not None:
            name, levels = "noise", self.noise.draws(case)
            while name in variables:
                name = "sensor_" + name
            variables[name] = levels if len(self.noise.names) > 1 else levels[..., 0]
            if len(self.noise.names) > 1:
                labels = {"dims": {name: [name + "_group"]}, "coords": {name + "_group": self.noise.names}}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=variables, **labels)
        return arviz.from_dict({"posterior": variables}, **labels)

    @property
    def status(self) -> Any:
        """The status of each case, which both answers share."""
        return self.solution.status

    @property
    def ok(self) -> Any:
        """For each case, whether its status is "ok"."""
        return self.solution.ok
