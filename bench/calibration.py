"""problem.infer on the benchmark of Aristoff and Bangerth, and on a solver that may be called 60 times."""

import sys
import time
from itertools import product
from typing import ClassVar

import numpy as np
from linear.hosts import ALONG_X, ALONG_Y, Case, Floats, Flow, Square
from page import publish, scaled, table
from scipy import sparse
from scipy.sparse.linalg import splu

import pddlvm

# The posterior means of Tiles, to four digits, from D. Aristoff and W. Bangerth, "A benchmark for the Bayesian
# inversion of coefficients in partial differential equations", SIAM Review 65 (2023), arXiv 2102.07263.
PUBLISHED_MEANS = np.array(
    [
        [76.32, 1.21, 0.9774, 0.882, 0.9719, 0.9478, 1.085, 11.39],
        [1.119, 0.09372, 0.1158, 0.5815, 0.9472, 6.258, 9.334, 1.082],
        [0.9774, 0.1158, 0.461, 267, 30.87, 7.189, 12.39, 0.9499],
        [0.882, 0.5828, 267.7, 369.4, 234.6, 13.29, 22.36, 0.9888],
        [0.9719, 0.9509, 30.76, 233.9, 1.169, 0.8327, 88.52, 0.9878],
        [0.9478, 6.26, 7.119, 13.2, 0.8327, 176.7, 283.4, 0.9142],
        [1.085, 9.386, 12.44, 22.5, 88.57, 283.4, 218.7, 0.9335],
        [11.35, 1.081, 0.9499, 0.9888, 0.9879, 0.9142, 0.9334, 1.6],
    ]
).ravel()


class Tiles(Flow):
    """Diffusion through 8 x 8 tiles, with a source of 10, read at the 13 x 13 points (i/14, j/14)."""

    name = "tiles"
    ACROSS, SOURCE, NOISE = 8, 10, 0.05

    def __init__(self, side: int = 32) -> None:
        super().__init__(side, driven=False)
        self.parameters = {"a": pddlvm.LogNormal(4, 2, size=self.ACROSS**2)}
        self._tile_of = (self.mesh.centres * self.ACROSS).astype(int) @ [self.ACROSS, 1]
        hats = sparse.csr_array(np.maximum(1 - np.abs(np.arange(1, 14)[:, None] * side / 14 - np.arange(1, side)), 0))
        self.sensors = sparse.kron(hats, hats).tocsr()

    def conductivity(self, p: Case) -> Floats:
        return np.asarray(p["a"][self._tile_of])

    def load(self, p: Case) -> Floats:
        return self.SOURCE * super().load(p)

    def draw(self, random: np.random.Generator) -> Case:
        return {"a": random.lognormal(4, 2, self.ACROSS**2)}

    @classmethod
    def readings(cls) -> Floats:
        """Return the benchmark's: those of a poor and a good inclusion, on a fine mesh and without noise."""
        a, fine = np.ones((cls.ACROSS, cls.ACROSS)), cls(side=448)
        a[1:3, 1:3], a[5:7, 5:7] = 0.1, 10
        return np.asarray(fine.sensors @ fine.solve({"a": a.ravel()}))


def tiles() -> str:
    host, y = Tiles(), Tiles.readings()
    began = time.perf_counter()
    fit = host.problem().infer(y, host.sensors, host.NOISE, seconds=scaled(900))
    cost = [f"{time.perf_counter() - began:.0f} s", f"{fit.model.summary['full_solves']:,}"]
    misses = np.abs(np.log(fit.parameters.mean / PUBLISHED_MEANS))
    scores = [f"{size(misses):.2g}" for size in (np.median, np.mean, np.max)]
    header = ["method", "time", "solves", "least effective draws", "miss: median", "mean", "largest", "status"]
    ours = ["pddlvm", *cost, f"{fit.parameters.effective_draws.min():,.0f}", *scores, f"`{fit.status}`"]
    return table(header, [["published: Metropolis-Hastings", "about 30 processor-years"], ours])


