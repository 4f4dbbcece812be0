package fem

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/mesh"
)

// irregular is a wavy sheet of triangles and quads, with every kind of vertex inside and on its boundary.
func irregular(t *testing.T) *mesh.Mesh {
	const n = 7
	rng := rand.New(rand.NewPCG(1, 1))
	var points []r3.Vec
	var faces [][]int
	for v := range n * n {
		x, y := float64(v%n)+0.3*rng.Float64(), float64(v/n)+0.3*rng.Float64()
		if points = append(points, r3.Vec{X: x, Y: y, Z: math.Sin(x) * math.Cos(y/2)}); v%n < n-1 && v/n < n-1 {
			a, b, c, d := v, v+1, v+n+1, v+n
			splits := [][][]int{{{a, b, c, d}}, {{a, b, c}, {d, c, a}}, {{a, b, d}, {b, c, d}}}
			faces = append(faces, splits[rng.IntN(3)]...)
		}
	}
	m, err := mesh.New(points, faces, func(face int) string { return fmt.Sprint(face) })
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestRigidMotionsCostNoEnergy(t *testing.T) {
	meshes := []*mesh.Mesh{irregular(t)}
	if _, err := os.Stat("../examples/bunny.obj"); err == nil { // after make bunny
		bunny, err := mesh.Read("../examples/bunny.obj", CheckShellMemory)
		if err != nil {
			t.Fatal(err)
		}
		meshes = append(meshes, bunny)
	}
	for _, m := range meshes {
		m = m.Subdivide()
		free := make([]Support, len(m.Points))
		system := (&Shell{Mesh: m, Thickness: 1, PoissonRatio: 0.3, Supports: free}).newSystem()
		// work returns the largest force that a motion calls for, relative to its element's stiffness.
		work := func(motion func(x r3.Vec) r3.Vec) (largest float64) {
			for _, e := range system.elements {
				var u []float64
				for _, v := range e.vertices {
					d := motion(m.Points[v])
					u = append(u, d.X, d.Y, d.Z)
				}
				force := kernel.Norm(kernel.ProductT(kernel.Vector(u), e.stiffness).Data)
				largest = max(largest, force/kernel.Norm(u)/floats.Max(e.stiffness.Data))
			}
			return largest
		}
		rigid := work(func(x r3.Vec) r3.Vec {
			return r3.Add(r3.Vec{X: 1, Y: -2, Z: 3}, r3.Cross(r3.Vec{X: 0.3, Y: 0.5, Z: -0.7}, x))
		})
		stretch := work(func(x r3.Vec) r3.Vec { return x })
		if t.Logf("%d elements: %.1e", len(m.Faces), rigid); !(rigid < 1e-13 && stretch > 1e-3) {
			t.Errorf("a rigid motion takes %g, and a stretch %g", rigid, stretch)
		}
	}
}
