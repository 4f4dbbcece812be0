package vtu

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Mesh has points of 1 to 3 coordinates, and cells that are all of one type.
type Mesh struct {
	Points kernel.Matrix[float64]
	Cells  [][]int64 // rows of Points
}

// NewMesh takes a row of whole numbers for each cell.
func NewMesh(points, cells kernel.Matrix[float64]) Mesh {
	m := Mesh{points, make([][]int64, cells.Rows)}
	for c := range m.Cells {
		for _, node := range cells.Row(c) {
			m.Cells[c] = append(m.Cells[c], int64(node))
		}
	}
	return m
}

// CellType returns the stated type if the cells have its shape. With none stated, it returns the type that
// the cells' shapes leave no doubt about. There must be a cell.
func (m Mesh) CellType(stated string) (CellType, error) {
	if stated == "" {
		return m.guess()
	}
	t, err := ParseCellType(stated)
	if err != nil {
		return t, err
	}
	if err := m.fit(t); err != nil {
		return CellType{}, fmt.Errorf("the cells are not of the type %q: %w. "+
			"Check the type, and list each cell's nodes in VTK's order", stated, err)
	}
	return t, nil
}

func (m Mesh) guess() (CellType, error) {
	var fitting []CellType
	var misfits []string
	for _, t := range cellTypes {
		if !m.couldBe(t) {
			continue
		}
		if err := m.fit(t); err == nil {
			fitting = append(fitting, t)
		} else if t.nodes() > 0 {
			misfits = append(misfits, fmt.Sprintf(" As a %s, %v.", t.Name, err))
		}
	}
	switch len(fitting) {
	case 0:
		return CellType{}, fmt.Errorf("the cells, of %d nodes each, have the shape of no known type.%s "+
			"Give a row for each cell, with its nodes in VTK's order; or give only their corners",
			len(m.Cells[0]), strings.Join(misfits, ""))
	case 1:
		return fitting[0], nil
	}
	// A warped quad is also a thin tetrahedron, and a curved line a thin triangle. Their neighbours tell them apart.
	if i := slices.IndexFunc(fitting, m.joined); i >= 0 {
		return fitting[i], nil
	}
	if i := slices.IndexFunc(fitting, func(t CellType) bool { return t.between != nil }); i >= 0 {
		return fitting[i], nil
	}
	return CellType{}, fmt.Errorf("the cells could be of the type %s. Give the problem its cell type",
		strings.Join(namesOf(fitting), " or "))
}

// couldBe reports whether a guess should try the type.
func (m Mesh) couldBe(t CellType) bool {
	nodes := len(m.Cells[0])
	switch t.shape {
	case polygon:
		return nodes > quad.corners && m.Points.Cols >= t.dimension
	case polyline:
		return nodes > line.corners
	}
	return nodes == t.nodes() && m.Points.Cols >= t.dimension
}

// fit says why the cells are not of a type. A few may be misshapen, as in a poor mesh: a wrong type or a wrong
// order spoils many.
func (m Mesh) fit(t CellType) error {
	const misshapenShare = 0.1
	if t.nodes() > 0 && t.nodes() != len(m.Cells[0]) {
		return fmt.Errorf("it has %d nodes, but they have %d", t.nodes(), len(m.Cells[0]))
	}
	if t.dimension > m.Points.Cols {
		return fmt.Errorf("it has %d dimensions, but the coordinates have %d", t.dimension, m.Points.Cols)
	}
	var first error
	misshapen := 0
	for number, cell := range m.Cells {
		flaw := t.flaw(m.places(cell))
		if flaw == "" {
			continue
		}
		if first == nil {
			first = fmt.Errorf("cell %d %s", number, flaw)
		}
		misshapen++
		if float64(misshapen) > misshapenShare*float64(len(m.Cells)) {
			return first
		}
	}
	return nil
}

func (m Mesh) places(cell []int64) []r3.Vec {
	places := make([]r3.Vec, len(cell))
	for i, node := range cell {
		places[i] = vectorOf(m.Points.Row(int(node)))
	}
	return places
}

func vectorOf(point []float64) r3.Vec {
	var x [3]float64
	copy(x[:], point)
	return r3.Vec{X: x[0], Y: x[1], Z: x[2]}
}

// joined reports whether the cells, taken for that type, share about as many facets as a mesh needs to hang
// together. It goes by the nodes' places, since each cell of a discontinuous field has nodes of its own.
func (m Mesh) joined(t CellType) bool {
	const mostCorners = 4 // of a facet
	numbers, seen := map[r3.Vec]int{}, map[[mostCorners]int]bool{}
	shared := 0
	for _, cell := range m.Cells {
		places := m.places(cell)
		for _, facet := range t.facets {
			var key [mostCorners]int
			for i, corner := range facet {
				if numbers[places[corner]] == 0 {
					numbers[places[corner]] = len(numbers) + 1
				}
				key[i] = numbers[places[corner]]
			}
			slices.Sort(key[:])
			if seen[key] {
				shared++
			}
			seen[key] = true
		}
	}
	return 2*shared >= len(m.Cells)
}
