"""Hosts that step in time. Each offers its step, and a plain solver of its own that the peer uses."""

from abc import abstractmethod
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from costly.host import Case, Floats, Host
from pddlvm import LogUniform, Step, Uniform


class Transient(Host):
    """A host with times. `dofs` and `solve` are flat, as the peer takes them, and `unknowns` is of one level."""

    times: Floats
    unknowns: int
    sensors: tuple[int, ...]

    @abstractmethod
    def run(self, p: Case) -> Floats:
        """Return the solution, with a row for each time."""

    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        return self.run(p).ravel()


class Implicit(Transient):
    """Its own solver is Newton's method, from the level before."""

    @abstractmethod
    def begin(self, p: Case) -> Floats: ...

    @abstractmethod
    def residual(self, u: Floats, p: Case, step: Step) -> Floats: ...

    @abstractmethod
    def jacobian(self, u: Floats, p: Case, step: Step) -> Any: ...

    def advance(self, u: Floats, p: Case, step: Step) -> Floats:
        return u

    def run(self, p: Case) -> Floats:
        state = self.begin(p)
        levels = [state[: self.unknowns]]
        for index in range(1, len(self.times)):
            step = Step(index, self.times[index], self.times[index] - self.times[index - 1], state)
            levels.append(self._newton(levels[-1], p, step))
            state = self.advance(levels[-1], p, step)
        return np.array(levels)

    def _newton(self, u: Floats, p: Case, step: Step) -> Floats:
        r = self.residual(u, p, step)
        for _ in range(50):
            change = splu(self.jacobian(u, p, step).tocsc(), permc_spec="MMD_AT_PLUS_A").solve(r)
            if np.abs(change).max() <= 1e-6 * max(
                np.abs(u - change).max(), np.abs(step.state).max()
            ):  # what is left is its square
                return np.asarray(u - change)
            for length in 0.5 ** np.arange(12):
                after = self.residual(u - length * change, p, step)
                if after @ change > -0.5 * (r @ change):  # it has not gone far past the least energy
                    break
            u, r = u - length * change, after
        return np.full(len(u), np.nan)


class Heat(Implicit):
    """A source crosses a cooled plate whose conductivity grows with its temperature, by implicit Euler steps."""

    name = "heat"
    parameters = MappingProxyType(
        {
            "conductivity": LogUniform(0.01, 0.04),
            "growth": Uniform(0, 2),
            "power": Uniform(5, 15),
            "speed": Uniform(0.4, 0.7),
            "track": Uniform(0.4, 0.6),
        }
    )
    side = 45
    unknowns = side * side
    times = np.linspace(0, 1, 101)
    dofs = len(times) * unknowns
    sensors = (14 * side + 18, 22 * side + 27, 28 * side + 20)
    radius = 0.08
    cooling = 1.0

    def __init__(self) -> None:
        self._x = (np.arange(self.side) + 0.5) / self.side
        ones = np.ones(self.side - 1)
        difference = sparse.diags_array([-ones, ones], offsets=[0, 1], shape=(self.side - 1, self.side)) * self.side
        self._laplacian = sparse.kronsum(*2 * [difference.T @ difference], format="csr")

    def begin(self, p: Case) -> Floats:
        return np.zeros(self.unknowns)

    def residual(self, u: Floats, p: Case, step: Step) -> Floats:
        along, across = (
            np.exp(-(((self._x - at) / self.radius) ** 2)) for at in (0.15 + p["speed"] * step.t, p["track"])
        )
        conduction = p["conductivity"] * (self._laplacian @ (u + p["growth"] * u**3 / 3))
        rate = p["power"] * np.outer(along, across).ravel() - conduction - self.cooling * u
        return np.asarray(u - step.state - step.dt * rate)

    def jacobian(self, u: Floats, p: Case, step: Step) -> Any:
        conduction = self._laplacian @ sparse.diags_array(p["conductivity"] * (1 + p["growth"] * u**2))
        return step.dt * conduction + (1 + step.dt * self.cooling) * sparse.eye_array(self.unknowns)


