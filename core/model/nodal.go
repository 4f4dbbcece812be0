package model

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

// Nodal is a solution's layout on the nodes of its mesh.
type Nodal struct {
	Points Batch
	Cells  [][]int64
	// Fields has, for each component of each field, its unknown at each node, or -1. A complex unknown is given as
	// the position of its real part.
	Fields [][][]int
	// Members has all the unknowns of each of those components, in order, whether or not they lie at a node.
	Members [][][]int

	statedType string // of the cells, or empty
}

// CellType returns the type that the host stated, or else the one that the cells' shapes tell. There must be a cell.
func (n Nodal) CellType() (vtu.CellType, error) {
	return vtu.Mesh{Points: n.Points, Cells: n.Cells}.CellType(n.statedType)
}

// Nodal takes the cells' corners for nodes or, with no cells, each point once. With no points it is empty.
func (p *Parts) Nodal() (n Nodal) {
	mesh := p.Mesh()
	if mesh.Points.Rows == 0 {
		return n
	}
	fieldOf := p.Fields.Of
	if p.Fields.Complex {
		fieldOf, mesh.Components = spec.OfRealParts(fieldOf), spec.OfRealParts(mesh.Components)
	}
	var nodes []int // the unknown that stands for each
	nodes, n.Cells = mesh.nodes()
	n.Points, n.statedType = kernel.New[float64](0, mesh.Points.Cols), mesh.CellType
	for _, unknown := range nodes {
		n.Points.Append(mesh.Points.Row(unknown))
	}
	nodesAt := mesh.byPlace(nodes)
	n.Fields, n.Members = make([][][]int, p.Fields.Len()), make([][][]int, p.Fields.Len())
	for field := range n.Fields {
		n.Members[field] = mesh.componentsOf(fieldOf, field, nodesAt)
		for _, members := range n.Members[field] {
			membersAt, unknowns := mesh.byPlace(members), make([]int, len(nodes))
			for node, own := range nodes {
				unknowns[node] = memberOf(own, nodesAt[mesh.place(own)], membersAt[mesh.place(own)])
				if unknowns[node] >= 0 {
					unknowns[node] *= p.Fields.Parts()
				}
			}
			n.Fields[field] = append(n.Fields[field], unknowns)
		}
	}
	return n
}

// memberOf returns the one of a component's members at a place that belongs to a node there, or -1. Several nodes
// at one place, as of a discontinuous field, have their members in the same order.
func memberOf(node int, nodes, members []int) int {
	switch {
	case len(members) == 0:
		return -1
	case slices.Contains(members, node):
		return node
	case len(members) == len(nodes):
		return members[slices.Index(nodes, node)]
	}
	return members[len(members)-1]
}

// nodes returns the unknown that stands for each node, in order, and the cells by nodes.
func (g *Geometry) nodes() (unknowns []int, cells [][]int64) {
	isCorner, numbers := make([]bool, g.Points.Rows), make([]int64, g.Points.Rows)
	for _, corner := range g.Cells.Data {
		isCorner[int(corner)] = true
	}
	for i := range isCorner {
		if isCorner[i] {
			numbers[i] = int64(len(unknowns))
			unknowns = append(unknowns, i)
		}
	}
	cells = make([][]int64, g.Cells.Rows)
	for c := range cells {
		cells[c] = make([]int64, g.Cells.Cols)
		for at, corner := range g.Cells.Row(c) {
			cells[c][at] = numbers[int(corner)]
		}
	}
	taken := map[place]bool{}
	for i := 0; g.Cells.Rows == 0 && i < g.Points.Rows; i++ {
		if !taken[g.place(i)] {
			taken[g.place(i)] = true
			unknowns = append(unknowns, i)
		}
	}
	return unknowns, cells
}

// componentsOf returns the unknowns of each component of a field. One with an unknown for each node is a scalar,
// although by default several at one place are labelled as its components.
func (g *Geometry) componentsOf(fieldOf []int32, field int, nodesAt map[place][]int) [][]int {
	var all []int
	components := make([][]int, 1+slices.Max(g.Components))
	for i, component := range g.Components {
		if int(fieldOf[i]) == field {
			all = append(all, i)
			components[component] = append(components[component], i)
		}
	}
	scalar := len(all) > 0
	for at, members := range g.byPlace(all) {
		scalar = scalar && len(members) == len(nodesAt[at])
	}
	if scalar {
		return [][]int{all}
	}
	return slices.DeleteFunc(components, func(members []int) bool { return members == nil })
}

type place [3]float64

func (g *Geometry) place(unknown int) (x place) {
	copy(x[:], g.Points.Row(unknown))
	return x
}

// byPlace groups unknowns, and keeps their order.
func (g *Geometry) byPlace(unknowns []int) map[place][]int {
	groups := map[place][]int{}
	for _, i := range unknowns {
		groups[g.place(i)] = append(groups[g.place(i)], i)
	}
	return groups
}
