"""Stands in for the Jacobian on a distributed mesh, by PETSc's products and its parallel factorisation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from petsc4py import PETSc

from .._arrays import Values
from .._equations import Case
from .._matrices import Entries, of_blocks


def direct_solver(ksp: Any) -> None:
    """Make a KSP an LU factorisation: if possible one that pivots, as a saddle point needs, and that is parallel."""
    ksp.setType("preonly")
    ksp.getPC().setType("lu")
    for package in "mumps", "superlu_dist":
        if PETSc.Sys.hasExternalPackage(package):
            ksp.getPC().setFactorSolverType(package)
            return


class Products:
    """A complex matrix goes to PETSc in its real form, which any build holds, and whose transpose is the adjoint."""

    def __init__(self, jacobian: Callable[[Values, Case], Entries], comm: Any, is_complex: bool) -> None:
        self._jacobian, self._comm, self._complex = jacobian, comm, is_complex
        self._latest: tuple[Values, Case] | None = None
        self._last: tuple[Values, Values, Any] | None = None  # u, p and their matrix
        self._factors: Any = None

    def watching(self, residual: Callable[[Values, Case], Values]) -> Callable[[Values, Case], Values]:
        """Return the residual, which now tells the preconditioner where to be taken."""

        def watched(u: Values, p: Case) -> Values:
            self._latest = u, p
            return residual(u, p)

        return watched

    def tangent(self, u: Values, p: Case, vectors: Values) -> Values:
        matrix = self._matrix(u, p)
        return self._apply(matrix, matrix.mult, vectors)

    def adjoint(self, u: Values, p: Case, vectors: Values) -> Values:
        matrix = self._matrix(u, p)
        return self._apply(matrix, matrix.multTranspose, vectors)

    def preconditioner(self, vectors: Values, transpose: bool) -> Values:
        """It is first asked for at the prior's centre, and keeps the Jacobian there."""
        if self._factors is None:
            assert self._latest is not None
            self._factors = PETSc.KSP().create(self._comm)
            self._factors.setOperators(self._assemble(*self._latest))
            direct_solver(self._factors)
        solve = self._factors.solveTranspose if transpose else self._factors.solve
        return self._apply(self._factors.getOperators()[0], solve, vectors)

    def _matrix(self, u: Values, p: Case) -> Any:
        """An iterative solve asks for many products at one point."""
        values = np.hstack(list(p.values()))
        same = self._last is not None and np.array_equal(self._last[0], u) and np.array_equal(self._last[1], values)
        if self._last is None or not all(self._comm.allgather(same)):
            if self._last is not None:
                self._last[2].destroy()
            self._last = u, values, self._assemble(u, p)
        return self._last[2]

    def _assemble(self, u: Values, p: Case) -> Any:
        entries = self._jacobian(u, p)
        if self._complex:
            start, columns, z = entries.compressed()
            entries = of_blocks(entries.shape[1], start, columns, np.c_[z.real, -z.imag, z.imag, z.real], (2, 2))
        start, columns, values = entries.compressed()
        csr = start.astype(PETSc.IntType), columns.astype(PETSc.IntType), values.astype(PETSc.ScalarType)
        return PETSc.Mat().createAIJ((entries.shape, entries.shape), csr=csr, comm=self._comm)

    def _apply(self, matrix: Any, operation: Callable[[Any, Any], None], vectors: Values) -> Values:
        x, y = matrix.createVecs()
        for vector in vectors.view(np.float64):
            x.array[:] = vector
            operation(x, y)
            vector[:] = y.array_r.real
        x.destroy()
        y.destroy()
        return vectors
