package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/mesh"
)

// The largest picture, in pixels.
const widest, tallest = 560, 420

// scene is a mesh as a picture sees it: what lies at each pixel. gonum/plot has no surfaces, and a
// mesh as SVG would take megabytes for each figure.
type scene struct {
	width, height int
	pixels        []pixel
	box           r3.Box
	spatial, cut  bool
}

// pixel is a point of a triangle. Its light is 0 where there is none.
type pixel struct {
	nodes        [3]int64
	weights      [3]float64
	depth, light float64
}

// newScene shows a plane from above and a surface from the side, and cuts a volume open. The axes of a
// grid have units of their own, so they are stretched to fill the picture.
func newScene(m model.Nodal, grid bool) *scene {
	points := make([]r3.Vec, m.Points.Rows)
	for i := range points {
		var x [3]float64
		copy(x[:], m.Points.Row(i))
		points[i] = r3.Vec{X: x[0], Y: x[1], Z: x[2]}
	}
	s := &scene{box: mesh.Bounds(points)}
	size := s.box.Size()
	s.spatial = size.Z > 0
	var faces [][]int
	if len(m.Cells) > 0 {
		cellType, _ := m.CellType() // cells of no type have no faces, and their nodes are drawn
		faces = cellType.Faces()
	}
	s.cut = s.spatial && len(faces) > 1
	hidden := make([]bool, len(points))
	for i, p := range points {
		p = r3.Sub(p, s.box.Center())
		hidden[i] = s.cut && min(p.X, p.Y, p.Z) > 0
		if ratio := size.X / size.Y; grid || (!s.spatial && size.Y > 0 && size.X > 0 && (ratio > 20 || ratio < 0.05)) {
			depth := max(size.Z, math.SmallestNonzeroFloat64)
			p = r3.Vec{X: p.X / size.X * widest / tallest, Y: p.Y / size.Y, Z: p.Z / depth}
		}
		points[i] = p
	}
	if s.spatial {
		turn(points)
	}
	s.fit(points)
	for _, cell := range m.Cells {
		if s.cut && !slices.ContainsFunc(cell, func(node int64) bool { return !hidden[node] }) {
			continue
		}
		for _, face := range faces {
			for i := 2; i < len(face); i++ {
				s.addTriangle(points, [3]int64{cell[face[0]], cell[face[i-1]], cell[face[i]]})
			}
		}
	}
	for node := 0; faces == nil && node < len(points); node++ {
		s.addDisc(points, int64(node))
	}
	return s
}

// turn looks along the shortest side, and a little from above and from the right.
func turn(points []r3.Vec) {
	size := mesh.Bounds(points).Size()
	aside, above := r3.NewRotation(-0.5, r3.Vec{Y: 1}), r3.NewRotation(0.35, r3.Vec{X: 1})
	for i, p := range points {
		if size.Y < 0.9*min(size.X, size.Z) {
			p = r3.Vec{X: p.Z, Y: p.X, Z: p.Y}
		} else if size.X < 0.9*size.Z {
			p = r3.Vec{X: p.Y, Y: p.Z, Z: p.X}
		}
		points[i] = above.Rotate(aside.Rotate(p))
	}
}

// fit turns the points into pixels, with the second axis downwards.
func (s *scene) fit(points []r3.Vec) {
	const margin, flattest = 4, 60
	box := mesh.Bounds(points)
	scale := min((widest-2*margin)/box.Size().X, (tallest-2*margin)/box.Size().Y)
	if scale*0 != 0 {
		scale = 0
	}
	s.width, s.height = widest, max(int(scale*min(box.Size().Y, math.MaxFloat64))+2*margin, flattest)
	s.pixels = make([]pixel, s.width*s.height)
	for i, p := range points {
		p = r3.Scale(scale, r3.Sub(p, box.Center()))
		points[i] = r3.Vec{X: float64(s.width)/2 + p.X, Y: float64(s.height)/2 - p.Y, Z: p.Z}
	}
}

// cover offers each pixel of a rectangle to at, and keeps what is nearest to the eye.
func (s *scene) cover(left, top, right, bottom float64, at func(x, y float64) (pixel, bool)) {
	for y := max(int(math.Ceil(top)), 0); y < s.height && float64(y) <= bottom; y++ {
		for x := max(int(math.Ceil(left)), 0); x < s.width && float64(x) <= right; x++ {
			p, inside := at(float64(x), float64(y))
			if inside && (s.pixels[y*s.width+x].light == 0 || p.depth > s.pixels[y*s.width+x].depth) {
				s.pixels[y*s.width+x] = p
			}
		}
	}
}

func (s *scene) addTriangle(points []r3.Vec, nodes [3]int64) {
	a, b, c := points[nodes[0]], points[nodes[1]], points[nodes[2]]
	normal, light := r3.Cross(r3.Sub(b, a), r3.Sub(c, a)), 1.0
	if s.spatial {
		light = 0.45 + 0.55*math.Abs(r3.Cos(normal, r3.Vec{X: -0.3, Y: -0.5, Z: 1}))
	}
	left, right := min(a.X, b.X, c.X), max(a.X, b.X, c.X)
	s.cover(left, min(a.Y, b.Y, c.Y), right, max(a.Y, b.Y, c.Y), func(x, y float64) (pixel, bool) {
		u, v := ((b.X-x)*(c.Y-y)-(c.X-x)*(b.Y-y))/normal.Z, ((c.X-x)*(a.Y-y)-(a.X-x)*(c.Y-y))/normal.Z
		return pixel{nodes, [3]float64{u, v, 1 - u - v}, u*a.Z + v*b.Z + (1-u-v)*c.Z, light}, min(u, v, 1-u-v) > -1e-9
	})
}

// addDisc draws a node with no cells, wide enough to meet its neighbours in an even mesh.
func (s *scene) addDisc(points []r3.Vec, node int64) {
	p, radius := points[node], 0.8*math.Sqrt(float64(len(s.pixels))/float64(len(points)))
	radius = min(max(radius, 1), 30)
	s.cover(p.X-radius, p.Y-radius, p.X+radius, p.Y+radius, func(x, y float64) (pixel, bool) {
		distance := math.Hypot(x-p.X, y-p.Y)
		return pixel{[3]int64{node, node, node}, [3]float64{1}, p.Z - distance, 1}, distance <= radius
	})
}

func (s *scene) describe(axes []string) string {
	low, high, size := s.box.Min, s.box.Max, s.box.Size()
	switch {
	case s.cut:
		return "The volume has the corner cut away where all its coordinates are high."
	case s.spatial:
		return "The mesh is shown at rest, from one side."
	}
	return fmt.Sprintf("In each map, %s runs across from %s to %s, and %s runs up from %s to %s.",
		axes[0], within(low.X, size.X), within(high.X, size.X), axes[1], within(low.Y, size.Y), within(high.Y, size.Y))
}
