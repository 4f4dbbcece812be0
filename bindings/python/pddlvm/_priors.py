"""The four priors."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arrays import Floats
from ._library import Error

_COVARIANCE_REMEDY = "The entries of a prior are independent: give the square roots of the matrix's diagonal"


@dataclass(frozen=True, eq=False)
class Prior(ABC):
    """The prior of a block of parameters. Its two arguments are one value, or one for each entry.

    Attributes:
        size: The number of entries. By default it is the length of the arguments, and a block whose
            arguments are plain numbers is one number.
        known: Whether the block is an input of the inverse map, and not inferred.
    """

    _: KW_ONLY
    size: int | None = None
    known: bool = False

    _kind: ClassVar[int]

    @abstractmethod
    def _arguments(self) -> tuple[ArrayLike, ArrayLike]: ...


@dataclass(frozen=True, eq=False)
class Normal(Prior):
    """A normal prior. A model is trained within four standard deviations of its mean."""

    mean: ArrayLike
    std: ArrayLike
    _kind = _abi.NORMAL

    def _arguments(self) -> tuple[ArrayLike, ArrayLike]:
        return self.mean, self.std


@dataclass(frozen=True, eq=False)
class Uniform(Prior):
    """A uniform prior. Equal bounds make a constant."""

    low: ArrayLike
    high: ArrayLike
    _kind = _abi.UNIFORM

    def _arguments(self) -> tuple[ArrayLike, ArrayLike]:
        return self.low, self.high


@dataclass(frozen=True, eq=False)
class LogNormal(Prior):
    """A prior whose natural logarithm is normal."""

    log_mean: ArrayLike
    log_std: ArrayLike
    _kind = _abi.LOGNORMAL

    def _arguments(self) -> tuple[ArrayLike, ArrayLike]:
        return self.log_mean, self.log_std


@dataclass(frozen=True, eq=False)
class LogUniform(Prior):
    """A prior whose logarithm is uniform, between two positive bounds."""

    low: ArrayLike
    high: ArrayLike
    _kind = _abi.LOGUNIFORM

    def _arguments(self) -> tuple[ArrayLike, ArrayLike]:
        return self.low, self.high


def refuse_covariance(name: str, prior: Normal | LogNormal, mean: Floats, std: Floats) -> None:
    """Raise an Error if std is a symmetric matrix beside a mean of another shape."""
    square = std.ndim == 2 and std.shape[0] == std.shape[1] > 1
    if square and mean.shape != std.shape and np.allclose(std, std.T, atol=1e-8 * np.abs(std).max()):
        prefix = "log_" if isinstance(prior, LogNormal) else ""
        raise Error(
            f"parameter {name!r}: {prefix}std is a symmetric {len(std)} x {len(std)} matrix, like a covariance, but it "
            f"takes one standard deviation for each entry, and no matrix. {_COVARIANCE_REMEDY}. "
            f"If you mean {std.size} entries, flatten {prefix}std"
        )
