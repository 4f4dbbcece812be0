"""Linear hosts on the unit square, by bilinear elements, with u = 0 on the boundary unless one says otherwise."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

import pddlvm

Floats: TypeAlias = NDArray[np.float64]
Case: TypeAlias = Mapping[str, Any]

_SLOPES, _VALUES = np.array([[1, -1], [-1, 1]]), np.array([[2, 1], [1, 2]]) / 6  # of two hat functions on a unit line
ALONG_X, ALONG_Y = np.kron(_SLOPES, _VALUES), np.kron(_VALUES, _SLOPES)
MASS = np.kron(_VALUES, _VALUES).astype(np.float64)


class Square:
    """A mesh of side x side cells. Its unknowns are the inner nodes, or all nodes if it is `free`."""

    def __init__(self, side: int, free: bool = False) -> None:
        self.side = side
        nodes = side + 1 if free else side - 1
        self.dofs = nodes**2
        numbers = np.pad(np.arange(self.dofs).reshape(nodes, nodes), 0 if free else 1, constant_values=-1)
        self._corners = np.stack([numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, :-1], numbers[1:, 1:]], axis=-1)
        self.centres = (np.indices((side, side)).reshape(2, -1).T + 0.5) / side
        self.nodes = (np.indices((nodes, nodes)).reshape(2, -1).T + (0 if free else 1)) / side
        corners = self._corners.reshape(-1, 4)
        rows, columns = np.repeat(corners, 4, axis=1).ravel(), np.tile(corners, 4).ravel()
        self._kept = (rows >= 0) & (columns >= 0)
        self._rows, self._columns = rows[self._kept], columns[self._kept]

    def assemble(self, element: Floats, factors: Floats | float = 1.0) -> Any:
        """Return the sum of an element's matrix over the cells, each times its factor."""
        values = np.outer(np.broadcast_to(factors, self.side**2), element).ravel()[self._kept]
        return sparse.csr_array((values, (self._rows, self._columns)), shape=(self.dofs, self.dofs))