class Plasticity(Implicit):
    """A cantilever in plane strain, of J2 steel with kinematic hardening, whose tip load reverses.

    Strains are Mandel's vectors (xx, yy, zz, xy times the root of 2). The state ends in the plastic ones.
    """

    name = "plasticity"
    parameters = MappingProxyType(
        {
            "young": Uniform(180e3, 220e3),
            "yield_stress": Uniform(200, 300),
            "hardening": LogUniform(5e3, 20e3),
            "load": Uniform(22, 32),
        }
    )
    along, across = 24, 6  # cells, of two triangles each
    unknowns = 2 * along * (across + 1)
    times = np.linspace(0, 1, 41)
    dofs = len(times) * unknowns
    sensors = (unknowns - 1, unknowns // 2 + 1, unknowns // 4)
    poisson = 0.3
    trace = np.array([1.0, 1, 1, 0])
    deviator = np.eye(4) - np.outer(trace, trace) / 3

    def __init__(self) -> None:
        nodes = np.arange((self.along + 1) * (self.across + 1)).reshape(self.along + 1, -1)
        h = 1 / self.across
        by_x, by_y = np.array([[-1, 1, 0], [-1, 0, 1]]) / h
        lower = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[:-1, 1:]], -1).reshape(-1, 3)
        upper = np.stack([nodes[1:, 1:], nodes[:-1, 1:], nodes[1:, :-1]], -1).reshape(-1, 3)
        local = np.zeros((4, 6))
        local[0, ::2], local[1, 1::2], local[3, ::2], local[3, 1::2] = by_x, by_y, by_y / 2**0.5, by_x / 2**0.5
        triangles, signs = np.vstack([lower, upper]), np.repeat([1, -1], len(lower))
        columns = (2 * triangles[:, :, None] + [0, 1]).reshape(-1, 1, 6).repeat(4, axis=1)
        rows = np.arange(4 * len(triangles)).repeat(6)
        strain = sparse.csr_array(((signs[:, None, None] * local).ravel(), (rows, columns.ravel())))
        self._strain = strain[:, -self.unknowns :]  # the root is clamped
        self._force = (self._strain.T * h * h / 2).tocsr()
        self._tip = np.zeros(self.unknowns)
        self._tip[-2 * self.across - 1 :: 2] = 1 / (self.across + 1)

    def begin(self, p: Case) -> Floats:
        return np.zeros(self.unknowns + self._strain.shape[0])

    def _return(self, u: Floats, p: Case, step: Step) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the stress, the plastic strain, the direction of the flow, and the share that the return takes."""
        shear, bulk = p["young"] / (2 + 2 * self.poisson), p["young"] / (3 - 6 * self.poisson)
        strain, plastic = (self._strain @ u).reshape(-1, 4), step.state[self.unknowns :].reshape(-1, 4)
        relative = 2 * shear * (strain @ self.deviator - plastic) - 2 / 3 * p["hardening"] * plastic
        size = np.linalg.norm(relative, axis=1, keepdims=True) + 1e-300
        flow = np.maximum(size - (2 / 3) ** 0.5 * p["yield_stress"], 0) / (2 * shear + 2 / 3 * p["hardening"])
        plastic = plastic + flow * relative / size
        stress = 2 * shear * (strain @ self.deviator - plastic) + bulk * np.outer(strain @ self.trace, self.trace)
        return stress, plastic, relative / size, 2 * shear * flow / size

    def residual(self, u: Floats, p: Case, step: Step) -> Floats:
        load = p["load"] * np.interp(step.t, [0, 0.25, 0.75, 1], [0, 1, -1, 0])
        return np.asarray(self._force @ self._return(u, p, step)[0].ravel() - load * self._tip)

    def jacobian(self, u: Floats, p: Case, step: Step) -> Any:
        shear, bulk = p["young"] / (2 + 2 * self.poisson), p["young"] / (3 - 6 * self.poisson)
        _, _, normal, taken = self._return(u, p, step)
        along = np.where(taken > 0, 1 / (1 + p["hardening"] / (3 * shear)) - taken, 0)
        softened = (1 - taken)[..., None] * self.deviator - along[..., None] * normal[:, :, None] * normal[:, None]
        tangents = bulk * np.outer(self.trace, self.trace) + 2 * shear * softened
        blocks = sparse.bsr_array((tangents, np.arange(len(tangents)), np.arange(len(tangents) + 1)))
        return self._force @ blocks.tocsr() @ self._strain

    def advance(self, u: Floats, p: Case, step: Step) -> Floats:
        return np.concatenate([u, self._return(u, p, step)[1].ravel()])


class Shock(Transient):
    """Inviscid Burgers on a ring, by explicit steps with Godunov's flux, as a sine steepens into a moving shock."""

    name = "shock"
    parameters = MappingProxyType({"amplitude": Uniform(0.4, 0.8), "drift": Uniform(0.1, 0.5)})
    unknowns = 256
    times = np.linspace(0, 0.6, 101)
    dofs = len(times) * unknowns
    sensors = (70, 150, 200)
    most_snapshots = 2500  # with these the peer's fit fills its time
    substeps = 3  # keep the Courant number below 0.7

    def run(self, p: Case) -> Floats:
        u = p["drift"] + p["amplitude"] * np.sin(2 * np.pi * (np.arange(self.unknowns) + 0.5) / self.unknowns)
        levels = [u]
        for dt in np.diff(self.times) / self.substeps:
            for _ in range(self.substeps):
                flux = np.maximum(np.maximum(u, 0) ** 2, np.minimum(np.roll(u, -1), 0) ** 2) / 2
                u = u - dt * self.unknowns * (flux - np.roll(flux, 1))
            levels.append(u)
        return np.array(levels)


class Large(Implicit):
    """A linear rod of 100,000 cells, along which a source swings, for 1,000 steps."""

    name = "large"
    parameters = MappingProxyType({"conductivity": LogUniform(0.005, 0.02), "swing": Uniform(0.2, 0.3)})
    unknowns = 100_000
    times = np.linspace(0, 1, 1001)
    dofs = len(times) * unknowns
    sensors = (unknowns // 3,)

    def __init__(self) -> None:
        self._x = (np.arange(self.unknowns) + 0.5) / self.unknowns
        bands = [-1.0, 2, -1]
        self._laplacian = sparse.diags_array(bands, offsets=[-1, 0, 1], shape=2 * (self.unknowns,)).tocsr()
        self._laplacian *= self.unknowns**2

    def begin(self, p: Case) -> Floats:
        return np.zeros(self.unknowns)

    def residual(self, u: Floats, p: Case, step: Step) -> Floats:
        source = 1 / (1 + ((self._x - 0.5 - p["swing"] * np.sin(6 * step.t)) / 0.1) ** 2)
        return np.asarray(u - step.state + step.dt * (p["conductivity"] * (self._laplacian @ u) - source))

    def jacobian(self, u: Floats, p: Case, step: Step) -> Any:
        return sparse.eye_array(self.unknowns) + step.dt * p["conductivity"] * self._laplacian
