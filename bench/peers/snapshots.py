"""pddlvm against solved snapshots, POD and a regression, in the same time and on as many cores."""

import contextlib
import io
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from cases import Floats
from collocation import mnse
from page import Run
from scipy.stats import qmc
from tasks import THREADS, from_unit, scoring_cases, task, train

import pddlvm

SOLVING = 0.8  # of the time; the POD and one regression get the rest
MOST_SNAPSHOTS = 100_000
Predictor = Callable[[Floats], Floats]


def solve_for(name: str, p: Floats, seconds: float) -> Floats:
    solve = task(name).solve
    solutions: list[Floats] = []
    began = time.perf_counter()
    while len(solutions) < len(p) and time.perf_counter() - began < seconds:
        solutions.append(solve(p[len(solutions)]))
    return np.array(solutions)


def snapshots(name: str, model: pddlvm.Model, seconds: float, seed: int) -> tuple[Floats, Floats]:
    """Solve Halton points in one process for each core."""
    p = from_unit(model, qmc.Halton(len(model.summary["parameters"]), rng=seed).random(MOST_SNAPSHOTS))
    os.environ.update(GOMAXPROCS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as workers:
        jobs = [workers.submit(solve_for, name, p[i::THREADS], seconds) for i in range(THREADS)]
        parts = [job.result() for job in jobs]
    del os.environ["GOMAXPROCS"], os.environ["OPENBLAS_NUM_THREADS"]
    count = min(map(len, parts))
    return p[: THREADS * count], np.stack([part[:count] for part in parts], axis=1).reshape(THREADS * count, -1)


def affordable(seconds: float, cubes: float) -> int:
    """Return the order of a dense system that takes about that long, at that many n^3 operations."""
    a = np.random.default_rng(0).random((1500, 1500))
    began = time.perf_counter()
    np.linalg.solve(a, a[0])
    return int(1500 * (seconds / cubes / (time.perf_counter() - began)) ** (1 / 3))


def gaussian_process(x: Floats, c: Floats, seconds: float) -> Predictor:
    """EZyRB's GPR. Its length scales, one for each parameter, are fitted to a subset, and then to held-out points."""
    from ezyrb import GPR
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

    kernel = ConstantKernel(10, (1e-2, 1e8)) * RBF(np.full(x.shape[1], 3.0), (1, 50)) + WhiteKernel(1e-4, (1e-12, 1e-2))
    rough, few = GPR(kernel, normalizer=False, optimization_restart=0), min(int(70 * seconds**0.5), len(x))
    rough.fit(x[:few], c[:few, :4] / c[:, :4].std(axis=0))
    lengths = rough.model.kernel_.k1.k2.length_scale

    def fitted(stretch: float, nugget: float, count: int) -> Any:
        process = GPR(RBF(stretch * lengths, "fixed") + WhiteKernel(nugget, "fixed"), False, 0)
        with unregularised():
            process.fit(x[:count], c[:count])
        return process

    count = min(len(x), affordable(seconds / 2, 1))
    held = min(len(x) // 8, 400)
    trial = min(len(x) - held, count // 3 if count > 1500 else count)
    choices = [(stretch, nugget) for stretch in (0.5, 0.7, 1, 1.4) for nugget in (1e-13, 1e-10)]
    best = min(choices, key=lambda pair: np.sum((fitted(pair[0], pair[1], trial).predict(x[-held:]) - c[-held:]) ** 2))
    predict: Predictor = fitted(*best, count).predict
    return predict


@contextlib.contextmanager
def unregularised() -> Iterator[None]:
    """EZyRB cannot pass on scikit-learn's own nugget of 1e-10, which would cap its accuracy."""
    from sklearn.gaussian_process import GaussianProcessRegressor

    defaults = GaussianProcessRegressor.__init__.__kwdefaults__
    defaults["alpha"], usual = 0, defaults["alpha"]
    try:
        yield
    finally:
        defaults["alpha"] = usual


def radial_basis(x: Floats, c: Floats, seconds: float) -> Predictor:
    """EZyRB's RBF: quintic, with the highest polynomial degree that the snapshots can bear."""
    from ezyrb import RBF
    from scipy.special import comb

    count = min(len(x), affordable(seconds / 2, 2))
    degree = max(d for d in range(2, 12) if d == 2 or 3 * comb(x.shape[1] + d, d) < count)
    interpolant = RBF("quintic", degree=degree)
    interpolant.fit(x[:count], c[:count])
    predict: Predictor = interpolant.predict
    return predict


def kriging(x: Floats, c: Floats, seconds: float) -> Predictor:
    """SMT's KRG. Its length scales are fitted to the leading modes of a subset."""
    from smt.surrogate_models import KRG

    few, count = min(len(x), int(200 * (seconds / x.shape[1]) ** 0.5)), min(len(x), affordable(seconds / 2, 30))
    rough = KRG(theta0=[5e-2], theta_bounds=[1e-4, 1], n_start=1, hyper_opt="Cobyla", print_global=False)
    rough.set_training_values(x[:few], c[:few, :4])
    rough.train()
    process = KRG(theta0=rough.optimal_theta, hyper_opt="NoOp", nugget=1e-13, print_global=False)
    process.set_training_values(x[:count], c[:count])
    process.train()
    predict: Predictor = process.predict_values
    return predict


def network(x: Floats, c: Floats, seconds: float) -> Predictor:
    """EZyRB's ANN, as large as alpha, for as many epochs as fit."""
    import torch
    from ezyrb import ANN

    def fitted(epochs: int) -> Any:
        net = ANN([64] * 4, torch.nn.SiLU(), epochs, lr=3e-3, frequency_print=10**9)
        net.fit(x[:4000], c[:4000] / c.std())
        return net

    fitted(1)
    began = time.perf_counter()
    fitted(50)
    net = fitted(int(45 * seconds / (time.perf_counter() - began)))
    return lambda at: np.asarray(net.predict(at) * c.std())


REGRESSIONS = {"EZyRB GPR": gaussian_process, "EZyRB RBF": radial_basis, "SMT KRG": kriging, "EZyRB ANN": network}


def peer_runs(name: str, model: pddlvm.Model, seconds: float, seed: int, cases: int, only: list[str]) -> Iterator[Run]:
    from ezyrb import POD

    p, u = snapshots(name, model, SOLVING * seconds, seed)
    scored, truth = scoring_cases(name, model, cases)
    began = time.perf_counter()
    pod = POD("randomized_svd", rank=min(100, *u.shape), omega_rank=min(130, *u.shape))
    mean = u.mean(axis=0)
    pod.fit((u[:1500] - mean).T)
    c = pod.transform((u - mean).T).T
    reduced = time.perf_counter() - began

    logs = p.min(axis=0) > 0  # a peer's user would soon find that logarithms help, as pddlvm does by itself
    logs &= p.max(axis=0) > 3 * p.min(axis=0)
    x, at = (np.where(logs, np.log(abs(values)), values) for values in (p, scored))
    x, at = (x - x.mean(axis=0)) / x.std(axis=0), (at - x.mean(axis=0)) / x.std(axis=0)
    for label in only:
        began = time.perf_counter()
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            predict = REGRESSIONS[label](x, c, max((1 - SOLVING) * seconds - reduced, 1))
        took = SOLVING * seconds + reduced + time.perf_counter() - began
        error = mnse(truth, pod.inverse_transform(predict(at).T).T + mean)
        yield Run(label, seconds, took, error, len(u))


def compare(name: str, budgets: list[float], seeds: int, cases: int) -> Iterator[Run]:
    """The longest budget has every seed. Every regression is tried on its first; the best one then goes on alone."""
    only = list(REGRESSIONS)
    for seconds, seed in [(budgets[-1], seed) for seed in range(1, seeds + 1)] + [(s, 1) for s in budgets[:-1]]:
        kept = seconds == budgets[-1]
        model = train(name, seconds, seed, keep=kept)
        p, u = scoring_cases(name, model, cases)
        s = model.summary
        yield Run("pddlvm", seconds, s["seconds"], mnse(u, model.forward(p).mean), s["solves"] + s["centre_solves"])
        runs = list(peer_runs(name, model, seconds, seed, cases, only))
        only = [min(runs, key=lambda run: run.mnse).method]
        yield from runs
