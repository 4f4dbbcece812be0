"""Scores the error bars on fresh solved cases, with default options, as the mean of three seeds."""

import importlib
import sys
import warnings
from typing import Any

import numpy as np
from cases import Cases, fresh
from scipy.stats import spearmanr

import pddlvm

POISSON = ("poisson-linear", "poisson-sensors", "poisson-nonlinear")
PACKAGES = ("thermal_block", "channel", "elasticity", "stacked_heat")
COLUMNS = ("forward 1σ", "forward 2σ", "inverse 1σ", "inverse 2σ", "rank correlation", "flagged")  # noqa: RUF001


def score(model: pddlvm.Model, cases: Cases) -> list[float]:
    u, z = model.forward(cases.p), model.inverse(cases.u, known=cases.known)
    variance = cases.u.var(axis=0)
    varies = variance > 1e-20 * variance.max()
    error, band = (u.mean - cases.u)[:, varies], u.std[:, varies]
    ratios = np.abs(error) / band, np.abs(z.mean - cases.inferred) / z.std
    correlation = spearmanr(np.linalg.norm(band, axis=1), np.linalg.norm(error, axis=1)).statistic
    return [*(np.mean(r <= sigmas) for r in ratios for sigmas in (1, 2)), correlation, np.mean(~(u.ok & z.ok))]


def row(name: str) -> str:
    solve: Any
    if name in POISSON:
        problem, count = pddlvm.Problem.from_file(f"examples/{name}.toml"), 1000
        solve = problem.solve
    else:
        example = importlib.import_module(name)
        problem, solve, count = example.problem, example.solve, 200
    models = [problem.train(seed=seed) for seed in (1, 2, 3)]
    for seed, model in enumerate(models, 1):
        model.save(f"build/bench/{name}-{seed}.pddlvm")
    cases = fresh(models[0], solve, count)
    *shares, correlation, flagged = np.mean([score(model, cases) for model in models], axis=0)
    seconds, solves = (np.mean([m.summary[key] for m in models]) for key in ("seconds", "solves"))
    cells = [name, *(f"{share:.1%}" for share in shares), f"{correlation:.2f}", f"{flagged:.2%}"]
    return f"| {' | '.join(cells)} | {seconds:.0f} | {solves + 1:.0f} + {count} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", pddlvm.TrainingWarning)
    print("| problem |", " | ".join(COLUMNS), "| seconds | solves in a training + to score |")
    for name in sys.argv[1:] or POISSON + PACKAGES:
        print(row(name), flush=True)
