"""The priors."""

import math
import numbers
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arrays import Floats, floats, whole
from ._library import Error

# A function of pddlvm.h, and its arguments between the block's name and its role.
Declaration: TypeAlias = tuple[str, tuple[int | float | Floats, ...]]

_COVARIANCE_REMEDY = "For correlated entries, give the matrix as cov="
_MOST_AXES = 3
# Probabilities as far apart as a normal distribution's steps of 1/32 deviation, out to six deviations.
_PROBABILITIES = np.array([0, *(math.erfc(-score / math.sqrt(2)) / 2 for score in np.linspace(-6, 6, 385)), 1])


@dataclass(frozen=True, eq=False)
class Prior(ABC):
    """The prior of a block of parameters. Each argument is one value, or one for each entry.

    Attributes:
        size: The number of entries. By default it is the length of the arguments, and a block whose
            arguments are plain numbers is one number.
        known: Whether the block is an input of the inverse map, and not inferred.
    """

    _: KW_ONLY
    size: int | None = None
    known: bool = False

    @abstractmethod
    def _declaration(self, name: str) -> Declaration: ...

    def _size(self, name: str, default: int) -> int:
        return default if self.size is None else whole(self.size, f"the size of {name!r}")

    def _independent(self, name: str, kind: int, first: object, second: object) -> Declaration:
        a, b = _argument(name, first), _argument(name, second)
        size = self._size(name, max(a.size, b.size) if a.ndim or b.ndim else 0)
        return "problem_add_parameter_array", (size, kind, a.size, a, b.size, b)


def _argument(name: str, value: object) -> Floats:
    return floats(value, f"an argument of {name!r}'s prior")


@dataclass(frozen=True, eq=False)
class _Gaussian(Prior):
    cov: ArrayLike | None = field(default=None, kw_only=True)

    _kind: ClassVar[int]
    _spread: ClassVar[str]

    def _gaussian(self, name: str, mean: object, std: object) -> Declaration:
        if (std is None) == (self.cov is None):
            raise Error(f"parameter {name!r} needs either {self._spread} or cov. Give one, and not both")
        means = _argument(name, mean)
        if std is not None:
            self._refuse_covariance(name, means, _argument(name, std))
            return self._independent(name, self._kind, mean, std)
        matrix: Any = self.cov
        cov = floats(matrix.toarray() if hasattr(matrix, "toarray") else matrix, f"cov of {name!r}")
        size = self._size(name, means.size if means.size > 1 or cov.ndim == 0 else len(cov))
        if cov.shape != (size, size) or size == 0:
            raise Error(
                f"parameter {name!r}: cov has the shape {cov.shape}, but must be a {size} x {size} matrix. "
                f"For independent entries, give {self._spread}"
            )
        return "problem_add_parameter_correlated", (size, self._kind, means.size, means, cov)

    def _refuse_covariance(self, name: str, mean: Floats, std: Floats) -> None:
        """Raise an Error if std is a symmetric matrix beside a mean of another shape."""
        square = std.ndim == 2 and std.shape[0] == std.shape[1] > 1
        if square and mean.shape != std.shape and np.allclose(std, std.T, atol=1e-8 * np.abs(std).max()):
            raise Error(
                f"parameter {name!r}: {self._spread} is a symmetric {len(std)} x {len(std)} matrix, like a covariance, "
                f"but it takes one standard deviation for each entry, and no matrix. {_COVARIANCE_REMEDY}. "
                f"If you mean {std.size} entries, flatten {self._spread}"
            )


@dataclass(frozen=True, eq=False)
class Normal(_Gaussian):
    """A normal prior. A model is trained within four standard deviations of its mean.

    Attributes:
        cov: The covariance matrix of correlated entries, in the place of `std`.
    """

    mean: ArrayLike
    std: ArrayLike | None = None
    _kind = _abi.NORMAL
    _spread = "std"

    def _declaration(self, name: str) -> Declaration:
        return self._gaussian(name, self.mean, self.std)


@dataclass(frozen=True, eq=False)
class LogNormal(_Gaussian):
    """A prior whose natural logarithm is normal.

    Attributes:
        cov: The covariance matrix of the logarithms of correlated entries, in the place of `log_std`.
    """

    log_mean: ArrayLike
    log_std: ArrayLike | None = None
    _kind = _abi.LOGNORMAL
    _spread = "log_std"

    def _declaration(self, name: str) -> Declaration:
        return self._gaussian(name, self.log_mean, self.log_std)


@dataclass(frozen=True, eq=False)
class Uniform(Prior):
    """A uniform prior. Equal bounds make a constant.

    Attributes:
        periodic: Whether both bounds are the same point of a circle, as for an angle.
    """

    low: ArrayLike
    high: ArrayLike
    periodic: bool = field(default=False, kw_only=True)

    def _declaration(self, name: str) -> Declaration:
        return self._independent(name, _abi.PERIODIC if self.periodic else _abi.UNIFORM, self.low, self.high)


