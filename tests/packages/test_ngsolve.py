"""pddlvm.ngsolve, against NGSolve's own solutions."""

from functools import partial

import ngsolve as ng
import numpy as np
import pytest
from checks import close, refused, run_manual, solves_alike
from ngsolve import CF, GridFunction, Parameter, div, ds, dx, grad, x, y
from ngsolve.meshes import Make1DMesh, MakeStructured2DMesh, MakeStructured3DMesh

import pddlvm
from pddlvm import Uniform

Problem = pddlvm.ngsolve.Problem
POINTS = np.array([[0.31, 0.62], [1.0, 0.45]])


@pytest.fixture
def mesh():
    return ng.Mesh(ng.unit_square.GenerateMesh(maxh=0.35))


def values(function):
    return np.array(function.vec.FV().NumPy())


def newton(form, space, boundary=lambda _u: None):
    u, a = GridFunction(space), ng.BilinearForm(space)
    a += form
    boundary(u)
    assert ng.solvers.Newton(a, u, printing=False, inverse="umfpack")[0] == 0
    return u


def test_each_way_to_write_a_linear_form(mesh):
    space, k, g = ng.H1(mesh, order=3, dirichlet="left|top"), Parameter(1.5), Parameter(0.3)
    u, v = space.TnT()
    a, load = k * grad(u) * grad(v) * dx, x * v * dx
    want = values(newton(a - load, space, lambda u: u.Set(g * (1 + x * y), ng.BND)))
    k.Set(7)
    condensed = ng.BilinearForm(a, condense=True, symmetric=True)
    energy = ng.Variation((k * grad(u) ** 2 / 2 - x * u) * dx)
    for form in a == load, a - load == 0, a - load, (a, load), (condensed, ng.LinearForm(load)), energy:
        priors = {"k": Uniform(1, 2), "g": Uniform(0, 1)}
        make = partial(
            Problem, form, GridFunction(space), g * (1 + x * y), parameters=priors, constants={"k": k, "g": g}
        )
        solves_alike(make, [1.5, 0.3], want)
    assert (k.Get(), g.Get()) == (7, 0.3)
    model = make().train(max_solves=30)
    assert model.summary["forward_map"] == "equations"
    close(model.forward([1.5, 0.3]).mean, want, 1e-4)


def test_a_nonlinear_term_is_seen_while_its_constant_is_zero(mesh):
    space, beta = ng.H1(mesh, order=2, dirichlet="left|right"), Parameter(2)
    u, v = space.TnT()
    form = (1 + beta * u**2) * grad(u) * grad(v) * dx - v * dx
    want = newton(form, space, lambda u: u.Set(0.5, definedon=mesh.Boundaries("right")))
    beta.Set(0)
    priors = {"beta": Uniform(0, 3)}
    make = partial(Problem, form == 0, GridFunction(space), {"right": 0.5}, parameters=priors, constants={"beta": beta})
    solves_alike(make, [2], values(want))


@pytest.mark.parametrize("interleaved", [False, True])
def test_a_vector_space_with_a_vector_constant(mesh, interleaved):
    rollers = {"dirichletx": "left|right", "dirichlety": "bottom"}
    space = ng.H1(mesh, order=2, dim=2, dirichlet="left") if interleaved else ng.VectorH1(mesh, order=2, **rollers)
    force, (u, v) = [Parameter(1), Parameter(2)], space.TnT()
    form = (ng.InnerProduct(grad(u), grad(v)) + u[0] * v[1] - CF(tuple(force)) * v) * dx
    shift = CF((0.1 + x, 0.2))
    want = newton(form, space, lambda u: u.Set(shift, definedon=mesh.Boundaries(".*")))
    priors = {"force": Uniform(0, 3, size=2)}
    make = partial(Problem, form, GridFunction(space), shift, parameters=priors, constants={"force": force})
    problem = solves_alike(make, [1, 2], values(want))
    close(problem.sensors(POINTS) @ values(want), want(mesh(*POINTS.T)).ravel())
    close(problem.sensors(POINTS, component=1) @ values(want), want(mesh(*POINTS.T))[:, 1])


