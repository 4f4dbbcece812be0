"""A posterior from 30 sensors on a thermal block, beside MCMC on the true solver."""

import time
from collections.abc import Callable
from typing import Any

import emcee
import numpy as np
from cases import Floats
from linear.hosts import ALONG_X, ALONG_Y, Case, Host, Square
from page import publish, scaled, table, times
from scipy.linalg import solveh_banded
from tasks import THREADS
from threadpoolctl import threadpool_limits

import pddlvm

CASES, SENSORS, SEEDS = 3, 30, 40
WALKERS, STEPS = 32, 1500
HEADER = (
    "case",
    "MCMC: solves",
    "time",
    "effective draws",
    "`infer`: time",
    "effective draws",
    "times ours, for each draw",
    "largest miss of a mean",
    "std over MCMC's",
)


class ThermalBlock(Host):
    """Heat in 3 x 3 blocks. Its solver is the fastest that SciPy has for this size."""

    name = "thermal block"
    BLOCKS, LOW, HIGH = 9, 0.1, 1

    def __init__(self, side: int = 48) -> None:
        self.mesh = Square(side)
        self.parameters = {"kappa": pddlvm.Uniform(self.LOW, self.HIGH, size=self.BLOCKS)}
        self._block_of = (3 * self.mesh.centres).astype(int) @ [3, 1]
        self._offsets = [0, 1, side - 2, side - 1, side]  # of the diagonals that are not zero
        parts = [self.matrix({"kappa": unit}) for unit in np.eye(self.BLOCKS)]
        self._diagonals = np.array([[np.pad(a.diagonal(-k), (0, k)) for k in self._offsets] for a in parts])

    def matrix(self, p: Case) -> Any:
        return self.mesh.assemble(ALONG_X + ALONG_Y, p["kappa"][self._block_of])

    def draw(self, random: np.random.Generator) -> Case:
        return {"kappa": random.uniform(self.LOW, self.HIGH, self.BLOCKS)}

    def solve(self, p: Case) -> Floats:
        band = np.zeros((self.mesh.side + 1, self.mesh.dofs), order="F")
        band[self._offsets] = np.tensordot(p["kappa"], self._diagonals, 1)
        return np.asarray(solveh_banded(band, self.load(p), lower=True, overwrite_ab=True, check_finite=False))


def chain(misfits: Callable[[Floats], Floats], start: Floats) -> tuple[Floats, float, int]:
    """Return draws from the posterior, their effective number, and the solves that they took."""
    solves = 0

    def log_density(kappa: Floats) -> float:
        nonlocal solves
        if kappa.min() < ThermalBlock.LOW or kappa.max() > ThermalBlock.HIGH:
            return -np.inf
        solves += 1
        return -0.5 * float(np.sum(misfits(kappa) ** 2))

    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.DESnookerMove(), 0.2)]
    sampler = emcee.EnsembleSampler(WALKERS, start.shape[1], log_density, moves=moves)
    with threadpool_limits(1):  # a second thread slows so narrow a band down
        sampler.run_mcmc(start, scaled(STEPS))
    draws = sampler.get_chain(flat=True)
    return draws, len(draws) / np.mean(sampler.get_autocorr_time(tol=0)), solves


def compare_case(host: ThermalBlock, model: pddlvm.Model, random: np.random.Generator) -> tuple[list[str], float]:
    """Return a row's cells, and the seconds that MCMC needs for as many effective draws as one `infer` gives."""
    sensors, u = random.choice(host.mesh.dofs, SENSORS, replace=False), host.solve(host.draw(random))
    noise = 0.01 * float(np.sqrt(np.mean(u**2)))
    y, view = u[sensors] + noise * random.normal(size=SENSORS), model.view(sensors)

    began = time.perf_counter()
    fits = [model.infer(y, view, noise, seed=seed).parameters for seed in range(SEEDS)]
    ours = (time.perf_counter() - began) / SEEDS

    began = time.perf_counter()
    draws, effective, solves = chain(
        lambda kappa: (host.solve({"kappa": kappa})[sensors] - y) / noise, fits[0].sample(WALKERS, seed=0)
    )
    theirs = time.perf_counter() - began

    mean, std = draws.mean(axis=0), draws.std(axis=0)
    our_effective = 1 / np.mean(np.var([fit.mean for fit in fits], axis=0, ddof=1) / std**2)
    as_many, ratios = theirs * our_effective / effective, fits[0].std / std
    cells = [f"{solves:,}", f"{theirs:.0f} s", f"{effective:,.0f}", f"{1e3 * ours:.0f} ms", f"{our_effective:,.0f}"]
    agreement = [f"{np.max(abs(fits[0].mean - mean) / std):.2f} std", f"{ratios.min():.2f} to {ratios.max():.2f}"]
    return [*cells, times(as_many / ours), *agreement], as_many


def compare() -> None:
    host, random = ThermalBlock(), np.random.default_rng(3)
    np.random.seed(3)  # emcee's
    model = host.problem().train(seconds=scaled(60), threads=THREADS)
    rows, as_many = zip(*(compare_case(host, model, random) for _ in range(CASES)), strict=True)
    training = model.summary["seconds"]
    cost = (
        f"Training took {training:.0f} s and {model.summary['full_solves']} solves. "
        f"That is the time in which MCMC matches `infer` on {training / np.mean(as_many):.1f} cases."
    )
    publish("posterior", f"{table(HEADER, ([str(case), *row] for case, row in enumerate(rows, 1)))}\n\n{cost}")
