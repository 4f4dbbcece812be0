"""pddlvm.fenicsx, against dolfinx's own solutions. The tests share forms, since each new one must be compiled."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import ufl
from basix.ufl import element, mixed_element
from checks import close, refused, run_manual, solves_alike
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from mpi4py import MPI
from ufl import div, ds, dx, grad, inner

import pddlvm
from pddlvm import Uniform

Problem = pddlvm.fenicsx.Problem
POINTS = np.array([[0.31, 0.62], [1.0, 0.45]])
DIRECT = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "snes_rtol": 1e-12}


@pytest.fixture
def square():
    return mesh.create_unit_square(MPI.COMM_WORLD, 4, 4)


def left(x):
    return np.isclose(x[0], 0)


def newton(form, u, bcs):
    """Return the solution, and leave u zero."""
    solver = petsc.NonlinearProblem(form, u, bcs=bcs, petsc_options_prefix="test_", petsc_options=DIRECT)
    solution = solver.solve().x.array.copy()
    assert solver.solver.getConvergedReason() > 0
    u.x.array[:] = 0
    return solution


class Diffusion:
    """One compiled form for many tests: a step of nonlinear diffusion, whose conductivity is also a field."""

    def __init__(self, square):
        space = self.space = fem.functionspace(square, ("P", 2))
        self.u, self.old = fem.Function(space), fem.Function(space)
        self.field = fem.Function(fem.functionspace(square, ("DG", 0)))
        self.field.x.array[:] = 1
        self.k, self.g, self.dt = (fem.Constant(square, value) for value in (0.5, 0.8, 1.0))
        u, v = self.u, ufl.TestFunction(space)
        self.form = ((u - self.old) / self.dt * v + self.k * self.field * (1 + u**2) * inner(grad(u), grad(v))) * dx
        self.bcs = [fem.dirichletbc(self.g, fem.locate_dofs_geometrical(space, left), space)]
        self.make = partial(Problem, self.form == 0, u, self.bcs)
        self.solve = partial(newton, self.form, u, self.bcs)


def test_each_way_to_write_a_linear_form(square):
    space = fem.functionspace(square, ("P", 2, (2,)))
    u, v, solution = ufl.TrialFunction(space), ufl.TestFunction(space), fem.Function(space)
    force, shift = fem.Constant(square, [1.0, 2.0]), fem.Constant(square, 0.3)
    x = ufl.SpatialCoordinate(square)  # with it, each side needs its own degree of quadrature
    a = (ufl.exp(4 * x[0]) * inner(grad(u), grad(v)) + u[0] * v[1] + inner(u, v)) * dx
    load = x[1] ** 6 * inner(force, v) * dx
    facets = mesh.locate_entities_boundary(square, 1, left)
    bcs = [fem.dirichletbc(shift, fem.locate_dofs_topological(space.sub(1), 1, facets), space.sub(1))]
    own = petsc.LinearProblem(a, load, bcs=bcs, petsc_options_prefix="test_", petsc_options=DIRECT)
    want = own.solve().copy()
    force.value = 7
    priors = {"force": Uniform(0, 3, size=2), "shift": Uniform(0, 1)}
    for form in a - load == 0, a == load:
        constants = {"force": force, "shift": shift}
        make = partial(Problem, form=form, u=solution, bcs=bcs, parameters=priors, constants=constants)
        solves_alike(make, [1, 2, 0.3], want.x.array)
    close(make(solver=own.solve).solve([1, 2, 0.3]), want.x.array)
    make(form=ufl.action(a, solution) - load).check()
    assert list(force.value) == [7, 7]
    assert not solution.x.array.any()
    model = make().train(max_solves=30)
    assert model.summary["forward_map"] == "equations"
    close(make().function(model.forward([1, 2, 0.3])).x.array, want.x.array, 1e-4)


def test_a_parameter_field(square):
    host = Diffusion(square)
    points = pddlvm.fenicsx.points(host.field)
    host.field.interpolate(lambda x: 1 + x[0] + x[1] / 2)
    close(host.field.x.array, 1 + points @ [1, 0.5])
    priors = {"k": pddlvm.RandomField(points, length=1, std=0.3, log=True)}
    p, want = host.field.x.array.copy(), host.solve()
    solves_alike(partial(host.make, parameters=priors, constants={"k": host.field}), p, want)


def test_a_mesh_that_moves(square):
    host, x = Diffusion(square), square.geometry.x
    declared = x.copy()

    def move(p):
        x[:, 0] *= 1 + p["stretch"]

    move({"stretch": 0.5})
    want, moved = host.solve(), x.copy()
    x[:] = declared
    problem = solves_alike(partial(host.make, parameters={"stretch": Uniform(0, 1)}, update=move), [0.5], want)
    close(x, declared, 0)
    close(problem.sensors(POINTS * [1.5, 1], p=[0.5]), problem.sensors(POINTS))
    problem.function(want, [0.5])
    close(x, moved, 0)


def test_unequal_steps_with_a_boundary_value_that_changes(square):
    host, times, t = Diffusion(square), np.linspace(0, 1, 6) ** 2, fem.Constant(square, 0.0)

    def begin(p):
        host.old.interpolate(lambda x: p["k"] * x[0])

    def update(p):
        host.g.value = p["k"] * t.value

    begin({"k": 0.5})
    want = [host.old.x.array.copy()]
    for time, length in zip(times[1:], np.diff(times), strict=True):
        host.g.value, host.dt.value = 0.5 * time, length
        want.append(host.solve())
        host.old.x.array[:] = want[-1]
    steps = {"times": times, "previous": host.old, "t": t, "dt": host.dt, "begin": begin, "update": update}
    declared = {"parameters": {"k": Uniform(0.2, 1, known=True)}, "constants": {"k": host.k}}
    make = partial(host.make, outputs={"peak": lambda u, _p: u.x.array.max()}, **declared, **steps)
    problem = solves_alike(make, [0.5], want)
    model = problem.train(max_solves=10)
    close(problem.function(model.forward([0.5]))[3].x.array, want[3], 1e-3)
    close(model.output("peak").forward([0.5]).mean, np.max(want, axis=1), 1e-3)


def test_a_mixed_space_in_one_function_and_in_two(square):
    elements = [element("P", "triangle", 2, shape=(2,)), element("P", "triangle", 1)]
    whole, speed = fem.functionspace(square, mixed_element(elements)), fem.Constant(square, 1.0)
    spaces = [fem.functionspace(square, one) for one in elements]
    inflow, w, pair = fem.Function(spaces[0]), fem.Function(whole), [fem.Function(space) for space in spaces]
    walls = mesh.locate_entities_boundary(square, 1, lambda x: left(x) | np.isclose(x[1] * (1 - x[1]), 0))

    def stokes(u, q, v, r):
        return (speed * inner(grad(u), grad(v)) - div(v) * q - div(u) * r) * dx

    def update(p):
        inflow.interpolate(lambda x: [p["speed"] * x[1] * (1 - x[1]), 0 * x[0]])

    x, y = POINTS.T
    poiseuille = np.c_[2 * y * (1 - y), 0 * x, 8 * (1 - x)]
    declared = {"parameters": {"speed": Uniform(1, 3, known=True)}, "constants": {"speed": speed}, "update": update}
    dofs = fem.locate_dofs_topological((whole.sub(0), spaces[0]), 1, walls)
    one = stokes(*ufl.split(w), *ufl.TestFunctions(whole)), w, [fem.dirichletbc(inflow, dofs, whole.sub(0))]
    product, dofs = ufl.MixedFunctionSpace(*spaces), fem.locate_dofs_topological(spaces[0], 1, walls)
    two = stokes(*ufl.TrialFunctions(product), *ufl.TestFunctions(product)), pair, [fem.dirichletbc(inflow, dofs)]
    for arguments, pressure in (one, w.sub(1)), (two, pair[1]):
        make = partial(Problem, *arguments, fields=["velocity", "pressure"], **declared)
        problem = make(outputs={"push": pressure * ds})
        solves_alike(make, [2], problem.solve([2]))
        close(problem.sensors(POINTS) @ problem.solve([2]), poiseuille.ravel())
        model = problem.train(max_solves=10)
        assert model.summary["fields"] == ["velocity", "pressure"]
        close(model.view(problem.sensors(POINTS, "velocity", 0)).forward([2]).mean, poiseuille[:, 0], 1e-3)
        close(model.output("push").forward([2]).mean, [16], 1e-3)
    close(problem.function(model.forward([2]))[1].x.array, 8 * (1 - spaces[1].tabulate_dof_coordinates()[:, 0]), 1e-3)
    with refused("give W.sub(i)"):
        Problem(*one[:2], two[2], **declared)


def test_a_complex_form(square):
    space, k = fem.functionspace(square, ("P", 1)), fem.Constant(square, 3 + 0j)
    u, v, solution = ufl.TrialFunction(space), ufl.TestFunction(space), fem.Function(space, dtype=complex)
    a = (inner(grad(u), grad(v)) - (1 + 0.2j) * k**2 * inner(u, v)) * dx
    fixed = fem.locate_dofs_geometrical(space, left)
    matrix, unit = fem.assemble_matrix(fem.form(a, dtype=complex)).to_dense(), np.eye(len(solution.x.array))
    matrix[fixed] = unit[fixed]
    want = np.linalg.solve(matrix, 3 * unit[fixed].sum(axis=0))
    declared = {"parameters": {"k": Uniform(2, 4, known=True)}, "constants": {"k": k}}
    problem = solves_alike(partial(Problem, a == 0, solution, fem.dirichletbc(k, fixed, space), **declared), [3], want)
    close(problem.function(problem.train(max_solves=24).forward([3])).x.array, want, 1e-3)
    with refused("u is float64, but the form has a Constant of complex128"):
        Problem(a == 0, fem.Function(space), **declared)
    with refused("the form has a complex number"):
        Problem(1j * inner(u, v) * dx == 0, fem.Function(space), **declared)


@pytest.mark.parametrize(
    ("cell", "family"),
    [
        ("interval", ("P", 2)),
        ("triangle", ("P", 3, (2,))),
        ("triangle", ("DG", 2, (2,))),
        ("triangle", ("N1curl", 3)),
        ("quadrilateral", ("Q", 2)),
        ("tetrahedron", ("P", 2)),
        ("hexahedron", ("Q", 2)),
    ],
)
def test_sensors_and_cells_of_each_element(cell, family):
    """The glue's own parts are asked, so that no form is compiled."""
    shape = mesh.to_type(cell)
    dimension = mesh.cell_dim(shape)
    create = [mesh.create_unit_interval, mesh.create_unit_square, mesh.create_unit_cube][dimension - 1]
    domain = create(MPI.COMM_WORLD, *[2] * dimension, *[shape] * (dimension > 1))
    u, points = fem.Function(fem.functionspace(domain, family)), np.random.default_rng(0).random((5, dimension))
    components = 2 if u.ufl_shape else 1

    def exact(x):
        return np.array([x[0] ** 2 + x[0] * x[dimension - 1], 1 - x[0] ** 2][:components])

    u.interpolate(exact)
    glue = pddlvm.fenicsx._space
    close(glue.weights(u.function_space, (), points) @ u.x.array, exact(points.T).T)
    described = glue.mesh_of([u.function_space])
    assert bool(described) == (family[0] != "N1curl")
    pddlvm.Problem(len(u.x.array), {"k": Uniform(1, 2)}, lambda u, p: u - p["k"], linear=True, **described).check()


