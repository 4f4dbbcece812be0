"""A Gaussian process with a trend and a length for each input, tuned by restricted marginal likelihood."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dpotri
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from costly.host import Floats

LENGTH_BOUNDS = (0.1, 500)  # in standard deviations of an input
NUGGET_BOUNDS = (1e-14, 1.0)
MOST_EVALUATIONS = 80

# From squared scaled distances s to the correlations k and -2 dk/ds.
Kernel: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]


def matern_3_2(squares: Floats) -> tuple[Floats, Floats]:
    r = np.sqrt(3 * squares)
    decay = np.exp(-r)
    return (1 + r) * decay, 3 * decay


def matern_5_2(squares: Floats) -> tuple[Floats, Floats]:
    r = np.sqrt(5 * squares)
    decay = np.exp(-r)
    return (1 + r + r**2 / 3) * decay, 5 / 3 * (1 + r) * decay


def squared_exponential(squares: Floats) -> tuple[Floats, Floats]:
    decay = np.exp(-squares / 2)
    return decay, decay


KERNELS = (matern_5_2, squared_exponential, matern_3_2)


@dataclass(frozen=True)
class Settings:
    kernel: Kernel
    linear: bool  # whether the trend is linear, and not constant
    lengths: Floats
    nugget: float

    def trend(self, x: Floats) -> Floats:
        ones = np.ones((len(x), 1))
        return np.hstack([ones, x]) if self.linear else ones

    def correlations(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        return self.kernel(cdist(a / self.lengths, b / self.lengths, "sqeuclidean"))


class Process:
    """Universal kriging of the columns of y. It raises LinAlgError if the nugget is too small for the points.

    Attributes:
        precision: The inverse of the correlation matrix, with the trend projected out.
        left_out: Each point's error when the others predict it.
    """

    def __init__(self, settings: Settings, x: Floats, y: Floats) -> None:
        self.settings = settings
        self.x = x
        correlation, self._slopes = settings.correlations(x, x)
        self._factor = cholesky(correlation + settings.nugget * np.eye(len(x)), lower=True, check_finite=False)
        trend = settings.trend(x)
        self._weighted_trend = cho_solve((self._factor, True), trend, check_finite=False)
        self._trend_covariance = np.linalg.inv(trend.T @ self._weighted_trend)
        to_trend = self._trend_covariance @ self._weighted_trend.T
        self._coefficients = to_trend @ y
        self._detrended = y - trend @ self._coefficients
        self._weights = cho_solve((self._factor, True), self._detrended, check_finite=False)
        lower, _ = dpotri(self._factor, lower=True)
        self.precision: Floats = lower + lower.T - np.diag(lower.diagonal()) - self._weighted_trend @ to_trend
        self.left_out: Floats = self._weights / self.precision.diagonal()[:, None]

    @property
    def left_out_error(self) -> float:
        return float(np.sum(self.left_out**2))

    def deviance(self, pooled: bool) -> tuple[float, Floats]:
        """Return -2 log likelihood for each column, and its gradient by the logarithms of the lengths and the nugget.

        The signal's variance is profiled out: one for all columns if `pooled`, and otherwise one for each.
        """
        freedom = len(self.x) - len(self._coefficients)
        squares = np.maximum(np.sum(self._detrended * self._weights, axis=0), np.finfo(float).tiny)
        if pooled:
            squares = np.full_like(squares, squares.mean())
        determinants = 2 * np.log(self._factor.diagonal()).sum() - np.linalg.slogdet(self._trend_covariance)[1]
        by_entry = self.precision - freedom / len(squares) * (self._weights / squares) @ self._weights.T
        by_square = by_entry * self._slopes
        scaled = self.x / self.settings.lengths
        by_length = 2 * by_square.sum(axis=1) @ scaled**2 - 2 * np.sum(scaled * (by_square @ scaled), axis=0)
        gradient = np.append(by_length, self.settings.nugget * np.trace(by_entry))
        return float(freedom * np.log(squares).mean() + determinants), gradient

    def predict(self, at: Floats) -> tuple[Floats, Floats]:
        """Return the columns' means, and the variance of a signal whose own variance is 1."""
        cross, _ = self.settings.correlations(at, self.x)
        trend = self.settings.trend(at)
        explained = np.sum(solve_triangular(self._factor, cross.T, lower=True) ** 2, axis=0)
        gap = trend - cross @ self._weighted_trend
        variance = 1 + self.settings.nugget - explained + np.sum(gap @ self._trend_covariance * gap, axis=1)
        return trend @ self._coefficients + cross @ self._weights, np.maximum(variance, self.settings.nugget)


def conditioned(settings: Settings, x: Floats, y: Floats) -> Process:
    """Return the process, with its nugget raised as far as rounding demands."""
    try:
        return Process(settings, x, y)
    except LinAlgError:
        return conditioned(replace(settings, nugget=10 * settings.nugget), x, y)


def tuned(start: Settings, x: Floats, y: Floats, pooled: bool) -> tuple[float, Settings]:
    """Return the least deviance near `start`, and the settings that give it."""

    def settings(logarithms: Floats) -> Settings:
        return replace(start, lengths=np.exp(logarithms[:-1]), nugget=float(np.exp(logarithms[-1])))

    def objective(logarithms: Floats) -> tuple[float, Floats]:
        deviance, gradient = conditioned(settings(logarithms), x, y).deviance(pooled)
        return deviance / len(x), gradient / len(x)  # the first step is as long as the gradient

    first = np.log(np.append(start.lengths, start.nugget))
    bounds = np.log([LENGTH_BOUNDS] * x.shape[1] + [NUGGET_BOUNDS])
    options = {"maxfun": MOST_EVALUATIONS, "ftol": 1e-6, "maxls": 8}
    result = minimize(objective, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return float(result.fun), settings(result.x)
