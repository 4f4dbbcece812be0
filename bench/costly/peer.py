"""The peer: solved Sobol points, their POD, and Gaussian processes for its coefficients."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.stats import qmc

from costly.host import Floats, Host
from costly.kriging import KERNELS, Process, Settings, conditioned, tuned

SMALLEST_ENERGY = 1e-15  # a mode's share of the variance; below it, the Gram matrix holds only rounding
LEADING_MODES = 12
RESTARTS = 3
OPTIMISM = 4  # tuning each mode lowers the leave-one-out error by up to this factor at 40 points, with no true gain
TUNING_POINTS = 160  # the likelihood sees no more, as its cost is cubic
STRETCHES = (1, 0.7, 0.5)  # of lengths that were tuned on fewer points than there are
SOLVING_SHARE = 0.88  # of a time budget; the fit has the rest
TUNING_SHARE = 0.98  # of a time budget; the last search and the error bars have the rest


def sobol(host: Host, count: int, seed: int) -> Floats:
    """Return the first points of a scrambled Sobol sequence in the unit cube."""
    return np.asarray(qmc.Sobol(len(host.parameters), rng=seed).random_base2(math.ceil(math.log2(count)))[:count])


def snapshots(host: Host, unit: Floats, deadline: float = math.inf) -> Floats:
    """Solve the points in order until the deadline, each from the nearest one that is solved."""
    x = host.standardised(unit)
    solutions: list[Floats] = []
    for index, row in enumerate(host.from_unit(unit)):
        start = solutions[np.argmin(np.sum((x[:index] - x[index]) ** 2, axis=1))] if index else None
        solutions.append(host.solve(host.case(row), start))
        if not np.isfinite(solutions[-1]).all():
            raise SystemExit(f"{host.name} failed at {host.case(row)}. Narrow its priors, or mend its solver")
        if time.perf_counter() > deadline:
            break
    return np.array(solutions)


def _pod(centred: Floats) -> tuple[Floats, Floats]:
    """Return each snapshot's coefficients, and the modes as rows, by falling energy."""
    energies, vectors = np.linalg.eigh(centred @ centred.T)
    kept = np.flatnonzero(energies > SMALLEST_ENERGY * energies.sum())[::-1]
    norms = np.sqrt(energies[kept])
    return vectors[:, kept] * norms, (vectors[:, kept] / norms).T @ centred


