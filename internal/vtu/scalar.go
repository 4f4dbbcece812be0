package vtu

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Scalar is a function on a mesh, whose unknowns are its values at some points. Those need not be the mesh's nodes:
// its element in a cell is the one that has as many nodes as it has unknowns there. So a pressure may be linear or
// constant on quadratic cells, and a temperature quadratic on cells that have only their corners.
type Scalar struct {
	*Locator
	// Hierarchical says that it has unknowns between the nodes whose values are not known. It leaves those out.
	Hierarchical bool

	atNodes []int
	others  []int // the unknowns at no node
	points  kernel.Matrix[float64]
	values  map[int]Sum
	index   tree // of the others
	// few says that it has no more unknowns than there are cells, and so may be constant in each.
	few bool
}

// Typical returns a new slice of what an unknown is in a few solutions, or in their leading modes.
type Typical func(unknown int) []float64

// Unknowns are those of all the functions on a mesh.
type Unknowns struct {
	Points  kernel.Matrix[float64]
	Typical Typical
	// Values has the value at the point of each that is not itself one.
	Values map[int]Sum
}

// NewScalar takes a function's own unknowns, and the one at each node or -1.
func (l *Locator) NewScalar(unknowns, atNodes []int, all Unknowns) *Scalar {
	points := all.Points
	s := &Scalar{Locator: l, atNodes: atNodes, points: points, values: all.Values}
	s.few = len(unknowns) <= len(l.mesh.Cells)
	atANode := make([]bool, points.Rows)
	for _, i := range atNodes {
		if i >= 0 {
			atANode[i] = true
		}
	}
	var boxes []box
	for _, i := range unknowns {
		if !atANode[i] {
			s.others, boxes = append(s.others, i), append(boxes, boxOf(vectorOf(points.Row(i))))
		}
	}
	if boxes == nil {
		return s
	}
	s.index = newTree(boxes)
	explained := slices.ContainsFunc(s.others, func(i int) bool { return all.Values[i].Unknowns != nil })
	if !explained && s.isHierarchical(all.Typical) {
		s.Hierarchical, s.others = true, nil
	}
	return s
}

// isHierarchical reports whether the unknowns between the nodes are no values, but the weights of bubbles, or slopes.
// Values lie nearer to what the corners make of their points than to zero, and those do not.
func (s *Scalar) isHierarchical(typical Typical) bool {
	const mostCells = 256
	var fromCorners, fromZero float64 // squared distances
	for cell := 0; cell < len(s.mesh.Cells); cell += 1 + len(s.mesh.Cells)/mostCells {
		atNodes := s.ofNodes(cell)
		if slices.Contains(s.ofCorners(atNodes), -1) {
			continue
		}
		unknowns, sites := s.members(cell)
		for at, i := range unknowns {
			if slices.Contains(atNodes, i) {
				continue
			}
			gap := typical(i)
			fromZero += floats.Dot(gap, gap)
			for corner, weight := range s.cornerWeights(sites[at]) {
				floats.AddScaled(gap, -weight, typical(atNodes[corner]))
			}
			fromCorners += floats.Dot(gap, gap)
		}
	}
	return fromZero < fromCorners
}

// ofNodes returns the unknown at each node of a cell, or -1.
func (s *Scalar) ofNodes(cell int) (unknowns []int) {
	for _, node := range s.mesh.Cells[cell] {
		unknowns = append(unknowns, s.atNodes[node])
	}
	return unknowns
}

func (s *Scalar) ofCorners(ofNodes []int) []int {
	return ofNodes[:len(ofNodes)-len(s.cellType.between)]
}

// At returns the value at a point whose site the Locator has found. A function may have none there.
func (s *Scalar) At(point []float64, site Site) (Sum, bool) {
	if sum, ok := s.in(site); ok {
		return sum, true
	}
	if site, ok := s.find(vectorOf(point), s.covers); ok { // on the edge of its own part of the mesh
		return s.in(site)
	}
	return Sum{}, false
}

// CoversACell reports whether the function has values throughout any cell.
func (s *Scalar) CoversACell() bool {
	for cell := range s.mesh.Cells {
		if s.covers(cell) {
			return true
		}
	}
	return false
}

func (s *Scalar) covers(cell int) bool {
	_, ok := s.in(s.atNode(cell, 0))
	return ok
}

