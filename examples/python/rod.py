"""The rod of examples/c/rod.c: -(k(x) (1 + u / 2) u')' = f, with u = 0 at both ends."""

from typing import Any

import numpy as np

import pddlvm

CELLS = 60


def heat_balance(u: np.ndarray, p: dict[str, Any]) -> np.ndarray:
    flux = np.repeat(p["k"], CELLS // 3) * (1 + (u[1:] + u[:-1]) / 4) * np.diff(u) * CELLS
    return np.r_[u[0], -np.diff(flux) - p["f"] / CELLS, u[-1]]


problem = pddlvm.Problem(
    dofs=CELLS + 1,
    parameters={"k": pddlvm.LogUniform(0.5, 2, size=3), "f": pddlvm.Uniform(4, 8, known=True)},
    residual=heat_balance,
)
model = problem.train(seed=1, steps=2000)

p = {"k": [0.7, 1.6, 1.1], "f": 5}
exact = problem.solve(p)
u = model.forward(p)
k = model.inverse(exact, known={"f": 5})
print(f"u(0.5) = {u.mean[CELLS // 2]:.5f} +- {u.std[CELLS // 2]:.5f}, solved {exact[CELLS // 2]:.5f}")
print(k.names, "=", k.mean, "+-", k.std)
assert np.allclose(u.mean, exact, rtol=0, atol=2e-4)
assert abs(u.mean - exact)[CELLS // 2] < 4 * u.std[CELLS // 2]
assert np.allclose(k.mean, p["k"], atol=2e-2)
