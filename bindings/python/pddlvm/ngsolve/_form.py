"""Assembles and solves NGSolve's forms."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import ngsolve
import numpy as np
from netgen.meshing import NgException
from ngsolve.comp import SumOfIntegrals, VariationalEquation
from ngsolve.nonlinearsolvers import NewtonSolver

from .._arrays import Floats, Values
from .._library import Error
from .._matrices import Entries, entries_of
from .._package import Package, Restore, Variable
from . import _space

_MOST_ITERATIONS = 30
_LAST_STEP = 1e-9  # of the solution, which leaves only rounding error
_GENERIC = 0.37  # stands in for a constant's zero, which might hide a term
_ROUNDING = 1e-10


class Form(Package):
    """The equations a(u; v) = f(v), where a may be nonlinear."""

    def __init__(self, form: Any, u: Any, bcs: Any) -> None:
        if not isinstance(u, ngsolve.GridFunction):
            raise Error(f"u is {type(u).__name__}, but must be the GridFunction that is solved for")
        self.unknown, self._space, self._mesh = u, u.space, u.space.mesh
        self._deformation = self._mesh.deformation
        self.dtype, self.dimension = np.dtype(complex if self._space.is_complex else float), self._mesh.dim
        self.fields = [np.arange(part.start, part.start + part.size) for part in _space.parts(u)]
        free = np.fromiter(self._space.FreeDofs(), dtype=bool, count=self._space.ndof)
        self.fixed = np.flatnonzero(~np.repeat(free, self._space.dim))
        self._a, self._f = _sides(form, self._space)
        self._conditions = _conditions(u, bcs)
        self._x, self._y = u.vec.CreateVector(), u.vec.CreateVector()

    def classify(self, linear: bool | None, variables: Iterable[Variable]) -> None:
        kept = [(variable, variable.read()) for variable in variables]
        try:
            for variable, values in kept:
                variable.write(np.where(values == 0, _GENERIC, values))
            self.linear = self._is_affine() if linear is None else linear
            # Of a complex form, NGSolve assembles the matrix as if it were bilinear.
            bilinear = self.linear and not self._apply(0).any()
            self.has_jacobian = self.has_solver = bilinear or not self._space.is_complex
        finally:
            for variable, values in kept:
                variable.write(values)

    def _apply(self, values: Values | float) -> Values:
        self._x.FV().NumPy()[:] = values
        self._a.Apply(self._x, self._y)
        return np.array(self._y.FV().NumPy())

    def _is_affine(self) -> bool:
        """Try small and large values, since a nonlinear term may show at either."""
        direction = np.random.default_rng(0).uniform(-1, 1, self._space.ndof * self._space.dim)
        turn = -2 + 1j if self._space.is_complex else -2
        origin = self._apply(0)
        for size in 1, 1e4:
            ahead, turned = self._apply(size * direction), self._apply(turn * size * direction)
            with np.errstate(all="ignore"):
                miss = np.abs(turned - origin - turn * (ahead - origin))
                terms = np.abs(ahead) + np.abs(origin)
                if not all(miss[rows].max() <= _ROUNDING * terms[rows].max() < np.inf for rows in self.fields):
                    return False
        return True

    def variable(self, holder: Any, what: str) -> Variable:
        if isinstance(holder, ngsolve.GridFunction):
            return _of_function(holder)
        if isinstance(holder, ngsolve.ParameterC):
            return Variable(1, lambda: np.array([holder.Get()]), lambda values: holder.Set(complex(values[0])))
        if isinstance(holder, ngsolve.Parameter):
            return Variable(1, lambda: np.array([holder.Get()]), lambda values: holder.Set(float(values[0].real)))
        raise Error(
            f"{what} is {type(holder).__name__}, but must be a Parameter or a GridFunction. "
            "For a vector, give the list of its Parameters"
        )

    def new_function(self) -> Any:
        return ngsolve.GridFunction(self._space)

    def remember_mesh(self) -> Restore:
        deformation = self._mesh.deformation
        if deformation is None:
            return lambda: self._mesh.UnsetDeformation()
        values = _of_function(deformation).read()

        def restore() -> None:
            _of_function(deformation).write(values)
            self._mesh.SetDeformation(deformation)

        return restore

    def prepare(self, update: Callable[[], object] | None) -> Values:
        self._mesh.UnsetDeformation()  # or a deformation that is set from x and y would depend on the one before
        if update is not None:
            update()
        if self._mesh.deformation is None and self._deformation is not None:
            self._mesh.SetDeformation(self._deformation)
        for function, value, where in self._conditions:
            function.Set(value, **where)
        return np.asarray(self.unknown.vec.FV().NumPy()[self.fixed])

    def residual(self) -> Values:
        self._a.Apply(self.unknown.vec, self._y)
        return np.asarray(self._y.FV().NumPy() - self._f.Assemble().vec.FV().NumPy())

    def jacobian(self) -> Entries:
        self._a.AssembleLinearization(self.unknown.vec)
        entries = entries_of(self._a.mat)
        assert entries is not None
        return entries

    @cached_property
    def _newton(self) -> Any:
        """Unlike NGSolve's Cholesky, UMFPACK takes unsymmetric matrices and saddle points."""
        inverse = "umfpack" if ngsolve.config.USE_UMFPACK else ""
        return NewtonSolver(self._a, self.unknown, rhs=self._f, inverse=inverse)

    def solve(self, boundary: Values) -> bool:
        try:
            return self._iterate(boundary)
        except NgException:  # a singular matrix
            return False

    def _iterate(self, boundary: Values) -> bool:
        """Take NGSolve's steps one at a time, since its own test of convergence depends on the units."""
        u = self.unknown.vec.FV().NumPy()
        if not np.array_equal(u[self.fixed], boundary):
            self._x.data = self.unknown.vec
            self._x.FV().NumPy()[self.fixed] = boundary
            self._newton.SetDirichlet(self._x)
        for _ in range(_MOST_ITERATIONS):
            if not np.isfinite(self.residual()).all():  # which also assembles f
                return False
            before = u.copy()
            self._newton.Solve(maxit=1, maxerr=np.inf)
            if self.linear or np.abs(u - before).max() <= _LAST_STEP * np.abs(u).max():
                return True
        return False

    def integral(self, output: Any, what: str) -> Callable[[], complex] | None:
        is_form = isinstance(output, SumOfIntegrals)
        has_proxies = is_form and (output.GetProxies(trial=True) or output.GetProxies(trial=False))
        if isinstance(output, ngsolve.CoefficientFunction) or has_proxies:
            raise Error(f"{what} must integrate to one number, as u * dx does, with no test or trial function")
        return (lambda: complex(ngsolve.Integrate(output, self._mesh))) if is_form else None

    def weights(self, points: Floats, field: int) -> Floats:
        return _space.weights(self._space, field, points)

    def mesh(self) -> dict[str, Any]:
        return _space.mesh_of(self.unknown)


