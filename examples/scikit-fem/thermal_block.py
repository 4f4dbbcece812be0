"""Steady heat in the unit square, with a conductivity for each of 3 x 3 blocks."""

from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_matrix
from scoring import score
from skfem.models import laplace, unit_load

import pddlvm

grid = np.linspace(0, 1, 97)
mesh = skfem.MeshTri.init_tensor(grid, grid)
basis = skfem.Basis(mesh, skfem.ElementTriP1())
inner = basis.complement_dofs(basis.get_dofs())
load = unit_load.assemble(basis)[inner]

column, row = (3 * mesh.p[:, mesh.t].mean(axis=1)).astype(int)
blocks = [
    laplace.assemble(basis.with_elements(np.flatnonzero(3 * row + column == block)))[inner][:, inner]
    for block in range(9)
]


def stiffness(p: dict[str, Any]) -> csr_matrix:
    return sum(kappa * block for kappa, block in zip(p["kappa"], blocks, strict=True))


def solve(p: dict[str, Any]) -> np.ndarray:
    return np.asarray(skfem.solve(stiffness(p), load))


problem = pddlvm.Problem(
    name="thermal block",
    dofs=len(inner),
    parameters={"kappa": pddlvm.Uniform(0.1, 1, size=9)},
    residual=lambda u, p: stiffness(p) @ u - load,
    jacobian=lambda _u, p: stiffness(p),
    linear=True,
)
if __name__ == "__main__":
    score(problem.train(max_solves=120), solve, 6e-13)
