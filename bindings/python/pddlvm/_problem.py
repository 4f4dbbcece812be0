"""A residual, a solver or some solved cases, with priors on the parameters."""

import ctypes
import math
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _abi
from ._arrays import (
    Floats,
    Values,
    address,
    complexes,
    compressed_rows,
    floats,
    indices,
    paired,
    rows,
    selection,
    whole,
)
from ._blocks import Blocks, Parameters
from ._callbacks import Action, Adapter, Jacobian, Output, OutputAdapter, Preconditioner, Residual, Solve
from ._focus import FocusedPosterior, Inference, Readings
from ._guard import Guard
from ._library import (
    Error,
    FilePath,
    Handle,
    TrainingWarning,
    call,
    call_for_json,
    check,
    create,
    encoded,
    installed_plugins,
)
from ._model import Model, Sensors
from ._noise import Noise
from ._options import as_toml
from ._priors import Prior, as_prior
from ._progress import Bar, Progress, Relay, someone_is_watching
from ._ranks import Ranks, together
from ._scalars import COMPLEX, Layout, layout_of, scalars_for, scalars_of
from ._steps import Begin, StepAdapter, StepFunction


class Problem:
    """What to train a surrogate on: a residual r(u; p) = 0, the host's own solver, or cases from `add_cases`.

    In a callback, `p` maps each block's name to an array, or to a float where the block has no size.
    A callback returns NaN where it cannot evaluate, and that draw is dropped. An exception from it
    ends the call, and comes back as itself.

    Args:
        dofs: The length of u, at one time if there are `times`.
        parameters: A prior, or a continuous distribution from scipy.stats, for each block's name. The parameter
            vector has them in this order.
        residual: `residual(u, p)`, a vector of length `dofs`. It needs no scaling.
        jacobian: `jacobian(u, p)`, dr/du as a dense matrix, or a sparse one of SciPy, dolfinx, petsc4py or NGSolve.
        linear: Whether the residual is affine in u, which saves calls.
        initial: Where Newton's method starts at the prior's centre; zero by default.
        solve: `solve(p, start)`, the solution by the host's own solver, which is then the truth. `start` is the
            best guess of it, or None. A case for which it returns NaN or None has failed, and is not tried again.
        outputs: `output(u, p)` for each name: a number or an array, such as a peak stress, for `Model.output`.
            With distributed rows, u is this rank's, and the result must be the same on every rank.
        times: Those of the solution's levels, from its start on. A whole solution then has a row for each, and
            `residual(u, p, step)` and `jacobian(u, p, step)` are those of one `Step`.
        begin: `begin(p)`, the first state: u at the first time, and then anything else that a step needs of the past.
            By default it is `initial`.
        advance: `advance(u, p, step)`, the next state, once u solves the step. By default it is u.
        tangent: `tangent(u, p, V)`, J times each row of V.
        adjoint: `adjoint(u, p, V)`, J' times each row of V.
        preconditioner: `preconditioner(R, transpose)`, P^-1 times each row of R, for one fixed P near
            the Jacobian at the prior's centre. With it, nothing is factorised.
        transposable: Whether `transpose` may be True.
        sparsity: A matrix with an entry wherever the Jacobian can have one.
        coordinates: A point for each unknown, for the Chebyshev basis.
        components: A label for each unknown's component, for the Chebyshev basis.
        cells: A row of unknowns for each cell of a mesh, which the model file keeps with the coordinates.
            Its nodes are in VTK's order, and one with several unknowns is given as its first.
        cell_type: The cells' type by meshio's name, such as "tetra10". It is needed where their shapes leave a doubt.
        point_values: For a hierarchical element, a sparse matrix whose row i times u is the value at the point of
            unknown i. An empty row stands for the unknown itself.
        fields: The indices of each physical field, which gets its own scale and its own error.
        dtype: `float`, or `complex` for complex u, r and J. A transpose is then the conjugate transpose, and a residual
            that is not holomorphic, as with abs(u), must come without `jacobian`.
        name: The problem's name in messages.
        comm: An mpi4py communicator, whose ranks declare and train the problem together.
        distributed: Whether each rank holds only its own `dofs` rows. The callbacks, `check`, `solve` and
            `estimate_error` are then collective, and the model is as from `load` with `ids` and `comm`.
        ids: The global numbers of those rows; by default they follow each other in the ranks' order.

    Attributes:
        interrupted: The last good model of a `train` or an `infer` that an exception or Ctrl-C ended, or None.
    """

    _adapter: Adapter | None

    def __init__(
        self,
        dofs: int,
        parameters: Mapping[str, Prior | Any],
        residual: Residual | StepFunction | None = None,
        jacobian: Jacobian | StepFunction | None = None,
        linear: bool = False,
        initial: ArrayLike | None = None,
        *,
        solve: Solve | None = None,
        outputs: Mapping[str, Output] | None = None,
        times: ArrayLike | None = None,
        begin: Begin | None = None,
        advance: StepFunction | None = None,
        tangent: Action | None = None,
        adjoint: Action | None = None,
        preconditioner: Preconditioner | None = None,
        transposable: bool = False,
        sparsity: Any = None,
        coordinates: ArrayLike | None = None,
        components: ArrayLike | None = None,
        cells: ArrayLike | None = None,
        cell_type: str | None = None,
        point_values: Any = None,
        fields: Mapping[str, ArrayLike | slice] | None = None,
        name: str = "",
        comm: Any = None,
        distributed: bool = False,
        ids: ArrayLike | None = None,
        dtype: DTypeLike = float,
    ) -> None:
        self._ranks = None if comm is None else Ranks(comm)
        self._owners = self._ranks if distributed else None
        with together(self._ranks):
            creator = "problem_create_complex" if scalars_for(dtype) is COMPLEX else "problem_create"
            self._open(creator, encoded(name, "name"), whole(dofs, "dofs", least=0 if distributed else 1))
            self._set_rows(dofs, distributed, ids)
            self._add_parameters(parameters)
            adapter = self._adapter = Adapter(self._layout.level, self._blocks, self._scalars)
            if times is not None:
                self._set_times(adapter, times)
                self._set_steps(StepAdapter(adapter), begin, residual, jacobian, advance)
            elif begin is None and advance is None:
                self._set_callback("residual", "residual_fn", adapter.residual, residual)
                self._set_callback("jacobian", "jacobian_fn", adapter.jacobian, jacobian)
            else:
                raise Error("begin and advance belong to steps in time, but there are no times. Give those too")
            self._set_callback("tangent", "action_fn", partial(adapter.action, "tangent"), tangent)
            self._set_callback("adjoint", "action_fn", partial(adapter.action, "adjoint"), adjoint)
            self._set_callback(
                "preconditioner", "preconditioner_fn", adapter.preconditioner, preconditioner, int(bool(transposable))
            )
            self._set_callback("solve", "solve_fn", adapter.solve, solve)
            self._add_outputs(adapter, {} if outputs is None else outputs)
            call("problem_set_linear", self._handle, int(bool(linear)))
            self._set_unknowns(initial, sparsity, fields or {})
            self._set_mesh(coordinates, components, cells)
            if cell_type is not None:
                call("problem_set_cell_type", self._handle, encoded(cell_type, "cell_type"))
            if point_values is not None:
                self._set_point_values(point_values)

    @classmethod
    def from_file(cls, path: FilePath, *, comm: Any = None) -> "Problem":
        """Read a problem file. Its [train] table gives the defaults of `train`, which the ranks of `comm` share."""
        problem = cls.__new__(cls)
        problem._ranks, problem._owners = None if comm is None else Ranks(comm), None
        with together(problem._ranks):
            problem._open("problem_load", encoded(path, "the path"))
        problem._describe()
        return problem

    def _open(self, function: str, *arguments: object) -> None:
        self.interrupted: Model | None = None
        self._handle = create("problem", function, *arguments)
        self._scalars = scalars_of("problem", self._handle)
        if self._ranks is not None:
            call("problem_set_ranks", self._handle, *self._ranks.arguments)
        self._guard = Guard(collective=self._owners is not None)
        self._relay = Relay()
        self._adapter = None
        self._on_progress = self._guard.wrap("progress_fn", self._relay)
        self._callbacks: list[object] = []  # ctypes frees a callback that nothing refers to

    def _describe(self) -> None:
        blocks = call_for_json("problem_describe", self._handle)["blocks"]
        self._blocks, self._known = Blocks(blocks), Blocks(blocks, only_known=True)

    @property
    def _layout(self) -> Layout:
        """Asked each time, since a problem that runs a program learns it from the first solution."""
        return layout_of("problem", self._handle)

    @property
    def _unknowns(self) -> int:
        return self._layout.level // self._scalars.parts

    def _set_rows(self, dofs: int, distributed: bool, ids: ArrayLike | None) -> None:
        if (distributed and self._ranks is None) or (ids is not None and not distributed):
            raise Error("ids needs distributed=True, and that needs comm")
        if distributed:
            own = None if ids is None else indices(ids, "ids")
            call("problem_set_rows", self._handle, dofs if own is None else own.size, address(own), 0)

    def _add_parameters(self, parameters: Mapping[str, Prior | Any]) -> None:
        if not isinstance(parameters, Mapping):
            raise Error("parameters must map names to priors, such as {'kappa': pddlvm.Uniform(1, 2)}")
        for block, prior in parameters.items():
            self._add_parameter(block, as_prior(block, prior))
        self._describe()

    def _add_parameter(self, name: str, prior: Prior) -> None:
        function, arguments = prior._declaration(name)
        passed = (address(argument) if isinstance(argument, np.ndarray) else argument for argument in arguments)
        role = _abi.KNOWN if prior.known else _abi.INFERRED
        call(function, self._handle, encoded(name, "a parameter's name"), *passed, role)

    def _set_callback(self, name: str, kind: str, adapt: Callable[..., None], function: object, *flags: int) -> None:
        if function is None:
            return
        if not callable(function):
            raise Error(f"{name} is {type(function).__name__}, but must be a function")
        self._callbacks.append(self._guard.wrap(kind, partial(adapt, function)))
        call("problem_set_" + name, self._handle, self._callbacks[-1], *flags, None)

    def _set_times(self, adapter: Adapter, times: ArrayLike) -> None:
        levels = floats(times, "times")
        if levels.ndim != 1:
            raise Error(f"times has the shape {levels.shape}, but must be a vector, such as np.linspace(0, 1, 101)")
        call("problem_set_times", self._handle, levels.size, address(levels))
        adapter.levels = levels.shape

    def _set_steps(
        self, steps: StepAdapter, begin: Begin | None, residual: object, jacobian: object, advance: object
    ) -> None:
        self._set_callback("step_residual", "step_fn", steps.residual, residual)
        self._set_callback("step_jacobian", "step_jacobian_fn", steps.jacobian, jacobian)
        self._set_callback("advance", "step_fn", steps.advance, advance)
        if begin is None:
            return
        if not callable(begin):
            raise Error(f"begin is {type(begin).__name__}, but must be a function. Give a fixed start as initial")
        size = self._guard.wrap("state_size_fn", partial(steps.size, begin))
        self._callbacks.extend((size, self._guard.wrap("begin_fn", steps.begin)))
        call("problem_set_begin_sized", self._handle, *self._callbacks[-2:], None)

    def _add_outputs(self, adapter: Adapter, outputs: Mapping[str, Output]) -> None:
        if not isinstance(outputs, Mapping):
            raise Error("outputs must map names to functions, such as {'peak': lambda u, p: u.max()}")
        for name, function in outputs.items():
            if not callable(function):
                raise Error(f"output {name!r} is {type(function).__name__}, but must be a function")
            output = OutputAdapter(adapter, name, function)
            callbacks = self._guard.wrap("output_size_fn", output.size), self._guard.wrap("output_fn", output.values)
            self._callbacks.extend(callbacks)
            call("problem_add_output_sized", self._handle, encoded(name, "an output's name"), *callbacks, None)

    def _set_unknowns(self, initial: ArrayLike | None, sparsity: Any, fields: Mapping[str, ArrayLike | slice]) -> None:
        if initial is not None:
            start = self._scalars.read(initial, "initial")
            start = np.full(self._unknowns, start) if start.ndim == 0 else start
            call("problem_set_initial", self._handle, start.size * self._scalars.parts, address(start))
        if sparsity is not None:
            row_start, columns, _ = compressed_rows(sparsity, self._unknowns, "sparsity", complexes)
            call(
                "problem_set_sparsity",
                self._handle,
                self._unknowns,
                address(row_start),
                len(columns),
                address(columns),
                0,
            )
        for field, members in fields.items():
            chosen = selection(members, self._unknowns, f"the field {field!r}")
            call("problem_add_field", self._handle, encoded(field, "a field's name"), len(chosen), address(chosen), 0)

    def _set_mesh(self, coordinates: ArrayLike | None, components: ArrayLike | None, cells: ArrayLike | None) -> None:
        if coordinates is not None:
            points, _ = rows(coordinates, 1, "coordinates")
            if len(points) != self._unknowns and points.shape[1] == self._unknowns:  # a row for each axis
                points = points.T.copy()
            call("problem_set_coordinates", self._handle, *points.shape, address(points))
        if components is not None:
            labels = indices(components, "components")
            call("problem_set_components", self._handle, labels.size, address(labels))
        if cells is not None:
            corners = np.atleast_2d(indices(cells, "cells"))
            call("problem_set_cells", self._handle, len(corners), math.prod(corners.shape[1:]), address(corners), 0)

    def _set_point_values(self, matrix: Any) -> None:
        start, columns, weights = compressed_rows(matrix, self._unknowns, "point_values", floats)
        of_entries = np.repeat(np.arange(self._unknowns), np.diff(start))
        arrays = indices(of_entries, "point_values"), indices(columns, "point_values"), floats(weights, "point_values")
        call("problem_set_point_values", self._handle, len(weights), *map(address, arrays), 0)

    def _run(self, function: str, *arguments: object, monitor: Callable[[Progress], object] | None = None) -> int:
        """Call a function that makes callbacks. Even an idle progress callback lets Ctrl-C through."""
        call("problem_set_progress", self._handle, self._on_progress, None)  # refused while in use
        self._relay.monitor = monitor
        if self._adapter is not None:
            self._adapter.training, self._adapter.reached_end = function == "train", False
        with together(self._ranks if function == "train" else self._owners):
            return self._guard.attempt(function, self._handle, *arguments)

    def add_cases(self, p: Parameters, u: ArrayLike) -> None:
        """Add a copy of solved cases: p in any form that `Model.forward` takes, and a solution for each.

        They are enough to train on, with no callback. Training drops those that have NaN, repeat or lie outside
        the priors, and counts them in a warning. The ranks of `comm` call this together.
        """
        with together(self._ranks):
            cases, solutions = self._blocks.solved(p, u, self._layout)
            inputs = *cases.shape, address(cases), solutions.shape[1], address(solutions)
            call("problem_add_cases", self._handle, *inputs)

    def check(self) -> None:
        """Raise an Error that names the callback and the entry, if the callbacks disagree. `train` does this too."""
        check(self._run("check"))

    def train(self, *, progress: bool | Callable[[Progress], object] | None = None, **options: object) -> Model:
        """Train a model. A poor one comes with a `TrainingWarning`.

        Args:
            progress: Whether to show a bar; by default, in a terminal or a notebook. Or a function, which
                is called about ten times a second and returns True to end with the model so far.
            **options: The keys of a problem file's [train] table, such as seed, seconds, steps, threads,
                checkpoint and resume. With neither steps nor seconds, a small problem takes about a minute.
                For a costly solver: max_solves, cases (a path) and forward_map.
        """
        with together(self._ranks):
            text = as_toml({**installed_plugins(), **options})
        handle = Handle()
        return self._conduct("train", (text, ctypes.byref(handle)), handle, progress)

    def infer(
        self,
        y: ArrayLike,
        sensors: "Sensors | None" = None,
        noise: Noise | None = None,
        known: Parameters | None = None,
        *,
        points: ArrayLike | None = None,
        times: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        progress: bool | Callable[[Progress], object] | None = None,
        **options: object,
    ) -> FocusedPosterior:
        """Return the posterior for one set of readings, from solves where it lies. The last of them check the answer.

        The arguments are as for `Model.infer`, and `progress` as for `train`. The options are those of both: seed,
        seconds, max_solves, cases, forward_map, threads, effective_draws, max_gradients and particles.
        An answer whose status is not "ok" comes with a `TrainingWarning` that gives the cause.
        """
        readings = Readings(y, sensors, points, times, self._layout)
        given, _ = self._known.rows(known, "known")
        if len(given) != 1:
            raise Error(f"known has {len(given)} cases, but a problem infers from one set of readings. Give one")
        run = Inference(noise, groups, readings.layout)
        inputs = readings.sensors, readings.y.size, readings.y.tobytes(), given.size, given.tobytes(), *run.noise
        text = as_toml({**installed_plugins(), **options})
        try:
            model = self._conduct(run.function, (*inputs, text, *run.answers), run.model, progress)
        finally:
            run.own()
        return run.posterior(model)

    def _conduct(
        self,
        function: str,
        arguments: tuple[object, ...],
        handle: Handle,
        progress: bool | Callable[[Progress], object] | None,
    ) -> Model:
        """Call a function that shows its progress, and that leaves a model in a handle."""
        bar = Bar()
        first = self._ranks is None or self._ranks.comm.Get_rank() == 0
        shown = first and someone_is_watching() if progress is None else progress
        self.interrupted = None
        try:
            code = self._run(function, *arguments, monitor=shown if callable(shown) else bar if shown else None)
        except BaseException:
            self.interrupted = Model(handle.own("model"), self._owners) if handle else None
            raise
        finally:
            bar.close()
        if not (code == _abi.ERROR_STOPPED and handle):
            check(code)
        model = Model(handle.own("model"), self._owners)
        for warning in model.summary["warnings"]:
            warnings.warn(warning, TrainingWarning, stacklevel=3)
        return model

    def solve(self, p: Parameters, start: Model | ArrayLike | None = None) -> Values:
        """Solve in full, by the host's own solver or Newton's method, for p in any form that `Model.forward` takes.

        It begins at `start`, a model or solutions. Without one, Newton's method begins at the solution for the
        prior's centre. A case that fails raises an Error.
        """
        batches = [self._blocks.rows(p, "p")]
        if start is not None:
            batches.append(self._solutions(p, start, "start"))
        (cases, *starts), single = paired(*batches)
        first = starts[0] if starts else None
        layout = self._layout
        u: Floats = np.empty((len(cases), layout.doubles if first is None else first.shape[1]))
        check(self._run("solve", *cases.shape, address(cases), u.shape[1], address(first), address(u), None, None))
        if layout.times:
            u = u.reshape(len(u), layout.times, u.shape[1] // layout.times)
        return self._scalars.joined(u[0] if single else u)

    def estimate_error(self, p: Parameters, u: Model | ArrayLike) -> Values:
        """Return about what must be added to u, solutions or a model's answer, to solve the problem at p.

        It comes from the preconditioned residual, and costs far less than a solve. A case that fails has NaN.
        """
        (cases, near), single = paired(self._blocks.rows(p, "p"), self._solutions(p, u, "u"))
        error = np.empty_like(near)
        check(self._run("estimate_error", *cases.shape, address(cases), near.shape[1], address(near), address(error)))
        return self._scalars.joined(error.reshape(-1) if single else error)

    def _solutions(self, p: Parameters, u: Model | ArrayLike, what: str) -> tuple[Floats, bool]:
        return self._layout.rows(u.forward(p).mean if isinstance(u, Model) else u, what)

    def close(self) -> None:
        """Free the problem now, and not when it is collected."""
        self._handle.close()

    def __enter__(self) -> "Problem":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
