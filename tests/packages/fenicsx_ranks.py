"""Runs on two ranks, and holds a distributed mesh to the same mesh on one."""

import numpy as np
import ufl
from checks import close, refused
from dolfinx import fem, mesh
from mpi4py import MPI
from test_fenicsx import POINTS, Diffusion, left
from ufl import dx, grad, inner

import pddlvm
from pddlvm import Uniform

WORLD = MPI.COMM_WORLD
divided, whole = (mesh.create_unit_square(comm, 6, 6) for comm in (WORLD, MPI.COMM_SELF))


def diffusion(square, **more):
    host = Diffusion(square)
    priors = {"k": Uniform(0.2, 1, known=True), "g": Uniform(0.5, 1.5, known=True)}
    constants = {"k": host.k, "g": host.g}
    return host.make(parameters=priors, constants=constants, outputs={"heat": host.u * dx}, **more)


def field(square):
    host = Diffusion(square)
    points = pddlvm.fenicsx.points(host.field)
    priors = {"k": pddlvm.RandomField(points, length=1, std=0.3, log=True)}
    problem = host.make(parameters=priors, constants={"k": host.field})
    return square.comm.allreduce(problem.sensors(POINTS) @ problem.solve(1 + points @ [1, 0.5]))


def waves(square):
    space, k = fem.functionspace(square, ("P", 1)), fem.Constant(square, 3 + 0j)
    u, v, solution = ufl.TrialFunction(space), ufl.TestFunction(space), fem.Function(space, dtype=complex)
    a = (inner(grad(u), grad(v)) - (1 + 0.2j) * k**2 * inner(u, v)) * dx
    bc = fem.dirichletbc(k, fem.locate_dofs_geometrical(space, left), space)
    problem = pddlvm.fenicsx.Problem(a == 0, solution, bc, parameters={"k": Uniform(2, 4)}, constants={"k": k})
    problem.check()
    return square.comm.allreduce(problem.sensors(POINTS) @ problem.solve([3]))


p, problem, alone = [0.5, 0.8], diffusion(divided), diffusion(whole, comm=WORLD)
want = alone.solve(p)
close(alone.train(max_solves=12).forward(p).mean, want, 1e-3)

model = problem.train(max_solves=12)
close(model.forward(p).mean, problem.solve(p), 1e-3)
close(model.view(problem.sensors(POINTS)).forward(p).mean, alone.sensors(POINTS) @ want, 1e-3)
heat = fem.assemble_scalar(fem.form(problem.function(model.forward(p)) * dx))
close(model.output("heat").forward(p).mean, [WORLD.allreduce(heat)], 1e-3)
model.save("divided.pddlvm")
close(pddlvm.load("divided.pddlvm", ids=alone.ids).forward(p).mean, want, 1e-3)

close(field(divided), field(whole))
close(waves(divided), waves(whole))
with refused("Make the mesh on MPI.COMM_SELF"):
    diffusion(divided, comm=MPI.COMM_SELF)
with refused("lies outside"):
    problem.sensors(np.array([2, 2]))