def _of_function(function: Any) -> Variable:
    def write(values: Values) -> None:
        function.vec.FV().NumPy()[:] = values if function.space.is_complex else values.real

    return Variable(function.space.ndof * function.space.dim, lambda: np.array(function.vec.FV().NumPy()), write)


def _sides(form: Any, space: Any) -> tuple[Any, Any]:
    """Return a BilinearForm of our own, which is neither condensed nor stored by halves, and a LinearForm."""
    left, right = form if isinstance(form, list | tuple) and len(form) == 2 else (form, None)
    a, f = ngsolve.BilinearForm(space), ngsolve.LinearForm(space)
    if any(getattr(side, "space", space) != space for side in (left, right)):
        raise Error("the form is on another space than u. Give a GridFunction of the form's own space")
    if isinstance(right, ngsolve.LinearForm):
        f = right
    elif isinstance(right, SumOfIntegrals):
        f += right
    elif right is not None:
        raise Error(f"the second of the pair of forms is {type(right).__name__}, but must be a LinearForm")
    if isinstance(left, VariationalEquation):
        left = left.igls
    if isinstance(left, ngsolve.BilinearForm):
        for integrator in left.integrators:
            a += integrator
    elif isinstance(left, ngsolve.Variation):
        a += left
    elif isinstance(left, SumOfIntegrals):
        for term in (integral.coef * integral.symbol for integral in left):
            if right is None and not term.GetProxies(trial=True):
                f += -1 * term
            else:
                a += term
    else:
        raise Error(f"the form is {type(left).__name__}, but must be a == L, F == 0, a BilinearForm or a pair (a, f)")
    if not a.integrators:
        raise Error("the form has no trial function. Write it in that of the space, even where it is nonlinear")
    return a, f


def _conditions(function: Any, bcs: Any) -> list[tuple[Any, Any, dict[str, Any]]]:
    """Return the function, the value and the place for each call of `Set`."""
    mesh = function.space.mesh
    if bcs is None:
        return []
    if _space.is_mixed(function):
        if not isinstance(bcs, list | tuple) or len(bcs) != len(function.components):
            raise Error(f"bcs must be a list with values, or None, for each of the {len(function.components)} parts")
        return [one for part, value in zip(function.components, bcs, strict=True) for one in _conditions(part, value)]
    if isinstance(bcs, Mapping):
        for name in bcs:
            if not isinstance(name, str) or not mesh.Boundaries(name).Mask().NumSet():
                raise Error(f"bcs names the boundary {name!r}, but the mesh has {sorted(set(mesh.GetBoundaries()))}")
        values = mesh.BoundaryCF({name: _coefficient(value, function) for name, value in bcs.items()})
        return [(function, values, {"definedon": mesh.Boundaries("|".join(bcs))})] if bcs else []
    value = _coefficient(bcs, function)
    if function.space.type == "VectorH1":  # as a whole, it would skip the boundaries that fix only one direction
        return [one for axis, part in enumerate(function.components) for one in _conditions(part, value[axis])]
    return [(function, value, {"VOL_or_BND": ngsolve.BND})]


def _coefficient(value: Any, function: Any) -> Any:
    try:
        coefficient = ngsolve.CoefficientFunction(tuple(value) if isinstance(value, list | np.ndarray) else value)
    except (TypeError, ValueError, NgException) as cause:
        raise Error(f"bcs has {type(value).__name__}, but a boundary value must be a CoefficientFunction") from cause
    if coefficient.dim != function.dim:
        raise Error(f"bcs has a value with {coefficient.dim} components, but needs {function.dim}")
    return coefficient
