"""What the glue for a finite element package supplies. A vector holds this rank's rows, in the package's order."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ._arrays import Floats, Indices, Values
from ._library import Error
from ._matrices import Entries

Restore: TypeAlias = Callable[[], None]


class MissingPackageError(Error, ImportError):
    """A package that some glue needs cannot be imported."""


@contextlib.contextmanager
def needing(package: str, command: str) -> Iterator[None]:
    """Turn a failure to import a package into an error that says how to install it."""
    try:
        yield
    except ImportError as cause:
        raise MissingPackageError(
            f"pddlvm.{package.lower()} needs {package}, which cannot be imported: {cause}. Install it with: {command}"
        ) from cause


@dataclass(frozen=True)
class Variable:
    """Numbers that a form reads: a constant, or the unknowns of a function. `read` returns a copy."""

    size: int
    read: Callable[[], Values]
    write: Callable[[Values], None]


def joined(parts: Sequence[Variable]) -> Variable:
    """Return variables as one, one after another."""
    ends = np.cumsum([0, *(part.size for part in parts)])

    def write(values: Values) -> None:
        for part, start, end in zip(parts, ends, ends[1:], strict=False):
            part.write(values[start:end])

    return Variable(int(ends[-1]), lambda: np.concatenate([np.empty(0), *(part.read() for part in parts)]), write)


def outside(point: Floats) -> Error:
    place = ", ".join(f"{x:g}" for x in point)
    return Error(f"the point ({place}) lies outside the mesh. Move it inside, and check its units")


class Package(ABC):
    """A user's form, unknown function and boundary conditions.

    Attributes:
        unknown: The user's function.
        dimension: The number of a point's coordinates.
        fields: The rows of each part of a mixed space, or of the whole.
        fixed: The rows that have Dirichlet values.
        has_jacobian: Whether `jacobian` has the right values, and not only their pattern.
        has_solver: Whether `solve` may be called.
        solvers_lift: Whether the package's solvers set the Dirichlet values, and need not find them in their start.
        comm: That of a distributed mesh, or None.
        first_row: How many rows the ranks before this one have.
    """

    unknown: Any
    dtype: np.dtype[Any]
    dimension: int
    fields: list[Indices]
    fixed: Indices
    linear: bool
    has_jacobian: bool = True
    has_solver: bool = True
    solvers_lift: bool = False
    comm: Any = None
    first_row: int = 0

    @abstractmethod
    def __init__(self, form: Any, u: Any, bcs: Any) -> None: ...

    @abstractmethod
    def classify(self, linear: bool | None, variables: Iterable[Variable]) -> None:
        """Set `linear` as given, or else as the form is for any values of the variables."""

    @abstractmethod
    def variable(self, holder: Any, what: str) -> Variable:
        """Return a constant or a function as a variable, or raise an Error that calls it `what`."""

    def parameter(self, holder: Any, what: str) -> Variable:
        """As `variable`, but a function has all its values on every rank."""
        return self.variable(holder, what)

    @abstractmethod
    def new_function(self) -> Any:
        """Return another function like the unknown one."""

    @abstractmethod
    def remember_mesh(self) -> Restore:
        """Return what moves the mesh back to where it is now."""

    @abstractmethod
    def prepare(self, update: Callable[[], object] | None) -> Values:
        """Call `update` on the mesh as it was declared, and return the values of the fixed rows."""

    @abstractmethod
    def residual(self) -> Values:
        """Return the form's vector at the unknown function, with no regard to Dirichlet values."""

    @abstractmethod
    def jacobian(self) -> Entries:
        """Return the derivative of that."""

    @abstractmethod
    def solve(self, boundary: Values) -> bool:
        """Solve for the unknown function from its present values, and return whether that has converged."""

    @abstractmethod
    def integral(self, output: Any, what: str) -> Callable[[], complex] | None:
        """Return what assembles an output that is a form, or None if it is something else."""

    @abstractmethod
    def weights(self, points: Floats, field: int) -> Floats:
        """Return what each unknown adds to a field, in the shape (points, components, unknowns)."""

    @abstractmethod
    def mesh(self) -> dict[str, Any]:
        """Return the arguments of a `Problem` that describe the mesh, as far as the elements allow."""

    def ids(self) -> Indices:
        """Return a global number for each row, which does not change with the ranks."""
        return np.arange(sum(map(len, self.fields)))

    def products(self, jacobian: Callable[[Values, dict[str, Any]], Entries]) -> Any:
        """Return the `tangent`, `adjoint` and `preconditioner` that stand in for a distributed Jacobian."""
        raise NotImplementedError
