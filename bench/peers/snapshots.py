"""pddlvm against solved snapshots, POD and a regression, in the same time and on as many cores."""

import contextlib
import functools
import io
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import regressions
from cases import Floats
from collocation import mnse
from race import Run
from regressions import Fitted
from scipy.stats import qmc
from tasks import THREADS, form, from_unit, scoring_cases, task, train

import pddlvm

MOST_SOLVING = 0.8  # of the time
MOST_SNAPSHOTS = 100_000
MOST_DENSE = 15_000  # snapshots in a dense system, of which the libraries keep several copies
MOST_MODES, POD_SNAPSHOTS = 100, 1500
PLENTY = 1000  # with so many snapshots, a network gains more from half the time than from further solves
ABLATION = "pddlvm, on snapshots alone"


@dataclass(frozen=True)
class Snapshots:
    """Solved cases, and the time by which each was at hand."""

    p: Floats
    u: Floats
    seconds: Floats

    def first(self, count: int) -> "Snapshots":
        return Snapshots(self.p[:count], self.u[:count], self.seconds[:count])


@dataclass(frozen=True)
class Regression:
    fit: Callable[[Floats, Floats, float], Fitted]
    dense_solves: float | None  # its cost, in LU factorisations with a row for each snapshot; None for a network


REGRESSIONS = {
    "EZyRB GPR": Regression(regressions.gaussian_process, 2),
    "EZyRB RBF": Regression(regressions.radial_basis, 3),
    "SMT KRG": Regression(regressions.kriging, 60),
    "PyTorch network": Regression(regressions.network, None),
}


def solve_for(name: str, p: Floats, seconds: float) -> tuple[Floats, Floats]:
    solve = task(name).solve
    solutions: list[Floats] = []
    ends = [0.0]
    began = time.perf_counter()
    while len(solutions) < len(p) and ends[-1] < seconds:
        solutions.append(solve(p[len(solutions)]))
        ends.append(time.perf_counter() - began)
    return np.array(solutions), np.array(ends[1:])


def snapshots(name: str, model: pddlvm.Model, seconds: float, seed: int) -> Snapshots:
    """Solve Halton points in one process for each core."""
    p = from_unit(model, qmc.Halton(len(model.summary["parameters"]), rng=seed).random(MOST_SNAPSHOTS))
    os.environ.update(GOMAXPROCS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as workers:
        jobs = [workers.submit(solve_for, name, p[i::THREADS], seconds) for i in range(THREADS)]
        solutions, ends = zip(*(job.result() for job in jobs), strict=True)
    del os.environ["GOMAXPROCS"], os.environ["OPENBLAS_NUM_THREADS"]
    each = min(map(len, solutions))
    u = np.stack([part[:each] for part in solutions], axis=1).reshape(THREADS * each, -1)
    return Snapshots(p[: len(u)], u, np.repeat(np.max([part[:each] for part in ends], axis=0), THREADS))


@functools.cache
def seconds_per_cube() -> float:
    """Return the time of an LU factorisation, over the cube of its order."""
    a = np.random.default_rng(0).random((2500, 2500))
    began = time.perf_counter()
    np.linalg.solve(a, a[0])
    return (time.perf_counter() - began) / len(a) ** 3


def useful(solved: Snapshots, seconds: float, dense_solves: float | None) -> Snapshots:
    """Return the snapshots at which a method stops solving, so that it has time to fit them all."""
    counts = np.arange(1.0, len(solved.u) + 1)
    if dense_solves is None:
        worthwhile = (solved.seconds <= seconds / 2) | (counts <= PLENTY)
    else:
        fitting = dense_solves * seconds_per_cube() * counts**3
        worthwhile = (solved.seconds + fitting <= seconds) & (counts <= MOST_DENSE)
    return solved.first(int(worthwhile.sum()))


def regress(regression: Regression, solved: Snapshots, seconds: float) -> Fitted:
    """Return the peer: POD, and a regression of its coefficients."""
    from ezyrb import POD

    began, p, u = time.perf_counter(), solved.p, solved.u
    modes, mean = min(MOST_MODES, *u.shape), u.mean(axis=0)
    pod = POD("randomized_svd", rank=modes, omega_rank=min(modes + 30, *u.shape))
    pod.fit((u[:POD_SNAPSHOTS] - mean).T)
    c = pod.transform((u - mean).T).T

    # A peer's user would soon find that logarithms help, as pddlvm does by itself.
    wide = (p.min(axis=0) > 0) & (p.max(axis=0) > 3 * p.min(axis=0))
    x = np.where(wide, np.log(abs(p)), p)
    centre, spread = x.mean(axis=0), x.std(axis=0)
    left = max(seconds - (time.perf_counter() - began), 1)
    with contextlib.redirect_stdout(io.StringIO()):
        coefficients, used = regression.fit((x - centre) / spread, c, left)

    def predict(at: Floats) -> Floats:
        points = (np.where(wide, np.log(abs(at)), at) - centre) / spread
        return np.asarray(pod.inverse_transform(coefficients(points).T).T + mean)

    return predict, f"{modes} modes; {used}"


def learn_from_cases(like: pddlvm.Model, solved: Snapshots, seconds: float, seed: int) -> Fitted:
    """Return our own model of the same priors, with no residual and no solver."""
    kinds = {"uniform": pddlvm.Uniform, "normal": pddlvm.Normal}
    priors = {
        block["name"]: kinds[block["prior"]](
            np.squeeze(block["a"]), np.squeeze(block["b"]), size=block["size"] or None, known=block["known"]
        )
        for block in like.summary["blocks"]
    }
    problem = pddlvm.Problem(solved.u.shape[1], priors)
    problem.add_cases(solved.p, solved.u)
    model = problem.train(seconds=seconds, seed=seed, threads=THREADS)
    return lambda at: np.asarray(model.forward(at).mean, float), form(model)


def compare(name: str, budgets: list[float], seeds: int, cases: int) -> Iterator[Run]:
    """The longest budget has every seed. Every regression is tried on its first; the best one then goes on alone."""
    warnings.simplefilter("ignore")
    peers = list(REGRESSIONS)
    for seconds, seed in [(budgets[-1], seed) for seed in range(1, seeds + 1)] + [(s, 1) for s in budgets[:-1]]:
        model = train(name, seconds, seed)
        (p, u), summary = scoring_cases(name, model, cases), model.summary
        error = mnse(u, model.forward(p).mean)
        yield Run("pddlvm", seconds, summary["seconds"], error, summary["full_solves"], form(model))

        solved, errors = snapshots(name, model, MOST_SOLVING * seconds, seed), {}
        for method in [ABLATION, *peers]:
            used = useful(solved, seconds, None if method == ABLATION else REGRESSIONS[method].dense_solves)
            solving, began = float(used.seconds[-1]), time.perf_counter()
            left = max(seconds - solving, 1)
            if method == ABLATION:
                predict, words = learn_from_cases(model, used, left, seed)
            else:
                predict, words = regress(REGRESSIONS[method], used, left)
            took = solving + time.perf_counter() - began
            errors[method] = mnse(u, predict(p))
            yield Run(method, seconds, took, errors[method], len(used.u), words)
        peers = [min(peers, key=errors.__getitem__)]
