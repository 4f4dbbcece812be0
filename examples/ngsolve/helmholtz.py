"""Sound from a loudspeaker in a room with one absorbing wall. Two microphones then tell how much it absorbs."""

import ngsolve as ng
import numpy as np
from ngsolve import ds, dx, grad, x, y
from scoring import draws, score

import pddlvm

mesh = ng.Mesh(ng.unit_square.GenerateMesh(maxh=0.2))
V = ng.H1(mesh, order=3, complex=True)
(w, v), u = V.TnT(), ng.GridFunction(V)
k, admittance = ng.Parameter(5), ng.Parameter(0.5)
a = (grad(w) * grad(v) - k**2 * w * v) * dx - 1j * k * admittance * w * v * ds("right")
L = 100 * ng.exp(-50 * ((x - 0.2) ** 2 + (y - 0.3) ** 2)) * v * dx

priors = {"k": pddlvm.Uniform(4, 8, known=True), "admittance": pddlvm.Uniform(0.3, 1)}
problem = pddlvm.ngsolve.Problem(a == L, u, parameters=priors, constants={"k": k, "admittance": admittance})
model = problem.train(max_solves=160)

# NGSolve's own solves, without pddlvm.
cases, solutions = draws(priors, 50), []
for p in cases:
    k.Set(p["k"])
    admittance.Set(p["admittance"])
    u.vec.data = ng.BilinearForm(a).Assemble().mat.Inverse() * ng.LinearForm(L).Assemble().vec
    solutions.append(u.vec.FV().NumPy().copy())
score("pressure", model, cases, solutions, 1e-12)

microphones = np.array([[0.5, 0.5], [0.8, 0.2]])
readings = u(mesh(*microphones.T)).ravel()
fit = model.infer(readings, problem.sensors(microphones), noise=0.005, known={"k": k.Get()}).parameters
print(f"admittance: {fit.mean[0]:.3f} +- {fit.std[0]:.3f}, and in truth {admittance.Get():.3f}")
assert abs(fit.mean[0] - admittance.Get()) < 2 * fit.std[0] < 0.05
