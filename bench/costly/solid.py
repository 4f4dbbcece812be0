"""A compressible neo-Hookean cantilever in large bending, on trilinear hexahedra, in SI units."""

from itertools import product
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from costly.host import Case, Floats, ResidualHost
from pddlvm import LogUniform, Uniform

SIZE = np.array([0.6, 0.1, 0.1])
NODES = (25, 7, 7)
SECTIONS = ("young_root", "young_middle", "young_tip")
CLAMP_STIFFNESS = 1e5  # N/m, near the other rows' diagonal
LOAD_STEPS = 5
MOST_LOAD_STEPS = 24
MOST_ITERATIONS = 15
STEP_TOLERANCE = 1e-2  # of the load; a load step only has to give the next one its start
TOLERANCE = 1e-8  # of the load


class Solid(ResidualHost):
    """Three sections of rubber, clamped at x = 0, with a dead load spread over the far end.

    The stress is P = mu (F - F^-T) + lambda log(J) F^-T. The unknowns are each node's three displacements.
    """

    name = "solid"
    parameters = MappingProxyType(
        {
            "young_root": LogUniform(2e6, 6e6),
            "young_middle": LogUniform(2e6, 6e6),
            "young_tip": LogUniform(2e6, 6e6),
            "poisson": Uniform(0.25, 0.42),
            "load_down": Uniform(70, 160),
            "load_side": Uniform(20, 70),
        }
    )

    def __init__(self) -> None:
        nodes = np.arange(np.prod(NODES)).reshape(NODES)
        self.dofs = 3 * nodes.size
        self.outputs = {"peak": self.peak}
        corners = np.array(list(product((0, 1), repeat=3)))
        cells = nodes[:-1, :-1, :-1].reshape(-1, 1) + nodes[tuple(corners.T)]
        self.cell_dofs = (3 * cells[:, :, None] + np.arange(3)).reshape(-1, 24)
        self.section = len(SECTIONS) * np.arange(len(cells)) // len(cells)
        self.clamped = np.arange(self.dofs) < 3 * nodes[0].size

        spacing = SIZE / (np.array(NODES) - 1)
        self.weight = spacing.prod() / 8  # of each Gauss point
        signs = 2 * corners - 1
        factors = (1 + signs[:, None] * signs / np.sqrt(3)) / 2
        self.gradients = signs / spacing * factors.prod(axis=2, keepdims=True) / factors  # point, corner, axis
        products = np.einsum("qaj,qbj->ab", self.gradients, self.gradients)
        self.laplacian = np.kron(products, np.eye(3)).reshape(8, 3, 8, 3)

        far_faces = cells[-(NODES[1] - 1) * (NODES[2] - 1) :, 4:]
        self.load_share = np.bincount(far_faces.ravel(), minlength=nodes.size) / far_faces.size

        rows = np.repeat(self.cell_dofs, 24, axis=1).ravel()
        columns = np.tile(self.cell_dofs, 24).ravel()
        entries, self.slots = np.unique(rows * self.dofs + columns, return_inverse=True)
        rows, self.columns = np.divmod(entries, self.dofs)
        self.row_starts = np.searchsorted(rows, np.arange(self.dofs + 1))
        self.free_entries = ~self.clamped[rows] & ~self.clamped[self.columns]
        self.clamp_entries = CLAMP_STIFFNESS * (rows == self.columns)

    def _lame(self, p: Case) -> tuple[Floats, Floats]:
        """Return mu and lambda of each cell, shaped to multiply its Gauss points' tensors."""
        young = np.array([p[section] for section in SECTIONS])[self.section, None, None, None]
        mu = young / (2 + 2 * p["poisson"])
        return mu, 2 * mu * p["poisson"] / (1 - 2 * p["poisson"])

    def _deformation(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        """Return F, F^-T and J at each cell's Gauss points. J is NaN where a cell is inside out."""
        corners = np.where(self.clamped, 0, u)[self.cell_dofs].reshape(-1, 8, 3)
        f = np.eye(3) + np.einsum("eai,qaj->eqij", corners, self.gradients, optimize=True)
        cofactor = np.cross(np.roll(f, -1, axis=2), np.roll(f, -2, axis=2))
        volume = np.sum(f[:, :, :1] * cofactor[:, :, :1], axis=3, keepdims=True)
        volume[volume <= 0] = np.nan
        return f, cofactor / volume, volume

    def _stress(self, p: Case, f: Floats, inverse: Floats, volume: Floats) -> Floats:
        mu, lame = self._lame(p)
        return mu * (f - inverse) + lame * np.log(volume) * inverse

    def _load(self, p: Case) -> Floats:
        return np.outer(self.load_share, [0, p["load_side"], -p["load_down"]]).ravel()

    def residual(self, u: Floats, p: Case) -> Floats:
        stress = self._stress(p, *self._deformation(u))
        forces = self.weight * np.einsum("eqij,qaj->eai", stress, self.gradients, optimize=True)
        internal = np.bincount(self.cell_dofs.ravel(), forces.ravel(), self.dofs)
        return np.where(self.clamped, CLAMP_STIFFNESS * u, internal - self._load(p))

    def jacobian(self, u: Floats, p: Case) -> Any:
        _, inverse, volume = self._deformation(u)
        mu, lame = self._lame(p)
        spatial = self.gradients @ inverse.swapaxes(2, 3)

        def integral(modulus: Floats) -> Floats:
            weighted = (modulus * spatial).reshape(-1, 8, 24)
            return np.asarray((weighted.swapaxes(1, 2) @ spatial.reshape(-1, 8, 24)).reshape(-1, 8, 3, 8, 3))

        blocks = mu[..., None] * self.laplacian + integral(lame) + integral(mu - lame * np.log(volume)).swapaxes(2, 4)
        values = np.where(self.free_entries, self.weight * np.bincount(self.slots, blocks.ravel()), self.clamp_entries)
        return sparse.csr_array((values, self.columns, self.row_starts), shape=(self.dofs, self.dofs))

    def peak(self, u: Floats, p: Case) -> float:
        """Return the largest von Mises stress at a Gauss point."""
        f, inverse, volume = self._deformation(u)
        cauchy = self._stress(p, f, inverse, volume) @ f.swapaxes(2, 3) / volume
        deviator = cauchy - np.trace(cauchy, axis1=2, axis2=3)[..., None, None] * np.eye(3) / 3
        return float(np.sqrt(1.5 * np.sum(deviator**2, axis=(2, 3)).max()))

    def _newton(self, u: Floats, p: Case, tolerance: float) -> Floats:
        limit = tolerance * np.linalg.norm(self._load(p))
        for _ in range(MOST_ITERATIONS):
            r = self.residual(u, p)
            if not np.isfinite(r).all():
                break
            if np.linalg.norm(r) < limit:
                return u
            matrix = self.jacobian(u, p).T  # symmetric, and by columns as splu wants it
            u = u - splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}).solve(r)
        return np.full(self.dofs, np.nan)

    def _load_in_steps(self, p: Case, steps: int) -> Floats:
        u: Floats = np.zeros(self.dofs)
        for step in range(1, steps + 1):
            loads = {load: p[load] * step / steps for load in ("load_down", "load_side")}
            u = self._newton(u, {**p, **loads}, TOLERANCE if step == steps else STEP_TOLERANCE)
        return u

    def solve(self, p: Case, start: Floats | None = None) -> Floats:
        u = np.full(self.dofs, np.nan) if start is None else self._newton(np.array(start), p, TOLERANCE)
        steps = LOAD_STEPS
        while np.isnan(u).any() and steps <= MOST_LOAD_STEPS:
            u = self._load_in_steps(p, steps)
            steps *= 2
        return u