def test_a_mixed_space(mesh):
    space = ng.VectorH1(mesh, order=2, dirichlet="left|top|bottom") * ng.H1(mesh, order=1)
    (u, q), (v, r) = space.TnT()
    speed, w = Parameter(2), GridFunction(space)
    form = (0.1 * ng.InnerProduct(grad(u), grad(v)) + grad(u) * u * v - div(v) * q - div(u) * r) * dx
    inflow = CF((speed * y * (1 - y), 0))
    want = newton(form, space, lambda w: w.components[0].Set(inflow, definedon=mesh.Boundaries("left")))
    outputs = {"push": w.components[1] * ds("left"), "probe": lambda w, _p: w.components[0](mesh(0.5, 0.5))}
    declared = {"parameters": {"speed": Uniform(1, 3, known=True)}, "constants": {"speed": speed}, "outputs": outputs}
    make = partial(Problem, form, w, [{"left": inflow}, None], fields=["velocity", "pressure"], **declared)
    problem = solves_alike(make, [2], values(want))
    model = make().train(max_solves=10)
    assert model.summary["fields"] == ["velocity", "pressure"]
    velocity, pressure = want.components
    at = mesh(*POINTS.T)
    close(model.view(problem.sensors(POINTS, "pressure")).forward([2]).mean, pressure(at).ravel(), 1e-3)
    close(problem.sensors(POINTS) @ values(want), np.hstack([velocity(at), pressure(at)]).ravel())
    close(problem.function(model.forward([2])).components[0](at), velocity(at), 1e-3)
    close(model.output("push").forward([2]).mean, [ng.Integrate(pressure * ds("left"), mesh)], 1e-3)
    close(model.output("probe").forward([2]).mean, velocity(mesh(0.5, 0.5)), 1e-3)


@pytest.mark.parametrize(("kind", "order"), [(ng.H1, 1), (ng.L2, 0)])
def test_a_parameter_field(mesh, kind, order):
    space, k = ng.H1(mesh, order=2, dirichlet="left"), GridFunction(kind(mesh, order=order))
    (u, v), points = space.TnT(), pddlvm.ngsolve.points(k)
    k.Set(1 + x + y / 2)
    close(values(k), 1 + points @ [1, 0.5])
    form, priors = (k * grad(u) * grad(v) - v) * dx, {"k": pddlvm.RandomField(points, length=1, std=0.3, log=True)}
    make = partial(Problem, form, GridFunction(space), parameters=priors, constants={"k": k})
    solves_alike(make, values(k), values(newton(form, space)))


def test_a_mesh_that_moves(mesh):
    space, deformation = ng.H1(mesh, order=2, dirichlet="left"), GridFunction(ng.VectorH1(mesh, order=2))
    u, v = space.TnT()
    form = (grad(u) * grad(v) - x * v) * dx

    def move(p):
        deformation.Set(CF((p["stretch"] * x * (1 + y), 0)))

    move({"stretch": 0.5})
    mesh.SetDeformation(deformation)
    want = values(newton(form, space, lambda u: u.Set(y, ng.BND)))
    deformation.vec[:] = 0
    make = partial(Problem, form, GridFunction(space), y, parameters={"stretch": Uniform(0, 1)}, update=move)
    problem = solves_alike(make, [0.5], want)
    assert not values(deformation).any()
    moved = np.c_[POINTS[:, 0] * (1.5 + POINTS[:, 1] / 2), POINTS[:, 1]]
    close(problem.sensors(moved, p=[0.5]), problem.sensors(POINTS), 1e-7)
    with refused("the point (2, 0.5) lies outside"):
        problem.sensors([2, 0.5], p=[0.5])
    problem.function(want, [0.5])
    close(ng.Integrate(1, mesh), 1.75)


def test_steps_with_a_longer_memory(mesh):
    space, times = ng.H1(mesh, order=2, dirichlet="left"), np.linspace(0, 1, 6)
    now, old, older = (GridFunction(space) for _ in range(3))
    k, t, dt, (u, v) = Parameter(0.5), Parameter(0), Parameter(0.2), space.TnT()
    form = ((3 * u - 4 * old + older) / (2 * dt) * v + k * (1 + u**2) * grad(u) * grad(v)) * dx

    def begin(p):
        old.Set(p["k"] * x)
        older.Set(p["k"] * x)

    def advance(_p):
        older.vec.data = old.vec

    begin({"k": 0.5})
    want = [values(old)]
    for time in times[1:]:
        solution = newton(form, space, lambda u, time=time: u.Set(time * y, ng.BND))
        advance(None)
        old.vec.data = solution.vec
        want.append(values(old))
    steps = {"times": times, "previous": [old, older], "t": t, "dt": dt, "begin": begin, "advance": advance}
    declared = {"parameters": {"k": Uniform(0.2, 1, known=True)}, "constants": {"k": k}, "outputs": {"heat": now * dx}}
    problem = solves_alike(partial(Problem, form, now, t * y, **declared, **steps), [0.5], want)
    heat = [ng.Integrate(level * dx, mesh) for level in problem.function(want)]
    close(problem.train(max_solves=10).output("heat").forward([0.5]).mean, heat, 1e-3)


