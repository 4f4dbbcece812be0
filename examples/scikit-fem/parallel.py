"""The thermal block under MPI: mpirun -n 2 python parallel.py [--distributed]

By default each rank holds the whole problem. With --distributed, each assembles only its own strip of the square.
"""

import sys
from typing import Any

import numpy as np
import skfem
from mpi4py import MPI
from scipy.sparse.linalg import splu
from scoring import score
from skfem.models import laplace, unit_load

import pddlvm

comm, DISTRIBUTED = MPI.COMM_WORLD, "--distributed" in sys.argv
grid = np.linspace(0, 1, 97)
SIDE = len(grid) - 2  # inner nodes in a column, and inner columns
part, parts = (comm.rank, comm.size) if DISTRIBUTED else (0, 1)
first, end = SIDE * part // parts, SIDE * (part + 1) // parts
left, right = (rank if 0 <= rank < parts else MPI.PROC_NULL for rank in (part - 1, part + 1))

# The strip's own columns of nodes, and one more on each side.
mesh = skfem.MeshTri.init_tensor(grid[first : end + 2], grid)
basis = skfem.Basis(mesh, skfem.ElementTriP1())
nodes = np.lexsort(mesh.p[::-1]).reshape(-1, len(grid))[:, 1:-1].ravel()
own = nodes[SIDE:-SIDE]
load = unit_load.assemble(basis)[own]
column, row = (3 * mesh.p[:, mesh.t].mean(axis=1)).astype(int)
blocks = {
    block: laplace.assemble(basis.with_elements(np.flatnonzero(3 * row + column == block)))[own][:, nodes]
    for block in np.unique(3 * row + column)
}
factor = splu(sum(0.55 * block for block in blocks.values())[:, SIDE:-SIDE].tocsc())


def tangent(_u: np.ndarray, p: dict[str, Any], vectors: np.ndarray) -> np.ndarray:
    wide = np.zeros((len(nodes), len(vectors)))
    wide[SIDE:-SIDE] = vectors.T
    comm.Sendrecv(wide[SIDE : 2 * SIDE], left, recvbuf=wide[-SIDE:], source=right)
    comm.Sendrecv(wide[-2 * SIDE : -SIDE], right, recvbuf=wide[:SIDE], source=left)
    return (sum(p["kappa"][number] * block for number, block in blocks.items()) @ wide).T


problem = pddlvm.Problem(
    name="thermal block",
    dofs=len(own),
    parameters={"kappa": pddlvm.Uniform(0.1, 1, size=9)},
    residual=lambda u, p: tangent(u, p, u[None])[0] - load,
    tangent=tangent,
    preconditioner=lambda residuals, _transpose: factor.solve(residuals.T).T,  # block Jacobi, which is symmetric
    transposable=True,
    linear=True,
    comm=comm,
    distributed=DISTRIBUTED,
)
model = problem.train(steps=1000)
model.save("thermal_block.pddlvm")
if comm.rank == 0:
    from thermal_block import solve

    score(pddlvm.load("thermal_block.pddlvm"), solve, 2e-3)
