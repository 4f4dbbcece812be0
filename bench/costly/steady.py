"""Cheap steady hosts on the unit square, by finite differences, with u = 0 on the boundary."""

from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from costly.host import Case, Floats, Host
from pddlvm import LogNormal, LogUniform, Normal, Uniform

SIDE = 31  # inner nodes
SPACING = 1 / (SIDE + 1)
X, Y = SPACING * (1 + np.indices((SIDE, SIDE)).reshape(2, -1))
MOST_ITERATIONS = 100

_DIFFERENCE = sparse.diags_array([1.0, -1.0], offsets=[0, -1], shape=(SIDE + 1, SIDE)) / SPACING
_CENTRAL = sparse.diags_array([0.5, -0.5], offsets=[1, -1], shape=(SIDE, SIDE)) / SPACING


def _on_each_axis(operator: Any) -> list[Any]:
    identity = sparse.eye_array(SIDE)
    return [sparse.kron(operator, identity, format="csc"), sparse.kron(identity, operator, format="csc")]


EDGE_SLOPES = _on_each_axis(_DIFFERENCE)
NODE_SLOPES = _on_each_axis(_CENTRAL)
DIFFUSIONS = [(slope.T @ slope).tocsc() for slope in EDGE_SLOPES]
DIFFUSION = sum(DIFFUSIONS)  # minus the Laplacian


def bump(x: float, y: float, radius: float) -> Floats:
    """Return a Gaussian of unit integral at the nodes."""
    return np.asarray(np.exp(-((X - x) ** 2 + (Y - y) ** 2) / (2 * radius**2)) / (2 * np.pi * radius**2))


class Block(Host):
    """Uniform heating of four quadrants, whose conductivities differ by up to a thousand times."""

    name = "block"
    dofs = SIDE**2
    parameters = MappingProxyType({f"kappa{quadrant}": LogUniform(0.01, 10) for quadrant in range(4)})

    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        quadrants = np.reshape([p[name] for name in self.parameters], (2, 2))
        cells = np.kron(quadrants, np.ones(((SIDE + 1) // 2,) * 2))
        edges = (cells[:, 1:] + cells[:, :-1]) / 2, (cells[1:] + cells[:-1]) / 2
        matrix = sum(
            slope.T @ sparse.diags_array(kappa.ravel()) @ slope for slope, kappa in zip(EDGE_SLOPES, edges, strict=True)
        )
        return np.asarray(spsolve(matrix, np.ones(self.dofs)))


class Reaction(Host):
    """-Laplace(u) + rate (exp(growth u) - 1) / growth = source sin(2 pi x) sin(2 pi y), by Newton's method."""

    name = "reaction"
    dofs = SIDE**2
    parameters = MappingProxyType(
        {
            "rate": LogUniform(0.1, 10),
            "growth": Uniform(1, 10),
            "source": LogNormal(np.log(100), 0.25),
        }
    )

    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        source = p["source"] * np.sin(2 * np.pi * X) * np.sin(2 * np.pi * Y)
        u: Floats = np.zeros(self.dofs) if start is None else start
        for _ in range(MOST_ITERATIONS):
            slope = p["rate"] * np.exp(p["growth"] * u)
            residual = DIFFUSION @ u + (slope - p["rate"]) / p["growth"] - source
            step = spsolve(DIFFUSION + sparse.diags_array(slope), -residual)
            u = u + np.minimum(step, 3 / p["growth"])  # a longer step up overshoots the exponential
            if np.abs(step).max() < 1e-8:
                return u
        return np.full(self.dofs, np.nan)


class Wind(Host):
    """A plume in a unit wind that turns through 120 degrees, with a boundary layer where it meets a wall."""

    name = "wind"
    dofs = SIDE**2
    parameters = MappingProxyType(
        {
            "angle": Uniform(-np.pi / 3, np.pi / 3),
            "diffusivity": LogUniform(0.005, 0.1),
            "source_x": Normal(0.3, 0.04),
            "source_y": Normal(0.5, 0.06),
        }
    )

    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        wind = np.array([np.cos(p["angle"]), np.sin(p["angle"])])
        peclet = np.maximum(np.abs(wind) * SPACING / (2 * p["diffusivity"]), 1e-8)
        fitted = p["diffusivity"] * peclet / np.tanh(peclet)  # exponential fitting keeps the layer monotone
        matrix = sum(fitted[axis] * DIFFUSIONS[axis] + wind[axis] * NODE_SLOPES[axis] for axis in range(2))
        return np.asarray(spsolve(matrix, bump(p["source_x"], p["source_y"], 0.08)))


class Obstacle(Host):
    """A membrane pressed down on a paraboloid that it may or may not reach, by primal-dual active sets."""

    name = "obstacle"
    dofs = SIDE**2
    parameters = MappingProxyType(
        {
            "pressure": Uniform(1, 4),
            "top": Uniform(-0.1, 0.05),
            "centre_x": Uniform(0.35, 0.65),
            "centre_y": Uniform(0.35, 0.65),
            "curvature": LogUniform(1, 4),
        }
    )

    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        floor = p["top"] - p["curvature"] * ((X - p["centre_x"]) ** 2 + (Y - p["centre_y"]) ** 2)
        touching = np.zeros(self.dofs, bool) if start is None else start <= floor
        for _ in range(MOST_ITERATIONS):
            matrix = sparse.diags_array(1.0 * ~touching) @ DIFFUSION + sparse.diags_array(1.0 * touching)
            u: Floats = spsolve(matrix.tocsc(), np.where(touching, floor, -p["pressure"]))
            pressed = np.where(touching, DIFFUSION @ u + p["pressure"] > 0, u < floor)
            if np.array_equal(pressed, touching):
                return u
            touching = pressed
        return np.full(self.dofs, np.nan)
