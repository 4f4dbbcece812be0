package fem

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/mesh"
)

// The linear Kirchhoff-Love element of Cirak, Ortiz and Schröder (2000), on Catmull-Clark surfaces.

// frame is the surface at one point, with the shape functions' derivatives along two orthonormal tangents.
type frame struct {
	position, normal r3.Vec
	tangents         [2]r3.Vec
	lengths          [2]float64 // of the surface's derivatives by s and t
	cosine           float64    // of the angle between those
	area             float64    // for a unit of s and t
	slopes           [2][]float64
	curvatures       [3][]float64 // covariant: 11, 22 and 12
}

func (f *frame) moveTo(shapes kernel.Matrix[float64], points []r3.Vec) {
	var x [6]r3.Vec
	for row := range x {
		for a, weight := range shapes.Row(row) {
			x[row] = r3.Add(x[row], r3.Scale(weight, points[a]))
		}
	}
	cross := r3.Cross(x[mesh.DS], x[mesh.DT])
	f.position = x[mesh.Value]
	f.area, f.normal = r3.Norm(cross), r3.Unit(cross)
	f.lengths = [2]float64{r3.Norm(x[mesh.DS]), r3.Norm(x[mesh.DT])}
	f.tangents[0] = r3.Unit(x[mesh.DS])
	f.tangents[1] = r3.Cross(f.normal, f.tangents[0])

	// Along the first tangent only s changes, by s1. Along the second, s and t change by s2 and t2.
	s1, t2 := 1/f.lengths[0], f.lengths[0]/f.area
	f.cosine = r3.Dot(x[mesh.DT], f.tangents[0]) / f.lengths[1]
	s2 := -f.cosine * f.lengths[1] / f.area
	floats.ScaleTo(f.slopes[0], s1, shapes.Row(mesh.DS))
	floats.AddScaled(floats.ScaleTo(f.slopes[1], s2, shapes.Row(mesh.DS)), t2, shapes.Row(mesh.DT))
	for i, factors := range [3][3]float64{{s1 * s1, 0, 0}, {s2 * s2, 2 * s2 * t2, t2 * t2}, {s1 * s2, s1 * t2, 0}} {
		var bend r3.Vec
		clear(f.curvatures[i])
		for j, factor := range factors {
			floats.AddScaled(f.curvatures[i], factor, shapes.Row(mesh.DSS+j))
			bend = r3.Add(bend, r3.Scale(factor, x[mesh.DSS+j]))
		}
		for j, tangent := range f.tangents { // the Christoffel symbols
			floats.AddScaled(f.curvatures[i], -r3.Dot(bend, tangent), f.slopes[j])
		}
	}
}

// shellElement is integrated once, for a modulus of 1.
type shellElement struct {
	vertices  []int
	stiffness kernel.Matrix[float64]
	volumes   []float64 // the integral of each shape function, times the thickness
	centroid  r3.Vec
}

// strains has a row for each strain at each point, weighted so that the energy is half the sum of squares.
type strains struct{ kernel.Matrix[float64] }

// next appends a strain of zeros.
func (b *strains) next() []float64 {
	b.Rows++
	b.Data = append(b.Data, make([]float64, b.Cols)...)
	return b.Row(b.Rows - 1)
}

// addTerm adds weight * shape[a] * direction . u_a, for each vertex a, to a strain.
func addTerm(strain []float64, weight float64, shape []float64, direction r3.Vec) {
	d := r3.Scale(weight, direction)
	for a, n := range shape {
		u := strain[3*a : 3*a+3]
		u[0], u[1], u[2] = u[0]+n*d.X, u[1]+n*d.Y, u[2]+n*d.Z
	}
}

// integrate uses the memory of b. clamped marks the sides whose rotation is held.
func (s *Shell) integrate(e mesh.Element, clamped [4]bool, b *strains) shellElement {
	n, nu := len(e.Vertices), s.PoissonRatio
	origin, points := s.Mesh.Points[e.Vertices[0]], make([]r3.Vec, n)
	for a, v := range e.Vertices {
		points[a] = r3.Sub(s.Mesh.Points[v], origin) // a mesh far from zero keeps its digits
	}
	room := kernel.New[float64](5, n)
	f := frame{
		slopes:     [2][]float64{room.Row(0), room.Row(1)},
		curvatures: [3][]float64{room.Row(2), room.Row(3), room.Row(4)},
	}
	out := shellElement{vertices: e.Vertices, volumes: make([]float64, n)}
	b.Matrix = kernel.View(b.Data, 0, 3*n)

	// In plane stress, twice the energy is (e11 + nu e22)^2 / (1 - nu^2) + e22^2 + (2 e12)^2 / (2 + 2 nu).
	direct, shear := 1/math.Sqrt(1-nu*nu), 1/math.Sqrt(2+2*nu)
	for _, sample := range e.Area {
		f.moveTo(sample.Shapes, points)
		volume := sample.Weight * f.area * s.Thickness
		floats.AddScaled(out.volumes, volume, sample.Shapes.Row(mesh.Value))
		out.centroid = r3.Add(out.centroid, r3.Scale(volume, f.position))
		stretch, bend := math.Sqrt(volume), math.Sqrt(volume/12)*s.Thickness

		strain := b.next()
		addTerm(strain, stretch*direct, f.slopes[0], f.tangents[0])
		addTerm(strain, stretch*direct*nu, f.slopes[1], f.tangents[1])
		addTerm(b.next(), stretch, f.slopes[1], f.tangents[1])
		strain = b.next()
		addTerm(strain, stretch*shear, f.slopes[1], f.tangents[0])
		addTerm(strain, stretch*shear, f.slopes[0], f.tangents[1])

		strain = b.next()
		addTerm(strain, bend*direct, f.curvatures[0], f.normal)
		addTerm(strain, bend*direct*nu, f.curvatures[1], f.normal)
		addTerm(b.next(), bend, f.curvatures[1], f.normal)
		addTerm(b.next(), 2*bend*shear, f.curvatures[2], f.normal)
	}
	out.centroid = r3.Add(origin, r3.Scale(1/floats.Sum(out.volumes), out.centroid))

	// The shape functions cannot curve across the boundary, which makes the last strip, of width h,
	// too stiff by the bending of a width h / sqrt(12). A spring of just that flexibility holds the
	// rotation to second order, where a rigid clamp would be right only to first.
	rigidity := s.Thickness * s.Thickness * s.Thickness / 12 * direct * direct
	for side, samples := range e.Sides {
		for i := 0; i < len(samples) && clamped[side]; i++ {
			f.moveTo(samples[i].Shapes, points)
			length, strain := f.lengths[side%2], b.next()
			weight := math.Sqrt(samples[i].Weight * length * rigidity * math.Sqrt(12) * length / f.area)
			across := [2]float64{0, 1}
			if side%2 == 1 {
				sine := f.area / f.lengths[0] / f.lengths[1]
				across = [2]float64{sine, -f.cosine}
			}
			addTerm(strain, weight*across[0], f.slopes[0], f.normal)
			addTerm(strain, weight*across[1], f.slopes[1], f.normal)
		}
	}
	columns := b.Transposed()
	out.stiffness = kernel.ProductT(columns, columns)
	return out
}
