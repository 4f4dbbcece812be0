"""What the problems of `pddlvm.fenicsx` and `pddlvm.ngsolve` share, which is their whole interface."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._answer import Answer
from ._arrays import Floats, Indices, Values, floats, rows
from ._blocks import Parameters
from ._equations import Case, Equations, Setter, Stepping
from ._library import Error, FilePath, library
from ._package import Package, Variable, joined
from ._priors import Prior
from ._problem import Problem
from ._progress import Progress

_SAME_LENGTH = 1e-6  # the share by which steps that count as equal may differ


class FormProblem(Problem):
    """A `Problem` that is made from a package's form."""

    _package_type: ClassVar[type[Package]]

    def __init__(
        self,
        form: Any,
        u: Any,
        bcs: Any = None,
        *,
        parameters: Mapping[str, Prior | Any],
        constants: Mapping[str, Any] | None = None,
        update: Setter | None = None,
        outputs: Mapping[str, Any] | None = None,
        fields: Sequence[str] | None = None,
        solver: Callable[[], object] | bool = True,
        linear: bool | None = None,
        times: ArrayLike | None = None,
        previous: Any = None,
        t: Any = None,
        dt: Any = None,
        begin: Setter | None = None,
        advance: Setter | None = None,
        name: str = "",
        comm: Any = None,
    ) -> None:
        """Declare the problem. Training and solving put `u`, `previous`, the constants and the mesh back as they were.

        Args:
            form: The equations.
            u: The function that is solved for. Its values now are where Newton's method starts.
            bcs: The Dirichlet values.
            parameters: A prior for each name, as for `pddlvm.Problem`.
            constants: For a parameter's name, what takes its values: a constant, a function, or a list of those.
            update: `update(p)` sets anything else that depends on the parameters or on the time, such as a boundary
                function or the mesh. It is called once the constants are set, on the mesh as it was declared.
            outputs: For each name, a form that integrates to a real number, or `output(u, p)`, which gets the
                package's function and returns a number or an array. With `times`, it is taken at each time.
            fields: A name for each part of a mixed space. By default they are u0, u1 and so on.
            solver: `solver()` solves for the constants as they are set, from the guess in `u`. It leaves the solution
                there or returns it, and returns False if it fails. With True, the package's Newton's method does so,
                and pddlvm's tries where that fails. With False, there is only pddlvm's.
            linear: Whether the form is linear in u. By default the form tells.
            times: Those of the solution's levels, from its start on. The form is then that of one step.
            previous: The function that holds u at the level before; or a list that starts with it, and goes on with
                all else that a step needs of the past. Their values now are those at the first time.
            t: The constant that takes the time at the end of the step.
            dt: The constant that takes the length of the step.
            begin: `begin(p)` sets `previous` at the first time, if that depends on the parameters.
            advance: `advance(p)` updates the rest of `previous`, once `u` solves the step. The first gets u afterwards.
            name: The problem's name in messages.
            comm: An mpi4py communicator, whose ranks each hold the whole mesh and share the solves.
        """
        package = self._package_type(form, u, bcs)
        stepping = _stepping(package, times, previous, t, dt, begin, advance)
        holders = _holders(package, {} if constants is None else constants)
        for what, function in ("update", update), ("begin", begin), ("advance", advance), ("solver", solver or None):
            if function is not None and function is not True and not callable(function):
                raise Error(f"{what} is {type(function).__name__}, but must be a function")
        if outputs is not None and not isinstance(outputs, Mapping):
            raise Error("outputs must map names to forms or functions, such as {'total': u * dx}")
        equations = self._equations = Equations(package, holders, update, stepping)
        package.classify(linear, equations.inputs)
        self._restore_mesh = package.remember_mesh()
        self._fields = _field_names(fields, len(package.fields))
        declared = {
            "dofs": equations.unknown.size,
            "parameters": parameters,
            "fields": dict(zip(self._fields, package.fields, strict=True)),
            "linear": package.linear,
            "dtype": package.dtype,
            **self._callbacks_for(comm),
        }
        self._solver = _Solver(equations, declared)
        own = partial(equations.solve, solver) if callable(solver) else None
        super().__init__(
            **{"comm": comm, **declared},
            **(package.mesh() if package.comm is None else {}),
            solve=self._solver.solve if solver is True and package.has_solver else own,
            outputs={key: equations.output(key, output) for key, output in (outputs or {}).items()},
            name=name,
        )
        _check_holders(holders, self._blocks.sizes, all_needed=update is None and begin is None and advance is None)

    def _callbacks_for(self, comm: Any) -> dict[str, Any]:
        equations = self._equations
        package, stepping = equations.package, equations.stepping
        if package.comm is None:
            callbacks: dict[str, Any] = {"residual": equations.residual, "jacobian": equations.jacobian}
            if not package.has_jacobian:
                diagonal = np.arange(equations.unknown.size)
                callbacks.update(jacobian=None, sparsity=package.jacobian().plus(diagonal, diagonal, diagonal))
            if stepping is None:
                return {**callbacks, "initial": equations.initial}
            return {**callbacks, "times": stepping.times, "begin": equations.begin, "advance": equations.advance}
        if stepping is not None or (comm is not None and comm.Get_size() != package.comm.Get_size()):
            raise Error(
                "the mesh is distributed over ranks, which rules out times and another comm. Make the mesh on "
                "MPI.COMM_SELF and give comm=MPI.COMM_WORLD, so that the ranks share the solves"
            )
        products = package.products(equations.jacobian)
        return {
            "residual": products.watching(equations.residual),
            "tangent": products.tangent,
            "adjoint": products.adjoint,
            "preconditioner": products.preconditioner,
            "transposable": True,
            "initial": equations.initial,
            "comm": package.comm,
            "distributed": True,
            "ids": self.ids,
        }

    @classmethod
    def from_file(cls, path: FilePath, *, comm: Any = None) -> Problem:
        """Read a problem file, which has no form, as a plain `pddlvm.Problem`."""
        return Problem.from_file(path, comm=comm)

    @cached_property
    def ids(self) -> Indices:
        """The rows that this rank has of a model that was trained on a distributed mesh, for `pddlvm.load`.

        They are the same on any number of ranks, and all ranks ask for them together. A model that was trained on a
        whole mesh has the package's own order, and is loaded without them.
        """
        return self._equations.package.ids()

    def _run(self, function: str, *arguments: object, monitor: Callable[[Progress], object] | None = None) -> int:
        self._solver.cause, self._solver.succeeded = "", False
        with self._equations.borrowed():
            code = super()._run(function, *arguments, monitor=monitor)
        if code not in (_abi.OK, _abi.ERROR_STOPPED) and self._solver.cause and not self._solver.succeeded:
            failure = library().pddlvm_last_error().decode(errors="replace")
            raise Error(f"{failure}. Nor did pddlvm's own solver succeed: {self._solver.cause}")
        return code

    def sensors(
        self,
        points: ArrayLike,
        field: str | int | None = None,
        component: int | None = None,
        *,
        p: Parameters | None = None,
    ) -> Floats:
        """Return the matrix that reads the solution at points, for `Model.view` and as the `sensors` of `infer`.

        It has a row for every component at the first point, then at the second, and so on. The weights are the
        package's own shape functions. The ranks of a distributed mesh call this together, with the same points.

        Args:
            points: One point, or one a row.
            field: The name or the number of one part of a mixed space. By default, all of them in order.
            component: The number of the one component to read.
            p: The case in whose mesh the points lie. By default it is the mesh as it was declared. Either way, a
                sensor then moves with the mesh.
        """
        package = self._equations.package
        x = _points(points, package.dimension)
        if field is not None and field not in (*self._fields, *range(len(self._fields))):
            raise Error(f"there is no field {field!r}. Give one of {self._fields}, or its number")
        chosen = [number for number, name in enumerate(self._fields) if field in (None, number, name)]
        with self._equations.borrowed():
            if p is None:
                self._restore_mesh()
            else:
                self._equations.pose(self._one_case(p))
            weights = np.concatenate([package.weights(x, number) for number in chosen], axis=1)
        if component is None:
            return weights.reshape(len(x) * weights.shape[1], weights.shape[2])
        if component not in range(weights.shape[1]):
            raise Error(f"component is {component!r}, but must be a number from 0 to {weights.shape[1] - 1}")
        return weights[:, int(component)].copy()

    def function(self, values: Answer | ArrayLike, p: Parameters | None = None) -> Any:
        """Return a new function of the package, like `u`. Rows of values, for times or cases, give a list of them.

        Args:
            values: An answer, whose mean is taken; or a sample, a solution or any other vector of the unknowns.
            p: A case to which the constants and the mesh are set, and stay so, for a plot or a stress.
        """
        equations = self._equations
        array = self._scalars.read(values.mean if isinstance(values, Answer) else values, "values")
        if array.shape[-1:] != (equations.unknown.size,):
            raise Error(
                f"values has the shape {array.shape}, but a function has {equations.unknown.size} unknowns. "
                "Give an answer of the whole model, and not of a view"
            )
        if p is not None:
            kept = equations.unknown.read()
            equations.forget()
            equations.pose(self._one_case(p))
            equations.unknown.write(kept)
        if array.ndim > 1:
            return [self.function(row) for row in array]
        function = equations.package.new_function()
        equations.package.variable(function, "u").write(array)
        return function

    def _one_case(self, p: Parameters) -> Case:
        cases, _ = self._blocks.rows(p, "p")
        if cases.shape != (1, self._blocks.width):
            raise Error(f"p has the shape {cases.shape}, but must be one case of {self._blocks.width} values")
        return self._blocks.split(cases[0])


