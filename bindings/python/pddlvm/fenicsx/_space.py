"""Where the unknowns of a dolfinx space lie, and what they add to a value at a point."""

from functools import reduce
from typing import Any, TypeAlias

import basix
import numpy as np
from dolfinx import fem, geometry, la
from dolfinx.mesh import compute_midpoints, entities_to_geometry
from mpi4py import MPI

from .._arrays import Floats, Indices
from .._library import Error
from .._package import outside

Path: TypeAlias = tuple[int, ...]  # the numbers of the subspaces that lead to a part of a mixed space

# For each shape: its name in VTK, and its vertices in VTK's order.
_LINEAR = {
    "interval": ("line", [0, 1]),
    "triangle": ("triangle", [0, 1, 2]),
    "quadrilateral": ("quad", [0, 1, 3, 2]),
    "tetrahedron": ("tetra", [0, 1, 2, 3]),
    "hexahedron": ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6]),
}
# The same at the second order, with the vertices in whose middle each further node lies.
_QUADRATIC = {
    "interval": ("line3", [[0, 1]]),
    "triangle": ("triangle6", [[0, 1], [1, 2], [2, 0]]),
    "quadrilateral": ("quad9", [[0, 1], [1, 3], [3, 2], [2, 0], [0, 3]]),
    "tetrahedron": ("tetra10", [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]]),
}
_REACH = 0.05  # of a cell's size. A point on a curved boundary lies that near the straight cells


def communicator(mesh: Any) -> Any:
    return MPI.Intracomm(mesh.comm)


def owned(space: Any) -> int:
    return int(space.dofmap.index_map.size_local * space.dofmap.index_map_bs)


def contains(space: Any, part: Any) -> bool:
    """A boundary condition gives its space without the Python wrapper."""
    return bool(space._cpp_object.contains(getattr(part, "_cpp_object", part)))


def parts(space: Any) -> list[Path]:
    return [(number,) for number in range(space.num_sub_spaces)] if space.ufl_element().is_mixed else [()]


def _sub(whole: Any, path: Path) -> Any:
    return reduce(lambda part, number: part.sub(number), path, whole)


def _leaves(space: Any, path: Path = ()) -> list[Path]:
    """Return the parts below a path that are not mixed themselves."""
    below = parts(_sub(space, path))
    return [path] if below == [()] else [leaf for part in below for leaf in _leaves(space, path + part)]


def _cell_rows(space: Any) -> Indices:
    """Return the rows of each cell in the whole space, with a node's components side by side."""
    nodes, size = np.asarray(space.dofmap.list, dtype=np.int64), space.dofmap.bs
    members: Indices = nodes[:, :, None] * size + np.arange(size)
    return members.reshape(len(nodes), nodes.shape[1] * size)


def rows(space: Any, path: Path) -> Indices:
    """Return the owned rows of a part."""
    members = np.unique(_cell_rows(_sub(space, path)))
    return members[members < owned(space)]


def ids(space: Any) -> Indices:
    """Number the owned rows by where they first occur in the mesh as it was read, which no partition changes."""
    numbers, size = space.dofmap.index_map, space.dofmap.index_map_bs
    cells, comm = _cell_rows(space), space.mesh.comm
    original = np.asarray(space.mesh.topology.original_cell_index, dtype=np.int64)
    own: Indices = numbers.local_range[0] * size + np.arange(owned(space))
    if not all(comm.allgather(len(original) == len(cells))):  # a submesh was never read
        return own
    nodes, component = np.divmod(cells.ravel(), size)
    places = original[:, None] * cells.shape[1] + np.arange(cells.shape[1])
    first = np.full(numbers.size_global * size, np.iinfo(np.int64).max)
    np.minimum.at(first, numbers.local_to_global(nodes.astype(np.int32)) * size + component, places.ravel())
    comm.Allreduce(MPI.IN_PLACE, first, MPI.MIN)
    return np.asarray(np.searchsorted(np.sort(first), first[own]), np.int64)


def _reference_nodes(space: Any) -> Floats | None:
    """Return the nodes in the reference cell, or None unless the unknowns are values at points."""
    element = space.ufl_element()
    if element.is_mixed or getattr(element, "is_real", False) or not space.element.interpolation_ident:
        return None
    points: Floats = space.element.interpolation_points
    return points


def nodes(space: Any) -> Floats:
    if not isinstance(space, fem.FunctionSpace) or space.dofmap.bs != 1 or _reference_nodes(space) is None:
        raise Error("points needs a scalar Function whose unknowns are values at points, such as P1 or DG0")
    x: Floats = space.tabulate_dof_coordinates()[: owned(space), : space.mesh.geometry.dim]
    comm = space.mesh.comm
    if comm.size == 1:
        return x.copy()
    return np.concatenate(comm.allgather(x))[np.argsort(np.concatenate(comm.allgather(ids(space))))]


def _matching(nodes: Floats | None, wanted: Floats) -> Indices | None:
    """Return the number of the node at each wanted place, if there is one at all of them."""
    if nodes is None:
        return None
    same = np.asarray(np.isclose(wanted[:, None], nodes).all(axis=2))
    return np.asarray(same.argmax(axis=1)) if same.any(axis=1).all() else None


