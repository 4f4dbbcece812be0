"""Small hosts of many kinds, each with a residual and its known solution."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import lambertw

from costly.host import Floats, Prior
from pddlvm import LogNormal, LogUniform, Normal, Uniform

NODES = 24
X = np.linspace(0, 1, NODES + 2)[1:-1]
ARCH = np.sin(np.pi * X)
LAPLACIAN = (2 * np.eye(NODES) - np.eye(NODES, k=1) - np.eye(NODES, k=-1)) * (NODES + 1) ** 2
UNIT, LOAD = Uniform(0, 1), Uniform(1, 2)


@dataclass(frozen=True)
class Host:
    """The functions take the parameters one by one. The solution is NaN where there is none."""

    priors: list[Prior]
    solution: Callable[..., Any]
    residual: Callable[..., Any]
    declared: dict[str, Any] = field(default_factory=dict)


def linear(priors: list[Prior], matrix: Callable[..., Any], load: Callable[..., Any]) -> Host:
    return Host(priors, lambda *p: np.linalg.solve(matrix(*p), load(*p)), lambda u, *p: matrix(*p) @ u - load(*p))


def made(priors: list[Prior], solution: Callable[..., Any], **declared: Any) -> Host:
    """Return a nonlinear diffusion problem whose load is made for that solution."""

    def operator(u: Floats) -> Floats:
        return np.asarray(LAPLACIAN @ u + np.arcsinh(u))

    return Host(priors, solution, lambda u, *p: operator(u) - operator(solution(*p)), declared)


def layers(*conductivities: float) -> Floats:
    k = np.array(conductivities)[np.arange(NODES + 1) * len(conductivities) // (NODES + 1)]
    return np.diag(k[:-1] + k[1:]) - np.diag(k[1:-1], 1) - np.diag(k[1:-1], -1)


def smooth(a: float, b: float) -> Floats:
    return np.asarray((1 + a) * ARCH * np.exp(b * X))


def bump(distance: float) -> Floats:
    return np.asarray(np.exp(-(distance**2)) * np.sin(3 * np.pi * X))


def jitter(a: float, b: float) -> Floats:
    """Return noise that repeats for the same parameters."""
    return np.random.default_rng(np.array([a, b]).view(np.uint64)).normal(size=NODES)


def ignition(heat: float, spread: float) -> Floats:
    strength = heat * (1 - spread * X)
    return np.asarray(-lambertw(-strength).real if strength.max() < 1 / np.e else np.nan * X)


def buckled(load: float, push: float) -> Floats:
    return np.asarray(np.roots([1, 0, 1 - load, -push]).real.max() * np.ones(NODES))


def touching(load: float, gap: float) -> Floats:
    return np.asarray(np.minimum(load * ARCH, (load * ARCH + 1e6 * gap) / (1 + 1e6)))


def two_units(a: float, b: float) -> Floats:
    return np.asarray(smooth(a, b) * np.where(X < 0.5, 1e9, 1e-9))


def ones(*_: float) -> Floats:
    return np.ones(NODES)


HOSTS = {
    "smooth": made([UNIT, UNIT], smooth),
    "idle parameter": made([UNIT, UNIT, UNIT], lambda a, b, _: smooth(a, b)),
    "eight layers": linear([LogUniform(0.5, 2)] * 8, layers, ones),
    "stiff: boundary layer": linear(
        [LogUniform(1e-6, 1e-1), LOAD], lambda eps, _: eps * LAPLACIAN + np.eye(NODES), lambda _, f: 1 + f * X
    ),
    "stiff: contact": Host(
        [LOAD, Uniform(0.5, 1.5)], touching, lambda u, load, gap: u + 1e6 * np.maximum(u - gap, 0) - load * ARCH
    ),
    "stiff: diode": Host(
        [LogUniform(1e-2, 1e6), LOAD],
        lambda current, n: n * np.log1p(current * ARCH) / 40,
        lambda u, current, n: np.expm1(np.minimum(40 * u / n, 200)) - current * ARCH,
    ),
    "near a fold": Host([Uniform(0.1, 0.3675), UNIT], ignition, lambda u, h, s: u - h * (1 - s * X) * np.exp(u)),
    "past a fold": Host([Uniform(0.1, 0.42), UNIT], ignition, lambda u, h, s: u - h * (1 - s * X) * np.exp(u)),
    "buckling": Host(
        [Uniform(1.5, 3), Uniform(0.01, 0.1)], buckled, lambda u, load, push: u**3 + (1 - load) * u - push
    ),
    "scaled: two units": Host(
        [UNIT, UNIT], two_units, lambda u, a, b: u - two_units(a, b), {"fields": {"large": np.flatnonzero(X < 0.5)}}
    ),
    "scaled: near a million": Host(
        [UNIT, UNIT], lambda a, b: 1e6 + smooth(a, b), lambda u, a, b: u - 1e6 - smooth(a, b)
    ),
    "scaled: six decades": linear([LogUniform(1e-3, 1e3), LogUniform(0.1, 10)], layers, ones),
    "scaled: heavy tail": linear([LogNormal(0, 1.5), LogNormal(0, 0.5)], layers, ones),
    "scaled: normal priors": made([Normal(0, 1), Normal(0, 0.7)], smooth),
    "rough: kink": made([UNIT, UNIT], lambda a, b: ARCH * np.abs(X - a) + b * X),
    "rough: jump": made([UNIT, UNIT], lambda a, b: smooth(a, b) + 0.3 * X * (a + 0.3 * b > 0.8)),
    "rough: front": made([UNIT, UNIT], lambda a, b: np.tanh((X - a) / (0.02 + 0.05 * b))),
    "rough: waves": made([UNIT, UNIT], lambda a, b: np.sin(15 * a * X + 3 * b)),
    "singular: at the edge": linear(
        [Uniform(0, 9.8), LOAD], lambda k, _: LAPLACIAN - k * np.eye(NODES), lambda _, f: f + X
    ),
    "singular: inside": linear([Uniform(5, 15), LOAD], lambda k, _: LAPLACIAN - k * np.eye(NODES), lambda _, f: f + X),
    "noisy: jitter": made([UNIT, UNIT], lambda a, b: smooth(a, b) + 1e-3 * jitter(a, b)),
    "noisy: single precision": Host(
        [UNIT, UNIT], smooth, lambda u, a, b: (LAPLACIAN @ (u - smooth(a, b))).astype(np.float32)
    ),
    "narrow: a slice": made([UNIT, UNIT], lambda a, b: smooth(a, b) + bump((a - 0.37) / 0.005)),
    "narrow: a corner": made([UNIT, UNIT], lambda a, b: smooth(a, b) + bump((2 - a - b) / 0.1)),
    "narrow: failures": made([UNIT, UNIT], lambda a, b: smooth(a, b) * (np.nan if abs(a - 0.7) < 0.04 else 1)),
}
