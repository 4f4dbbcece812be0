"""A quarter of a plate is pulled, and its hole is an ellipse of any shape. One mesh is deformed to fit each."""

import ngsolve as ng
from netgen.geom2d import SplineGeometry
from ngsolve import CF, InnerProduct, Sym, Trace, ds, dx, grad, x, y
from scoring import draws, score

import pddlvm

RADIUS = 0.3
outline = SplineGeometry()
corners = [outline.AppendPoint(*point) for point in [(RADIUS, 0), (1, 0), (1, 1), (0, 1), (0, RADIUS)]]
for start, end, name in zip(corners, corners[1:], ["bottom", "right", "top", "left"], strict=False):
    outline.Append(["line", start, end], bc=name)
outline.Append(["spline3", corners[-1], outline.AppendPoint(RADIUS, RADIUS), corners[0]], bc="hole", maxh=0.08)
mesh = ng.Mesh(outline.GenerateMesh(maxh=0.2)).Curve(2)

V = ng.VectorH1(mesh, order=2, dirichletx="left", dirichlety="bottom")
(w, v), u, nu = V.TnT(), ng.GridFunction(V), ng.Parameter(0.3)
strain = Sym(grad(w))
stress = (strain + nu / (1 - nu) * Trace(strain) * ng.Id(2)) / (1 + nu)  # plane stress, with a modulus of 1
a, f = ng.BilinearForm(InnerProduct(stress, grad(v)) * dx), ng.LinearForm(v[0] * ds("right"))

deformation = ng.GridFunction(V)
mesh.SetDeformation(deformation)
r = ng.sqrt(x**2 + y**2)
fading = ng.IfPos(1 - r, ((1 - r) / (1 - RADIUS)) ** 2 / r, 0)


def reshape(p: dict) -> None:
    deformation.Set(fading * CF(((p["width"] - RADIUS) * x, (p["height"] - RADIUS) * y)))


priors = {"width": pddlvm.Uniform(0.2, 0.4), "height": pddlvm.Uniform(0.2, 0.4), "nu": pddlvm.Uniform(0.2, 0.4)}
compliance = u[0] * ds("right")
problem = pddlvm.ngsolve.Problem(
    (a, f), u, parameters=priors, constants={"nu": nu}, update=reshape, outputs={"compliance": compliance}
)
model = problem.train(max_solves=160)

# NGSolve's own solves, without pddlvm.
cases, solutions, compliances = draws(priors, 50), [], []
for p in cases:
    nu.Set(p["nu"])
    mesh.UnsetDeformation()
    reshape(p)
    mesh.SetDeformation(deformation)
    u.vec.data = a.Assemble().mat.Inverse(V.FreeDofs()) * f.Assemble().vec
    solutions.append(u.vec.FV().NumPy().copy())
    compliances.append(ng.Integrate(compliance, mesh))
score("displacement", model, cases, solutions, 2e-12)
score("compliance", model.output("compliance"), cases, compliances, 2e-12)
