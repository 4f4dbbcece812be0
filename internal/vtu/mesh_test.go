package vtu

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The nodes of VTK's reference cells, in its order. Each digit is a coordinate, in halves of the unit cube.
const (
	brick20     = "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 001 201 221 021"
	brick27     = brick20 + " 011 211 101 121 110 112 111"
	square8     = "000 200 220 020 100 210 120 010"
	triangles6  = "000 200 220 100 210 110, 000 220 020 110 120 010"
	tetrahedra  = "000 200 220 222, 000 220 020 222, 000 020 022 222, 000 022 002 222, 000 002 202 222, 000 202 200 222"
	tetrahedron = "000 200 020 002"
	wedge6      = "000 200 020 002 202 022"
)

// row returns some copies of a pattern of cells along x, each cell with nodes of its own. bent curves them.
func row(pattern string, copies, dimension int, bent bool) Mesh {
	m := Mesh{Points: kernel.New[float64](0, dimension)}
	for shift := range copies {
		for cell := range strings.SplitSeq(pattern, ",") {
			var nodes []int64
			for digits := range strings.FieldsSeq(cell) {
				x, y, z := float64(digits[0]-'0')/2+float64(shift), float64(digits[1]-'0')/2, float64(digits[2]-'0')/2
				if bent {
					y, z = y+0.4*math.Sin(x), z+0.3*y*math.Cos(x)
				}
				nodes = append(nodes, int64(m.Points.Rows))
				m.Points.Append([]float64{x, y, z}[:dimension])
			}
			m.Cells = append(m.Cells, nodes)
		}
	}
	return m
}

func TestShapesTellTheType(t *testing.T) {
	for _, test := range []struct {
		pattern string
		lowest  int // dimension
		number  uint8
	}{
		{"000 200", 1, 3}, {"000 200 100", 1, 21},
		{"000 200 220, 000 220 020", 2, 5}, {triangles6, 2, 22},
		{"000 200 220 020", 2, 9}, {square8, 2, 23}, {square8 + " 110", 2, 28},
		{tetrahedra, 3, 10}, {tetrahedron + " 100 110 010 001 101 011", 3, 24},
		{brick20[:31], 3, 12}, {brick20, 3, 25}, {brick27, 3, 29},
		{wedge6, 3, 13}, {wedge6 + " 100 110 010 102 112 012 001 201 021", 3, 26}, {"000 200 220 020 112", 3, 14},
	} {
		for dimension := test.lowest; dimension <= 3; dimension++ {
			for _, bent := range []bool{false, true} {
				m := row(test.pattern, 4, dimension, bent)
				got, err := m.CellType("")
				if err != nil || got.number != test.number {
					t.Errorf("%v in %d dimensions, bent %v: got %s, %v", test, dimension, bent, got.Name, err)
				} else if _, err := m.CellType(got.Name); err != nil {
					t.Error(err)
				}
			}
		}
	}
}

func TestDoubtfulAndWrongCellsAreRefused(t *testing.T) {
	for _, test := range []struct {
		pattern      string
		dimension    int
		stated, want string
	}{
		{tetrahedron, 3, "", "tetra or quad. Give the problem its cell type"},
		{"000 200 020 220", 2, "", "edges that cross"},
		{"000 200 020 220 002 202 022 222", 3, "hexahedron", "edges that cross"},
		{tetrahedron + " 100 110 010 001 011 101", 3, "", "node 8 far from the middle"}, // Gmsh's order
		{"000 100 200", 1, "line3", "node 2 far from the middle"},
		{"000 200 220 020", 3, "tetra", "no volume"},
		{"000 200 220 020", 2, "tetra", "the coordinates have 2"},
		{"000 200 220 020", 2, "triangle", "it has 3 nodes, but they have 4"},
		{"000 200 220 020", 2, "quads", `Did you mean "quad"?`},
	} {
		_, err := row(test.pattern, 1, test.dimension, false).CellType(test.stated)
		if !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("%v: got %v", test, err)
		}
	}
	if got, err := row(tetrahedron, 1, 3, false).CellType("tetra"); err != nil || got.number != 10 {
		t.Errorf("a stated type settles no doubt: %v", err)
	}
}

func TestAPoorMeshKeepsItsType(t *testing.T) {
	m := row("000 200 220 020", 12, 2, false)
	m.Cells[0][3] = m.Cells[0][2]                               // collapsed
	m.Cells[1][2], m.Cells[1][3] = m.Cells[1][3], m.Cells[1][2] // twisted
	slices.Reverse(m.Cells[2])
	if got, err := m.CellType(""); err != nil || got.Name != "quad" {
		t.Errorf("got %s, %v", got.Name, err)
	}
}
