"""A solver with its own time steps and no residual: a rod that cools by conduction and radiation."""

from typing import Any

import numpy as np

import pddlvm

CELLS = 20
STEPS = 400
DX = 1 / CELLS
DT = 0.5 / STEPS


def cool(p: dict[str, Any], start: np.ndarray | None = None) -> np.ndarray:
    """Return u at t = 0.5, where u_t = k u'' - radiation u^4, from a hot rod whose ends are held at 0."""
    u: np.ndarray = np.r_[0, np.full(CELLS - 1, p["initial"]), 0]
    for _ in range(STEPS):
        u[1:-1] += DT * (p["k"] * np.diff(u, 2) / DX**2 - p["radiation"] * u[1:-1] ** 4)
    return u


def radiated(u: np.ndarray, p: dict[str, Any]) -> float:
    return float(p["radiation"] * np.sum(u**4) * DX)


bounds = {"k": (0.1, 0.2), "radiation": (0.5, 1.5), "initial": (1.0, 2.0)}
problem = pddlvm.Problem(
    dofs=CELLS + 1,
    parameters={name: pddlvm.Uniform(low, high) for name, (low, high) in bounds.items()},
    solve=cool,
    outputs={"radiated": radiated},
)
model = problem.train(max_solves=40)

rng = np.random.default_rng(0)
fresh = [{name: rng.uniform(low, high) for name, (low, high) in bounds.items()} for _ in range(50)]
rows = [list(p.values()) for p in fresh]
solutions = problem.solve(rows)
powers = np.array([[radiated(u, p)] for u, p in zip(solutions, fresh, strict=True)])
for name, view, truth in [("u", model, solutions), ("radiated", model.output("radiated"), powers)]:
    answer = view.forward(rows)
    error = np.mean((answer.mean - truth) ** 2) / truth.var(axis=0).mean()
    coverage = np.mean(np.abs(answer.mean - truth) <= 2 * answer.std + 1e-12)
    print(f"{name}: error {error:.1e} of the variance, coverage {coverage:.0%}, {model.summary['full_solves']} solves")
    assert error < 1e-8
    assert coverage > 0.85
