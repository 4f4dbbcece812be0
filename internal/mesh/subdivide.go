package mesh

import "gonum.org/v1/gonum/spatial/r3"

// Term is a vertex's share of a weighted sum.
type Term struct {
	Vertex int
	Weight float64
}

// Subdivide takes one step of Catmull and Clark, which leaves the limit surface as it is and makes
// every face a quad. The old vertices keep their numbers.
func (m *Mesh) Subdivide() *Mesh {
	finer, stencils := m.subdivide()
	points := make([]r3.Vec, len(stencils))
	for v, stencil := range stencils {
		for _, term := range stencil {
			points[v] = r3.Add(points[v], r3.Scale(term.Weight, m.Points[term.Vertex]))
		}
	}
	return &Mesh{points, finer}
}

// subdivide returns the finer topology, and each of its vertices in terms of the old ones. The
// boundary is a cubic B-spline of its own. The four children of a quad keep its directions.
func (t *topology) subdivide() (*topology, [][]Term) {
	var stencils [][]Term
	add := func(stencil []Term) int {
		stencils = append(stencils, stencil)
		return len(stencils) - 1
	}
	for v := range t.around {
		add(t.vertexStencil(v))
	}
	middles := map[edge]int{}
	middle := func(e edge) int {
		if middles[e] == 0 {
			stencil := []Term{{e[0], 0.5}, {e[1], 0.5}}
			if other, inner := t.across(e); inner {
				ends := []Term{{e[0], 0.25}, {e[1], 0.25}}
				stencil = t.addCentre(t.addCentre(ends, t.edges[e].face, 0.25), other.face, 0.25)
			}
			middles[e] = add(stencil)
			middles[e.reversed()] = middles[e]
		}
		return middles[e]
	}
	var faces [][]int
	for f, face := range t.Faces {
		centre := add(t.addCentre(nil, f, 1))
		for at, v := range face {
			p, child := place{f, at}, make([]int, 4)
			for i, w := range []int{v, middle(t.edge(p)), centre, middle(edge{t.vertex(p, -1), v})} {
				child[(at+i)%4] = w
			}
			faces = append(faces, child)
		}
	}
	corner := make([]bool, len(stencils))
	copy(corner, t.corner)
	return newTopology(faces, corner), stencils
}

func (t *topology) addCentre(stencil []Term, face int, weight float64) []Term {
	for _, v := range t.Faces[face] {
		stencil = append(stencil, Term{v, weight / float64(len(t.Faces[face]))})
	}
	return stencil
}

// boundaryStencil gives each neighbour on the boundary that weight. It is nil for an inner vertex.
func (t *topology) boundaryStencil(v int, weight float64) []Term {
	if t.corner[v] {
		return []Term{{v, 1}}
	}
	if ends := t.AlongBoundary(v); ends != nil {
		return []Term{{v, 1 - 2*weight}, {ends[0], weight}, {ends[1], weight}}
	}
	return nil
}

func (t *topology) vertexStencil(v int) []Term {
	if stencil := t.boundaryStencil(v, 1.0/8); stencil != nil {
		return stencil
	}
	n := float64(len(t.around[v]))
	stencil := []Term{{v, (n - 2) / n}}
	for _, p := range t.around[v] {
		stencil = t.addCentre(append(stencil, Term{t.vertex(p, 1), 1 / n / n}), p.face, 1/n/n)
	}
	return stencil
}

// Limit returns the point of the limit surface that belongs to a vertex of a mesh of quads.
func (t *topology) Limit(v int) []Term {
	if stencil := t.boundaryStencil(v, 1.0/6); stencil != nil {
		return stencil
	}
	n := float64(len(t.around[v]))
	stencil := []Term{{v, n / (n + 5)}}
	for _, p := range t.around[v] {
		stencil = append(stencil, Term{t.vertex(p, 1), 4 / n / (n + 5)}, Term{t.vertex(p, 2), 1 / n / (n + 5)})
	}
	return stencil
}