class Regression:
    """Processes for the modes' coefficients. Each has one mode, but for the last, which has all that are left."""

    def __init__(self, processes: list[Process], modes: Floats) -> None:
        self._processes = processes
        self._modes = modes
        groups = np.split(modes, range(1, len(processes)))
        self._variances = np.array([_signal_variance(*pair) for pair in zip(processes, groups, strict=True)])

    def predict(self, at: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the variance of the centred solution."""
        means, variances = zip(*(process.predict(at) for process in self._processes), strict=True)
        return np.hstack(means) @ self._modes, np.column_stack(variances) @ self._variances


class Surrogate:
    """Centred POD, with the Gaussian processes that leave-one-out prefers.

    The search goes from shared lengths to one process for each leading mode. At the deadline it keeps what it has.
    Where the second form leads by no more than its optimism explains, the answer is the mean of the two.
    """

    def __init__(self, x: Floats, u: Floats, seed: int, deadline: float = math.inf) -> None:
        self._x = x
        self._random = np.random.default_rng(seed)
        self._deadline = deadline
        self._mean = u.mean(axis=0)
        c, modes = _pod(u - self._mean)
        few = slice(TUNING_POINTS)
        self._cut_variance = np.mean((u[few] - self._mean - c[few] @ modes) ** 2, axis=0)  # of the modes not kept
        self.solves = len(u)
        shared = self._shared(c)
        separate = self._separate(c, shared.settings)
        gain = shared.left_out_error / sum(process.left_out_error for process in separate)
        self.regressions: dict[str, Regression] = {}
        if gain <= OPTIMISM:
            self.regressions["shared"] = Regression([shared], modes)
        if gain > 1:
            self.regressions["by mode"] = Regression(separate, modes)

    def _late(self) -> bool:
        return time.perf_counter() > self._deadline

    def _random_lengths(self) -> Floats:
        return np.asarray(np.exp(self._random.uniform(0, 2.5, self._x.shape[1])))

    def _candidates(self, y: Floats, starts: list[Floats], pooled: bool) -> Iterator[Settings]:
        """Yield the likeliest settings of each trend with each kernel: at least one, and none after the deadline."""
        for linear, kernel in product((True, False), KERNELS):
            tries = (Settings(kernel, linear, lengths, 1e-7) for lengths in starts)
            optima = [tuned(start, self._x[:TUNING_POINTS], y[:TUNING_POINTS], pooled) for start in tries]
            yield min(optima, key=lambda optimum: optimum[0])[1]
            if self._late():
                return

    def _best(self, candidates: list[Settings], y: Floats) -> Process:
        """Return the process with the least leave-one-out error on all points."""
        if len(y) > TUNING_POINTS:
            few = slice(2 * TUNING_POINTS)
            best = min(candidates, key=lambda settings: conditioned(settings, self._x[few], y[few]).left_out_error)
            nuggets = best.nugget, min(best.nugget / 100, 1e-13)
            candidates = [replace(best, lengths=s * best.lengths, nugget=n) for s, n in product(STRETCHES, nuggets)]
        processes = (conditioned(settings, self._x, y) for settings in candidates)
        return min(processes, key=lambda process: process.left_out_error)

    def _shared(self, c: Floats) -> Process:
        """Tune once with the modes weighed by their energy, and once with the leading ones weighed alike."""
        starts = [self._random_lengths() for _ in range(RESTARTS)]
        candidates = list(self._candidates(c, starts, pooled=True))
        candidates += self._candidates(c[:, :LEADING_MODES], [candidates[0].lengths], pooled=False)
        return self._best(candidates, c)

    def _separate(self, c: Floats, shared: Settings) -> list[Process]:
        """Return a process for each leading mode that there is time for, and one for all the others."""
        processes: list[Process] = []
        for column in c.T[: min(LEADING_MODES, c.shape[1] - 1), :, None]:
            if self._late():
                break
            starts = [shared.lengths, self._random_lengths()]
            processes.append(self._best(list(self._candidates(column, starts, pooled=True)), column))
        rest = c[:, len(processes) :]
        if self._late():
            return [*processes, conditioned(shared, self._x, rest)]
        return [*processes, self._best([shared, *self._candidates(rest, [shared.lengths], pooled=True)], rest)]

    def predict(self, at: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the std of the solution at rows of standardised parameters."""
        means, variances = zip(*(regression.predict(at) for regression in self.regressions.values()), strict=True)
        return self._mean + np.mean(means, axis=0), np.sqrt(np.mean(variances, axis=0) + self._cut_variance)


def _signal_variance(process: Process, modes: Floats) -> Floats:
    """Return the variance at each unknown that makes the leave-one-out errors as large as predicted."""
    standard = process.left_out * np.sqrt(np.abs(process.precision.diagonal()))[:, None]
    root = np.linalg.qr(standard, mode="r")
    return np.asarray(np.sum((root @ modes) ** 2, axis=0) / len(standard))


def with_solves(host: Host, solves: int, seed: int) -> Surrogate:
    """Return the peer from that many solves, however long it takes."""
    unit = sobol(host, solves, seed)
    return Surrogate(host.standardised(unit), snapshots(host, unit), seed)


def within_seconds(host: Host, seconds: float, seed: int) -> Surrogate:
    """Return the peer whose solves and fit take about that long."""
    began = time.perf_counter()
    unit = sobol(host, host.most_snapshots, seed)
    u = snapshots(host, unit, began + SOLVING_SHARE * seconds)
    return Surrogate(host.standardised(unit[: len(u)]), u, seed, began + TUNING_SHARE * seconds)