class Reactor:
    """-div(k (1 + u^2) grad u) + r u^3 = a source at (c, 0.4). It has a solver, and keeps its residual to itself."""

    BOUNDS: ClassVar = {"k": (0.5, 2.0), "r": (5.0, 60.0), "c": (0.25, 0.75)}
    SENSORS = 30

    def __init__(self) -> None:
        self.mesh, self.solves = Square(20), 0
        self.stiffness = self.mesh.assemble(ALONG_X + ALONG_Y)

    def solve(self, p: Case, _start: Floats | None = None) -> Floats:
        """Newton's method, on Kirchhoff's transform of the diffusion."""
        self.solves += 1
        area, u = 1 / self.mesh.side**2, np.zeros(self.mesh.dofs)
        load = 80 * area * np.exp(-np.sum((self.mesh.nodes - [p["c"], 0.4]) ** 2, axis=1) / 0.04)
        step = np.ones(1)
        while np.abs(step).max() > 1e-12:
            residual = p["k"] * (self.stiffness @ (u + u**3 / 3)) + area * p["r"] * u**3 - load
            jacobian = p["k"] * self.stiffness * (1 + u**2) + sparse.diags_array(3 * area * p["r"] * u**2)
            step = splu(jacobian.tocsc()).solve(residual)
            u = u - step
        return u

    def read(self, values: Floats, sensors: np.ndarray) -> Floats:
        return np.take(self.solve(dict(zip(self.BOUNDS, values, strict=True))), sensors)

    def spread(self, values: Floats, sensors: np.ndarray) -> tuple[Floats, Floats]:
        """Return the readings' derivatives, and the covariance that they leave for a noise of 1."""
        nudges = 1e-5 * np.diag(values)
        changes = [self.read(values + nudge, sensors) - self.read(values - nudge, sensors) for nudge in nudges]
        slopes = np.transpose(changes) / (2 * np.diag(nudges))
        return slopes, np.asarray(np.linalg.inv(slopes.T @ slopes), float)

    def exact_moments(self, y: Floats, sensors: np.ndarray, noise: float, start: Floats) -> tuple[Floats, Floats]:
        """Return the posterior's mean and std, by Gauss-Hermite quadrature about its mode with the solver itself."""
        mode = start
        for _ in range(3):
            slopes, covariance = self.spread(mode, sensors)
            mode = mode + covariance @ slopes.T @ (y - self.read(mode, sensors))
        nodes, weights = (np.array(list(product(one, repeat=3))) for one in np.polynomial.hermite_e.hermegauss(4))
        points = mode + noise * nodes @ np.linalg.cholesky(covariance).T
        misfits = np.array([np.sum((self.read(point, sensors) - y) ** 2) for point in points]) / noise**2
        logarithms = np.log(weights.prod(axis=1)) + (np.sum(nodes**2, axis=1) - misfits) / 2
        shares = np.exp(logarithms - logarithms.max())
        mean = np.average(points, axis=0, weights=shares)
        return mean, np.sqrt(np.average((points - mean) ** 2, axis=0, weights=shares))


def sixty() -> str:
    host, random = Reactor(), np.random.default_rng(0)
    low, high = np.transpose(list(host.BOUNDS.values()))
    priors = {name: pddlvm.Uniform(*bounds) for name, bounds in host.BOUNDS.items()}
    problem = pddlvm.Problem(host.mesh.dofs, priors, solve=host.solve)
    shifts, solves, ok = [], [], []
    ratios: list[float] = []
    for _ in range(scaled(20)):
        truth = low + (high - low) * random.uniform(0.02, 0.98, 3)
        sensors = random.choice(host.mesh.dofs, host.SENSORS, replace=False)
        # The noise makes even the least informed parameter a thousand times narrower than its prior.
        noise = float(np.min((high - low) / np.sqrt(12 * np.diag(host.spread(truth, sensors)[1])))) / 1000
        y = host.read(truth, sensors) + noise * random.standard_normal(host.SENSORS)
        host.solves = 0
        fit = problem.infer(y, sensors, noise, max_solves=60)
        solves.append(host.solves)
        ok.append(fit.status == "ok")
        mean, std = host.exact_moments(y, sensors, noise, truth)
        shifts.append(np.max(np.abs(fit.parameters.mean - mean) / std))
        ratios.extend(fit.parameters.std / std)
    header = ["cases that are `ok`", "solves", "the largest miss of a mean", "std over the exact one"]
    counts = [f"{sum(ok)} of {len(ok)}", f"{min(solves)} to {max(solves)}"]
    return table(header, [[*counts, f"{max(shifts):.2f} std", f"{min(ratios):.2f} to {max(ratios):.2f}"]])


if __name__ == "__main__":
    publish(sys.argv[1], {"tiles": tiles, "sixty": sixty}[sys.argv[1]]())
