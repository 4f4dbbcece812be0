"""Where the unknowns of an NGSolve space lie, and what they add to a value at a point."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ngsolve
import numpy as np

from .._arrays import Floats, Indices
from .._library import Error
from .._matrices import Entries
from .._package import outside
from ._lattice import nodes_of

# For each shape: its name in VTK, and its vertices in VTK's order.
_SHAPES = {
    ngsolve.ET.SEGM: ("line", [0, 1]),
    ngsolve.ET.TRIG: ("triangle", [0, 1, 2]),
    ngsolve.ET.QUAD: ("quad", [0, 1, 2, 3]),
    ngsolve.ET.TET: ("tetra", [0, 2, 1, 3]),
    ngsolve.ET.HEX: ("hexahedron", [0, 1, 2, 3, 4, 5, 6, 7]),
}


@dataclass(frozen=True)
class Part:
    """A component of a GridFunction, and its first row in the whole."""

    function: Any
    start: int

    @property
    def size(self) -> int:
        return int(self.function.space.ndof * self.function.space.dim)

    def rows(self, dofs: Any) -> Indices:
        """Return the rows of some of its dofs, with a column for each component that a dof has."""
        width, numbers = self.function.space.dim, np.array([dof for dof in dofs if dof >= 0], dtype=np.int64)
        return np.asarray(self.start + numbers[:, None] * width + np.arange(width))

    def split(self, divides: Callable[[Any], bool]) -> list["Part"]:
        """Return the smallest parts into which it divides."""
        return (
            [leaf for part in self.components() for leaf in part.split(divides)] if divides(self.function) else [self]
        )

    def components(self) -> list["Part"]:
        found, start = [], self.start
        for function in self.function.components:
            found.append(Part(function, start))
            start += found[-1].size
        return found


def is_mixed(function: Any) -> bool:
    """A vector space has components too, but also a type."""
    return bool(function.components) and not function.space.type


def parts(function: Any) -> list[Part]:
    whole = Part(function, 0)
    return whole.components() if is_mixed(function) else [whole]


def _vertices(mesh: Any) -> Floats:
    return np.array([vertex.point for vertex in mesh.vertices])


def _middles(mesh: Any) -> Floats:
    vertices = _vertices(mesh)
    return np.array([vertices[[vertex.nr for vertex in cell.vertices]].mean(axis=0) for cell in mesh.Elements()])


def _places(part: Part, x: Floats) -> None:
    """Put each of a part's rows of x in the middle of its vertex, edge or cell."""
    space = part.function.space
    mesh, vertices = space.mesh, _vertices(space.mesh)
    x[part.start : part.start + part.size] = vertices.mean(axis=0)  # for any that no cell has
    for cell, middle in zip(mesh.Elements(), _middles(mesh), strict=True):
        x[part.rows(space.GetDofNrs(cell))] = middle
    if not _has_vertex_values(space):
        return
    for edge in mesh.edges if mesh.dim > 1 else ():
        x[part.rows(space.GetDofNrs(edge))] = vertices[[vertex.nr for vertex in edge.vertices]].mean(axis=0)
    for vertex in mesh.vertices:
        x[part.rows(space.GetDofNrs(vertex))] = vertex.point


def _has_vertex_values(space: Any) -> bool:
    return bool(space.type in ("h1ho", "wrapped-h1ho"))


def nodes(space: Any) -> Floats:
    if not isinstance(space, ngsolve.FESpace) or (space.type, space.globalorder, space.dim) not in (
        ("h1ho", 1, 1),
        ("l2ho", 0, 1),
    ):
        raise Error("points needs a scalar GridFunction whose unknowns are values: H1 of order 1, or L2 of order 0")
    x = np.empty((space.ndof, space.mesh.dim))
    _places(Part(ngsolve.GridFunction(space), 0), x)
    return x


def mesh_of(function: Any) -> dict[str, Any]:
    """Describe the cells by their corners, since the other unknowns of NGSolve's elements are not values."""
    whole, mesh = Part(function, 0), function.space.mesh
    leaves = whole.split(lambda one: bool(one.components))
    shapes = {cell.type for cell in mesh.Elements()}
    at_vertices = next(filter(len, map(_vertex_rows, leaves)), None)
    if at_vertices is None or len(shapes) != 1 or not shapes <= _SHAPES.keys():
        return {}
    x, components, labels = np.empty((whole.size, mesh.dim)), np.empty(whole.size, dtype=np.int64), 0
    for leaf in leaves:
        _places(leaf, x)
        width = leaf.function.space.dim
        components[leaf.start : leaf.start + leaf.size] = labels + np.arange(leaf.size) % width
        labels += width
    name, order = _SHAPES[shapes.pop()]
    corners = np.array([[vertex.nr for vertex in cell.vertices] for cell in mesh.Elements()])
    cells = {"cells": at_vertices[corners[:, order]], "cell_type": name}
    return {"coordinates": x, "components": components, **cells, "point_values": _point_values(leaves, x)}


