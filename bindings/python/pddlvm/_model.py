"""A trained model."""

import ctypes
import html
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._answer import (
    Answer,
    ComplexAnswer,
    DeferredAnswer,
    ParameterAnswer,
    Posterior,
    SampledAnswer,
    empty_moments,
    moments_of,
)
from ._arrays import Floats, Values, address, indices, paired, rows
from ._blocks import Blocks, Parameters
from ._callbacks import Function, RowFunction
from ._guard import Guard
from ._indices import Sensitivity, sensitivity_of
from ._kept import Kept, bytes_of
from ._library import (
    Error,
    FilePath,
    Handle,
    call,
    call_for_json,
    call_for_text,
    check,
    create,
    encoded,
    installed_plugin,
    installed_plugins,
    library,
)
from ._noise import Noise, UnknownNoise, has_prior, known_noise
from ._options import as_toml
from ._ranks import Ranks, together
from ._scalars import COMPLEX, REAL, Layout, layout_of
from ._sensors import at_points, at_times, in_space, of_outputs

Sensors: TypeAlias = "ArrayLike | slice | Model | str | Sequence[Model | str]"

_FLOAT, _STATUS = np.dtype(np.float64), np.dtype(np.int32)


class Model:
    """A surrogate, from `Problem.train` or `load`. It pickles, and answers any number of threads.

    One of distributed rows answers this rank's. Its ranks call `save`, `inverse`, `calibrate`, `view` and `infer`
    together, with solutions and weights in their own rows, and indices as global ids.

    Attributes:
        summary: Names, priors, cost and measured accuracy, as `pddlvm-query info --json` prints them.
    """

    def __init__(self, handle: Handle, owners: Ranks | None = None) -> None:
        self._handle, self._owners = handle, owners
        self._kept = self._whole_kept = Kept("model", handle)
        self.summary: dict[str, Any] = call_for_json("model_summary", handle)
        self._layout = self._whole_layout = layout_of("model", handle)
        self._dofs, self._shape, self._scalars = self._layout.doubles, self._layout.shape, self._layout.scalars
        self._answer = self._whole_answer = ComplexAnswer if self._scalars is COMPLEX else Answer
        self._inferred: list[str] = list(self.summary["inferred"])
        self._all = Blocks(self.summary["blocks"])
        self._known = Blocks(self.summary["blocks"], only_known=True)
        self._inferred_blocks = {name: size for name, size in self._all.sizes.items() if name not in self._known.sizes}
        # For a view of outputs: the handle of the model that it is of, and their names.
        self._viewed: tuple[int | None, tuple[str, ...]] = (None, ())

    def forward(self, p: Parameters) -> Answer:
        """Return the solution for p: one vector, rows of them, a mapping by block name, or a table.

        A table is a data frame, a series, a structured array or a named tuple. It is read by its names, such as `f` and
        `kappa_0`, and other columns are ignored. It is read by position only if none of its names is a parameter's.

        If the model has times, a solution has a row for each.
        """
        if type(p) is np.ndarray and p.shape == (self._all.width,) and p.dtype is _FLOAT:
            return self._forward_one(p.tobytes())
        cases, single = self._all.rows(p, "p")
        moments = empty_moments(len(cases), single, *self._shape)
        call("forward", self._handle, *cases.shape, address(cases), self._dofs, *map(address, moments))
        later = partial(self._kept.forward, len(cases), cases.shape[1], cases.tobytes())
        return self._answer(moments, single, later)

    def _forward_one(self, p: bytes) -> Answer:
        """Asking NumPy for an address costs as much as a small query, so this asks ctypes, and once."""
        dofs, handle, width = self._dofs, self._handle, self._all.width
        values = np.empty(2 * dofs + 1)
        at = ctypes.addressof(ctypes.c_char.from_buffer(values.data))
        if code := library().pddlvm_forward(handle, 1, width, p, dofs, at, at + 8 * dofs, at + 16 * dofs):
            check(code)
        moments = values[:dofs], values[dofs:-1], values.view(_STATUS)[-2:-1]
        if self._layout.times:
            moments = moments[0].reshape(self._shape), moments[1].reshape(self._shape), moments[2]
        return self._answer(moments, True, partial(self._kept.forward, 1, width, p))

    def derivatives(self, p: Parameters) -> Values:
        """Return the derivatives of the forward mean: for each case, a row for each unknown and a column for each
        entry of the parameter vector."""
        cases, single = self._all.rows(p, "p")
        result: Values = np.empty((len(cases), *self._shape, cases.shape[1]))
        call("derivatives", self._handle, *cases.shape, address(cases), self._dofs, address(result))
        if self._scalars is COMPLEX:
            result = result[..., ::2, :] + 1j * result[..., 1::2, :]
        return result.reshape(result.shape[1:]) if single else result

    def inverse(self, u: ArrayLike, known: Parameters | None = None) -> ParameterAnswer:
        """Return the inferred parameters of u: one solution, or rows of them.

        `known` gives the known parameters, in any form that `forward` takes. One case serves all.
        """
        (solutions, given), single = paired(self._layout.rows(u, "u"), self._known.rows(known, "known"))
        inputs = *solutions.shape, address(solutions), given.shape[1], address(given)
        distribution = self._create("distribution", "inverse_distribution", *inputs)
        return ParameterAnswer(distribution, len(solutions), self._inferred, single)

    def calibrate(self, p: Parameters, u: ArrayLike) -> "Model":
        """Return this model with error bars fitted to solved cases: draws p from the prior, and their solutions u."""
        cases, solutions = self._all.solved(p, u, self._layout)
        inputs = *cases.shape, address(cases), solutions.shape[1], address(solutions)
        return Model(self._create("model", "calibrate", *inputs), self._owners)

    @property
    def verdict(self) -> str:
        """Whether the model can be trusted, in plain words: a headline, and then a finding on each line."""
        return call_for_text("model_verdict", self._handle)

    def report(self, path: FilePath, p: Parameters | None = None, u: ArrayLike | None = None) -> None:
        """Write the verdict with its plots as an HTML page: by what training measured, or by solved cases p and u."""
        if (p is None) != (u is None):
            raise Error("give both p and u, or neither")
        cases, solutions = np.empty((2, 0, 0))
        if p is not None and u is not None:
            cases, solutions = self._all.solved(p, u, self._layout)
        inputs = *cases.shape, address(cases), solutions.shape[1], address(solutions)
        call("model_report", self._handle, encoded(path, "the path"), *inputs)

    def view(self, sensors: Sensors) -> "Model":
        """Return a model that answers only some readings of u, at a cost that does not grow with the mesh.

        `sensors` is indices into u, a slice or a mask; or a matrix H, dense or sparse, for the readings H u;
        or a vector of floats, one for each unknown, for one weighted sum such as a mean temperature;
        or an output's name, or a list of outputs' names or views. Sensors are in space, and read at every time.
        """
        if isinstance(sensors, Model):
            return sensors
        if isinstance(sensors, str):
            return self.output(sensors)
        if isinstance(sensors, list | tuple) and any(isinstance(sensor, str | Model) for sensor in sensors):
            return self.output(*(name for sensor in sensors for name in self._output_names(sensor)))
        kind, count, arguments = in_space(sensors, self._layout, self.summary["dofs"])
        return self._view("model_" + kind, count, *arguments)

    @property
    def outputs(self) -> list[str]:
        """The names of the outputs that the problem declared."""
        return [output["name"] for output in self.summary.get("outputs") or []]

    def output(self, *names: str) -> "Model":
        """Return the view of an output, or of several, one after another. An array's values are in C's order."""
        view = self._view("model_outputs", *of_outputs(names))
        view._viewed = self._handle.value, names
        return view

    def _output_names(self, sensor: object) -> tuple[str, ...]:
        if isinstance(sensor, str):
            return (sensor,)
        if isinstance(sensor, Model) and sensor._viewed[0] == self._handle.value:
            return sensor._viewed[1]
        raise Error(
            f"the list of sensors holds {sensor!r}, which is not an output of this model. "
            "List only outputs' names, or views from its own `output`"
        )

    def at(self, points: ArrayLike) -> "Model":
        """Return the view at any points, one a row: every component at the first point, then at the second, and so on.

        A model with cells interpolates in them, and refuses a point outside. Collocation and the Chebyshev basis
        evaluate their own functions.
        """
        return self._view("model_at", *at_points(points))

    @property
    def times(self) -> Floats | None:
        """Those at which the model answers, or None if it is steady."""
        times = np.empty(self._layout.times)
        call("model_times", self._handle, times.size, address(times))
        return times if times.size else None

    def at_times(self, times: ArrayLike) -> "Model":
        """Return the view at any times from the first to the last. It takes sensors as the model does.

        Between two levels it is linear, and its error bars include the error of that.
        """
        return self._view("model_at_times", *at_times(times))

    def _view(self, function: str, *arguments: object) -> "Model":
        view = Model(self._create("model", function, *arguments), self._owners)
        view._whole_layout, view._whole_answer = self._whole_layout, self._whole_answer
        view._whole_kept = self._whole_kept
        return view

    def to_device(self, device: str = "cuda", **options: object) -> "Model":
        """Return this model with its forward and inverse queries on a GPU, which pays for large batches.

        `device` is as for `Problem.train`. The options are plugin and cuda_plugin.
        """
        return self._view("model_to_device", as_toml({**installed_plugins(), "device": device, **options}))

    def _call(self, function: str, *arguments: object) -> None:
        """Call a function that may make callbacks to exchange with other ranks."""
        if self._owners is None:
            call(function, self._handle, *arguments)
        else:
            check(Guard().attempt(function, self._handle, *arguments))

    def _create(self, kind: str, function: str, *arguments: object) -> Handle:
        handle = Handle()
        self._call(function, *arguments, ctypes.byref(handle))
        return handle.own(kind)

    def infer(
        self,
        y: ArrayLike,
        sensors: "Sensors | None" = None,
        noise: "Noise | None" = None,
        known: Parameters | None = None,
        *,
        points: ArrayLike | None = None,
        times: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        seed: int | None = None,
        effective_draws: int | None = None,
        max_gradients: int | None = None,
        particles: int | None = None,
    ) -> Posterior:
        """Return the posterior of the parameters and of the solution, given noisy readings. It needs no training.

        Args:
            y: One case's readings, or rows of them. NaN is a missing reading. If the model has times, a case has a row
                for each time, and a column for each sensor.
            sensors: What was read, in any form that `view` takes, or a view. By default, every unknown.
            noise: The readings' standard deviation, or one for each, or their covariance matrix. If you do not know
                it, give a prior, such as `LogUniform(1e-4, 1e-2)`; or a list or a mapping with a prior or a number for
                each group. With neither `sensors` nor `noise`, the network from `train_observer` answers.
            known: As for `inverse`. One that is NaN is integrated over.
            points: Where the sensors are, as for `at`, in the place of `sensors`.
            times: When the sensors were read, as for `at_times`. By default, at every level.
            groups: For each sensor, the number or the name of the group that shares its unknown noise.
            seed: Seeds the sampler. The default is 0, so a call repeats.
            effective_draws: How many each parameter should have. More make the answer smoother and slower.
            max_gradients: The most work for a case, in gradients of the model. Given alone, all of it is used.
            particles: How many the sampler for a few parameters begins with. Chains aim at a quarter as many
                effective draws.
        """
        if points is not None:
            sensors = self._view("model_at", *at_points(points, sensors))
        view = self._read_by(sensors, times)
        observed = len(self.summary["observed"]) if noise is None and sensors is None else 0
        layout = self._observed_layout(observed) if observed else view._layout
        (readings, given), single = paired(layout.rows(y, "y"), self._known.rows(known, "known"))
        inputs = view._handle, *readings.shape, address(readings), given.shape[1], address(given)
        z, u, count, inferred_noise = Handle(), Handle(), len(readings), None
        effort = {"effective_draws": effective_draws, "max_gradients": max_gradients, "particles": particles}
        outputs = as_toml({"seed": seed, **effort}), ctypes.byref(z), ctypes.byref(u)
        if has_prior(noise) or groups is not None:
            unknown = UnknownNoise(noise, groups, layout.level // layout.scalars.parts)
            levels = create("distribution", "infer_unknown_noise", *inputs, unknown.handle, *outputs)
            inferred_noise = SampledAnswer(levels, count, unknown.names, single)
        elif observed:
            call("observe", *inputs, *outputs)
        else:
            call("infer", *inputs, *known_noise(noise, layout), *outputs)
        parameters = SampledAnswer(z.own("distribution"), count, self._inferred, single, self._inferred_blocks)
        return Posterior(parameters, view._solution(u.own("distribution"), parameters), inferred_noise)

    def _solution(self, u: Handle, parameters: ParameterAnswer) -> Answer:
        """Return the part of a posterior that is about the whole solution."""
        codes, single = parameters._codes, parameters._single
        moments = partial(moments_of, u, len(codes), single, *self._whole_layout.shape)
        kept = Kept("distribution", u, self._whole_kept)
        if self._whole_layout.times and self._whole_answer is Answer:
            return DeferredAnswer(moments, codes, single, kept)
        return self._whole_answer(moments(), single, kept)

    def _read_by(self, sensors: "Sensors | None", times: ArrayLike | None) -> "Model":
        view = self if sensors is None else self.view(sensors)
        return view if times is None else view.at_times(times)

    def _observed_layout(self, doubles: int) -> Layout:
        """Return that of the observation network's readings, which their names tell."""
        sensor, _, time = self.summary["observed"][0].partition("@")
        scalars = COMPLEX if self._scalars is COMPLEX and sensor.endswith("_re") else REAL
        times = sum(name.startswith(sensor + "@") for name in self.summary["observed"]) if time else 0
        return Layout(scalars, times, doubles // max(times, 1))

    def train_observer(
        self,
        y: ArrayLike,
        sensors: "Sensors | None" = None,
        noise: ArrayLike | None = None,
        *,
        times: ArrayLike | None = None,
        function: Function | None = None,
        **options: object,
    ) -> "Model":
        """Return this model with the paper's observation network, fitted to rows of readings with none missing.

        `sensors`, `noise` and `times` are as for `infer`. If there is a `function`, the readings are its result for the
        vector that the sensors read. The options are seed, steps, width, depth and plugin.
        """
        view, guard, handle = self._read_by(sensors, times), Guard(), Handle()
        readings, _ = rows(y, 1, "y") if function else view._layout.rows(y, "y")
        width = readings.shape[1]
        layout = Layout(REAL, 0, width) if function else view._layout
        callback = function and guard.wrap("function_fn", RowFunction(function, view._dofs, width, view._scalars))
        inputs = view._handle, callback, None, *readings.shape, address(readings), *known_noise(noise, layout)
        text = as_toml({"plugin": installed_plugin(), **options})
        check(guard.attempt("train_observer", *inputs, text, ctypes.byref(handle)))
        return Model(handle.own("model"), self._owners)

    def save(self, path: FilePath) -> None:
        """Write the model file whole, or leave any old file as it was.

        That of a view has nothing of the size of the mesh, and loads as a model whose solution is the view's values.
        """
        self._call("model_save", encoded(path, "the path"))

    def export(self, path: FilePath, *, precision: str | None = None, compiler: FilePath | None = None) -> None:
        """Write the forward query for another tool, in the format of the path's ending: .onnx, .fmu, .c or .h.

        Args:
            precision: "double", or "single" for a network.
            compiler: The program that makes an FMU's binary, or "none". By default it is cc, if there is one.
        """
        options = as_toml({"precision": precision, "compiler": compiler})
        call("model_export", self._handle, encoded(path, "the path"), options)

    def sensitivity(self, *, each: bool = False, draws: int | None = None, seed: int | None = None) -> Sensitivity:
        """Return Sobol's indices of the mean, over the priors.

        Args:
            each: Gives those of each value by itself, in the shape (*mean.shape, factors). Otherwise the values'
                variances are added: each field of a whole solution counts alike, and a view's values in their units.
            draws: Of the priors. More make the sampling errors smaller.
            seed: The default is 0, so a call repeats.
        """
        return sensitivity_of(self._handle, self._layout, each, draws=draws, seed=seed)

    def close(self) -> None:
        """Free the model now, or as soon as no answer needs it."""
        self._handle = Handle()
        self._kept = self._whole_kept = Kept("model", self._handle)

    def __enter__(self) -> "Model":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_bytes, (bytes_of("model", self._handle),)

    def _repr_html_(self) -> str:
        headline, *findings = html.escape(self.verdict).replace("$", "<span>$</span>").split("\n")  # $ starts MathJax
        name, items = html.escape(self.summary["name"]), "".join(f"<li>{finding}</li>" for finding in findings)
        title = f"<code>pddlvm.Model</code> <code>{name}</code>"
        return f"<p>{title} <b>{headline}</b></p><ul>{items}</ul><p><code>report(path)</code> writes the plots.</p>"

    def __repr__(self) -> str:
        s = self.summary
        error = "not measured" if s["forward_error"] is None else f"{s['forward_error']:.1e}"
        outputs = f", outputs {self.outputs}" if self.outputs else ""
        times = f" at {self._layout.times} times" if self._layout.times else ""
        sizes = f"{self._all.width} parameters, {s['dofs']} unknowns{times}{outputs}"
        return f"<pddlvm.Model {s['name']!r}: {sizes}, forward error {error}>"


def load(path: FilePath, *, ids: ArrayLike | None = None, comm: Any = None) -> Model:
    """Read a model file. This needs neither the solver nor XLA, and runs no code from the file.

    With `ids`, the model holds and answers only those rows. With an mpi4py communicator `comm` too, its ranks load
    together, each row on one of them, and can then also invert, view and save the model.
    """
    if ids is None:
        return Model(create("model", "model_load", encoded(path, "the path")))
    owners, handle = None if comm is None else Ranks(comm), Handle()
    with together(owners):
        name, own = encoded(path, "the path"), indices(ids, "ids")
    ranks = (0, 1, None, None) if owners is None else owners.arguments
    check(Guard().attempt("model_load_rows", name, own.size, address(own), 0, *ranks, ctypes.byref(handle)))
    return Model(handle.own("model"), owners)


def _from_bytes(data: bytes) -> Model:
    """Pickles name this function, so it keeps its name and its place."""
    return Model(create("model", "model_from_bytes", len(data), data))
