"""Collocation problems with independent solutions: the paper's two, and two in closed form for the tests."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.polynomial import Polynomial, chebyshev
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

Array = NDArray[np.float64]
EXAMPLES = Path(__file__).parent.parent / "examples"


@dataclass
class Equation:
    text: str
    solve: Callable[..., Array]  # from the parameters, and then each axis's coordinates at every node


def heat(p: Array, x: Array, t: Array, degree: int = 96) -> Array:
    """Chebyshev collocation in x on the flux's potential, and Radau steps in t."""
    gamma, kappa = p
    nodes = -np.cos(np.pi * np.arange(degree + 1) / degree)
    fit = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    second = (chebyshev.chebvander(nodes, degree - 2) @ chebyshev.chebder(fit, 2))[1:-1] / np.pi**2 / gamma

    def rate(_: float, inner: Array) -> Array:
        u = np.r_[1, inner, 1]
        return np.asarray(second @ (kappa * u**2 / 2 + u / kappa))

    def slope(_: float, inner: Array) -> Array:
        return np.asarray(second[:, 1:-1] * (kappa * inner + 1 / kappa))

    start = 1 + np.sin(np.pi * (nodes[1:-1] + 1))
    inner = solve_ivp(rate, (0, t.max()), start, "Radau", np.unique(t), jac=slope, rtol=1e-8, atol=1e-9).y
    values = (
        chebyshev.chebvander(np.unique(x) / np.pi - 1, degree)
        @ fit
        @ np.pad(inner, ((1, 1), (0, 0)), constant_values=1)
    )
    return np.asarray(values.T.ravel())


def wave(f: Array, x: Array, t: Array) -> Array:
    """D'Alembert's formula about the string at rest."""
    rest = -Polynomial(f).integ(2)
    rest -= Polynomial([(rest(1) + rest(-1)) / 2, (rest(1) - rest(-1)) / 2])

    def mirrored(s: Array) -> Array:
        s = (s + 1) % 4 - 1
        return np.where(s <= 1, rest(s), -rest(2 - s))

    return np.asarray(rest(x) - (mirrored(x + t) + mirrored(x - t)) / 2 + np.cos(np.pi * x / 2) * np.cos(np.pi * t / 2))


def problem_file(
    equations: dict[str, str],
    axes: dict[str, tuple[float, float, int]],
    conditions: list[tuple[str, str, str]],
    priors: dict[str, tuple[float, float]],
) -> str:
    text = f'[problem]\nkind = "collocation"\nunknowns = {json.dumps(list(equations))}\n'
    text += f"equations = {json.dumps(list(equations.values()))}\n"
    for name, (low, high, points) in axes.items():
        text += f'[[axis]]\nname = "{name}"\nlow = {low}\nhigh = {high}\npoints = {points}\n'
    for axis, side, residual in conditions:
        text += f'[[condition]]\naxis = "{axis}"\nside = "{side}"\n' + (
            f'residual = "{residual}"\n' if residual else ""
        )
    for name, (low, high) in priors.items():
        text += f'[[parameter]]\nname = "{name}"\nprior = "uniform"\nlow = {low}\nhigh = {high}\n'
    return text


def sound(p: Array, x: Array, t: Array) -> Array:
    phase = np.pi / 2 * p[0] * t
    return np.asarray(
        p[1] * np.r_[np.cos(np.pi * x / 2) * np.cos(phase), np.sin(np.pi * x / 2) * np.sin(phase) / 1.2 / p[0]]
    )


def fin(p: Array, x: Array) -> Array:
    m, h = p
    return np.asarray((m * np.cosh(m * (1 - x)) + h * np.sinh(m * (1 - x))) / (m * np.cosh(m) + h * np.sinh(m)))


EQUATIONS = {
    "heat": Equation((EXAMPLES / "heat.toml").read_text(), heat),
    "wave": Equation((EXAMPLES / "wave.toml").read_text(), wave),
    "sound": Equation(
        problem_file(
            {"p": "p_t + 1.2*c^2*v_x", "v": "1.2*v_t + p_x"},
            {"x": (0, 2, 40), "t": (0, 0.012, 40)},
            [("x", "both", "v"), ("t", "low", "v"), ("t", "low", "p - a*cos(pi*x/2)")],
            {"c": (300, 380), "a": (50, 200)},
        ),
        sound,
    ),
    "fin": Equation(
        problem_file(
            {"u": "u_xx - m^2*u"},
            {"x": (0, 1, 64)},
            [("x", "low", "u - 1"), ("x", "high", "u_x + h*u")],
            {"m": (0.5, 5), "h": (0.1, 3)},
        ),
        fin,
    ),
}
