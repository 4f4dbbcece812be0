"""What every host offers, and its priors' coordinates."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

import pddlvm

Floats: TypeAlias = NDArray[np.float64]
Case: TypeAlias = Mapping[str, float]
Prior: TypeAlias = pddlvm.Uniform | pddlvm.LogUniform | pddlvm.Normal | pddlvm.LogNormal


class Host(ABC):
    """A solver with a prior on each parameter. Every parameter is one number."""

    name: str
    parameters: Mapping[str, Prior]
    dofs: int
    most_snapshots = 1500  # of a peer that goes by the clock, whose fit grows as their cube

    @abstractmethod
    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        """Return the solution, or NaN if it fails. A host that iterates begins at `start`; others ignore it."""

    def case(self, row: Floats) -> Case:
        """Return a parameter vector in the form that callbacks get."""
        return dict(zip(self.parameters, map(float, row), strict=True))

    def from_unit(self, unit: Floats) -> Floats:
        """Return the parameter vectors at rows of the priors' quantiles."""
        priors = self.parameters.values()
        return np.column_stack([quantile(prior, column) for prior, column in zip(priors, unit.T, strict=True)])

    def standardised(self, unit: Floats) -> Floats:
        """Return the same points with mean 0 and variance 1: affine in p, or in its logarithm under a log prior."""
        normal = [isinstance(prior, pddlvm.Normal | pddlvm.LogNormal) for prior in self.parameters.values()]
        return np.asarray(np.where(normal, ndtri(unit), np.sqrt(12) * (unit - 0.5)))


class ResidualHost(Host):
    """A host that also offers its equations."""

    @abstractmethod
    def residual(self, u: Floats, p: Case) -> Floats:
        """Return r(u; p), which is zero at the solution."""

    @abstractmethod
    def jacobian(self, u: Floats, p: Case) -> Any:
        """Return dr/du as a sparse matrix."""


def quantile(prior: Prior, unit: Floats) -> Floats:
    if isinstance(prior, pddlvm.Normal):
        return np.asarray(prior.mean + ndtri(unit) * prior.std)
    if isinstance(prior, pddlvm.LogNormal):
        return np.asarray(np.exp(prior.log_mean + ndtri(unit) * prior.log_std))
    bounds = np.array([prior.low, prior.high])
    if isinstance(prior, pddlvm.LogUniform):
        return np.asarray(np.exp(np.interp(unit, [0, 1], np.log(bounds))))
    return np.asarray(np.interp(unit, [0, 1], bounds))
