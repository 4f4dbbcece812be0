"""A plate at 300 K that a spot heats, stepped in time by the backward Euler method.

The unknowns are all the time levels, and the residual is all the steps' equations. One sweep through
time at the prior's centre is the preconditioner. To give one step instead, see moving_source.py.
"""

from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import splu
from scoring import score
from skfem.models import laplace, mass, unit_load

import pddlvm

STEPS, STEP, AMBIENT = 20, 0.05, 300.0

mesh = skfem.MeshTri().refined(4)
basis = skfem.Basis(mesh, skfem.ElementTriP1())
capacity = mass.assemble(basis) / STEP
conduction = laplace.assemble(basis)
edge_loss, edge_gain = mass.assemble(basis.boundary()), unit_load.assemble(basis.boundary())
spot = skfem.LinearForm(lambda v, w: np.exp(-30 * ((w.x[0] - 0.3) ** 2 + (w.x[1] - 0.4) ** 2)) * v).assemble(basis)


def step_matrix(p: dict[str, Any]) -> csr_matrix:
    return capacity + p["diffusivity"] * conduction + p["transfer"] * edge_loss


def step_load(p: dict[str, Any]) -> np.ndarray:
    return p["power"] * spot + p["transfer"] * AMBIENT * edge_gain


def solve(p: dict[str, Any]) -> np.ndarray:
    levels = [np.full(basis.N, AMBIENT)]
    for _ in range(STEPS):
        levels.append(skfem.solve(step_matrix(p), capacity @ levels[-1] + step_load(p)))
    return np.concatenate(levels[1:])


def left_side(vectors: np.ndarray, p: dict[str, Any]) -> np.ndarray:
    """Apply all steps' matrices to each row, which holds all time levels."""
    levels = vectors.reshape(-1, basis.N)
    result = (levels @ step_matrix(p)).reshape(-1, STEPS, basis.N)
    result[:, 1:] -= (levels @ capacity).reshape(result.shape)[:, :-1]
    return result.reshape(vectors.shape)


def residual(u: np.ndarray, p: dict[str, Any]) -> np.ndarray:
    r = left_side(u, p).reshape(STEPS, basis.N) - step_load(p)
    r[0] -= capacity @ np.full(basis.N, AMBIENT)
    return r.ravel()


centre = splu(step_matrix({"diffusivity": 0.1, "transfer": 0.55}).tocsc())


def sweep(residuals: np.ndarray, transpose: bool) -> np.ndarray:
    """Step through time, or backwards for the transpose."""
    levels = residuals.reshape(-1, STEPS, basis.N)
    last = np.zeros((basis.N, len(levels)))
    for step in reversed(range(STEPS)) if transpose else range(STEPS):
        last = centre.solve(levels[:, step].T + capacity @ last)
        levels[:, step] = last.T
    return levels.reshape(residuals.shape)


problem = pddlvm.Problem(
    name="stacked heat",
    dofs=STEPS * basis.N,
    parameters={
        "diffusivity": pddlvm.LogUniform(0.02, 0.5),
        "transfer": pddlvm.Uniform(0.1, 1),
        "power": pddlvm.Uniform(5, 20, known=True),
    },
    residual=residual,
    tangent=lambda _u, p, vectors: left_side(vectors, p),
    preconditioner=sweep,
    transposable=True,
    linear=True,
)
if __name__ == "__main__":
    score(problem.train(steps=1000, pool=200), solve, 2e-5)
