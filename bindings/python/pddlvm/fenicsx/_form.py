"""Assembles and solves a UFL form with dolfinx."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.fem import petsc
from petsc4py import PETSc

from .._arrays import Floats, Indices, Values
from .._library import Error
from .._matrices import Entries, entries_of
from .._package import Package, Restore, Variable, joined
from . import _space
from ._products import Products, direct_solver
from ._symbolic import check_types, derivative_of, residuals_of

# The residual's rows may have any units, so the step decides. Its last is small enough to leave only rounding error.
_NEWTON = {"snes_type": "newtonls", "snes_rtol": 1e-13, "snes_atol": 0.0, "snes_stol": 1e-9, "snes_max_it": 30}
_LINEAR = {"snes_type": "ksponly"}


class Form(Package):
    """A form in blocks, with one for each of the unknown functions."""

    solvers_lift = True

    def __init__(self, form: Any, u: Any, bcs: Any) -> None:
        self.unknown, self._blocked = u, isinstance(u, list | tuple)
        self._functions = list(u) if self._blocked else [u]
        if not self._functions or not all(isinstance(one, fem.Function) for one in self._functions):
            raise Error(f"u is {type(u).__name__}, but must be the dolfinx Function that is solved for")
        self._spaces = [one.function_space for one in self._functions]
        self._mesh = self._spaces[0].mesh
        self._declared_mesh = self.remember_mesh()
        self.dtype, self.dimension = np.dtype(self._functions[0].dtype), self._mesh.geometry.dim
        self.has_solver = self.dtype == PETSc.ScalarType
        if self._blocked and not self.has_solver:
            raise Error(f"a list of {self.dtype} functions needs a PETSc of that type. Use a mixed_element instead")
        self._starts = np.cumsum([0, *map(_space.owned, self._spaces)])
        if self._mesh.comm.size > 1:
            self.comm = _space.communicator(self._mesh)
            self.first_row = self.comm.exscan(int(self._starts[-1])) or 0
        self._parts = [(block, path) for block, space in enumerate(self._spaces) for path in self._field_paths(space)]
        self.fields = [self._starts[block] + _space.rows(self._spaces[block], path) for block, path in self._parts]
        self._set_conditions(bcs)
        self._compile(residuals_of(form, self._functions, self.dtype))

    def _field_paths(self, space: Any) -> list[_space.Path]:
        return [()] if self._blocked else _space.parts(space)

    def _set_conditions(self, bcs: Any) -> None:
        self._bcs = [] if bcs is None else list(bcs) if isinstance(bcs, list | tuple) else [bcs]
        if not all(isinstance(bc, fem.DirichletBC) for bc in self._bcs):
            raise Error("bcs must be a list of conditions from dolfinx.fem.dirichletbc")
        self._block_bcs = [[bc for bc in self._bcs if _space.contains(V, bc.function_space)] for V in self._spaces]
        if sum(map(len, self._block_bcs)) != len(self._bcs):
            raise Error(
                "each of the bcs must be on the space of one unknown function, or on a part of it. "
                "For a part of a mixed space W, give W.sub(i) as the last argument of dirichletbc"
            )
        fixed = [np.empty(0, dtype=np.int64)]
        for start, conditions in zip(self._starts, self._block_bcs, strict=False):
            fixed.extend(start + dofs[:owned] for dofs, owned in (bc.dof_indices() for bc in conditions))
        self.fixed = np.unique(np.concatenate(fixed))

    def _compile(self, residuals: list[Any]) -> None:
        derivatives = [[derivative_of(residual, u) for u in self._functions] for residual in residuals]
        present = [block for row in derivatives for block in row if block is not None]
        if not present:
            raise Error("the form does not depend on u. Give the Function that it is written in")
        self.linear = not any(u in block.coefficients() for block in present for u in self._functions)
        self._residuals = [fem.form(residual, dtype=self.dtype) for residual in residuals]
        blocks = [[None if one is None else fem.form(one, dtype=self.dtype) for one in row] for row in derivatives]
        self._derivative = blocks if self._blocked else blocks[0][0]
        self._vectors = [fem.Function(space, dtype=self.dtype).x for space in self._spaces]

    def classify(self, linear: bool | None, variables: Iterable[Variable]) -> None:
        if linear is not None:
            self.linear = linear

    def variable(self, holder: Any, what: str) -> Variable:
        if self._blocked and isinstance(holder, list | tuple):
            return joined([self.variable(one, what) for one in holder])
        if isinstance(holder, fem.Function):
            return _of_function(holder)
        if not isinstance(holder, fem.Constant):
            raise Error(f"{what} is {type(holder).__name__}, but must be a dolfinx Constant or Function")
        shape = holder.value.shape
        return Variable(holder.value.size, lambda: holder.value.flatten(), partial(_set_constant, holder, shape))

    def parameter(self, holder: Any, what: str) -> Variable:
        own = self.variable(holder, what)
        if self.comm is None or not isinstance(holder, fem.Function):
            return own
        ids = _space.ids(holder.function_space)
        size = self.comm.allreduce(own.size)

        def read() -> Values:
            """Other ranks' values are left zero, since `write` takes only this one's."""
            values = np.zeros(size, dtype=holder.dtype)
            values[ids] = own.read()
            return values

        return Variable(size, read, lambda values: own.write(values[ids]))

    def new_function(self) -> Any:
        functions = [fem.Function(u.function_space, name=u.name, dtype=self.dtype) for u in self._functions]
        return tuple(functions) if self._blocked else functions[0]

    def remember_mesh(self) -> Restore:
        return partial(np.copyto, self._mesh.geometry.x, self._mesh.geometry.x.copy())

    def prepare(self, update: Callable[[], object] | None) -> Values:
        self._declared_mesh()
        if update is not None:
            update()
        for vector, conditions in zip(self._vectors, self._block_bcs, strict=True):
            for bc in conditions:
                bc.set(vector.array)
        return self._owned_values()[self.fixed]

    def _owned_values(self) -> Values:
        return np.concatenate([x.array[:size] for x, size in zip(self._vectors, np.diff(self._starts), strict=True)])

    def residual(self) -> Values:
        for vector, form in zip(self._vectors, self._residuals, strict=True):
            vector.array[:] = 0
            fem.assemble_vector(vector.array, form)
            vector.scatter_reverse(la.InsertMode.add)
        return self._owned_values()

    @cached_property
    def _matrix(self) -> Any:
        """dolfinx's own matrix holds any type of number, but only PETSc's holds blocks."""
        return petsc.create_matrix(self._derivative, "mpi") if self._blocked else fem.create_matrix(self._derivative)

    def jacobian(self) -> Entries:
        if self._blocked:
            self._matrix.zeroEntries()
            petsc.assemble_matrix(self._matrix, self._derivative).assemble()
        else:
            self._matrix.data[:] = 0
            fem.assemble_matrix(self._matrix, self._derivative).scatter_reverse()
        entries = entries_of(self._matrix)
        assert entries is not None
        return entries

    @cached_property
    def _newton(self) -> Any:
        solver = petsc.NonlinearProblem(
            self._residuals if self._blocked else self._residuals[0],
            self.unknown,
            bcs=self._bcs,
            J=self._derivative,
            kind="mpi" if self._blocked else None,
            petsc_options_prefix="pddlvm_",
            petsc_options=_LINEAR if self.linear else _NEWTON,
        )
        direct_solver(solver.solver.getKSP())
        return solver

    def solve(self, boundary: Values) -> bool:
        self._newton.solve()
        return bool(self._newton.solver.getConvergedReason() > 0)

    def integral(self, output: Any, what: str) -> Callable[[], complex] | None:
        if isinstance(output, ufl.core.expr.Expr) or (isinstance(output, ufl.Form) and output.arguments()):
            raise Error(f"{what} must integrate to one number, as u * dx does, with no test or trial function")
        if not isinstance(output, ufl.Form | fem.Form):
            return None
        if isinstance(output, ufl.Form):
            check_types(output, self.dtype, what)
        form = fem.form(output, dtype=self.dtype)
        return lambda: complex(self._mesh.comm.allreduce(fem.assemble_scalar(form)))

    def weights(self, points: Floats, field: int) -> Floats:
        block, path = self._parts[field]
        own = _space.weights(self._spaces[block], path, points)
        return np.pad(own, [(0, 0), (0, 0), (self._starts[block], self._starts[-1] - self._starts[block + 1])])

    def mesh(self) -> dict[str, Any]:
        return _space.mesh_of(self._spaces)

    def ids(self) -> Indices:
        starts = np.cumsum([0, *(V.dofmap.index_map.size_global * V.dofmap.index_map_bs for V in self._spaces)])
        return np.concatenate([start + _space.ids(space) for start, space in zip(starts, self._spaces, strict=False)])

    def products(self, jacobian: Callable[[Values, dict[str, Any]], Entries]) -> Products:
        return Products(jacobian, self.comm, self.dtype.kind == "c")


def _set_constant(constant: Any, shape: tuple[int, ...], values: Values) -> None:
    constant.value = values.reshape(shape)


def _of_function(function: Any) -> Variable:
    if function.function_space.component():
        raise Error("a part of a mixed Function has no values of its own. Give the whole, or collapse it")
    size = _space.owned(function.function_space)

    def write(values: Values) -> None:
        function.x.array[:size] = values if function.x.array.dtype.kind == "c" else values.real
        function.x.scatter_forward()

    return Variable(size, lambda: function.x.array[:size].copy(), write)