@pytest.mark.parametrize("kind", ["dolfinx", "aij", "baij", "sbaij"])
def test_a_plain_problem_takes_its_matrices(square, kind):
    space = fem.functionspace(square, ("P", 1, (2,)))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    a = fem.form((inner(u, v) + u[0].dx(0) * v[1] + (kind == "sbaij") * v[0].dx(0) * u[1]) * dx)
    matrix = fem.assemble_matrix(a)
    dense = matrix.to_dense()
    if kind != "dolfinx":
        matrix = petsc.assemble_matrix(a)
        matrix.assemble()
        matrix.setOption(matrix.Option.SYMMETRIC, kind == "sbaij")
        matrix = matrix.convert(kind)
    problem = pddlvm.Problem(len(dense), {"k": Uniform(1, 3)}, lambda u, p: dense @ (u - p["k"]), lambda *_: matrix)
    problem.check()
    close(problem.solve([2]), np.full(len(dense), 2))


def test_the_usual_lifting_is_accepted(square):
    host = Diffusion(square)
    form, derivative = fem.form(host.form), fem.form(ufl.derivative(host.form, host.u))

    def residual(u, p):
        host.u.x.array[:], host.k.value, host.g.value = u, p["k"], p["g"]
        r = fem.assemble_vector(form)
        fem.apply_lifting(r.array, [derivative], [host.bcs], [u], -1)
        host.bcs[0].set(r.array, u, -1)
        return r

    def jacobian(u, p):
        host.u.x.array[:], host.k.value = u, p["k"]
        return fem.assemble_matrix(derivative, bcs=host.bcs)

    want = host.solve()
    priors = {"k": Uniform(0.2, 1, known=True), "g": Uniform(0.5, 1.5, known=True)}
    problem = pddlvm.Problem(len(want), priors, residual, jacobian)
    close(problem.solve([0.5, 0.8]), want)
    close(problem.train(max_solves=12).forward([0.5, 0.8]).mean, want, 1e-3)


