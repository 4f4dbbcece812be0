package fem

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/mesh"
	"github.com/pddlvm/pddlvm/internal/parallel"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Field gives a value at each of some points, for the parameters p.
type Field func(points []r3.Vec, p []float64) []float64

// Shell is a linear Kirchhoff-Love shell on the limit surface of a mesh of quads. The solution
// vector is the displacement along x, y and z of each control point in turn.
type Shell struct {
	Mesh                    *mesh.Mesh
	Thickness, PoissonRatio float64
	// Young and BodyLoad, a force on a unit of volume, are taken at each element's centroid.
	Young      Field
	BodyLoad   [3]Field
	PointLoads []PointLoad
	// Supports has one for each vertex.
	Supports []Support
}

// PointLoad acts where a vertex has its limit.
type PointLoad struct {
	Vertex int
	Force  [3]Field
}

// Support says what is held at zero: each displacement, and on the boundary the rotation about it.
type Support struct {
	Fixed    [3]bool
	Rotation bool
}

// CheckShellMemory refuses a mesh whose elements and factors cannot fit.
func CheckShellMemory(elements float64) error {
	if need := 120e3 * elements; !memory.Fits(need) {
		return fmt.Errorf("%.0f elements need about %.0f GB, but this machine has %.1f GB. "+
			"Lower subdivisions or elements, or use a coarser mesh",
			elements, need/1e9, memory.Total()/1e9)
	}
	return nil
}

// shellSystem sums the elements, a vertex's three rows at a time.
type shellSystem struct {
	*Shell
	elements  []shellElement
	centroids []r3.Vec
	shares    [][]share // for each vertex
}

// share is an element's part in the rows of its vertex of that number.
type share struct {
	element, number int
	offsets         []int32   // in those rows, of each of the element's vertices
	stiffness       []float64 // the three rows
}

// Host integrates the elements, and returns the discrete problem without parameters. A fixed
// displacement has an identity row. The modulus is checked at p.
func (s *Shell) Host(p []float64) (*host.Problem, error) {
	if err := s.checkSupports(); err != nil {
		return nil, err
	}
	system := s.newSystem()
	for e, modulus := range s.Young(system.centroids, p) {
		if at := s.Mesh.Points[s.Mesh.Faces[e][0]]; !kernel.Finite(system.elements[e].stiffness.Data) {
			return nil, fmt.Errorf("the surface collapses near %s. Mend the mesh there", mesh.Describe(at))
		} else if !(modulus > 0) {
			return nil, fmt.Errorf("young is %g near %s, at the priors' centre. It must be positive everywhere",
				modulus, mesh.Describe(at))
		}
	}
	problem := linearHost(system.pattern(), system.assemble)
	problem.Coordinates, problem.Cells = kernel.New[float64](0, 3), kernel.New[float64](0, 4)
	problem.CellType = "quad"
	for _, x := range s.Mesh.Points {
		for component := range 3 {
			problem.Coordinates.Append([]float64{x.X, x.Y, x.Z})
			problem.Components = append(problem.Components, component)
		}
	}
	for _, face := range s.Mesh.Faces {
		problem.Cells.Append([]float64{
			float64(3 * face[0]), float64(3 * face[1]), float64(3 * face[2]), float64(3 * face[3]),
		})
	}
	return problem, nil
}

// clamped reports whether the rotation about a face's side is held.
func (s *Shell) clamped(face, side int) bool {
	ends := s.Mesh.Faces[face]
	return s.Supports[ends[side]].Rotation && s.Supports[ends[(side+1)%4]].Rotation && s.Mesh.OnBoundary(face, side)
}