@dataclass(frozen=True, eq=False)
class LogUniform(Prior):
    """A prior whose logarithm is uniform, between two positive bounds."""

    low: ArrayLike
    high: ArrayLike

    def _declaration(self, name: str) -> Declaration:
        return self._independent(name, _abi.LOGUNIFORM, self.low, self.high)


@dataclass(frozen=True, eq=False)
class RandomField(Prior):
    """A Gaussian random field with Matern's covariance: a block with one entry for each point.

    Attributes:
        points: A row of 1, 2 or 3 coordinates for each point.
        length: The distance over which the values are correlated, or one for each axis.
        std: The standard deviation, or one for each point.
        mean: Likewise.
        smoothness: Matern's. 0.5 is the exponential covariance, and infinity the Gaussian.
        log: Whether the field is the exponential of that, and so is positive.
        modes: How many patterns the model tells apart. By default they keep 99.99% of the variance, up to the limit.
    """

    points: ArrayLike
    length: ArrayLike
    std: ArrayLike = 1.0
    mean: ArrayLike = 0.0
    smoothness: float = 1.5
    log: bool = False
    modes: int | None = None

    def _declaration(self, name: str) -> Declaration:
        points = floats(self.points, f"the points of {name!r}")
        if points.ndim not in (1, 2):
            raise Error(f"the points of {name!r} have the shape {points.shape}. Give a row of coordinates for each")
        points = points[:, np.newaxis] if points.ndim == 1 else points
        if len(points) <= _MOST_AXES < points.shape[1]:  # a row for each axis
            points = points.T.copy()
        if self._size(name, len(points)) != len(points):
            raise Error(f"the size of {name!r} is {self.size}, but it has {len(points)} points. Leave size out")
        if not isinstance(self.smoothness, numbers.Real):
            raise Error(f"the smoothness of {name!r} is {self.smoothness!r}, but must be a number, such as 1.5")
        mean, std, length = (_argument(name, value) for value in (self.mean, self.std, self.length))
        arrays = mean.size, mean, std.size, std, length.size, length
        modes = 0 if self.modes is None else whole(self.modes, f"modes of {name!r}")
        kind = _abi.LOGNORMAL if self.log else _abi.NORMAL
        return "problem_add_random_field", (*points.shape, points, kind, *arrays, float(self.smoothness), modes)


@dataclass(frozen=True, eq=False)
class Quantiles(Prior):
    """Any continuous distribution, as a table. It is uniform between two rows.

    Attributes:
        probabilities: Rising shares. Where they stop short of 0 or 1, the distribution goes on as a normal one's tail.
        values: The value below which each share lies, or a row of them for each entry.
    """

    probabilities: ArrayLike
    values: ArrayLike

    @classmethod
    def of(cls, distribution: Any, *, size: int | None = None, known: bool = False) -> "Quantiles":
        """Return the table of a continuous distribution from scipy.stats, such as `weibull_min(4)`."""
        family = getattr(distribution, "dist", distribution)
        if hasattr(family, "pmf") and not hasattr(family, "pdf"):
            raise Error(f"the distribution {family.name} is discrete, but a prior must be continuous. Choose another")
        quantile = getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
        if quantile is None:
            raise Error(f"{distribution!r} has no quantiles. Give a distribution of one variable from scipy.stats")
        with np.errstate(all="ignore"):
            try:
                axes = np.ndim(quantile(0.5))
            except TypeError as cause:
                raise Error(f"the distribution lacks its arguments ({cause}). Give them, as in gamma(2)") from cause
            values = np.moveaxis(quantile(_PROBABILITIES.reshape(-1, *[1] * axes)), 0, -1)
        usable = (np.abs(values) < 1e100).reshape(-1, len(_PROBABILITIES)).all(axis=0)
        if not usable[len(usable) // 2]:
            raise Error("the distribution has no finite median. Check its arguments")
        rising = np.maximum.accumulate(values[..., usable], axis=-1)  # despite rounding in the far tails
        return cls(_PROBABILITIES[usable], rising, size=size, known=known)

    def _declaration(self, name: str) -> Declaration:
        probabilities, values = _argument(name, self.probabilities), _argument(name, self.values)
        if probabilities.ndim != 1 or values.shape[-1:] != probabilities.shape:
            raise Error(
                f"parameter {name!r} has probabilities of the shape {probabilities.shape}, and values of the shape "
                f"{values.shape}. Give a value for each probability, or a row of them for each entry"
            )
        size = self._size(name, math.prod(values.shape[:-1]) if values.ndim > 1 else 0)
        return "problem_add_parameter_quantiles", (size, probabilities.size, probabilities, values.size, values)


def as_prior(name: str, prior: object) -> Prior:
    """Return a prior as it is, and a distribution from scipy.stats as its table."""
    if isinstance(prior, Prior):
        return prior
    if not hasattr(prior, "ppf") and not hasattr(prior, "icdf"):
        raise Error(
            f"parameter {name!r} is {prior!r}, but must be a Normal, Uniform, LogNormal or LogUniform, a RandomField, "
            "Quantiles, or a distribution of one variable from scipy.stats"
        )
    try:
        return Quantiles.of(prior)
    except Error as cause:
        raise Error(f"parameter {name!r}: {cause}") from None