def test_a_parameter_that_is_the_start(mesh):
    space = ng.H1(mesh)
    (u, v), old, start = space.TnT(), GridFunction(space), np.arange(space.ndof)
    declared = {"parameters": {"start": Uniform(0, 50, size=space.ndof)}, "constants": {"start": old}}
    make = partial(Problem, 2 * u * v * dx == old * v * dx, GridFunction(space), times=[0, 1, 2], previous=old)
    solves_alike(partial(make, **declared), start, [start, start / 2, start / 4])


def test_a_load_that_needs_raising_by_degrees(mesh):
    space, load = ng.H1(mesh), Parameter(1)
    u, v = space.TnT()
    form = (ng.log(1 + u) + load) * v * dx  # a whole step from zero leaves the logarithm's domain
    problem = Problem(form, GridFunction(space), parameters={"load": Uniform(2, 4)}, constants={"load": load})
    close(problem.solve([3]), np.full(space.ndof, np.exp(-3) - 1))


def test_complex_forms(mesh):
    space, k = ng.H1(mesh, order=2, complex=True, dirichlet="left"), Parameter(3)
    (u, v), want = space.TnT(), GridFunction(space)
    waves = (grad(u) * grad(v) - k**2 * u * v) * dx - 1j * k * u * v * ds("right")
    a, f = ng.BilinearForm(waves).Assemble(), ng.LinearForm(x * v * dx).Assemble()
    want.Set(1j * k, ng.BND)
    want.vec.data += a.mat.Inverse(space.FreeDofs()) * (f.vec - a.mat * want.vec)
    make = partial(Problem, u=GridFunction(space), bcs=1j * k, parameters={"k": Uniform(2, 4)}, constants={"k": k})
    problem = solves_alike(partial(make, waves == x * v * dx), [3], values(want))
    close(problem.sensors(POINTS) @ values(want), want(mesh(*POINTS.T)).ravel())

    kerr = waves + 0.01 * u * u * ng.Conj(u) * v * dx
    solution = make(kerr).function(make(kerr).solve([3]))
    residual = (ng.BilinearForm(kerr).Apply(solution.vec)).Evaluate().FV().NumPy()
    assert np.abs(residual[list(space.FreeDofs())]).max() < 1e-8


def test_elements_with_no_values_at_points(mesh):
    space, k = ng.HCurl(mesh, order=2, dirichlet="left"), Parameter(2)
    u, v = space.TnT()
    form = (ng.curl(u) * ng.curl(v) + k * u * v - CF((y, x * x)) * v) * dx
    want = newton(form, space)
    make = partial(Problem, form, GridFunction(space), parameters={"k": Uniform(1, 3)}, constants={"k": k})
    close(solves_alike(make, [2], values(want)).sensors(POINTS) @ values(want), want(mesh(*POINTS.T)).ravel())


def test_terms_on_facets(mesh):
    space, k = ng.L2(mesh, order=1, dgjumps=True), Parameter(2)
    u, v = space.TnT()
    a = u * v * dx + k * (u - u.Other()) * (v - v.Other()) * dx(skeleton=True) + u * v * ds(skeleton=True)
    want = ng.BilinearForm(a).Assemble().mat.Inverse() * ng.LinearForm(x * v * dx).Assemble().vec
    make = partial(Problem, a == x * v * dx, GridFunction(space), parameters={"k": Uniform(1, 3)}, constants={"k": k})
    solves_alike(make, [2], want.Evaluate().FV().NumPy())


@pytest.mark.parametrize(
    "make",
    [
        lambda: Make1DMesh(4),
        lambda: MakeStructured2DMesh(nx=2, ny=2),
        lambda: MakeStructured3DMesh(nx=2),
        lambda: ng.Mesh(ng.unit_cube.GenerateMesh(maxh=0.7)),
    ],
)
@pytest.mark.parametrize("order", [2, 4])
def test_each_shape_of_cell(make, order):
    mesh = make()
    space, k = ng.H1(mesh, order=order), Parameter(1)
    u, v = space.TnT()
    field, point = x**order + (x * y + y * ng.z) * (1 + x) ** (order - 2), [0.3, 0.23, 0.61][: mesh.dim]
    declared = {"parameters": {"k": Uniform(1, 3, known=True)}, "constants": {"k": k}}
    problem = Problem(u * v * dx == k * field * v * dx, GridFunction(space), **declared)
    want = [2 * field(mesh(*point))]
    close(problem.sensors(point) @ problem.solve([2]), want)
    close(problem.train(max_solves=12, forward_map="kernel").at([point]).forward([2]).mean, want, 1e-4)


def test_a_periodic_space_has_no_cells_that_wrap_around():
    space, k = ng.Periodic(ng.H1(MakeStructured2DMesh(nx=12, ny=2, periodic_x=True), order=2)), Parameter(1)
    u, v = space.TnT()
    declared = {"parameters": {"k": Uniform(1, 3, known=True)}, "constants": {"k": k}}
    model = Problem(u * v * dx == k * y * v * dx, GridFunction(space), **declared).train(max_solves=12)
    with refused("has no mesh"):
        model.at(POINTS)