func (s *Shell) newSystem() *shellSystem {
	pieces := s.Mesh.Elements()
	y := &shellSystem{Shell: s, elements: make([]shellElement, len(pieces))}
	y.shares = make([][]share, len(s.Mesh.Points))
	parallel.For(len(pieces), 64, func(from, to int) {
		var b strains
		for e := from; e < to; e++ {
			clamped := [4]bool{s.clamped(e, 0), s.clamped(e, 1), s.clamped(e, 2), s.clamped(e, 3)}
			y.elements[e] = s.integrate(pieces[e], clamped, &b)
			y.elements[e].dropFixed(s.Supports)
		}
	})
	for e, element := range y.elements {
		y.centroids = append(y.centroids, element.centroid)
		for a, v := range element.vertices {
			y.shares[v] = append(y.shares[v], share{element: e, number: a})
		}
	}
	return y
}

// dropFixed zeroes the rows and columns of the displacements that are held.
func (e shellElement) dropFixed(supports []Support) {
	for i := range e.stiffness.Rows {
		for j := 0; j < e.stiffness.Cols && supports[e.vertices[i/3]].Fixed[i%3]; j++ {
			e.stiffness.Row(i)[j], e.stiffness.Row(j)[i] = 0, 0
		}
	}
}

// pattern returns the stiffness matrix with no values yet, and sets the shares' offsets. It moves the
// elements' matrices to the shares, in the order in which assemble reads them.
func (y *shellSystem) pattern() *sparse.Matrix {
	var total int
	for _, e := range y.elements {
		total += len(e.stiffness.Data)
	}
	m, all := &sparse.Matrix{Start: []int64{0}}, make([]float64, 0, total)
	for _, shares := range y.shares {
		var neighbours []int
		for _, s := range shares {
			neighbours = append(neighbours, y.elements[s.element].vertices...)
		}
		slices.Sort(neighbours)
		neighbours = slices.Compact(neighbours)
		for i, s := range shares {
			rows := y.elements[s.element].stiffness.Slice(3*s.number, 3*s.number+3).Data
			all = append(all, rows...)
			shares[i].stiffness = all[len(all)-len(rows):]
			for _, v := range y.elements[s.element].vertices {
				at, _ := slices.BinarySearch(neighbours, v)
				shares[i].offsets = append(shares[i].offsets, int32(3*at))
			}
		}
		for range 3 {
			for _, v := range neighbours {
				m.Column = append(m.Column, int32(3*v), int32(3*v+1), int32(3*v+2))
			}
			m.Start = append(m.Start, int64(len(m.Column)))
		}
	}
	for e := range y.elements {
		y.elements[e].stiffness.Data = nil
	}
	return m
}

func (y *shellSystem) assemble(p []float64, stiffness *sparse.Matrix, load []float64) error {
	moduli := y.Young(y.centroids, p)
	if slices.ContainsFunc(moduli, func(modulus float64) bool { return !(modulus > 0) }) {
		return host.ErrFailed
	}
	for component, field := range y.BodyLoad {
		for e, force := range field(y.centroids, p) {
			for a, v := range y.elements[e].vertices {
				load[3*v+component] += force * y.elements[e].volumes[a]
			}
		}
	}
	for _, point := range y.PointLoads {
		for component, field := range point.Force {
			force := field(y.Mesh.Points[point.Vertex:point.Vertex+1], p)[0]
			for _, term := range y.Mesh.Limit(point.Vertex) {
				load[3*term.Vertex+component] += force * term.Weight
			}
		}
	}
	parallel.For(len(y.shares), 256, func(from, to int) {
		for row := 3 * from; row < 3*to; row++ {
			values, shares := stiffness.Values(row), y.shares[row/3]
			for _, s := range shares {
				own, modulus := s.stiffness[row%3*3*len(s.offsets):], moduli[s.element]
				for a, offset := range s.offsets {
					sum, k := (*[3]float64)(values[offset:]), (*[3]float64)(own[3*a:])
					sum[0], sum[1], sum[2] = sum[0]+modulus*k[0], sum[1]+modulus*k[1], sum[2]+modulus*k[2]
				}
			}
			if y.Supports[row/3].Fixed[row%3] {
				values[int(shares[0].offsets[shares[0].number])+row%3], load[row] = 1, 0
			}
		}
	})
	return nil
}