class Host(ABC):
    """matrix(p) u = load(p)."""

    name: str
    mesh: Square
    parameters: Mapping[str, Any]
    dtype: type = float

    @abstractmethod
    def matrix(self, p: Case) -> Any:
        """Return the sparse matrix."""

    @abstractmethod
    def draw(self, random: np.random.Generator) -> Case:
        """Return a draw from the prior."""

    def load(self, p: Case) -> NDArray[Any]:
        return np.full(self.mesh.dofs, 1 / self.mesh.side**2)

    def solve(self, p: Case) -> NDArray[Any]:
        factors = splu(self.matrix(p).tocsc(), permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
        return np.asarray(factors.solve(self.load(p).astype(self.dtype)))

    def problem(self) -> pddlvm.Problem:
        return pddlvm.Problem(
            self.mesh.dofs,
            self.parameters,
            name=self.name,
            residual=lambda u, p: self.matrix(p) @ u - self.load(p),
            jacobian=lambda _u, p: self.matrix(p),
            linear=True,
            dtype=self.dtype,
        )


class Flow(Host):
    """Flow through a conductivity, `driven` from left to right between tight walls, or else fed by an even source."""

    def __init__(self, side: int, driven: bool) -> None:
        self.mesh = Square(side, free=driven)
        x = self.mesh.nodes[:, 0]
        self._fixed = (x == 0) | (x == 1)
        self._load = (x == 0).astype(float) if driven else super().load({})

    @abstractmethod
    def conductivity(self, p: Case) -> Floats:
        """Return that of each cell."""

    def matrix(self, p: Case) -> Any:
        matrix = self.mesh.assemble(ALONG_X + ALONG_Y, self.conductivity(p))
        return sparse.diags_array(1.0 - self._fixed) @ matrix + sparse.diags_array(1.0 * self._fixed)

    def load(self, p: Case) -> Floats:
        return self._load


class Waves(Flow):
    """A lognormal conductivity of unit log-variance: the leading cosines of a Matern field of smoothness 1."""

    LENGTH = 0.33

    def __init__(self, modes: int, side: int = 64, driven: bool = True) -> None:
        super().__init__(side, driven)
        self.name = f"{'flow' if driven else 'source'}-{modes}"
        self.modes = modes
        self.parameters = {"z": pddlvm.Normal(0, 1, size=modes)}
        orders = np.indices((side, side)).reshape(2, -1).T
        orders = orders[np.argsort(np.sum(orders**2, axis=1), kind="stable")[1 : modes + 1]]
        waves = np.prod(np.cos(np.pi * self.mesh.centres[:, None] * orders), axis=-1)
        waves /= waves.std(axis=0) * (1 + (np.pi * self.LENGTH) ** 2 * np.sum(orders**2, axis=1))
        self.waves = waves / np.sqrt(np.mean(np.sum(waves**2, axis=1)))

    def conductivity(self, p: Case) -> Floats:
        return np.asarray(np.exp(self.waves @ p["z"]))

    def draw(self, random: np.random.Generator) -> Case:
        return {"z": random.standard_normal(self.modes)}


class Field(Flow):
    """A RandomField as the conductivity. Its draws have the whole field, with the modes that a model cuts."""

    LENGTH = 0.4

    def __init__(self, driven: bool = True) -> None:
        super().__init__(64, driven)
        self.name = "field" if driven else "source-field"
        centres = self.mesh.centres
        self.parameters = {"k": pddlvm.RandomField(centres, length=self.LENGTH, smoothness=2.5, log=True)}
        r = np.sqrt(5) * np.linalg.norm(centres[:, None] - centres, axis=-1) / self.LENGTH
        self._root = np.linalg.cholesky((1 + r + r**2 / 3) * np.exp(-r) + 1e-12 * np.eye(len(r)))

    def conductivity(self, p: Case) -> Floats:
        return np.asarray(p["k"])

    def draw(self, random: np.random.Generator) -> Case:
        return {"k": np.exp(self._root @ random.standard_normal(len(self._root)))}


class Bounded(Host):
    """A host whose parameters are single numbers with uniform or loguniform priors."""

    def draw(self, random: np.random.Generator) -> Case:
        def one(prior: Any) -> float:
            if isinstance(prior, pddlvm.LogUniform):
                return float(np.exp(random.uniform(np.log(prior.low), np.log(prior.high))))
            return float(random.uniform(prior.low, prior.high))

        return {name: one(prior) for name, prior in self.parameters.items()}


class Strips(Bounded):
    """Six strips, whose conductivities differ by up to a contrast."""

    def __init__(self, contrast: float) -> None:
        self.name = f"strips-{contrast:g}"
        self.mesh = Square(60)
        self.parameters = {f"k{strip}": pddlvm.LogUniform(1 / contrast, 1) for strip in range(6)}

    def matrix(self, p: Case) -> Any:
        strips = np.array([p[name] for name in self.parameters])
        return self.mesh.assemble(ALONG_X + ALONG_Y, strips[(6 * self.mesh.centres[:, 0]).astype(int)])


class Cavity(Bounded):
    """Sound from a small source in a room with hard walls. Half of it holds another gas, and both damp a little."""

    name = "cavity"
    dtype = complex

    def __init__(self) -> None:
        self.mesh = Square(48, free=True)
        self.parameters = {
            "omega": pddlvm.Uniform(4, 10),
            "speed": pddlvm.Uniform(0.8, 1.2),
            "damping": pddlvm.LogUniform(0.003, 0.03),
        }
        self._stiffness = self.mesh.assemble(ALONG_X + ALONG_Y)
        self._source = np.exp(-np.sum((self.mesh.nodes - [0.23, 0.37]) ** 2, axis=1) / 0.005) / self.mesh.side**2

    def matrix(self, p: Case) -> Any:
        speeds = np.where(self.mesh.centres.sum(axis=1) > 1, p["speed"], 1)
        inertia = self.mesh.assemble(MASS, (p["omega"] / speeds / self.mesh.side) ** 2)
        return self._stiffness - (1 - 1j * p["damping"]) * inertia

    def load(self, p: Case) -> Floats:
        return np.asarray(self._source)


class Channel(Bounded):
    """Diffusion beside a wind, in a channel whose height is a smooth function with three amplitudes. It is mapped to
    the square, so its matrix is not symmetric, and depends on the shape through quotients."""

    name = "channel"

    def __init__(self) -> None:
        self.mesh = Square(64)
        self.parameters = {f"a{order}": pddlvm.Uniform(-0.25 / order, 0.25 / order) for order in (1, 2, 3)}
        self.parameters |= {"wind": pddlvm.Uniform(0, 20)}

    def _height(self, p: Case, x: Floats) -> tuple[Floats, Floats]:
        amplitudes, phases = np.array([p["a1"], p["a2"], p["a3"]]), np.pi * np.outer(x, [1, 2, 3])
        return 1 + np.sin(phases) @ amplitudes, np.cos(phases) @ (np.pi * np.arange(1, 4) * amplitudes)

    def matrix(self, p: Case) -> Any:
        x, y = self.mesh.centres.T
        height, slope = self._height(p, x)
        drift = np.array([[-1, 1], [-1, 1]]) / 2  # a hat function times the slope of another
        skew = np.kron(drift.T, drift) + np.kron(drift, drift.T)
        parts = [
            (ALONG_X, height),
            (ALONG_Y, (1 + (y * slope) ** 2) / height),
            (skew, -y * slope),
            (np.kron(drift, _VALUES), p["wind"] / self.mesh.side),
        ]
        return sum(self.mesh.assemble(element, factors) for element, factors in parts)

    def load(self, p: Case) -> Floats:
        return self._height(p, self.mesh.nodes[:, 0])[0] / self.mesh.side**2
