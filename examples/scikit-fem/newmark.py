"""A steel cantilever rings after a blow on its tip, stepped by Newmark's average acceleration. All is in SI units.

The state is the displacement, the velocity and the acceleration. The host is linear and its matrix is the same at
every step, so a sweep takes one factorisation.
"""

from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_matrix
from scoring import march, score_over_time
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

import pddlvm

mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 1, 13), np.linspace(0, 0.1, 3))
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad2()))
free = basis.complement_dofs(basis.get_dofs(lambda x: x[0] == 0))
stiffness = linear_elasticity(*lame_parameters(1, 0.3)).assemble(basis)[free][:, free]
mass = skfem.BilinearForm(lambda u, v, _: 7850 * dot(u, v)).assemble(basis)[free][:, free]
tip = skfem.LinearForm(lambda v, _: -v[1]).assemble(basis.boundary(lambda x: x[0] == 1))[free]


def motion(u: np.ndarray, step: pddlvm.Step) -> tuple[np.ndarray, np.ndarray]:
    """Return the velocity and the acceleration with which the step ends at u."""
    before, velocity, acceleration = step.state.reshape(3, -1)
    new_velocity = 2 * (u - before) / step.dt - velocity
    return new_velocity, 2 * (new_velocity - velocity) / step.dt - acceleration


def residual(u: np.ndarray, p: dict[str, Any], step: pddlvm.Step) -> np.ndarray:
    velocity, acceleration = motion(u, step)
    blow = p["traction"] * (step.t / p["rise"]) ** 2 * np.exp(-step.t / p["rise"])
    return mass @ (acceleration + p["damping"] * velocity) + p["young"] * (stiffness @ u) - blow * tip


def jacobian(_u: np.ndarray, p: dict[str, Any], step: pddlvm.Step) -> csr_matrix:
    return (4 / step.dt**2 + 2 * p["damping"] / step.dt) * mass + p["young"] * stiffness


times = np.linspace(0, 0.03, 81)
steps = {
    "begin": lambda _p: np.zeros(3 * len(free)),
    "residual": residual,
    "jacobian": jacobian,
    "advance": lambda u, _p, step: np.concatenate([u, *motion(u, step)]),
}
problem = pddlvm.Problem(
    name="newmark",
    dofs=len(free),
    parameters={
        "young": pddlvm.Uniform(1.9e11, 2.2e11),
        "damping": pddlvm.LogUniform(20, 80),
        "rise": pddlvm.Uniform(1e-3, 2e-3),
        "traction": pddlvm.Uniform(1e6, 2e6, known=True),
    },
    times=times,
    linear=True,
    **steps,
)
if __name__ == "__main__":
    score_over_time(problem.train(max_solves=48), lambda p: march(p, times, len(free), **steps), 2e-6)