class _Solver:
    """The package's solver. Where that fails, pddlvm's own tries, which can raise a load by degrees.

    Attributes:
        cause: Why the last case failed that both failed at.
        succeeded: Whether some case has been solved.
    """

    def __init__(self, equations: Equations, declared: Mapping[str, Any]) -> None:
        self._equations, self._declared = equations, declared
        self.cause, self.succeeded = "", False

    @cached_property
    def _reserve(self) -> Problem:
        return Problem(**self._declared)

    def solve(self, p: Case, start: Values | None) -> Values | None:
        u = self._equations.solve(None, p, start)
        if u is None:
            try:
                u = self._reserve.solve(p)
            except Error as failure:
                self.cause = str(failure).removeprefix("problem: ")
                return None
        self.succeeded = True
        return u


def _holders(package: Package, constants: Mapping[str, Any]) -> dict[str, Variable]:
    if not isinstance(constants, Mapping):
        raise Error("constants must map the parameters' names to constants of the form, such as {'k': k}")
    return {
        name: joined([package.parameter(one, f"constants[{name!r}]") for one in _listed(holder)])
        for name, holder in constants.items()
    }


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _check_holders(holders: Mapping[str, Variable], sizes: Mapping[str, int], all_needed: bool) -> None:
    for name, holder in holders.items():
        if name not in sizes:
            raise Error(f"constants has {name!r}, but the parameters are {list(sizes)}. Give it a prior too")
        if holder.size != max(sizes[name], 1):
            raise Error(
                f"constants[{name!r}] holds {holder.size} values, but its prior has {max(sizes[name], 1)}. "
                f"Give the prior size={holder.size}, or set it in update"
            )
    if all_needed and (unused := [name for name in sizes if name not in holders]):
        raise Error(f"the parameters {unused} do not reach the form. Name them in constants, or set them in update")


