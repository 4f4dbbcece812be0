"""Turns a package's form into the callbacks of a `Problem`."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from ._arrays import Floats, Values
from ._library import Error
from ._matrices import Entries
from ._package import Package, Variable
from ._steps import Step

Case: TypeAlias = dict[str, Any]
Setter: TypeAlias = Callable[[Case], object]

_ROUNDING = 1e-9  # an imaginary part that is a smaller share of a number is taken for zero


@dataclass(frozen=True)
class Stepping:
    """How a form steps in time. `past` is the state, and starts with u at the level before."""

    times: Floats
    past: Variable
    t: Variable | None
    dt: Variable | None
    begin: Setter | None
    advance: Setter | None

    def step(self, index: int, state: Values) -> Step:
        """The start has no level before it, and borrows the length of the first step."""
        end = max(index, 1)
        return Step(index, self.times[index], self.times[end] - self.times[end - 1], state)


class Equations:
    """The form's equations, with u - g in the rows that have Dirichlet values g.

    A linear form gets g in the place of those unknowns, so that its matrix stays symmetric. A nonlinear one keeps its
    unknowns: with g put in, a guess from another case could turn the cells at the boundary inside out.
    """

    def __init__(
        self, package: Package, constants: Mapping[str, Variable], update: Setter | None, stepping: Stepping | None
    ) -> None:
        self.package, self.stepping = package, stepping
        self.unknown = package.variable(package.unknown, "u")
        self.initial = self.unknown.read()
        self._constants, self._update = constants, update
        timed = () if stepping is None else (stepping.past, stepping.t, stepping.dt)
        self.inputs = [variable for variable in (*constants.values(), *timed) if variable is not None]
        self._first_state = self.initial if stepping is None else stepping.past.read()
        self._case: bytes | None = None  # the parameters and the time that the form has now
        self._boundary: Values = np.empty(0)
        self._fixed = np.isin(np.arange(self.unknown.size), package.fixed)

    @contextlib.contextmanager
    def borrowed(self) -> Iterator[None]:
        """Put the user's functions, constants and mesh back afterwards."""
        kept = [(variable, variable.read()) for variable in (self.unknown, *self.inputs)]
        restore_mesh = self.package.remember_mesh()
        self.forget()
        try:
            yield
        finally:
            self.forget()
            restore_mesh()
            for variable, values in kept:
                variable.write(values)

    def forget(self) -> None:
        """Call this when the user's code may have changed the constants."""
        self._case = None

    def pose(self, p: Case, step: Step | None = None) -> None:
        """Give the form its parameters and its past. This may overwrite the unknown function."""
        self._set_case(p, step)
        if step is not None and self.stepping is not None:
            self.stepping.past.write(step.state)

    def _set_case(self, p: Case, step: Step | None) -> None:
        case = np.hstack([*p.values(), *(() if step is None else (step.t, step.dt))]).tobytes()
        if case == self._case:
            return
        self.forget()
        self._set_constants(p, step)
        self.unknown.write(self.initial)
        self._boundary = self.package.prepare(None if self._update is None else partial(self._update, dict(p)))
        self._case = case

    def _set_constants(self, p: Case, step: Step | None) -> None:
        for name, constant in self._constants.items():
            constant.write(np.atleast_1d(p[name]))
        if step is not None and self.stepping is not None:
            for variable, value in (self.stepping.t, step.t), (self.stepping.dt, step.dt):
                if variable is not None:
                    variable.write(np.array([value]))

    def _set(self, u: Values, p: Case, step: Step | None, impose: bool = False) -> None:
        self.pose(p, step)
        if impose or self.package.linear:
            u = u.copy()
            u[self.package.fixed] = self._boundary
        self.unknown.write(u)

    def residual(self, u: Values, p: Case, step: Step | None = None) -> Values:
        self._set(u, p, step)
        r = self.package.residual()
        r[self.package.fixed] = u[self.package.fixed] - self._boundary
        return r

    def jacobian(self, u: Values, p: Case, step: Step | None = None) -> Entries:
        self._set(u, p, step)
        matrix, fixed = self.package.jacobian(), self.package.fixed
        cleared = self._fixed[matrix.rows]
        if self.package.linear:
            cleared |= self._fixed_columns[matrix.columns]
        return matrix.where(~cleared).plus(fixed, self.package.first_row + fixed, np.ones(len(fixed)))

    @cached_property
    def _fixed_columns(self) -> Values:
        comm = self.package.comm
        return self._fixed if comm is None else np.concatenate(comm.allgather(self._fixed))

    def begin(self, p: Case) -> Values:
        assert self.stepping is not None
        self.stepping.past.write(self._first_state)  # before the case, which may set the start too
        self.forget()
        self._set_case(p, self.stepping.step(0, self._first_state))
        if self.stepping.begin is not None:
            self.stepping.begin(dict(p))
            self.forget()
        return self.stepping.past.read()

    def advance(self, u: Values, p: Case, step: Step) -> Values:
        assert self.stepping is not None
        state = step.state
        if self.stepping.advance is not None:
            self.pose(p, step)
            self.unknown.write(u)
            self.stepping.advance(dict(p))
            self.forget()
            state = self.stepping.past.read()
        return np.concatenate([u, state[len(u) :]])

    def solve(self, solver: Callable[[], object] | None, p: Case, start: Values | None) -> Values | None:
        """Return the whole solution by the user's solver, or else by the package's; or None if that fails."""
        if self.stepping is None:
            return self._solve_level(solver, self.initial if start is None else start, p, None)
        state = self.begin(p)
        levels = [state[: self.unknown.size]]
        for index in range(1, len(self.stepping.times)):
            step = self.stepping.step(index, state)
            u = self._solve_level(solver, levels[-1], p, step)
            if u is None:
                return None
            levels.append(u)
            state = self.advance(u, p, step)
        return np.array(levels)

    def _solve_level(
        self, solver: Callable[[], object] | None, start: Values, p: Case, step: Step | None
    ) -> Values | None:
        self._set(start, p, step, impose=solver is not None and not self.package.solvers_lift)
        converged = self.package.solve(self._boundary) if solver is None else self._solve_by(solver)
        u = self.unknown.read()
        solved = converged and bool(np.isfinite(u).all())
        if self.package.comm is not None:
            solved = all(self.package.comm.allgather(solved))
        return u if solved else None

    def _solve_by(self, solver: Callable[[], object]) -> bool:
        result = solver()
        self.forget()
        if type(result) is type(self.package.unknown):  # it may keep its solution in a function of its own
            self.unknown.write(self.package.variable(result, "the solver's result").read())
        return not isinstance(result, bool | np.bool_) or bool(result)

    def output(self, name: str, output: Any) -> Callable[[Values, Case], Any]:
        """Return a form, or a function of the unknown function, as a function of a whole solution."""
        what = f"output {name!r}"
        assemble = self.package.integral(output, what)
        if assemble is None and not callable(output):
            raise Error(f"{what} is {type(output).__name__}, but must be a form or a function")

        def of_level(u: Values, p: Case, step: Step | None = None) -> Any:
            self.pose(p, step)
            self.unknown.write(u)
            if assemble is not None:
                return _real(assemble(), what)
            result = output(self.package.unknown, dict(p))
            self.forget()
            return None if result is None else np.array(result)  # it may be a view that the next level overwrites

        return of_level if self.stepping is None else lambda u, p: self._history(of_level, u, p)

    def _history(self, of_level: Callable[[Values, Case, Step], Any], u: Values, p: Case) -> list[Any] | None:
        assert self.stepping is not None
        state, history = self.begin(p), []
        for index, level in enumerate(u):
            step = self.stepping.step(index, state)
            history.append(of_level(level, p, step))
            if history[-1] is None:
                return None
            if index > 0:
                state = self.advance(level, p, step)
        return history


def _real(value: complex, what: str) -> float:
    if abs(value.imag) > _ROUNDING * abs(value):
        raise Error(f"{what} is {value:g}, but an output is real. Give its real and imaginary parts as two outputs")
    return value.real
