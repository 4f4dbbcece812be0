"""A beam of J2 steel in plane strain is loaded until it yields, and unloaded, which leaves it bent. In N and mm.

The state is the displacement, and then the plastic strain and its accumulated length at each quadrature point. The
residual returns from those without changing them. Only `advance` moves them on.
"""

from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_matrix
from scoring import march, score_over_time
from skfem.helpers import ddot, sym_grad

import pddlvm

SHEAR, BULK = 80e3, 170e3

mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 40, 13), np.linspace(0, 10, 5))
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad1()), intorder=2)
free = basis.complement_dofs(basis.get_dofs(lambda x: x[0] == 0))
tip = skfem.LinearForm(lambda v, _: -v[1]).assemble(basis.boundary(lambda x: x[0] == 40))
points = basis.dx.shape
identity = np.eye(3)[:, :, None, None]


def in_space(plane: np.ndarray) -> np.ndarray:
    tensor = np.zeros((3, 3, *points))
    tensor[:2, :2] = plane
    return tensor


def elastic(strain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the deviator of the stress, and its volumetric part."""
    volume = np.trace(strain) * identity
    return 2 * SHEAR * (strain - volume / 3), BULK * volume


def radial_return(u: np.ndarray, p: dict[str, Any], step: pddlvm.Step) -> dict[str, np.ndarray]:
    displacement = np.zeros(basis.N)
    displacement[free] = u
    history = step.state[len(free) :].reshape(10, *points)
    plastic, length = history[:9].reshape(3, 3, *points), history[9]
    trial, volumetric = elastic(in_space(sym_grad(basis.interpolate(displacement))) - plastic)
    size = np.sqrt(ddot(trial, trial)) + 1e-30
    flow = np.maximum(size - (2 / 3) ** 0.5 * p["yield_stress"] - 2 / 3 * p["hardening"] * length, 0)
    flow /= 2 * SHEAR + 2 / 3 * p["hardening"]
    taken, normal = 2 * SHEAR * flow / size, trial / size
    history = np.concatenate([(plastic + flow * normal).reshape(9, *points), [length + flow]])
    return {"stress": (1 - taken) * trial + volumetric, "taken": taken, "normal": normal, "history": history}


def residual(u: np.ndarray, p: dict[str, Any], step: pddlvm.Step) -> np.ndarray:
    stress = radial_return(u, p, step)["stress"][:2, :2]
    forces = skfem.LinearForm(lambda v, _: ddot(stress, sym_grad(v))).assemble(basis)
    return (forces - p["traction"] * (1 - abs(1 - step.t)) * tip)[free]


def jacobian(u: np.ndarray, p: dict[str, Any], step: pddlvm.Step) -> csr_matrix:
    point = radial_return(u, p, step)
    taken, normal = point["taken"], point["normal"]
    along = (taken > 0) * 2 * SHEAR * (1 / (1 + p["hardening"] / (3 * SHEAR)) - taken)

    def tangent(du: Any, v: Any, _: Any) -> np.ndarray:
        strain = in_space(sym_grad(du))
        deviator, volumetric = elastic(strain)
        return ddot(((1 - taken) * deviator + volumetric - along * ddot(normal, strain) * normal)[:2, :2], sym_grad(v))

    return skfem.BilinearForm(tangent).assemble(basis)[free][:, free]


times = np.linspace(0, 2, 17)  # the load peaks at 1
steps = {
    "begin": lambda _p: np.zeros(len(free) + 10 * basis.dx.size),
    "residual": residual,
    "jacobian": jacobian,
    "advance": lambda u, p, step: np.concatenate([u, radial_return(u, p, step)["history"].ravel()]),
}
problem = pddlvm.Problem(
    name="plasticity",
    dofs=len(free),
    parameters={
        "yield_stress": pddlvm.Uniform(220, 280),
        "hardening": pddlvm.LogUniform(4e3, 16e3),
        "traction": pddlvm.Uniform(20, 26, known=True),
    },
    times=times,
    outputs={"permanent_set": lambda u, _p: np.abs(u[-1]).max()},
    **steps,
)
if __name__ == "__main__":
    score_over_time(problem.train(max_solves=48), lambda p: march(p, times, len(free), **steps), 1e-4)
