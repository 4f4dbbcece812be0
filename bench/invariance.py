"""Writes one physical problem in many ways, and compares the forward error of each.

The problem is -(k (1 + w^2) w')' = f on (0, 1), with w(0) = 0, w(1) = g and two materials. Each model
takes the same number of steps, and is scored on 300 cases solved here in float64.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import spsolve

import pddlvm

CELLS = 120


@dataclass(frozen=True)
class Host:
    factor: float = 1
    uneven: bool = False
    ends: str = "identity"  # or "eliminated" or "penalty"
    grading: float = 1
    offset: float = 0
    unit: float = 1  # of the conductivities
    decades: float = 0.6  # that the first conductivity spans
    precision: type = np.float64
    derivative: bool = True

    def widths(self) -> Any:
        widths = np.geomspace(1, self.grading, CELLS)
        return (widths / widths.sum()).astype(self.precision)

    def free(self) -> slice:
        return slice(1, -1) if self.ends == "eliminated" else slice(None)

    def row_scales(self) -> Any:
        return self.factor * (10 ** (6 * np.sin(np.arange(CELLS + 1) ** 2)) if self.uneven else np.ones(CELLS + 1))

    def state(self, u: Any, p: dict[str, Any]) -> tuple[Any, Any, Any]:
        w = u.astype(self.precision) - self.precision(self.offset)
        if self.ends == "eliminated":
            w = np.r_[0, w, p["g"]]
        h = self.widths()
        k = np.where(np.cumsum(h) < 0.49, *(p["k"] / self.unit)).astype(self.precision)
        return w, (w[1:] + w[:-1]) / 2, k / h

    def residual(self, u: Any, p: dict[str, Any]) -> Any:
        w, middle, conductance = self.state(u, p)
        flux, load = conductance * (1 + middle**2) * np.diff(w), self.precision(p["f"] / 2) * self.widths()
        r = np.zeros_like(w)
        r[:-1] -= flux + load
        r[1:] += flux - load
        miss = w[[0, -1]] - np.array([0, p["g"]], self.precision)
        r[[0, -1]] = r[[0, -1]] + 1e20 * miss if self.ends == "penalty" else miss
        return (self.row_scales() * r)[self.free()]

    def jacobian(self, u: Any, p: dict[str, Any]) -> Any:
        w, middle, conductance = self.state(u, p)
        even, odd = conductance * middle * np.diff(w), conductance * (1 + middle**2)
        below, diagonal, above = even - odd, np.r_[odd - even, 0] + np.r_[0, odd + even], -even - odd
        if self.ends == "penalty":
            diagonal[[0, -1]] += 1e20
        else:
            diagonal[[0, -1]], above[0], below[-1] = 1, 0, 0
        s = self.row_scales()
        return sparse.diags([s[1:] * below, s * diagonal, s[:-1] * above], [-1, 0, 1], format="csr")[
            self.free(), self.free()
        ]

    def solve(self, p: dict[str, Any]) -> Any:
        plain, w = Host(grading=self.grading, unit=self.unit), np.zeros(CELLS + 1)
        for _ in range(200):
            step = spsolve(plain.jacobian(w, p), plain.residual(w, p))
            w -= step / max(1, abs(step).max())
            if abs(step).max() < 1e-11:
                return (w + self.offset)[self.free()]
        raise RuntimeError(f"no solution at {p}")


def forward_error(host: Host) -> tuple[float, float]:
    """Return the error on fresh cases, and the one in the model's summary."""
    high = host.unit * np.array([10 ** (host.decades / 2), 2])
    low, dofs = host.unit**2 / high, len(np.arange(CELLS + 1)[host.free()])
    parameters = {"k": pddlvm.LogUniform(low, high), "g": pddlvm.Uniform(0, 1), "f": pddlvm.Uniform(4, 8)}
    jacobian = host.jacobian if host.derivative else None
    model = pddlvm.Problem(dofs, parameters, host.residual, jacobian, initial=host.offset).train(steps=6000, pool=3000)
    q = np.random.default_rng(0).random((300, 4))
    p = np.c_[low * (high / low) ** q[:, :2], q[:, 2], 4 + 4 * q[:, 3]]
    truth = np.array([host.solve({"k": row[:2], "g": row[2], "f": row[3]}) for row in p])
    return ((model.forward(p).mean - truth) ** 2).mean() / truth.var(axis=0).mean(), model.summary["forward_error"]


warnings.filterwarnings("ignore", "The inverse error")  # only the ratios of k and f can be told
plain = Host()
for name, variant in {
    "plain, with identity rows": plain,
    "residual times 1e-9": replace(plain, factor=1e-9),
    "residual times 1e12": replace(plain, factor=1e12),
    "rows scaled from 1e-6 to 1e6": replace(plain, uneven=True),
    "Dirichlet values eliminated": replace(plain, ends="eliminated"),
    "a penalty of 1e20": replace(plain, ends="penalty"),
    "mesh graded 1000 to 1": replace(plain, grading=1000),
    "solution near 300": replace(plain, offset=300),
    "parameters near 2e11": replace(plain, unit=2e11),
    "a parameter over four decades": replace(plain, decades=4),
    "no Jacobian": replace(plain, derivative=False),
    "float32, no Jacobian": replace(plain, precision=np.float32, derivative=False),
    "float32, no Jacobian, near 300": replace(plain, precision=np.float32, derivative=False, offset=300),
    "penalty, uneven, graded, near 300, no Jacobian": Host(1, True, "penalty", 1000, 300, derivative=False),
}.items():
    print("{}: forward error {:.1e} ({:.1e} in the summary)".format(name, *forward_error(variant)), flush=True)
