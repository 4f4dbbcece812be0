package mesh

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
)

func (m *Mesh) surface(quad int, s, t float64) (x [6]r3.Vec) {
	faces, corner, vertices := m.ring(quad)
	shapes := wholePatch(faces, corner).shapes(s, t)
	for row := range x {
		for a, v := range vertices {
			x[row] = r3.Add(x[row], r3.Scale(shapes.Row(row)[a], m.Points[v]))
		}
	}
	return x
}

// A subdivision leaves the limit surface as it is, and only halves the coordinates.
func TestEvaluationIsExactAtExtraordinaryVerticesAndBoundaries(t *testing.T) {
	var points []r3.Vec
	for v := range 12 {
		points = append(points, r3.Vec{X: float64(v % 4), Y: float64(v / 4), Z: math.Sin(float64(v * v))})
	}
	faces := [][]int{{0, 1, 5, 4}, {1, 2, 5}, {2, 6, 5}, {2, 3, 7, 6}, {4, 5, 9, 8}, {5, 6, 7, 11, 10}, {5, 10, 9}}
	m, err := New(points, faces, func(int) string { return "" })
	if err != nil {
		t.Fatal(err)
	}
	m = m.Subdivide().Subdivide()
	finer := m.Subdivide()
	for quad, face := range m.Faces {
		for child, c := range quadCorners {
			coarse, fine := m.surface(quad, (c[0]+0.1)/2, (c[1]+0.95)/2), finer.surface(4*quad+child, 0.1, 0.95)
			for row, scale := range []float64{1, 2, 2, 4, 4, 4} {
				if r3.Norm(r3.Sub(coarse[row], r3.Scale(scale, fine[row]))) > 1e-11 {
					t.Fatalf("quad %d, row %d: %v, but %v after a subdivision", quad, row, coarse[row], fine[row])
				}
			}
			var limit r3.Vec
			for _, term := range m.Limit(face[child]) {
				limit = r3.Add(limit, r3.Scale(term.Weight, m.Points[term.Vertex]))
			}
			near := m.surface(quad, math.Abs(c[0]-1e-12), math.Abs(c[1]-1e-12))[Value]
			if r3.Norm(r3.Sub(near, limit)) > 1e-6 {
				t.Fatalf("quad %d tends to %v, but its vertex has the limit %v", quad, near, limit)
			}
		}
	}
}