def _point_values(leaves: list[Part], x: Floats) -> Entries:
    """Move each row of x between the vertices to a node of its own, and return the matrix of the values there."""
    rows, columns, weights = [np.empty(0, np.int64)], [np.empty(0, np.int64)], [np.empty(0)]
    for leaf in filter(lambda one: len(_vertex_rows(one)), leaves):
        space = leaf.function.space
        for dof, node, dofs, shapes in nodes_of(space, _vertices(space.mesh)):
            for own in leaf.rows([dof]):
                x[own] = node
                rows.append(np.tile(own, len(dofs)))
                columns.append(leaf.rows(dofs).ravel())
                weights.append(np.repeat(shapes, len(own)))
    return Entries((len(x), len(x)), np.concatenate(rows), np.concatenate(columns), np.concatenate(weights))


def _vertex_rows(part: Part) -> Indices:
    """Return the row of the value at each vertex, or none if some lack one or, being periodic, share one."""
    space = part.function.space
    dofs = (
        [dof for vertex in space.mesh.vertices for dof in space.GetDofNrs(vertex)] if _has_vertex_values(space) else []
    )
    rows = part.rows(dofs)[:, 0]
    return rows if len(rows) == len(set(rows)) == space.mesh.nv else rows[:0]


def weights(space: Any, field: int, points: Floats) -> Floats:
    """Evaluate the shape functions of a field, in the shape (points, components, rows)."""
    probe = ngsolve.GridFunction(space)
    values, leaves = probe.vec.FV().NumPy(), parts(probe)[field].split(is_mixed)
    result = np.zeros((len(points), sum(leaf.function.dim for leaf in leaves), len(values)))
    for place, at_point in zip(_locate(space.mesh, points), result, strict=True):
        cell = ngsolve.ElementId(ngsolve.VOL, place.nr)
        for row in np.concatenate([leaf.rows(leaf.function.space.GetDofNrs(cell)).ravel() for leaf in leaves]):
            values[row] = 1
            at_point[:, row] = np.hstack([leaf.function(place) for leaf in leaves]).real
            values[row] = 0
    return result


def _locate(mesh: Any, points: Floats) -> list[Any]:
    if mesh.deformation is None:
        places = [mesh(*point) for point in points]
    else:
        position, middles = _position(mesh), _middles(mesh)
        moved = np.reshape(position(mesh(*middles.T)), middles.shape)
        starts = [middles[np.linalg.norm(moved - point, axis=1).argmin()] for point in points]
        places = [_pull_back(mesh, point, start) for point, start in zip(points, starts, strict=True)]
    for point, place in zip(points, places, strict=True):
        if place is None or place.nr < 0:
            raise outside(point)
    return places


def _position(mesh: Any) -> Any:
    return ngsolve.CoefficientFunction((ngsolve.x, ngsolve.y, ngsolve.z)[: mesh.dim])


def _pull_back(mesh: Any, point: Floats, start: Floats) -> Any:
    """Find by Newton's method the place that the deformation moves to a point. NGSolve searches the mesh without it."""
    most_iterations, most_halvings, tolerance = 50, 10, 1e-9
    position, deformation = _position(mesh), mesh.deformation
    x, slopes = start, ngsolve.specialcf.JacobianMatrix(mesh.dim)
    for _ in range(most_iterations):
        place = mesh(*x)
        miss, deformed = point - position(place), np.reshape(slopes(place), (mesh.dim, mesh.dim))
        mesh.UnsetDeformation()
        plain = np.reshape(slopes(place), (mesh.dim, mesh.dim))
        mesh.SetDeformation(deformation)
        local = np.linalg.solve(deformed, miss)  # in the reference cell
        if np.abs(local).max() < tolerance:
            return place
        trials = (x + plain @ local / 2**halvings for halvings in range(most_halvings))
        inside = next((trial for trial in trials if mesh(*trial).nr >= 0), None)
        if inside is None:
            return None
        x = inside
    return None
