package vtu

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// meshOf gives each cell nodes of its own.
func meshOf(cells ...[]r3.Vec) Mesh {
	m := Mesh{Points: kernel.New[float64](0, 3)}
	for _, places := range cells {
		var nodes []int64
		for _, x := range places {
			nodes = append(nodes, int64(m.Points.Rows))
			m.Points.Append([]float64{x.X, x.Y, x.Z})
		}
		m.Cells = append(m.Cells, nodes)
	}
	return m
}

func locatorOf(t *testing.T, m Mesh, name string) *Locator {
	cellType, err := ParseCellType(name)
	if err != nil {
		t.Fatal(err)
	}
	return NewLocator(m, cellType)
}

// valueAt interpolates f, which has an unknown at each of the points. Those begin with the mesh's nodes.
func valueAt(l *Locator, points kernel.Matrix[float64], f func(r3.Vec) float64, x r3.Vec) (float64, bool) {
	unknowns, u := make([]int, points.Rows), make([]float64, points.Rows)
	for i := range u {
		unknowns[i], u[i] = i, f(vectorOf(points.Row(i)))
	}
	point := []float64{x.X, x.Y, x.Z}
	site, found := l.Find(point)
	if !found {
		return 0, false
	}
	typical := func(i int) []float64 { return []float64{u[i]} }
	sum, ok := l.NewScalar(unknowns, unknowns[:l.mesh.Points.Rows], Unknowns{points, typical, nil}).At(point, site)
	return sum.Of(u), ok
}

func mapped(points []r3.Vec, f func(r3.Vec) r3.Vec) (images []r3.Vec) {
	for _, x := range points {
		images = append(images, f(x))
	}
	return images
}

func sheared(x r3.Vec) r3.Vec {
	return r3.Vec{X: 700 + 2*x.X + x.Y, Y: 0.3*x.X - 1.5*x.Y + x.Z, Z: 0.2*x.X + 0.1*x.Y + 3*x.Z}
}

func distorted(x r3.Vec) r3.Vec {
	return sheared(r3.Vec{X: x.X * (1 + 1.5*x.Y), Y: x.Y + 0.2*x.X*x.X, Z: x.Z + 0.1*x.X*x.Y + 0.2*x.Y*x.Z})
}

func linear(x r3.Vec) float64    { return 1 + (x.X - 700) - 2*x.Y + 3*x.Z }
func quadratic(x r3.Vec) float64 { return linear(x)*(x.Y+x.Z) + (x.X-700)*(x.X-700) }

func TestEachTypeHoldsThePolynomialsOfItsDegree(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, cellType := range cellTypes {
		if cellType.nodes() == 0 {
			continue
		}
		domain, f := references[cellType.shape], linear
		if cellType.between != nil {
			f = quadratic
		}
		flat := NewLocator(meshOf(mapped(cellType.referenceNodes(), sheared)), cellType)
		curved := NewLocator(meshOf(mapped(cellType.referenceNodes(), distorted)), cellType)
		tries := slices.Clone(flat.nodes)
		for range 50 { // some of them on the boundary
			var x [3]float64
			for axis := range cellType.dimension {
				x[axis] = 1.2*rng.Float64() - 0.1
			}
			tries = append(tries, domain.clamp(vectorOf(x[:])))
		}
		for _, r := range tries {
			if got, ok := valueAt(flat, flat.mesh.Points, f, sheared(r)); !ok || math.Abs(got-f(sheared(r))) > 1e-8 {
				t.Fatalf("%s at %v: got %g, not %g", cellType.Name, r, got, f(sheared(r)))
			}
			x := curved.element.mapping(curved.places(0))(r)
			if got, ok := valueAt(curved, curved.mesh.Points, linear, x); !ok || math.Abs(got-linear(x)) > 1e-8 {
				t.Fatalf("a distorted %s at %v: got %g, not %g", cellType.Name, r, got, linear(x))
			}
		}
		for offset, want := range map[float64]bool{1e-7: true, 0.05: false} {
			if _, ok := valueAt(flat, flat.mesh.Points, f, sheared(r3.Vec{X: -offset})); ok != want {
				t.Errorf("%s: a point %g outside is found: %v", cellType.Name, offset, ok)
			}
		}
	}
}

func TestPolygonsAndPolylines(t *testing.T) {
	outline := []r3.Vec{{}, {X: 2}, {X: 2, Y: 1}, {X: 1, Y: 1}, {X: 1, Y: 2}, {Y: 2}} // an L
	for name, inside := range map[string][]r3.Vec{
		"polygon":  {{X: 0.3, Y: 1.7}, {X: 1.9, Y: 0.5}, {X: 1, Y: 0.5}, {X: 1, Y: 1}, {Y: 0.4}},
		"polyline": {{X: 0.3}, {X: 1.5, Y: 1}, {Y: 2}},
	} {
		l := locatorOf(t, meshOf(mapped(outline, sheared)), name)
		for _, x := range mapped(inside, sheared) {
			if got, ok := valueAt(l, l.mesh.Points, linear, x); !ok || math.Abs(got-linear(x)) > 1e-9 {
				t.Errorf("%s at %v: got %g, not %g", name, x, got, linear(x))
			}
		}
		if _, ok := valueAt(l, l.mesh.Points, linear, sheared(r3.Vec{X: 1.5, Y: 1.5})); ok {
			t.Errorf("%s: the notch is inside", name)
		}
	}
}