// BetweenNodes returns the values at those nodes that have no unknown, by node.
func (s *Scalar) BetweenNodes() map[int]Sum {
	sums := map[int]Sum{}
	for cell, nodes := range s.mesh.Cells {
		for at, node := range nodes {
			if _, done := sums[int(node)]; done || s.atNodes[node] >= 0 {
				continue
			}
			if sum, ok := s.in(s.atNode(cell, at)); ok {
				sums[int(node)] = sum
			}
		}
	}
	return sums
}

// InCells returns the unknown of each cell if the function is constant in all of them, or else nil.
func (s *Scalar) InCells() (constants []int) {
	for cell := range s.mesh.Cells {
		unknowns, sites := s.members(cell)
		if !s.isConstant(sites) {
			return nil
		}
		constants = append(constants, unknowns[0])
	}
	return constants
}

func (l *Locator) atNode(cell, node int) Site {
	site := Site{cell: cell, weights: make([]float64, len(l.mesh.Cells[cell]))}
	site.weights[node] = 1
	if l.element != nil {
		site.r = l.nodes[node]
	}
	return site
}

// isConstant takes the sites of a cell's members.
func (s *Scalar) isConstant(sites []Site) bool { return s.few && len(sites) == 1 && s.inner(sites[0]) }

// inner reports whether a site is clear of its cell's boundary.
func (l *Locator) inner(site Site) bool {
	const clearance = 0.01
	if l.element == nil {
		return !slices.Contains(site.weights, 0)
	}
	domain := references[l.cellType.shape]
	beyond := r3.Add(site.r, r3.Scale(clearance, r3.Sub(site.r, centreOf(domain.corners))))
	return domain.clamp(beyond) == beyond
}

// members returns the unknowns in a cell, with their sites. Those of its nodes come first.
func (s *Scalar) members(cell int) (unknowns []int, sites []Site) {
	const roughly = 1e-2 // of the cell's size: more than any rounding
	for at, node := range s.mesh.Cells[cell] {
		if i := s.atNodes[node]; i >= 0 {
			unknowns, sites = append(unknowns, i), append(sites, s.atNode(cell, at))
		}
	}
	if s.others == nil {
		return unknowns, sites
	}
	places, same := s.places(cell), s.rounding(cell)
	for _, other := range s.index.near(boxOf(places...), roughly) {
		if site := s.nearest(cell, places, vectorOf(s.points.Row(s.others[other])), false); site.gap <= same {
			unknowns, sites = append(unknowns, s.others[other]), append(sites, site)
		}
	}
	return unknowns, sites
}

// in takes the first of these that the function has: an element of its own, the cell's, or that of the corners.
func (s *Scalar) in(site Site) (Sum, bool) {
	atNodes := s.ofNodes(site.cell)
	complete := !slices.Contains(atNodes, -1)
	if !complete || s.others != nil {
		unknowns, sites := s.members(site.cell)
		if s.isConstant(sites) {
			return newSum(unknowns, []float64{1}), true
		}
		var nodes []r3.Vec
		for _, own := range sites {
			nodes = append(nodes, own.r)
		}
		if weights := s.weightsOf(nodes, site.r); weights != nil {
			return newSum(unknowns, weights).substituted(s.values), true
		}
	}
	if complete {
		return newSum(atNodes, site.weights), true
	}
	corners := s.ofCorners(atNodes)
	if slices.Contains(corners, -1) {
		return Sum{}, false
	}
	return newSum(corners, s.cornerWeights(site)), true
}

// weightsOf returns those at r of the element with some nodes in the reference cell, or nil if there is no such.
func (l *Locator) weightsOf(nodes []r3.Vec, r r3.Vec) []float64 {
	const mostGain = 100 // of an error in the values; nodes that crowd into a part of the cell pass it
	functions, known := l.spaces[len(nodes)]
	if !known {
		return nil
	}
	e := newElement(functions, nodes)
	if e == nil {
		return nil
	}
	domain := references[l.cellType.shape]
	for _, probe := range append([]r3.Vec{centreOf(domain.corners)}, domain.corners...) {
		if !(floats.Norm(e.weights(probe), 1) <= mostGain) {
			return nil
		}
	}
	return e.weights(r)
}
