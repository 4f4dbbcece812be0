// Package mesh reads and cleans surface meshes, and evaluates their Catmull-Clark limit surfaces.
//
// It is part of pddlvm's implementation, not of its interface.
package mesh

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// Mesh is a manifold control mesh, whose faces are wound alike.
type Mesh struct {
	Points []r3.Vec
	*topology
}

// edge runs from one vertex of a face to the next.
type edge [2]int

func (e edge) reversed() edge { return edge{e[1], e[0]} }

// place is a position in a face.
type place struct{ face, at int }

type topology struct {
	Faces [][]int
	// corner marks the vertices on the boundary that the surface passes through, and does not round off.
	corner []bool

	edges  map[edge]place
	around [][]place // for each vertex
}

func newTopology(faces [][]int, corner []bool) *topology {
	t := &topology{Faces: faces, corner: corner, edges: map[edge]place{}, around: make([][]place, len(corner))}
	for f, face := range faces {
		for at, v := range face {
			t.edges[t.edge(place{f, at})] = place{f, at}
			t.around[v] = append(t.around[v], place{f, at})
		}
	}
	return t
}

// vertex returns the one that many steps after p in its face; -1 is the one before.
func (t *topology) vertex(p place, steps int) int {
	face := t.Faces[p.face]
	return face[(p.at+steps+len(face))%len(face)]
}

func (t *topology) edge(p place) edge { return edge{t.vertex(p, 0), t.vertex(p, 1)} }

// across returns where the other face runs along e, if there is one.
func (t *topology) across(e edge) (place, bool) {
	p, found := t.edges[e.reversed()]
	return p, found
}

// OnBoundary reports whether a face's side, from its vertex of that number to the next, has no other face.
func (t *topology) OnBoundary(face, side int) bool {
	_, inner := t.across(t.edge(place{face, side}))
	return !inner
}

// AlongBoundary returns a vertex's two neighbours on the boundary, or none.
func (t *topology) AlongBoundary(v int) (neighbours []int) {
	for _, p := range t.around[v] {
		if _, inner := t.across(t.edge(p)); !inner {
			neighbours = append(neighbours, t.vertex(p, 1))
		}
		if _, inner := t.across(edge{t.vertex(p, -1), v}); !inner {
			neighbours = append(neighbours, t.vertex(p, -1))
		}
	}
	return neighbours
}

// Parts returns the vertices of each connected piece.
func (t *topology) Parts() (parts [][]int) {
	seen := make([]bool, len(t.around))
	for first := range seen {
		if seen[first] {
			continue
		}
		part := []int{first}
		seen[first] = true
		for i := 0; i < len(part); i++ {
			for _, p := range t.around[part[i]] {
				if next := t.vertex(p, 1); !seen[next] {
					part, seen[next] = append(part, next), true
				}
			}
		}
		parts = append(parts, part)
	}
	return parts
}

// AllQuads reports whether every face has four vertices.
func (t *topology) AllQuads() bool {
	return !slices.ContainsFunc(t.Faces, func(face []int) bool { return len(face) != 4 })
}

// Bounds returns the smallest box around some points.
func Bounds(points []r3.Vec) r3.Box {
	box := r3.Box{Min: points[0], Max: points[0]}
	for _, p := range points {
		box.Min = r3.Vec{X: min(box.Min.X, p.X), Y: min(box.Min.Y, p.Y), Z: min(box.Min.Z, p.Z)}
		box.Max = r3.Vec{X: max(box.Max.X, p.X), Y: max(box.Max.Y, p.Y), Z: max(box.Max.Z, p.Z)}
	}
	return box
}

// Nearest returns the vertex nearest to a point.
func (m *Mesh) Nearest(point r3.Vec) (nearest int) {
	for v, p := range m.Points {
		if r3.Norm2(r3.Sub(p, point)) < r3.Norm2(r3.Sub(m.Points[nearest], point)) {
			nearest = v
		}
	}
	return nearest
}

// Describe words a point for a message.
func Describe(p r3.Vec) string { return fmt.Sprintf("(%.6g, %.6g, %.6g)", p.X, p.Y, p.Z) }
