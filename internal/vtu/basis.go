package vtu

import (
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
)

// A cell is the image of a reference cell, in which no coordinate is negative, and those of each of the shape's
// simplices sum to at most 1. A triangle is one simplex, and a quad is two lines.

// reference describes that cell.
type reference struct {
	corners   []r3.Vec
	simplices [][]int // the axes of each
}

var (
	unitSquare = []r3.Vec{{}, {X: 1}, {X: 1, Y: 1}, {Y: 1}}
	unitCorner = []r3.Vec{{}, {X: 1}, {Y: 1}, {Z: 1}}

	// references lacks the shapes with any number of corners.
	references = map[*shape]reference{
		line:       {unitCorner[:2], [][]int{{0}}},
		triangle:   {unitCorner[:3], [][]int{{0, 1}}},
		tetra:      {unitCorner, [][]int{{0, 1, 2}}},
		quad:       {unitSquare, [][]int{{0}, {1}}},
		wedge:      {extruded(unitCorner[:3]), [][]int{{0, 1}, {2}}},
		hexahedron: {extruded(unitSquare), [][]int{{0}, {1}, {2}}},
		pyramid:    {append(slices.Clip(unitSquare), r3.Vec{Z: 1}), [][]int{{0, 2}, {1, 2}}},
	}
)

func extruded(base []r3.Vec) []r3.Vec {
	corners := slices.Clone(base)
	for _, corner := range base {
		corners = append(corners, r3.Add(corner, r3.Vec{Z: 1}))
	}
	return corners
}

func centreOf(points []r3.Vec) (centre r3.Vec) {
	for _, point := range points {
		centre = r3.Add(centre, r3.Scale(1/float64(len(points)), point))
	}
	return centre
}

func pick(points []r3.Vec, chosen []int) []r3.Vec {
	picked := make([]r3.Vec, len(chosen))
	for at, i := range chosen {
		picked[at] = points[i]
	}
	return picked
}

// clamp moves a point that is outside the reference cell to its boundary.
func (c reference) clamp(r r3.Vec) r3.Vec {
	x := [3]float64{max(r.X, 0), max(r.Y, 0), max(r.Z, 0)}
	for _, axes := range c.simplices {
		sum := 0.0
		for _, axis := range axes {
			sum += x[axis]
		}
		for _, axis := range axes {
			x[axis] /= max(sum, 1)
		}
	}
	return r3.Vec{X: x[0], Y: x[1], Z: x[2]}
}

// space is some functions on a reference cell, in which a Lagrange element interpolates.
type space []func(r3.Vec) float64

func monomial(powers [3]int) func(r3.Vec) float64 {
	return func(r r3.Vec) float64 {
		value := 1.0
		for axis, x := range [3]float64{r.X, r.Y, r.Z} {
			for range powers[axis] {
				value *= x
			}
		}
		return value
	}
}

// polynomials returns those of that degree in each simplex. A serendipity space has that degree in only one at a time.
func (s *shape) polynomials(degree int, serendipity bool) (functions space) {
	span := degree + 1
	for number := range span * span * span {
		powers := [3]int{number % span, number / span % span, number / (span * span)}
		unused, highest, full := powers[0]+powers[1]+powers[2], 0, 0
		for _, axes := range references[s].simplices {
			sum := 0
			for _, axis := range axes {
				sum += powers[axis]
			}
			unused -= sum
			highest = max(highest, sum)
			if sum == degree {
				full++
			}
		}
		if unused == 0 && highest <= degree && (!serendipity || full <= 1) {
			functions = append(functions, monomial(powers))
		}
	}
	return functions
}

// spaces returns those of the shape's usual elements, by their sizes.
func (s *shape) spaces() map[int]space {
	highestDegree := [...]int{1: 8, 2: 6, 3: 4}[s.dimension] // monomials are too ill-conditioned beyond it
	var all []space
	switch s {
	case polygon, polyline:
	case pyramid: // Bedrosian's
		all = []space{
			append(tetra.polynomials(1, false), warped(0, 0)),
			append(tetra.polynomials(2, false), warped(0, 0), warped(1, 0), warped(0, 1)),
		}
	default:
		all = append(all, s.polynomials(2, true))
		for degree := 1; degree <= highestDegree; degree++ {
			all = append(all, s.polynomials(degree, false))
		}
	}
	if s == triangle {
		bubble := func(r r3.Vec) float64 { return r.X * r.Y * (1 - r.X - r.Y) }
		all = append(all, append(s.polynomials(2, false), bubble))
	}
	bySize := map[int]space{}
	for _, functions := range all {
		bySize[len(functions)] = functions
	}
	return bySize
}

// warped returns x^i y^j times x y / (1 - z), which lets a pyramid's base be bilinear while its sides are flat.
func warped(i, j int) func(r3.Vec) float64 {
	const farthest = 2 // keeps the function bounded around the apex; within the cell no ratio passes 1
	factor := monomial([3]int{i, j})
	return func(r r3.Vec) float64 {
		depth := 1 - r.Z
		if depth == 0 {
			return 0
		}
		ratio := func(x float64) float64 { return min(max(x/depth, -farthest), farthest) }
		return factor(r) * ratio(r.X) * ratio(r.Y) * depth
	}
}

// element has a function for each of some nodes, which is 1 there and 0 at the others.
type element struct {
	space
	coefficients mat.Dense // a row for each function of the space, and a column for each node
}

// newElement returns nil if the nodes, which are as many as the functions, do not determine them.
func newElement(functions space, nodes []r3.Vec) *element {
	values := mat.NewDense(len(nodes), len(nodes), nil)
	for i, node := range nodes {
		for j, function := range functions {
			values.Set(i, j, function(node))
		}
	}
	e := &element{space: functions}
	if e.coefficients.Inverse(values) != nil {
		return nil
	}
	return e
}

// weights returns each node's function at r.
func (e *element) weights(r r3.Vec) []float64 {
	weights := make([]float64, len(e.space))
	for j, function := range e.space {
		value := function(r)
		for node, coefficient := range e.coefficients.RawRowView(j) {
			weights[node] += value * coefficient
		}
	}
	return weights
}

// mapping returns the function that takes the reference cell to the cell with those nodes.
func (e *element) mapping(nodes []r3.Vec) func(r3.Vec) r3.Vec {
	terms := make([]r3.Vec, len(e.space))
	for j := range terms {
		for node, coefficient := range e.coefficients.RawRowView(j) {
			terms[j] = r3.Add(terms[j], r3.Scale(coefficient, nodes[node]))
		}
	}
	return func(r r3.Vec) (x r3.Vec) {
		for j, function := range e.space {
			x = r3.Add(x, r3.Scale(function(r), terms[j]))
		}
		return x
	}
}

// referenceNodes returns where the type's nodes lie in the reference cell.
func (t CellType) referenceNodes() []r3.Vec {
	nodes := slices.Clone(references[t.shape].corners)
	for _, corners := range t.between {
		nodes = append(nodes, centreOf(pick(nodes, corners)))
	}
	return nodes
}
