"""A torch crosses a plate whose conductivity grows with its temperature, stepped by the backward Euler method."""

from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_matrix, diags
from scoring import march, score_over_time
from skfem.models import laplace, mass

import pddlvm

mesh = skfem.MeshTri().refined(4)
basis = skfem.Basis(mesh, skfem.ElementTriP1())
capacity, conduction = mass.assemble(basis), laplace.assemble(basis)
x, y = mesh.p


def residual(u: np.ndarray, p: dict[str, Any], step: pddlvm.Step) -> np.ndarray:
    """The conductivity is k (1 + growth u), whose integral over u drives the flux."""
    torch = p["power"] * np.exp(-40 * ((x - 0.2 - p["speed"] * step.t) ** 2 + (y - 0.5) ** 2))
    return capacity @ ((u - step.state) / step.dt - torch) + p["k"] * conduction @ (u + p["growth"] * u**2 / 2)


def jacobian(u: np.ndarray, p: dict[str, Any], step: pddlvm.Step) -> csr_matrix:
    return capacity / step.dt + p["k"] * conduction @ diags(1 + p["growth"] * u)


times = np.linspace(0, 1, 31) ** 1.5  # short steps at first
steps = {"begin": lambda _p: np.zeros(basis.N), "residual": residual, "jacobian": jacobian}
problem = pddlvm.Problem(
    name="moving source",
    dofs=basis.N,
    parameters={
        "k": pddlvm.LogUniform(0.02, 0.06),
        "growth": pddlvm.Uniform(0, 1),
        "speed": pddlvm.Uniform(0.4, 0.6),
        "power": pddlvm.Uniform(5, 10, known=True),
    },
    times=times,
    coordinates=mesh.p,
    cells=mesh.t.T,
    outputs={"peak": lambda u, _p: u.max()},
    **steps,
)
if __name__ == "__main__":
    score_over_time(problem.train(max_solves=48), lambda p: march(p, times, basis.N, **steps), 5e-5)
