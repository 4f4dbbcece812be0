"""One posterior, with the host at hand."""

import ctypes
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from ._answer import Posterior, SampledAnswer
from ._library import Error, Handle, create
from ._model import Model, Sensors
from ._noise import Noise, UnknownNoise, has_prior, known_noise
from ._scalars import REAL, Layout
from ._sensors import at_points, at_times, in_space, of_outputs


@dataclass(frozen=True)
class FocusedPosterior(Posterior):
    """What `Problem.infer` returns.

    Attributes:
        model: The model that it was drawn from. That is accurate where the posterior lies, and "outside" elsewhere.
    """

    model: Model = field(kw_only=True)

    @property
    def host_check(self) -> dict[str, Any]:
        """How the answer was held to the host itself. Its "shift" is how far that moved a mean, in deviations."""
        return dict(self.model.summary["host_check"])


class Readings:
    """One set of readings, as pddlvm_problem_infer takes it.

    Attributes:
        sensors: Their handle, or None for every unknown.
        y: Their doubles.
    """

    def __init__(
        self, y: ArrayLike, sensors: "Sensors | None", points: ArrayLike | None, times: ArrayLike | None, whole: Layout
    ) -> None:
        self.sensors: Handle | None = None
        layout = whole
        if points is not None:  # only the library knows how many components a point has
            self.sensors = create("sensors", "sensors_at", *at_points(points, sensors))
            shape = whole.scalars.read(y, "y").shape or (1,)
            layout = Layout(whole.scalars, whole.times, shape[-1] * whole.scalars.parts)
        elif names := _output_names(sensors):
            self.sensors, layout = create("sensors", "sensors_outputs", *of_outputs(names)), Layout(REAL, 0, 0)
        elif sensors is not None:
            kind, count, arguments = in_space(sensors, whole, whole.level // whole.scalars.parts)
            self.sensors = create("sensors", "sensors_" + kind, count, *arguments)
            layout = Layout(whole.scalars, whole.times, count * whole.scalars.parts)
        if times is not None:
            count, values = at_times(times)
            self.sensors = create("sensors", "sensors_at_times", self.sensors, count, values)
            layout = Layout(layout.scalars, count if layout.times else 0, layout.level)
        if (
            not layout.level and not layout.times
        ):  # only a solve tells the size of an output, or of a program's solution
            shape = layout.scalars.read(y, "y").shape or (1,)
            layout = Layout(layout.scalars, 0, shape[-1] * layout.scalars.parts)
        rows, _ = layout.rows(y, "y")
        if len(rows) != 1:
            raise Error(
                f"y has {len(rows)} sets of readings, but a problem infers from one. Give each in turn, with the same "
                "folder as cases. Or train a model, whose infer takes any number"
            )
        self.y = rows[0]
        self.layout = Layout(layout.scalars, layout.times, len(self.y) // max(layout.times, 1))


def _output_names(sensors: object) -> list[str]:
    """Return those of sensors that are outputs, by name or as any model's views."""
    listed = sensors if isinstance(sensors, list | tuple) else [sensors]
    if not any(isinstance(sensor, str | Model) for sensor in listed):
        return []
    each = [(one,) if isinstance(one, str) else one._viewed[1] if isinstance(one, Model) else () for one in listed]
    if not all(each):
        raise Error("a problem's sensors are indices, weights or outputs' names, and not a view. Give those, or points")
    return [name for names in each for name in names]


class Inference:
    """The function of the library that suits a noise, and room for its answers.

    Attributes:
        model: Receives the focused model.
    """

    def __init__(self, noise: Noise | None, groups: ArrayLike | None, layout: Layout) -> None:
        self._parameters, self._solution, self._levels, self.model = Handle(), Handle(), Handle(), Handle()
        self._unknown: UnknownNoise | None = None
        self.noise: tuple[object, ...]
        parts = [self._parameters, self._solution, self._levels, self.model]
        if has_prior(noise) or groups is not None:
            self._unknown = UnknownNoise(noise, groups, layout.level // layout.scalars.parts)
            self.function, self.noise = "problem_infer_unknown_noise", (self._unknown.handle,)
        else:
            self.function, self.noise = "problem_infer", known_noise(noise, layout)
            del parts[2]
        self.answers = tuple(map(ctypes.byref, parts))

    def own(self) -> None:
        """Take charge of any distributions that the call has made."""
        for handle in filter(None, (self._parameters, self._solution, self._levels)):
            handle.own("distribution")

    def posterior(self, model: Model) -> FocusedPosterior:
        parameters = SampledAnswer(self._parameters, 1, model._inferred, True, model._inferred_blocks)
        noise = None if self._unknown is None else SampledAnswer(self._levels, 1, self._unknown.names, True)
        return FocusedPosterior(parameters, model._solution(self._solution, parameters), noise, model=model)
