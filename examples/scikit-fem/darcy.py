"""Darcy flow in the unit square. The logarithm of its conductivity is a sum of 16 waves."""

from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_matrix
from scoring import score
from skfem.helpers import dot, grad
from skfem.models import unit_load

import pddlvm

grid = np.linspace(0, 1, 97)
mesh = skfem.MeshTri.init_tensor(grid, grid)
basis = skfem.Basis(mesh, skfem.ElementTriP1(), quadrature=(np.full((2, 1), 1 / 3), np.array([0.5])))
inner = basis.complement_dofs(basis.get_dofs())
load = unit_load.assemble(basis)[inner]

x, y = np.pi * basis.global_coordinates().value
waves = np.stack(
    [1.5 * np.cos(i * x) * np.cos(j * y) / (1 + i**2 + j**2) ** 0.75 for i in range(4) for j in range(4)], axis=-1
)
flow = skfem.BilinearForm(lambda u, v, w: w.kappa * dot(grad(u), grad(v)))


def stiffness(p: dict[str, Any]) -> csr_matrix:
    return flow.assemble(basis, kappa=np.exp(waves @ p["z"]))[inner][:, inner]


def solve(p: dict[str, Any]) -> np.ndarray:
    return skfem.solve(stiffness(p), load)


problem = pddlvm.Problem(
    name="Darcy",
    dofs=len(inner),
    parameters={"z": pddlvm.Uniform(-1, 1, size=16)},
    residual=lambda u, p: stiffness(p) @ u - load,
    jacobian=lambda _u, p: stiffness(p),
    linear=True,
)
if __name__ == "__main__":
    score(problem.train(max_solves=100), solve, 2e-8)
