"""A plate is heated by a torch that crosses it, and by an edge whose temperature rises. The steps are implicit."""

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem
from mpi4py import MPI
from scoring import draws, score

import pddlvm

plate = mesh.create_unit_square(MPI.COMM_WORLD, 12, 12)
V = fem.functionspace(plate, ("P", 1))
k, power, edge, t, dt = (fem.Constant(plate, 0.0) for _ in range(5))
u, old = fem.Function(V), fem.Function(V)
w, v, x = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.SpatialCoordinate(plate)
torch = power * ufl.exp(-30 * ((x[0] - 0.2 - 0.6 * t) ** 2 + (x[1] - 0.5) ** 2))
a = (w * v / dt + k * ufl.inner(ufl.grad(w), ufl.grad(v))) * ufl.dx
L = (old / dt + torch) * v * ufl.dx
bcs = [fem.dirichletbc(edge, fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[1], 0)), V)]


def update(p: dict) -> None:
    edge.value = p["rise"] * t.value


times = np.linspace(0, 1, 21)
priors = {
    "k": pddlvm.Uniform(0.02, 0.1, known=True),
    "power": pddlvm.Uniform(2, 6, known=True),
    "rise": pddlvm.Uniform(0, 1, known=True),
}
steps = {"times": times, "previous": old, "t": t, "dt": dt}
problem = pddlvm.fenicsx.Problem(
    a == L, u, bcs, parameters=priors, constants={"k": k, "power": power}, update=update, **steps
)
model = problem.train(max_solves=40)
thermocouple = problem.sensors([0.55, 0.45])

# FEniCSx's own solves, without pddlvm.
step = LinearProblem(a, L, bcs=bcs, petsc_options_prefix="plate_", petsc_options={"pc_type": "lu"})
cases, solutions, dt.value = draws(priors, 30), [], times[1]
for p in cases:
    k.value, power.value, old.x.array[:] = p["k"], p["power"], 0
    solutions.append([old.x.array.copy()])
    for time in times[1:]:
        t.value = time
        update(p)
        old.x.array[:] = step.solve().x.array
        solutions[-1].append(old.x.array.copy())
score("temperature", model, cases, solutions, 1.5e-9)
score("thermocouple", model.view(thermocouple), cases, solutions @ thermocouple.T, 3e-10)