@pytest.mark.parametrize("make", [partial(ng.VectorH1, complex=True), partial(ng.H1, dim=2), ng.VectorH1])
def test_a_vector_is_interpolated_in_its_full_order(mesh, make):
    space, k = make(mesh, order=3), Parameter(1)
    u, v = space.TnT()
    field, declared = CF((x**3, x * y * y)), {"parameters": {"k": Uniform(1, 3, known=True)}, "constants": {"k": k}}
    problem = Problem(u * v * dx == k * field * v * dx, GridFunction(space), **declared)
    model = problem.train(max_solves=12, forward_map="kernel")
    close(model.at(POINTS).forward([2]).mean, 2 * field(mesh(*POINTS.T)).ravel(), 1e-4)


@pytest.mark.parametrize(
    ("options", "flags"),
    [({}, {}), ({}, {"symmetric": True, "symmetric_storage": True}), ({"complex": True}, {}), ({"dim": 2}, {})],
)
def test_a_plain_problem_takes_its_matrices(mesh, options, flags):
    space = ng.H1(mesh, order=2, **options)
    (u, v), state = space.TnT(), GridFunction(space).vec
    a = ng.BilinearForm(space, **flags)
    a += (ng.InnerProduct(grad(u), grad(v)) + u * v + (u[0] * v[1] if space.dim > 1 else 0)) * dx
    a.Assemble()

    def residual(u, p):
        state.FV().NumPy()[:] = u - p["k"]
        return (a.mat * state).Evaluate()

    size, dtype = space.ndof * space.dim, complex if space.is_complex else float
    problem = pddlvm.Problem(size, {"k": Uniform(1, 3)}, residual, lambda _u, _p: a.mat, dtype=dtype)
    problem.check()
    close(problem.solve([2]), np.full(size, 2))


def test_a_solver_of_the_users(mesh):
    space, k = ng.H1(mesh, dirichlet="left"), Parameter(1)
    (u, v), solution = space.TnT(), GridFunction(space)
    a = ng.BilinearForm((1 + u**2) * grad(u) * grad(v) * dx)

    def solver():
        return ng.solvers.Newton(a, solution, printing=False)[0] == 0 and k.Get() < 2.5

    problem = Problem(a, solution, k, parameters={"k": Uniform(1, 3)}, constants={"k": k}, solver=solver)
    close(problem.solve([2]), np.full(space.ndof, 2))
    with refused("k = 2.8"):
        problem.solve([2.8])


def test_the_manual(tmp_path):
    run_manual("ngsolve", tmp_path)


def test_mistakes_are_named(mesh):
    space, k = ng.H1(mesh, dirichlet="left"), Parameter(1)
    (u, v), solution = space.TnT(), GridFunction(space)
    good = {"form": k * u * v * dx == v * dx, "u": solution, "parameters": {"k": Uniform(1, 3)}, "constants": {"k": k}}
    mistakes = {
        "must be the GridFunction": {"u": u},
        "must be a == L": {"form": u * v},
        "another space than u": {"form": ng.BilinearForm(ng.H1(mesh, order=2))},
        "no trial function": {"form": solution * v * dx},
        "names the boundary 'west'": {"bcs": {"west": 1}},
        "2 components, but needs 1": {"bcs": (1, 2)},
        "must be a Parameter or a GridFunction": {"constants": {"k": 2 * k}},
        "constants has 'c'": {"constants": {"k": k, "c": k}},
        "holds 2 values, but its prior has 1": {"constants": {"k": [k, k]}},
        "['k'] do not reach the form": {"constants": {}},
        "must integrate to one number": {"outputs": {"mean": solution}},
        "for each of the space's 1 parts": {"fields": ["a", "b"]},
        "Give the times too": {"previous": GridFunction(space)},
        "previous must start with another function": {"times": [0, 1], "previous": solution},
        "the steps differ in length": {"times": [0, 1, 3], "previous": GridFunction(space)},
        "Give advance too": {"times": [0, 1], "previous": [GridFunction(space), k]},
    }
    for message, mistake in mistakes.items():
        with refused(message):
            Problem(**{**good, **mistake})
    problem = Problem(**good)
    with refused("the point (1.5, 0) lies outside"):
        problem.sensors([1.5, 0])
    with refused("no field 'w'"):
        problem.sensors(POINTS, "w")
    with refused("not of a view"):
        problem.function([1, 2])
    with refused("singular"):
        Problem(**{**good, "form": k * u * v * ds("top") == v * dx}).check()