def test_the_manual(tmp_path):
    run_manual("dolfinx", tmp_path)


def test_mistakes_are_named(square):
    host = Diffusion(square)
    good = {"form": host.form, "u": host.u, "parameters": {"k": Uniform(1, 3)}, "constants": {"k": host.k}}
    mistakes = {
        "must be the dolfinx Function": {"u": ufl.TrialFunction(host.space)},
        "and not compiled": {"form": fem.form(host.form)},
        "must be in the space of u": {"u": host.field},
        "does not depend on u": {"u": fem.Function(host.space)},
        "both a trial function and u": {"form": ufl.derivative(host.form, host.u) == host.form},
        "conditions from dolfinx.fem.dirichletbc": {"bcs": [0.0]},
        "must be a dolfinx Constant or Function": {"constants": {"k": 2.0}},
        "holds 32 values, but its prior has 1": {"constants": {"k": host.field}},
        "must integrate to one number": {"outputs": {"mean": host.u}},
    }
    for message, mistake in mistakes.items():
        with refused(message):
            Problem(**{**good, **mistake})
    with refused("the point (1.5, 0) lies outside"):
        Problem(**good).sensors([1.5, 0, 0])
    with refused("needs a scalar Function"):
        pddlvm.fenicsx.points(fem.functionspace(square, ("P", 1, (2,))))


def test_two_ranks(tmp_path):
    script = Path(__file__).with_name("fenicsx_ranks.py")
    command = [Path(sys.executable).with_name("mpiexec"), "-n", "2", sys.executable, "-m", "mpi4py", script]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stdout + result.stderr
