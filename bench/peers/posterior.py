"""A posterior from 30 sensors on the thermal block, beside MCMC on the true solver. Each has one core.

A chain that is long enough would take hours of solves. So the solves that it needs for each effective draw are counted
on the surrogate's posterior, which has the same shape, and multiplied by the measured time of a solve.
"""

import time

import emcee
import numpy as np
from cases import Floats
from page import publish, table
from tasks import scoring_cases, task, trained

import pddlvm

CASES, REPEATS, WALKERS, STEPS = 5, 40, 32, 6000


def chain(view: pddlvm.Model, y: Floats, noise: float, start: Floats) -> tuple[float, Floats, Floats]:
    """Return the solves for each effective draw, and the posterior's mean and std. The burn-in is not counted."""
    solves = 0

    def log_density(p: Floats) -> Floats:
        nonlocal solves
        inside = ((p > 0.1) & (p < 1)).all(axis=1)
        solves += inside.sum()
        return np.where(inside, -0.5 * (((view.forward(p).mean - y) / noise) ** 2).sum(axis=1), -np.inf)

    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.DESnookerMove(), 0.2)]
    sampler = emcee.EnsembleSampler(WALKERS, start.shape[1], log_density, moves=moves, vectorize=True)
    sampler.run_mcmc(start, STEPS)
    draws = sampler.get_chain(flat=True)
    effective = len(draws) / np.mean(sampler.get_autocorr_time(quiet=True))
    return solves / effective, draws.mean(axis=0), draws.std(axis=0)


def compare() -> None:
    model, rng = trained("thermal_block", 90), np.random.default_rng(3)
    np.random.seed(3)  # emcee's
    p, u = scoring_cases("thermal_block", model, 200)
    sensors = rng.choice(u.shape[1], 30, replace=False)
    view, noise, rows = model.view(sensors), 0.01 * float(np.sqrt(np.mean(u**2))), []
    for truth, solution in zip(p[:CASES], u, strict=False):
        y = solution[sensors] + noise * rng.normal(size=30)
        began = time.perf_counter()
        fits = [model.infer(y, view, noise, seed=seed).parameters for seed in range(REPEATS)]
        ours = (time.perf_counter() - began) / REPEATS
        each, mean, std = chain(view, y, noise, fits[0].sample(WALKERS, seed=0))
        effective = 1 / np.mean(((np.array([fit.mean for fit in fits]) - mean) / std) ** 2)
        began = time.perf_counter()
        for _ in range(10):
            task("thermal_block").solve(truth)
        solve = (time.perf_counter() - began) / 10
        rows.append([effective, 1e3 * ours, each * effective, 1e3 * solve, each * effective * solve / ours])
    header = ["effective draws", "`infer`", "MCMC's solves", "a solve", "times ours"]
    formats = ["{:,.0f}", "{:.1f} ms", "{:,.0f}", "{:.0f} ms", "{:,.0f}"]
    publish("posterior", table(header, [list(map(str.format, formats, row)) for row in rows]))
