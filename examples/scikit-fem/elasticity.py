"""A cantilever of two metals in plane strain, under its weight and a load on its tip. All is in SI units."""

from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_matrix
from scoring import score
from skfem.models.elasticity import lame_parameters, linear_elasticity

import pddlvm

mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 2, 41), np.linspace(0, 0.2, 7))
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad2()))
clamped = basis.get_dofs(lambda x: x[0] == 0).all()
halves = [basis.with_elements(lambda x: x[0] < 1), basis.with_elements(lambda x: x[0] > 1)]
by_lambda = [linear_elasticity(1, 0).assemble(half) for half in halves]
by_mu = [linear_elasticity(0, 1).assemble(half) for half in halves]

downward = skfem.LinearForm(lambda v, _: -v[1])
weight = 7850 * 9.81 * downward.assemble(basis)
tip = downward.assemble(basis.boundary(lambda x: x[0] == 2))


def system(p: dict[str, Any]) -> tuple[csr_matrix, np.ndarray]:
    """Return the stiffness and the load, with identity rows at the clamp."""
    lambdas, mus = lame_parameters(p["young"], p["poisson"])
    stiffness = sum(lambdas[i] * by_lambda[i] + mus[i] * by_mu[i] for i in range(2))
    return skfem.enforce(stiffness, weight + p["traction"] * tip, D=clamped)


def residual(u: np.ndarray, p: dict[str, Any]) -> np.ndarray:
    stiffness, load = system(p)
    return stiffness @ u - load


def solve(p: dict[str, Any]) -> np.ndarray:
    return skfem.solve(*system(p))


fields = dict(zip(("along", "across"), basis.split_indices(), strict=True))
problem = pddlvm.Problem(
    name="elasticity",
    dofs=basis.N,
    parameters={
        "young": pddlvm.Uniform([1.8e11, 6e10], [2.2e11, 1.2e11]),
        "poisson": pddlvm.Uniform(0.25, 0.35),
        "traction": pddlvm.Uniform(1e5, 1e6, known=True),
    },
    residual=residual,
    jacobian=lambda _u, p: system(p)[0],
    linear=True,
    fields=fields,
)
if __name__ == "__main__":
    score(problem.train(max_solves=120), solve, 3e-13, fields)