def _field_names(names: Sequence[str] | None, count: int) -> list[str]:
    if names is None:
        return ["u"] if count == 1 else [f"u{number}" for number in range(count)]
    listed = [names] if isinstance(names, str) else list(names)
    if isinstance(names, Mapping) or len(listed) != count or len(set(listed)) != count:
        raise Error(f"fields is {names!r}, but must list a different name for each of the space's {count} parts")
    return listed


def _stepping(
    package: Package, times: Any, previous: Any, t: Any, dt: Any, begin: Setter | None, advance: Setter | None
) -> Stepping | None:
    if times is None:
        if any(argument is not None for argument in (previous, t, dt, begin, advance)):
            raise Error("previous, t, dt, begin and advance belong to steps in time. Give the times too")
        return None
    levels = floats(times, "times")
    if levels.ndim != 1 or len(levels) < 2:
        raise Error(f"times has the shape {levels.shape}, but must be a vector, such as np.linspace(0, 1, 101)")
    if dt is None and not np.allclose(np.diff(levels), levels[1] - levels[0], rtol=_SAME_LENGTH, atol=0):
        raise Error("the steps differ in length, but the form is not told. Give dt, the constant that takes the length")
    unknowns, past = _listed(package.unknown), [] if previous is None else _listed(previous)
    variables = [package.variable(one, "previous") for one in past]
    sizes = [package.variable(one, "u").size for one in unknowns]
    if [one.size for one in variables[: len(sizes)]] != sizes or any(a is b for a in past for b in unknowns):
        raise Error("with times, previous must start with another function in the space of u, for the level before")
    if len(past) > len(unknowns) and advance is None:
        raise Error("previous has more than the level before, but nothing updates the rest. Give advance too")
    return Stepping(levels, joined(variables), _number(package, t, "t"), _number(package, dt, "dt"), begin, advance)


def _number(package: Package, holder: Any, what: str) -> Variable | None:
    variable = None if holder is None else package.variable(holder, what)
    if variable is not None and variable.size != 1:
        raise Error(f"{what} holds {variable.size} values, but must be a constant with one")
    return variable


def _points(points: ArrayLike, dimension: int) -> Floats:
    """Three coordinates are fine on any mesh, if those that it lacks are zero."""
    x, _ = rows(points, dimension, "points")
    if x.size == 0 or x.shape[1] < dimension or x[:, dimension:].any() or not np.isfinite(x).all():
        raise Error(
            f"points has the shape {np.shape(points)}, but must have {dimension} finite coordinates in each row"
        )
    return x[:, :dimension]
