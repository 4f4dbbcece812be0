"""The Cookies benchmark, beside its published sparse grids.

J. Bäck, F. Nobile, L. Tamellini and R. Tempone, "Stochastic spectral Galerkin and collocation methods for PDEs with
random coefficients: a numerical comparison" (2011), as UM-Bridge's collection of benchmarks sets it up.
"""

import time
import warnings
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from linear.hosts import ALONG_X, ALONG_Y, Case, Floats, Host, Square
from page import publish, scaled, short, table
from scipy.stats import qmc

import pddlvm

# The average that UM-Bridge's sparse grid gives with so many solves. One solve is the prior's centre.
PUBLISHED = {1: 0.062255258, 145: 0.064206407, 849: 0.064202639, 15_713: 0.064202367}
POINTS, REFERENCE_POINTS, FRESH_SOLVES = 2**16, 2**20, 200
HEADER = ("method", "solves", "seconds", "the average", "over the centre's", "relative miss")


class Cookies(Host):
    """Diffusion past eight discs, from a source on the middle square."""

    name = "cookies"
    DISCS, RADIUS, LOW, HIGH, SOURCE = 8, 0.13, 0.01, 0.8, 100

    def __init__(self, side: int = 100) -> None:
        self.mesh = Square(side)
        self.parameters = {"k": pddlvm.Uniform(self.LOW, self.HIGH, size=self.DISCS, known=True)}
        within_cell = np.array(list(product((np.arange(8) - 3.5) / 8 / side, repeat=2)))
        points = self.mesh.centres[:, None] + within_cell
        centres = [centre for centre in product((0.2, 0.5, 0.8), repeat=2) if centre != (0.5, 0.5)]
        self._shares = np.array([np.mean(np.linalg.norm(points - c, axis=-1) < self.RADIUS, axis=1) for c in centres])
        # Of each hat function's integral along each axis, the share that lies on the source.
        inside = np.clip(0.5 + side * (0.1 - np.abs(self.mesh.nodes - 0.5)), 0, 1)
        self.weights = inside.prod(axis=1) / side**2

    def matrix(self, p: Case) -> Any:
        return self.mesh.assemble(ALONG_X + ALONG_Y, 1 + (p["k"] - 1) @ self._shares)

    def load(self, p: Case) -> Floats:
        return np.asarray(self.SOURCE * self.weights)

    def draw(self, random: np.random.Generator) -> Case:
        return {"k": random.uniform(self.LOW, self.HIGH, self.DISCS)}

    def integral(self, p: Case) -> float:
        return float(self.weights @ self.solve(p))


def average(model: pddlvm.Model, count: int, seed: int) -> float:
    """Return that of a model with one answer, over the prior."""
    points = qmc.Sobol(Cookies.DISCS, rng=seed).random(count)
    return float(np.mean(model.forward(Cookies.LOW + (Cookies.HIGH - Cookies.LOW) * points).mean))


def reference(host: Cookies, model: pddlvm.Model) -> tuple[float, float]:
    """Return the average on our mesh and its standard error, with the model as a control variate."""
    scrambles, random = 8, np.random.default_rng(0)
    averages = [average(model, REFERENCE_POINTS // scrambles, seed) for seed in range(1, 1 + scrambles)]
    draws = [host.draw(random) for _ in range(scaled(FRESH_SOLVES))]
    misses = [host.integral(p) - float(np.squeeze(model.forward(p).mean)) for p in draws]
    variance = sum(np.var(terms, ddof=1) / len(terms) for terms in (averages, misses))
    return float(np.mean(averages) + np.mean(misses)), float(np.sqrt(variance))


def main() -> None:
    warnings.simplefilter("ignore", pddlvm.TrainingWarning)
    host = Cookies()
    alone = pddlvm.Problem(1, host.parameters, solve=lambda p, _start: [host.integral(p)])
    few = scaled(145, least=20)
    runs: dict[str, Callable[[], pddlvm.Model]] = {
        "pddlvm, from the matrix": lambda: host.problem().train(seconds=scaled(55)).view(host.weights[None]),
        "the same, held to the smallest grid's solves": lambda: (
            host.problem().train(max_solves=few).view(host.weights[None])
        ),
        "pddlvm, from the integral alone, as a grid is": lambda: alone.train(max_solves=few),
    }
    results = []
    for method, train in runs.items():
        began = time.perf_counter()
        model = train()
        value = average(model, POINTS, seed=0)
        results.append((method, model, value, time.perf_counter() - began))

    def figures(value: float, centre: float, truth: float) -> list[str]:
        return [f"{value:.9f}", f"{value / centre:.7f}", short(abs(value / truth - 1)) if value != truth else ""]

    finest = PUBLISHED[max(PUBLISHED)]
    rows = []
    for solves, value in PUBLISHED.items():
        method = "published: a sparse grid" if solves > 1 else "published: the centre"
        rows.append([method, f"{solves:,}", "", *figures(value, PUBLISHED[1], finest)])
    centre = host.integral({"k": np.full(host.DISCS, (host.LOW + host.HIGH) / 2)})
    truth, error = reference(host, results[0][1])
    rows.append(["the centre, on our mesh", "1", "", *figures(centre, centre, truth)])
    for method, model, value, seconds in results:
        rows.append([method, f"{model.summary['full_solves']:,}", f"{seconds:.0f}", *figures(value, centre, truth)])
    known = f"The average on our mesh is {truth:.9f}, with a relative standard error of {short(error / truth)}."
    publish("cookies", f"{table(HEADER, rows)}\n\n{known}")


if __name__ == "__main__":
    main()
