"""The paper's study of extrapolation: the errors as a test window of width 0.5 slides out of the prior."""

import warnings
from typing import Any

import numpy as np

import pddlvm

CENTRES = np.arange(-1.75, 2, 0.5)
RUNS: dict[str, dict[str, Any]] = {
    **{f"direct, eps {eps:g}": {"estimator": "direct", "eps": eps} for eps in (0.1, 0.01, 0.001)},
    "default": {},
}

warnings.simplefilter("ignore", pddlvm.TrainingWarning)
problem = pddlvm.Problem.from_file("bench/window.toml")
rng = np.random.default_rng(0)
windows = [centre + rng.uniform(-0.25, 0.25, (200, 3)) for centre in CENTRES]
solutions = [problem.solve(p) for p in windows]

print("| training | error |", " | ".join(f"{centre:g}" for centre in CENTRES), "|")
for name, options in RUNS.items():
    model = problem.train(seed=1, steps=20_000, **options)
    columns = []
    for p, u in zip(windows, solutions, strict=True):
        z, kappa = model.inverse(u).mean, np.logaddexp(0, p[:, 0])
        forward = ((model.forward(p).mean - u) ** 2).sum(axis=1) / (u**2).sum(axis=1)
        squared = forward, (np.logaddexp(0, z[:, 0]) / kappa - 1) ** 2, (z - p)[:, 1:] ** 2
        columns.append([np.mean(values) for values in squared])
    for what, errors in zip(("MNSE of u", "MNSE of kappa", "MSE of a and b"), np.transpose(columns), strict=True):
        print(f"| {name} | {what} |", " | ".join(f"{error:.0e}" for error in errors), "|", flush=True)
