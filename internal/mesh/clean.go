package mesh

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

const (
	// coincident is the distance, as a share of the mesh's size, within which two points are one.
	coincident = 1e-9
	// mostAround bounds the vertices of a face and the faces at a vertex, whose elements grow as its square.
	mostAround = 256
)

// New makes a mesh of polygons as modellers leave them. It merges points that coincide, drops unused
// points and repeated faces, keeps the order of the rest, and winds the faces alike. name words a
// face for a message.
func New(points []r3.Vec, polygons [][]int, name func(face int) string) (*Mesh, error) {
	c := cleaner{}
	c.weld(points, polygons)
	seen := map[string]bool{}
	for f, face := range c.faces {
		face = slices.Compact(face) // a quad at a pole is a triangle
		if len(face) > 1 && face[0] == face[len(face)-1] {
			face = face[:len(face)-1]
		}
		sorted := slices.Sorted(slices.Values(face))
		key := fmt.Sprint(sorted)
		if len(slices.Compact(sorted)) < max(len(face), 3) || c.flat(face) {
			return nil, fmt.Errorf("%s, at %s, is collapsed: it has no area, or meets itself. Remove or mend it",
				name(f), Describe(c.points[face[0]]))
		}
		if len(face) > mostAround {
			return nil, fmt.Errorf("%s has %d vertices, beyond the limit of %d. Split it",
				name(f), len(face), mostAround)
		}
		if !seen[key] {
			seen[key], c.faces[len(c.numbers)], c.numbers = true, face, append(c.numbers, f)
		}
	}
	c.faces, c.name = c.faces[:len(c.numbers)], func(face int) string { return name(c.numbers[face]) }
	if err := c.orient(); err != nil {
		return nil, err
	}
	m := &Mesh{c.points, newTopology(c.faces, make([]bool, len(c.points)))}
	for v := range m.Points {
		if err := c.checkFan(m, v); err != nil {
			return nil, err
		}
		m.corner[v] = m.isCorner(v)
	}
	return m, nil
}

type cleaner struct {
	points  []r3.Vec
	faces   [][]int
	numbers []int // of the faces, as they were given
	name    func(face int) string
}

func (c *cleaner) weld(points []r3.Vec, polygons [][]int) {
	used := slices.Compact(slices.Sorted(slices.Values(slices.Concat(polygons...))))
	var kept []r3.Vec
	for _, v := range used {
		kept = append(kept, points[v])
	}
	box := Bounds(kept)
	width := max(2*coincident*r3.Norm(box.Size()), math.SmallestNonzeroFloat64)
	cells, merged := map[[3]int]int{}, make([]int, len(points))
	for _, v := range used {
		// Half a cell to either side covers the points that rounding has put in the next one.
		x := r3.Sub(points[v], box.Min)
		cell := func(dx, dy, dz float64) [3]int {
			return [3]int{int(x.X/width + dx), int(x.Y/width + dy), int(x.Z/width + dz)}
		}
		number := 0
		for side := 0; side < 8 && number == 0; side++ {
			number = cells[cell(float64(side&1), float64(side>>1&1), float64(side>>2))]
		}
		if number == 0 {
			c.points = append(c.points, points[v])
			number = len(c.points)
			cells[cell(0.5, 0.5, 0.5)] = number
		}
		merged[v] = number - 1
	}
	for _, polygon := range polygons {
		face := make([]int, len(polygon))
		for at, v := range polygon {
			face[at] = merged[v]
		}
		c.faces = append(c.faces, face)
	}
}

// flat reports whether a face has next to no area for its extent.
func (c *cleaner) flat(face []int) bool {
	var area r3.Vec
	var extent float64
	for at := 1; at < len(face); at++ {
		a, b := r3.Sub(c.points[face[at-1]], c.points[face[0]]), r3.Sub(c.points[face[at]], c.points[face[0]])
		area, extent = r3.Add(area, r3.Cross(a, b)), max(extent, r3.Norm2(b))
	}
	return r3.Norm(area) <= 1e-7*extent
}

