"""Cheap hosts that step in time."""

from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import odeint
from scipy.linalg.lapack import dgtsv
from scipy.sparse.linalg import splu

from costly.host import Case, Floats, Host, ResidualHost
from costly.steady import DIFFUSION, MOST_ITERATIONS, SIDE, bump
from pddlvm import LogNormal, LogUniform, Normal, Uniform


class Burgers(ResidualHost):
    """u_t + u u_x = viscosity u_xx between walls, as a sine steepens into a front. Every level is in the solution.

    `solve` takes implicit Euler steps. `residual` and `jacobian` are those of all the steps, stacked.
    """

    name = "burgers"
    parameters = MappingProxyType({"viscosity": LogUniform(0.01, 0.1), "amplitude": Uniform(0.5, 1.5)})
    levels = 160
    nodes = 160
    dofs = levels * nodes
    dt = 1 / levels
    dx = 1 / (nodes + 1)

    def _initial(self, p: Case) -> Floats:
        return np.asarray(p["amplitude"] * np.sin(np.pi * self.dx * np.arange(1, self.nodes + 1)))

    def _step_residual(self, u: Floats, before: Floats, p: Case) -> Floats:
        walled = np.zeros((*u.shape[:-1], self.nodes + 2))
        walled[..., 1:-1] = u
        left = walled[..., :-2]
        right = walled[..., 2:]
        rate = p["viscosity"] * (left - 2 * u + right) / self.dx**2 - (right**2 - left**2) / (4 * self.dx)
        return np.asarray(u - before - self.dt * rate)

    def _step_diagonals(self, u: Floats, p: Case) -> tuple[Floats, Floats, Floats]:
        """Return the entries below, on and above the diagonal, in each unknown's column of a step's Jacobian."""
        diffusion = self.dt * p["viscosity"] / self.dx**2
        advection = self.dt * u / (2 * self.dx)
        return -diffusion - advection, np.full(u.shape, 1 + 2 * diffusion), advection - diffusion

    def residual(self, u: Floats, p: Case) -> Floats:
        levels = u.reshape(self.levels, self.nodes)
        return self._step_residual(levels, np.vstack([self._initial(p), levels[:-1]]), p).ravel()

    def jacobian(self, u: Floats, p: Case) -> Any:
        below, diagonal, above = self._step_diagonals(u, p)
        below[self.nodes - 1 :: self.nodes] = 0
        above[:: self.nodes] = 0
        diagonals = [-np.ones(self.dofs - self.nodes), below[:-1], diagonal, above[1:]]
        return sparse.diags_array(diagonals, offsets=[-self.nodes, -1, 0, 1], format="csr")

    def _step(self, before: Floats, p: Case) -> Floats:
        u = before
        for _ in range(MOST_ITERATIONS):
            below, diagonal, above = self._step_diagonals(u, p)
            *_, change, _ = dgtsv(below[:-1], diagonal, above[1:], self._step_residual(u, before, p))
            u = u - change
            if np.abs(change).max() < 1e-7:  # convergence is quadratic, so what is left is rounding
                return np.asarray(u)
        return np.full(self.nodes, np.nan)

    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        levels = [self._initial(p)]
        for _ in range(self.levels):
            levels.append(self._step(levels[-1], p))
        return np.concatenate(levels[1:])


class Sod(Host):
    """Density, velocity and pressure in Sod's shock tube at t = 0.18, by finite volumes with the HLL flux."""

    name = "sod"
    parameters = MappingProxyType(
        {
            "left_pressure": Uniform(0.7, 1.5),
            "right_density": LogUniform(0.1, 0.25),
            "diaphragm": Uniform(0.4, 0.55),
        }
    )
    cells = 300
    dofs = 3 * cells
    gamma = 1.4
    steps = 180  # keeps the Courant number below 0.9 throughout the prior
    dt = 0.18 / steps

    def _primitive(self, state: Floats) -> tuple[Floats, Floats, Floats]:
        density, momentum, energy = state
        return density, momentum / density, (self.gamma - 1) * (energy - momentum**2 / (2 * density))

    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        left_share = np.clip(p["diaphragm"] * self.cells - np.arange(self.cells), 0, 1)
        state = np.outer([1, 0, p["left_pressure"] / (self.gamma - 1)], left_share)
        state += np.outer([p["right_density"], 0, 0.1 / (self.gamma - 1)], 1 - left_share)
        for _ in range(self.steps):
            density, velocity, pressure = self._primitive(state)
            flux = state * velocity
            flux[1] += pressure
            flux[2] += pressure * velocity
            sound = np.sqrt(self.gamma * pressure / density)
            slow = np.minimum(np.minimum((velocity - sound)[:-1], (velocity - sound)[1:]), 0)
            fast = np.maximum(np.maximum((velocity + sound)[:-1], (velocity + sound)[1:]), 0)
            faces = (fast * flux[:, :-1] - slow * flux[:, 1:] + slow * fast * np.diff(state)) / (fast - slow)
            state[:, 1:-1] -= self.dt * self.cells * np.diff(faces)  # no wave reaches the end cells
        return np.concatenate(self._primitive(state))


class Torch(Host):
    """The temperature of a cooled plate at eight times, as a heat source crosses it, by implicit Euler steps."""

    name = "torch"
    parameters = MappingProxyType(
        {
            "diffusivity": LogUniform(0.005, 0.03),
            "power": LogNormal(0, 0.15),
            "speed": Uniform(0.35, 0.7),
            "radius": Uniform(0.05, 0.1),
            "track": Normal(0.5, 0.04),
            "cooling": LogUniform(0.3, 3),
        }
    )
    steps = 40
    stride = 5  # steps between the levels that are kept
    dofs = steps // stride * SIDE**2

    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        dt = 1 / self.steps
        factors = splu(dt * p["diffusivity"] * DIFFUSION + (1 + dt * p["cooling"]) * sparse.eye_array(SIDE**2))
        levels = [np.zeros(SIDE**2)]
        for step in range(1, self.steps + 1):
            source = p["power"] * bump(0.15 + p["speed"] * step * dt, p["track"], p["radius"])
            levels.append(factors.solve(levels[-1] + dt * source))
        return np.concatenate(levels[self.stride :: self.stride])


class Oscillator(Host):
    """The displacement of a damped Duffing oscillator that is released from rest, over about four periods."""

    name = "oscillator"
    parameters = MappingProxyType(
        {
            "frequency": Normal(1, 0.06),
            "damping": LogNormal(np.log(0.06), 0.35),
            "hardening": Uniform(0, 0.5),
            "release": Normal(1, 0.12),
        }
    )
    dofs = 400

    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        def rate(state: Floats, _: float) -> tuple[float, float]:
            x, v = state
            return v, -2 * p["damping"] * p["frequency"] * v - p["frequency"] ** 2 * x - p["hardening"] * x**3

        return np.array(odeint(rate, [p["release"], 0], np.linspace(0, 25, self.dofs), rtol=1e-11, atol=1e-12)[:, 0])
