"""Steady Navier-Stokes flow past a disc in a channel, on Taylor-Hood elements."""

from typing import Any

import numpy as np
import skfem
from scipy.sparse import bmat, csr_matrix
from scipy.spatial import Delaunay
from scoring import score
from skfem.helpers import dot, grad, mul
from skfem.models import vector_laplace
from skfem.models.general import divergence

import pddlvm

LENGTH, HEIGHT, CENTRE, RADIUS, DENSITY = 2.2, 0.41, np.array([0.2, 0.2]), 0.05, 1000.0


def channel_mesh() -> skfem.MeshTri:
    """Triangulate rings around the disc, inside a grid that coarsens downstream."""
    x, y = np.meshgrid(np.r_[np.linspace(0, 0.56, 15), np.geomspace(0.6, LENGTH, 16)], np.linspace(0, HEIGHT, 11))
    grid = np.c_[x.ravel(), y.ravel()]
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    rings = [
        CENTRE + RADIUS * 1.27**i * np.c_[np.cos(angles + i * np.pi / 24), np.sin(angles + i * np.pi / 24)]
        for i in range(4)
    ]
    points = np.vstack([grid[np.linalg.norm(grid - CENTRE, axis=1) > 2.4 * RADIUS], *rings])
    cells = Delaunay(points).simplices
    outside_disc = np.linalg.norm(points[cells].mean(axis=1) - CENTRE, axis=1) > RADIUS
    return skfem.MeshTri(points.T.copy(), cells[outside_disc].T.copy())


mesh = channel_mesh()
velocity = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()), intorder=5)
pressure = velocity.with_element(skfem.ElementTriP1())
dofs = velocity.N + pressure.N
viscous, continuity = vector_laplace.assemble(velocity), -divergence.assemble(velocity, pressure)

fixed = velocity.get_dofs(mesh.facets_satisfying(lambda x: x[0] < LENGTH - 1e-9, boundaries_only=True)).all()
inlet = velocity.get_dofs(lambda x: x[0] < 1e-9).all("u^1")
profile = np.zeros(dofs)
profile[inlet] = 4 * velocity.doflocs[1, inlet] * (HEIGHT - velocity.doflocs[1, inlet]) / HEIGHT**2

inertia = skfem.LinearForm(lambda v, w: DENSITY * dot(mul(grad(w.flow), w.flow), v))
inertia_derivative = skfem.BilinearForm(lambda u, v, w: DENSITY * dot(mul(grad(u), w.flow) + mul(grad(w.flow), u), v))


def residual(state: np.ndarray, p: dict[str, Any]) -> np.ndarray:
    flow, head = state[: velocity.N], state[velocity.N :]
    momentum = inertia.assemble(velocity, flow=flow) + p["viscosity"] * (viscous @ flow) + continuity.T @ head
    r = np.r_[momentum, continuity @ flow]
    r[fixed] = state[fixed] - p["inflow"] * profile[fixed]
    return r


def jacobian(state: np.ndarray, p: dict[str, Any]) -> csr_matrix:
    momentum = inertia_derivative.assemble(velocity, flow=state[: velocity.N]) + p["viscosity"] * viscous
    return skfem.enforce(bmat([[momentum, continuity.T], [continuity, None]], "csr"), D=fixed)


def solve(p: dict[str, Any]) -> np.ndarray:
    state = np.zeros(dofs)
    for _ in range(20):
        step = skfem.solve(jacobian(state, p), residual(state, p))
        state -= step
        if np.linalg.norm(step) < 1e-7 * np.linalg.norm(state):
            return state
    raise RuntimeError(f"Newton's method did not converge at {p}")


fields = {"velocity": slice(velocity.N), "pressure": slice(velocity.N, dofs)}
problem = pddlvm.Problem(
    name="channel",
    dofs=dofs,
    parameters={"inflow": pddlvm.Uniform(0.1, 0.4), "viscosity": pddlvm.Uniform(0.8, 2)},
    residual=residual,
    jacobian=jacobian,
    fields=fields,
)
if __name__ == "__main__":
    score(problem.train(steps=1000, pool=200), solve, 4e-6, fields)
