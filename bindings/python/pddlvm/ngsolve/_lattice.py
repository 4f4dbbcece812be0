"""NGSolve's H1 elements are hierarchical. This finds their values on the nodes of Lagrange's elements."""

from functools import cache
from itertools import product
from typing import Any

import ngsolve
import numpy as np

from .._arrays import Floats

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CORNERS = {  # of each reference cell, in the order of a cell's vertices
    ngsolve.ET.SEGM: [(1,), (0,)],
    ngsolve.ET.TRIG: [(1, 0), (0, 1), (0, 0)],
    ngsolve.ET.TET: [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0)],
    ngsolve.ET.QUAD: _SQUARE,
    ngsolve.ET.HEX: [(*corner, height) for height in (0, 1) for corner in _SQUARE],
}
_ROUNDING = 1e-12


@cache
def _lattice(shape: Any, order: int) -> dict[tuple[int, ...], Floats]:
    """Return the nodes within each edge, face and interior, by its corners. A node is a row of the corners' shares."""
    corners = np.array(_CORNERS[shape])
    nodes: dict[tuple[int, ...], list[Floats]] = {}
    dimension = corners.shape[1]
    for r in np.array(list(product(range(order + 1), repeat=dimension))) / order:
        simplex = len(corners) == dimension + 1
        shares = np.r_[r, 1 - r.sum()] if simplex else np.where(corners, r, 1 - r).prod(axis=1)
        if shares.min() > -_ROUNDING and shares.max() < 1 - _ROUNDING:
            entity = tuple(np.flatnonzero(shares > _ROUNDING).tolist())
            nodes.setdefault(entity, []).append(shares)
    return {entity: np.array(rows) for entity, rows in nodes.items()}


def _dofs_by_vertices(space: Any) -> dict[frozenset[int], Any]:
    mesh = space.mesh
    if mesh.dim == 1:
        return {frozenset(v.nr for v in cell.vertices): space.GetDofNrs(cell)[2:] for cell in mesh.Elements()}
    interiors = [(cell, ngsolve.NodeId(ngsolve.CELL, cell.nr)) for cell in mesh.Elements() if mesh.dim == 3]
    entities = [(entity, entity) for entity in (*mesh.edges, *mesh.faces)]
    return {frozenset(v.nr for v in one.vertices): space.GetDofNrs(node) for one, node in entities + interiors}


def nodes_of(space: Any, vertices: Floats) -> list[tuple[int, Floats, Any, Floats]]:
    """Return each dof between the vertices, a node for it, and the dofs and weights of the value at that node.

    There are none if the order varies within the space.
    """
    if space.globalorder < 2:
        return []
    waiting, found = _dofs_by_vertices(space), []
    for cell in space.mesh.Elements():
        numbers, dofs = np.array([vertex.nr for vertex in cell.vertices]), np.array(space.GetDofNrs(cell))
        element = space.GetFE(cell)
        for entity, nodes in _lattice(cell.type, space.globalorder).items():
            key = frozenset(numbers[list(entity)].tolist())
            if len(dofs) == 0 or len(waiting.get(key, ())) != len(nodes):
                continue
            for dof, shares in zip(waiting.pop(key), nodes, strict=True):
                weights = np.array(element.CalcShape(*(shares @ _CORNERS[cell.type])))
                kept = (np.abs(weights) > _ROUNDING) & (dofs >= 0)
                found.append((dof, shares @ vertices[numbers], dofs[kept], weights[kept]))
    return [] if any(dof >= 0 for dofs in waiting.values() for dof in dofs) else found
