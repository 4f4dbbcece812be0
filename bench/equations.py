"""Collocation problems with independent solutions: the paper's two, and some in closed form."""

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


def rod(length: float, diffusivity: float = 1, level: float = 0, amplitude: float = 1) -> Equation:
    """Cooling, with one end insulated."""
    quarter = np.pi / 2 / length
    text = problem_file(
        {"u": "u_t - a*u_xx"},
        {"x": (0, length, 40), "t": (0, length**2 / diffusivity / 2, 40)},
        [
            ("x", "low", f"u - {level}"),
            ("x", "high", "u_x"),
            ("t", "low", f"u - {level} - {amplitude}*sin({quarter}*x) - b*sin({3 * quarter}*x)"),
        ],
        {"a": (diffusivity / 2, 2 * diffusivity), "b": (-amplitude / 2, amplitude / 2)},
    )

    def solve(p: Array, x: Array, t: Array) -> Array:
        modes = [np.sin(n * quarter * x) * np.exp(-p[0] * (n * quarter) ** 2 * t) for n in (1, 3)]
        return np.asarray(level + amplitude * modes[0] + p[1] * modes[1])

    return Equation(text, solve)


def sound(p: Array, x: Array, t: Array) -> Array:
    phase = np.pi / 2 * p[0] * t
    return np.asarray(
        p[1] * np.r_[np.cos(np.pi * x / 2) * np.cos(phase), np.sin(np.pi * x / 2) * np.sin(phase) / 1.2 / p[0]]
    )


def plate(p: Array, x: Array, y: Array, t: Array) -> Array:
    first, second = (np.sin(n * np.pi * x) * np.exp(-p[0] * (n * n + 1) * np.pi**2 * t) for n in (1, 2))
    return np.asarray((first + p[1] * second) * np.sin(np.pi * y))


def fin(p: Array, x: Array) -> Array:
    m, h = p
    return np.asarray((m * np.cosh(m * (1 - x)) + h * np.sinh(m * (1 - x))) / (m * np.cosh(m) + h * np.sinh(m)))


FRONT = "u - c + tanh((x - c*t) / (2*nu))"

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
    "plate": Equation(
        problem_file(
            {"u": "u_t - k*(u_xx + u_yy)"},
            {"x": (0, 1, 20), "y": (0, 1, 20), "t": (0, 1, 20)},
            [("x", "both", "u"), ("y", "both", "u"), ("t", "low", "u - (sin(pi*x) + b*sin(2*pi*x))*sin(pi*y)")],
            {"k": (0.02, 0.1), "b": (-1, 1)},
        ),
        plate,
    ),
    "burgers": Equation(
        problem_file(
            {"u": "u_t + u*u_x - nu*u_xx"},
            {"x": (-1, 1, 64), "t": (0, 1, 32)},
            [("x", "both", FRONT), ("t", "low", FRONT)],
            {"nu": (0.1, 0.4), "c": (-0.5, 0.5)},
        ),
        lambda p, x, t: p[1] - np.tanh((x - p[1] * t) / (2 * p[0])),
    ),
    "ring": Equation(
        problem_file(
            {"u": "u_t + c*u_x - k*u_xx"},
            {"x": (0, 1, 48), "t": (0, 1, 48)},
            [("x", "periodic", ""), ("t", "low", "u - sin(2*pi*x)")],
            {"c": (0.5, 1.5), "k": (0.005, 0.05)},
        ),
        lambda p, x, t: np.sin(2 * np.pi * (x - p[0] * t)) * np.exp(-4 * np.pi**2 * p[1] * t),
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
    "rod-1e-3": rod(1e-3),
    "rod-1": rod(1),
    "rod-100": rod(100),
    "rod-si": rod(0.05, 1.2e-5, 300, 2),
}
