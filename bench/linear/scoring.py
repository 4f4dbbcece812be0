"""Fresh solves of a linear host, and how near a model comes to them."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linear.hosts import Floats, Host

SEED = 20_000  # far from any training's


def parts(values: NDArray[Any]) -> Floats:
    """Return real values as they are, and complex ones as their real parts followed by their imaginary parts."""
    return np.hstack([values.real, values.imag]) if np.iscomplexobj(values) else values


@dataclass(frozen=True)
class Truth:
    """Independent draws from the prior, their solutions, and the median time of one solve."""

    p: Floats
    u: NDArray[Any]
    seconds: float

    def error(self, mean: NDArray[Any]) -> float:
        """Return the mean squared error over the variance, both summed over the unknowns."""
        return float(np.mean(np.abs(mean - self.u) ** 2) / self.u.var(axis=0).mean())

    def coverage(self, mean: NDArray[Any], std: Floats) -> float:
        """Return the share of the values whose error is within two standard deviations."""
        misses = np.abs(parts(mean - self.u))
        return float(np.mean(misses <= 2 * np.tile(std, misses.shape[1] // std.shape[1])))


def truth(host: Host, count: int) -> Truth:
    random = np.random.default_rng(SEED)
    cases = [host.draw(random) for _ in range(count)]
    solutions, seconds = [], []
    for case in cases:
        began = time.perf_counter()
        solutions.append(host.solve(case))
        seconds.append(time.perf_counter() - began)
    p = np.array([np.hstack(list(case.values())) for case in cases])
    return Truth(p, np.array(solutions), float(np.median(seconds)))


def median_seconds(call: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return float(np.median(times))