func TestUnknownsBetweenTheCornersRaiseTheDegreeIfTheyAreValues(t *testing.T) {
	for corners, full := range map[string]string{
		"line": "line4", "triangle": "triangle6", "quad": "quad9", "tetra": "tetra10", "hexahedron": "hexahedron20",
	} {
		cellType, _ := ParseCellType(full)
		nodes := mapped(cellType.referenceNodes(), sheared)
		l := locatorOf(t, meshOf(nodes[:cellType.corners]), corners)
		x := centreOf(append(nodes[:cellType.corners:cellType.corners], nodes[0]))
		if got, ok := valueAt(l, meshOf(nodes).Points, quadratic, x); !ok || math.Abs(got-quadratic(x)) > 1e-8 {
			t.Errorf("%s: got %g, not %g", corners, got, quadratic(x))
		}
		withBubbles := func(x r3.Vec) float64 { // as a hierarchical element's unknowns are
			if slices.Contains(nodes[:cellType.corners], x) {
				return linear(x)
			}
			return 0.01
		}
		if got, ok := valueAt(l, meshOf(nodes).Points, withBubbles, x); !ok || math.Abs(got-linear(x)) > 1e-8 {
			t.Errorf("%s with bubbles: got %g, not %g", corners, got, linear(x))
		}
	}
}

// A pipe of radius 1 and length 5, as a solid, as a shell, and as a section.
func TestACurvedBoundaryIsInsideAndNoMore(t *testing.T) {
	const segments = 16
	at := func(radius, segment, z float64) r3.Vec {
		sin, cos := math.Sincos(2 * math.Pi * segment / segments)
		return r3.Vec{X: radius * cos, Y: radius * sin, Z: z}
	}
	cells := map[string][][]r3.Vec{}
	for i := range segments {
		s := float64(i)
		section := func(z float64) []r3.Vec {
			return []r3.Vec{at(0.5, s, z), at(1, s, z), at(1, s+1, z), at(0.5, s+1, z)}
		}
		cells["hexahedron"] = append(cells["hexahedron"], append(section(0), section(5)...))
		cells["quad"] = append(cells["quad"], []r3.Vec{at(1, s, 0), at(1, s+1, 0), at(1, s+1, 5), at(1, s, 5)})
		cells["polygon"] = append(cells["polygon"], section(0))
		cells["line"] = append(cells["line"], []r3.Vec{at(1, s, 0), at(1, s+1, 0)})
	}
	for name, places := range cells {
		l := locatorOf(t, meshOf(places...), name)
		for radius, want := range map[float64]bool{1: true, 1.05: false, 0.45: false, 0: false} {
			x := at(radius, 2.5, 0)
			got, ok := valueAt(l, l.mesh.Points, linear, x)
			if ok != want || (ok && math.Abs(got-linear(x)) > 0.05) {
				t.Errorf("%s at the radius %g: got %g and %v", name, radius, got, ok)
			}
		}
	}
}

func TestAFlatSideBesideASlightBendHasNoSlack(t *testing.T) {
	var cells [][]r3.Vec
	for i := range 4 { // a floor, and a ramp from x = 2 on
		cells = append(cells, mapped(unitSquare, func(x r3.Vec) r3.Vec {
			return r3.Vec{X: x.X + float64(i), Y: x.Y + 0.3*max(x.X+float64(i)-2, 0)}
		}))
	}
	if _, found := locatorOf(t, meshOf(cells...), "quad").Find([]float64{1.7, -0.001}); found {
		t.Error("a point below the floor is inside")
	}
}

func TestTheIndexTriesFewCells(t *testing.T) {
	const side = 100
	var cells [][]r3.Vec
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(side * side) {
		cells = append(cells, mapped(unitSquare, func(x r3.Vec) r3.Vec { // far finer towards the origin
			return r3.Vec{X: math.Pow(x.X+float64(i%side), 3), Y: math.Pow(x.Y+float64(i/side), 3)}
		}))
	}
	l, tried := locatorOf(t, meshOf(cells...), "quad"), 0
	for cell, corners := range cells {
		if site, ok := l.find(centreOf(corners), func(int) bool { tried++; return true }); !ok || site.cell != cell {
			t.Fatalf("the centre of cell %d is in cell %d", cell, site.cell)
		}
	}
	if tried != len(cells) {
		t.Errorf("%d cells were tried for %d points", tried, len(cells))
	}
}