def mesh_of(spaces: list[Any]) -> dict[str, Any]:
    """Describe the mesh of spaces whose unknowns follow each other. An unknown that is no value lies in its cell."""
    mesh = spaces[0].mesh
    shape, dimension = mesh.topology.cell_name(), mesh.topology.dim
    if shape not in _LINEAR:
        return {}
    everywhere = np.arange(mesh.topology.index_map(dimension).size_local, dtype=np.int32)
    mesh.topology.create_connectivity(dimension, dimension)
    vertices = basix.geometry(mesh.basix_cell())
    corners = mesh.geometry.x[entities_to_geometry(mesh, dimension, everywhere)[:, : len(vertices)]]
    starts = np.cumsum([0, *map(owned, spaces)])
    x, components = np.zeros((starts[-1], 3)), np.zeros(starts[-1], dtype=np.int64)
    leaves = [(start, _sub(V, path)) for start, V in zip(starts, spaces, strict=False) for path in _leaves(V)]
    labels = 0
    drawn: dict[Any, Any] = {}
    for start, leaf in leaves:
        alone = leaf.collapse()[0] if leaf.component() else leaf
        members = start + _cell_rows(leaf).reshape(len(everywhere), -1, alone.dofmap.bs)  # by cell, node and component
        components[members] = labels + np.arange(alone.dofmap.bs)
        labels += alone.dofmap.bs
        reference = _reference_nodes(alone)
        if reference is None:
            x[members] = compute_midpoints(mesh, dimension, everywhere)[:, None, None]
        else:
            x[members] = alone.tabulate_dof_coordinates()[alone.dofmap.list][:, :, None]
        at_corners = _matching(reference, vertices)
        if at_corners is not None:
            x[members[:, at_corners]] = corners[:, :, None]  # to the last digit, so that all fields share them
            drawn = drawn or _cells(shape, vertices, reference, members[:, :, 0], len(leaves) == 1)
    return {"coordinates": x[:, : mesh.geometry.dim], "components": components, **drawn} if drawn else {}


def _cells(shape: str, vertices: Floats, reference: Any, members: Indices, only_field: bool) -> dict[str, Any]:
    name, order = _LINEAR[shape]
    places = vertices[order]
    if only_field and shape in _QUADRATIC:
        quadratic = np.vstack([places, vertices[_QUADRATIC[shape][1]].mean(axis=1)])
        if len(quadratic) == len(reference) and _matching(reference, quadratic) is not None:
            name, places = _QUADRATIC[shape][0], quadratic
    return {"cells": members[:, _matching(reference, places)], "cell_type": name}


def _locate(mesh: Any, x: Floats) -> Indices:
    """Return the cell of each point on the one rank that is nearest to it, and -1 on the others."""
    dimension = mesh.topology.dim
    own = np.arange(mesh.topology.index_map(dimension).size_local, dtype=np.int32)
    mesh.topology.create_connectivity(dimension, dimension)
    cells, gaps = np.full(len(x), -1, dtype=np.int32), np.full(len(x), np.inf)
    if own.size:
        boxes = geometry.bb_tree(mesh, dimension, entities=own)
        cells = geometry.compute_closest_entity(boxes, geometry.create_midpoint_tree(mesh, dimension, own), mesh, x)
        gaps = np.sqrt(geometry.squared_distance(mesh, dimension, cells, x)) / mesh.h(dimension, cells)
    gaps = np.array(mesh.comm.allgather(gaps))
    for point, gap in zip(x, gaps.min(axis=0), strict=True):
        if gap > _REACH:
            raise outside(point[: mesh.geometry.dim])
    return np.where(gaps.argmin(axis=0) == mesh.comm.rank, cells, -1)


def weights(space: Any, path: Path, points: Floats) -> Floats:
    """Evaluate the shape functions of a part, in the shape (points, components, owned rows)."""
    x = np.zeros((len(points), 3), dtype=space.mesh.geometry.x.dtype)
    x[:, : points.shape[1]] = points
    cells, probe = _locate(space.mesh, x), fem.Function(space, dtype=x.dtype)
    values = probe.x.array
    leaves = [_sub(probe, leaf) for leaf in _leaves(space, path)]
    members = _cell_rows(_sub(space, path))
    count = sum(int(np.prod(leaf.ufl_shape)) for leaf in leaves)
    result = np.zeros((len(x), count, len(values)))
    for point, cell, at_point in zip(x, cells, result, strict=True):
        for row in members[cell] if cell >= 0 else ():
            values[row] = 1
            at_point[:, row] = np.concatenate([leaf.eval(point, [cell]).ravel() for leaf in leaves])
            values[row] = 0
    if space.mesh.comm.size > 1:
        for reading in result.reshape(len(x) * count, len(values)):
            values[:] = reading
            probe.x.scatter_reverse(la.InsertMode.add)
            reading[:] = values
    return result[:, :, : owned(space)]
