"""A rubber block is clamped at one end, and pulled and sheared at the other. What is its peak von Mises stress?"""

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem
from mpi4py import MPI
from scoring import draws, score

import pddlvm

block = mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], [2, 1]], [16, 8])
V = fem.functionspace(block, ("P", 1, (2,)))
u, lame, grip = fem.Function(V), fem.Constant(block, 2.0), fem.Constant(block, [0.0, 0.0])
ends = [fem.locate_dofs_geometrical(V, lambda x, end=end: np.isclose(x[0], end)) for end in (0, 2)]
bcs = [fem.dirichletbc(np.zeros(2), ends[0], V), fem.dirichletbc(grip, ends[1], V)]

# A neo-Hookean solid in plane strain, whose shear modulus is 1.
F = ufl.Identity(2) + ufl.grad(u)
J = ufl.det(F)
energy = (ufl.inner(F, F) - 2) / 2 - ufl.ln(J) + lame / 2 * ufl.ln(J) ** 2
form = ufl.derivative(energy * ufl.dx, u, ufl.TestFunction(V))

b = F * F.T
deviator = ufl.dev(ufl.as_matrix([[b[0, 0], b[0, 1], 0], [b[1, 0], b[1, 1], 0], [0, 0, 1]])) / J
stress = fem.Function(fem.functionspace(block, ("DG", 0)))
von_mises = fem.Expression(
    ufl.sqrt(1.5 * ufl.inner(deviator, deviator)), stress.function_space.element.interpolation_points
)


def peak(_u: fem.Function, _p: dict) -> float:
    stress.interpolate(von_mises)
    return stress.x.array.max()


priors = {"lame": pddlvm.Uniform(1, 4), "pull": pddlvm.Uniform(0.2, 1), "shear": pddlvm.Uniform(0, 0.5)}


def update(p: dict) -> None:
    grip.value = p["pull"], p["shear"]


problem = pddlvm.fenicsx.Problem(
    form == 0, u, bcs, parameters=priors, constants={"lame": lame}, update=update, outputs={"peak": peak}
)
model = problem.train(max_solves=40)

# FEniCSx's own solves, without pddlvm.
options = {"pc_type": "lu", "snes_rtol": 1e-12, "snes_error_if_not_converged": True}
newton = NonlinearProblem(form, u, bcs=bcs, petsc_options_prefix="block_", petsc_options=options)
cases, solutions, peaks = draws(priors, 50), [], []
for p in cases:
    lame.value, u.x.array[:] = p["lame"], 0
    update(p)
    solutions.append(newton.solve().x.array.copy())
    peaks.append(peak(u, p))
score("displacement", model, cases, solutions, 2e-10)
score("peak stress", model.output("peak"), cases, peaks, 2e-8)
