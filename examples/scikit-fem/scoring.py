"""Holds an example's model against scikit-fem's own solver.

The examples have short budgets, which repeat exactly. With `seconds=120` in their place, the models are far better.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.sparse.linalg import spsolve

import pddlvm

LEAST_COVERAGE = 0.88  # of two standard deviations, which should cover 95%
LEAST_AT_A_TIME = 0.75


def draw(model: pddlvm.Model, rng: np.random.Generator) -> dict[str, Any]:
    """Return parameters from the model's priors."""
    p = {}
    for block in model.summary["blocks"]:
        a, b, size = np.squeeze(block["a"]), np.squeeze(block["b"]), block["size"] or None
        if block["prior"] == "loguniform":
            p[block["name"]] = np.exp(rng.uniform(np.log(a), np.log(b), size))
        else:
            p[block["name"]] = getattr(rng, block["prior"])(a, b, size)
    return p


def score(
    model: pddlvm.Model,
    solve: Callable[[dict[str, Any]], np.ndarray],
    limit: float,
    fields: Mapping[str, Any] | None = None,
) -> None:
    """Assert that each field's error, as a share of its variance, is below a limit, and that the misses are covered."""
    rng = np.random.default_rng(0)
    cases = [draw(model, rng) for _ in range(40)]
    truth = np.array([solve(p) for p in cases])
    answer = model.forward({name: [p[name] for p in cases] for name in cases[0]})

    squared = (answer.mean - truth) ** 2
    mnse = np.mean(squared.sum(axis=1) / (truth**2).sum(axis=1))
    variance = truth.var(axis=0, ddof=1)
    error = max(squared.mean(axis=0)[i].sum() / variance[i].sum() for i in (fields or {"u": slice(None)}).values())
    varies = variance > 1e-20 * variance.max()
    coverage = np.mean((squared <= 4 * answer.std**2)[:, varies])
    s = model.summary
    print(
        f"{s['name']}: {s['dofs']} unknowns, forward MNSE {mnse:.1e}, forward error {error:.1e}, "
        f"coverage {coverage:.1%}; {s['seconds']:.0f} s, {s['steps']} steps, basis {s['basis_size']}, "
        f"pool {s['pool']}, {s['solves'] + s['centre_solves']} solves in training and {len(cases)} to score"
    )
    assert error < limit
    assert coverage > LEAST_COVERAGE


def march(p: dict[str, Any], times: np.ndarray, dofs: int, **steps: Any) -> np.ndarray:
    """Return the solution at each time by plain Newton steps, without pddlvm."""
    state = steps["begin"](p)
    levels = [state[:dofs]]
    for index in range(1, len(times)):
        step = pddlvm.Step(index, times[index], times[index] - times[index - 1], state)
        levels.append(newton(levels[-1], p, step, steps["residual"], steps["jacobian"]))
        state = steps["advance"](levels[-1], p, step) if "advance" in steps else levels[-1]
    return np.array(levels)


def newton(u: np.ndarray, p: dict[str, Any], step: pddlvm.Step, residual: Any, jacobian: Any) -> np.ndarray:
    for _ in range(50):
        r = residual(u, p, step)
        change = spsolve(jacobian(u, p, step).tocsc(), r)
        if np.abs(change).max() <= 1e-8 * np.abs(u - change).max():
            return np.asarray(u - change)
        while residual(u - change, p, step) @ change < -0.5 * r @ change:  # far past the least energy
            change /= 2
        u = u - change
    raise ArithmeticError(f"Newton's method did not converge in step {step.index}")


def score_over_time(model: pddlvm.Model, solve: Callable[[dict[str, Any]], np.ndarray], limit: float) -> None:
    rng = np.random.default_rng(0)
    cases = [draw(model, rng) for _ in range(16)]
    truth = np.array([solve(p) for p in cases])
    answer = model.forward({name: [p[name] for p in cases] for name in cases[0]})

    variance = truth.var(axis=0, ddof=1)
    error = np.mean((answer.mean - truth) ** 2) / variance.mean()
    covered, varies = np.abs(answer.mean - truth) <= 2 * answer.std, variance > 1e-12 * variance.max()
    by_time = [covered[:, level, entries].mean() for level, entries in enumerate(varies) if entries.any()]
    s = model.summary
    print(
        f"{s['name']}: {s['dofs']} unknowns at {len(s['times'])} times, forward error {error:.1e}, "
        f"coverage {covered[:, varies].mean():.1%} and {min(by_time):.1%} at the worst time; "
        f"{s['seconds']:.0f} s, {s['full_solves']} solves in training and {len(cases)} to score"
    )
    assert error < limit
    assert covered[:, varies].mean() > LEAST_COVERAGE
    assert min(by_time) > LEAST_AT_A_TIME
