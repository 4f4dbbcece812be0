package mesh

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The rows of a matrix of shape functions: their values, and their derivatives by a quad's coordinates.
const (
	Value = iota
	DS
	DT
	DSS
	DST
	DTT
)

// patch is a quad, first, with the faces that touch it: all that its piece of the limit surface depends on.
//
// A regular patch is a bicubic B-spline. Any other is subdivided until the point in question lies in
// a regular child, which evaluates it exactly, as Stam (1998) does by eigenvectors.
type patch struct {
	*topology
	weights  kernel.Matrix[float64] // each vertex as a row, in terms of those of the first ancestor
	spline   kernel.Matrix[float64] // the 16 control points in the same terms, if it is regular
	children []*patch
}

// ring returns the faces that touch a quad, with their vertices numbered anew, and those vertices.
// The numbering follows from the connections alone, so quads with like surroundings get equal rings.
func (t *topology) ring(quad int) (faces [][]int, corner []bool, vertices []int) {
	own := t.Faces[quad]
	for queue := []place{{quad, 0}}; len(faces) < len(queue); {
		p, face := queue[len(faces)], make([]int, 4)
		for i := range face {
			v := t.vertex(p, i)
			if face[i] = slices.Index(vertices, v); face[i] < 0 {
				face[i], vertices, corner = len(vertices), append(vertices, v), append(corner, t.corner[v])
			}
			e := edge{v, t.vertex(p, i+1)}
			next, inner := t.across(e)
			if inner && (slices.Contains(own, e[0]) || slices.Contains(own, e[1])) &&
				!slices.ContainsFunc(queue, func(q place) bool { return q.face == next.face }) {
				queue = append(queue, next)
			}
		}
		faces = append(faces, face)
	}
	return faces, corner, vertices
}

// wholePatch returns that of a ring, in terms of its own vertices.
func wholePatch(faces [][]int, corner []bool) *patch {
	identity := kernel.New[float64](len(corner), len(corner))
	for i := range corner {
		identity.Row(i)[i] = 1
	}
	return newPatch(newTopology(faces, corner), identity)
}

func newPatch(t *topology, weights kernel.Matrix[float64]) *patch {
	p := &patch{topology: t, weights: weights}
	for _, v := range t.Faces[0] {
		want := 4
		if t.corner[v] {
			want = 1
		} else if t.AlongBoundary(v) != nil {
			want = 2
		}
		if len(t.around[v]) != want {
			return p
		}
	}
	p.spline = p.controlPoints()
	return p
}

// controlPoints lays out a regular patch as four rows of four. Beyond the boundary it extrapolates
// linearly, which is what the boundary's rules of subdivision amount to.
func (p *patch) controlPoints() kernel.Matrix[float64] {
	// slot returns the point at (i, j), in a frame that is turned so that the side is at the bottom.
	points := kernel.New[float64](16, p.weights.Cols)
	slot := func(side, i, j int) []float64 {
		for range side {
			i, j = 3-j, i
		}
		return points.Row(4*j + i)
	}
	for side, v := range p.Faces[0] {
		copy(slot(side, 1, 1), p.weights.Row(v))
		if below, inner := p.across(p.edge(place{0, side})); inner {
			copy(slot(side, 1, 0), p.weights.Row(p.vertex(below, 2)))
			copy(slot(side, 2, 0), p.weights.Row(p.vertex(below, 3)))
			if diagonal, inner := p.across(edge{v, p.vertex(below, 2)}); inner {
				copy(slot(side, 0, 0), p.weights.Row(p.vertex(diagonal, 3)))
			}
		}
	}
	for turn := range 8 { // the second round mends the corner between two sides on the boundary
		for i := 0; i < 4 && p.OnBoundary(0, turn%4); i++ {
			floats.Sub(floats.ScaleTo(slot(turn%4, i, 0), 2, slot(turn%4, i, 1)), slot(turn%4, i, 2))
		}
	}
	return points
}

func (p *patch) regular() bool { return p.spline.Rows > 0 }

// child returns the quarter at the quad's vertex of that number.
func (p *patch) child(number int) *patch {
	if p.children == nil {
		finer, stencils := p.subdivide()
		for quad := range 4 {
			faces, corner, vertices := finer.ring(quad)
			weights := kernel.New[float64](len(vertices), p.weights.Cols)
			for i, v := range vertices {
				for _, term := range stencils[v] {
					floats.AddScaled(weights.Row(i), term.Weight, p.weights.Row(term.Vertex))
				}
			}
			p.children = append(p.children, newPatch(newTopology(faces, corner), weights))
		}
	}
	return p.children[number]
}

// quadCorners are the coordinates of a quad's vertices.
var quadCorners = [4][2]float64{{0, 0}, {1, 0}, {1, 1}, {0, 1}}

// shapes returns the shape functions at (s, t), which must be no vertex of the quad.
func (p *patch) shapes(s, t float64) kernel.Matrix[float64] {
	scale := 1.0
	for ; !p.regular(); scale *= 2 {
		nearest := slices.IndexFunc(quadCorners[:], func(c [2]float64) bool {
			return (s > 0.5) == (c[0] == 1) && (t > 0.5) == (c[1] == 1)
		})
		p, s, t = p.child(nearest), 2*s-quadCorners[nearest][0], 2*t-quadCorners[nearest][1]
	}
	along, up, products := bSpline(s, scale), bSpline(t, scale), kernel.New[float64](6, 16)
	for row, order := range [6][2]int{Value: {0, 0}, DS: {1, 0}, DT: {0, 1}, DSS: {2, 0}, DST: {1, 1}, DTT: {0, 2}} {
		for at := range 16 {
			products.Row(row)[at] = along[order[0]][at%4] * up[order[1]][at/4]
		}
	}
	return kernel.Product(products, p.spline)
}

// bSpline returns the four cubic B-splines at x, and two derivatives by x / scale.
func bSpline(x, scale float64) [3][4]float64 {
	y := 1 - x
	b := [3][4]float64{
		{y * y * y / 6, 2.0/3 - x*x + x*x*x/2, 2.0/3 - y*y + y*y*y/2, x * x * x / 6},
		{-y * y / 2, x * (1.5*x - 2), y * (2 - 1.5*y), x * x / 2},
		{y, 3*x - 2, 3*y - 2, x},
	}
	floats.Scale(scale, b[1][:])
	floats.Scale(scale*scale, b[2][:])
	return b
}