// orient reverses faces until neighbours run along their common edge in opposite directions.
func (c *cleaner) orient() error {
	type use struct{ face, from int }
	uses := map[edge][]use{}
	sides := func(f int) (edges []edge) {
		for at, v := range c.faces[f] {
			next := c.faces[f][(at+1)%len(c.faces[f])]
			edges = append(edges, edge{min(v, next), max(v, next)})
		}
		return edges
	}
	for f, face := range c.faces {
		for at, e := range sides(f) {
			if uses[e] = append(uses[e], use{f, face[at]}); len(uses[e]) > 2 {
				return fmt.Errorf("the edge from %s to %s is non-manifold: %s, %s and %s share it. "+
					"A shell has at most two faces on an edge, so remove one",
					Describe(c.points[e[0]]), Describe(c.points[e[1]]),
					c.name(uses[e][0].face), c.name(uses[e][1].face), c.name(f))
			}
		}
	}
	sense := make([]int, len(c.faces))
	for first := range sense {
		if sense[first] != 0 {
			continue
		}
		sense[first] = 1
		for queue := []int{first}; len(queue) > 0; queue = queue[1:] {
			for _, e := range sides(queue[0]) {
				if pair := uses[e]; len(pair) == 2 {
					other, want := pair[0].face+pair[1].face-queue[0], sense[queue[0]]
					if pair[0].from == pair[1].from {
						want = -want
					}
					if sense[other] == 0 {
						sense[other], queue = want, append(queue, other)
					} else if sense[other] != want {
						return fmt.Errorf("the surface has only one side, like a Möbius strip, which shows at %s. "+
							"Cut it there", c.name(other))
					}
				}
			}
		}
	}
	for f, face := range c.faces {
		if sense[f] < 0 {
			slices.Reverse(face)
		}
	}
	return nil
}

// checkFan refuses a vertex whose faces do not all hang together by their edges.
func (c *cleaner) checkFan(m *Mesh, v int) error {
	places := m.around[v]
	if len(places) > mostAround {
		return fmt.Errorf("%d faces meet at %s, beyond the limit of %d. Mesh that place anew",
			len(places), Describe(m.Points[v]), mostAround)
	}
	start := places[max(slices.IndexFunc(places, func(p place) bool { return m.OnBoundary(p.face, p.at) }), 0)]
	reached := 1
	next := func(p place) (place, bool) {
		p, more := m.edges[edge{v, m.vertex(p, -1)}]
		return p, more
	}
	for p, more := next(start); more && p != start; p, more = next(p) {
		reached++
	}
	if reached < len(places) {
		return fmt.Errorf("the vertex at %s, in %s, is non-manifold: two sheets touch in that point alone. "+
			"Join them along an edge, or move them apart",
			Describe(m.Points[v]), c.name(start.face))
	}
	return nil
}

// isCorner reports whether v is on the boundary, with one face or with an angle below 130 degrees.
func (m *Mesh) isCorner(v int) bool {
	var angle float64
	for _, p := range m.around[v] {
		a, b := r3.Sub(m.Points[m.vertex(p, 1)], m.Points[v]), r3.Sub(m.Points[m.vertex(p, -1)], m.Points[v])
		angle += math.Atan2(r3.Norm(r3.Cross(a, b)), r3.Dot(a, b))
	}
	return m.AlongBoundary(v) != nil && (len(m.around[v]) == 1 || angle < 130*math.Pi/180)
}

// Grid returns the mesh of quads whose points are at(s, t), for equal steps of both from 0 to 1.
// Sides that coincide are joined.
func Grid(columns, rows int, at func(s, t float64) r3.Vec) (*Mesh, error) {
	var points []r3.Vec
	var faces [][]int
	for j := range rows + 1 {
		for i := range columns + 1 {
			s, t := float64(i)/float64(columns), float64(j)/float64(rows)
			if points = append(points, at(s, t)); !(r3.Norm(points[len(points)-1]) < 1e100) {
				return nil, fmt.Errorf("the surface is not finite at s = %g, t = %g. Mend its formulas", s, t)
			}
			if v := len(points) - 1; i < columns && j < rows {
				faces = append(faces, []int{v, v + 1, v + columns + 2, v + columns + 1})
			}
		}
	}
	return New(points, faces, func(face int) string {
		return fmt.Sprintf("element (%d, %d)", face%columns, face/columns)
	})
}
