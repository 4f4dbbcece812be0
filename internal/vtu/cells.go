package vtu

import (
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/internal/suggest"
)

// CellType is a kind of cell, with its nodes in VTK's order.
type CellType struct {
	Name   string // as meshio has it
	number uint8  // VTK's
	*shape
	// between has, for each node after the corners, the corners whose middle it is near.
	between [][]int
}

// shape is what cells with the same corners have in common.
type shape struct {
	dimension int
	corners   int     // 0 for any number
	facets    [][]int // the edges of a surface, or the faces of a volume
	// frames has some corners of a volume, each with three neighbours. All are of the same hand.
	frames [][4]int
}

var (
	line     = &shape{dimension: 1, corners: 2}
	polyline = &shape{dimension: 1}
	triangle = &shape{dimension: 2, corners: 3, facets: [][]int{{0, 1}, {1, 2}, {2, 0}}}
	quad     = &shape{dimension: 2, corners: 4, facets: [][]int{{0, 1}, {1, 2}, {2, 3}, {3, 0}}}
	polygon  = &shape{dimension: 2}
	tetra    = &shape{
		dimension: 3, corners: 4,
		facets: [][]int{{0, 1, 2}, {0, 1, 3}, {0, 2, 3}, {1, 2, 3}},
		frames: [][4]int{{0, 1, 2, 3}, {1, 2, 0, 3}, {2, 0, 1, 3}, {3, 1, 0, 2}},
	}
	pyramid = &shape{
		dimension: 3, corners: 5,
		facets: [][]int{{0, 1, 2, 3}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}},
		frames: [][4]int{{0, 1, 3, 4}, {1, 2, 0, 4}, {2, 3, 1, 4}, {3, 0, 2, 4}},
	}
	wedge = &shape{
		dimension: 3, corners: 6,
		facets: [][]int{{0, 1, 2}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}},
		frames: [][4]int{{0, 1, 2, 3}, {1, 2, 0, 4}, {2, 0, 1, 5}, {3, 5, 4, 0}, {4, 3, 5, 1}, {5, 4, 3, 2}},
	}
	hexahedron = &shape{
		dimension: 3, corners: 8,
		facets: [][]int{{0, 3, 7, 4}, {1, 2, 6, 5}, {0, 1, 5, 4}, {2, 3, 7, 6}, {0, 1, 2, 3}, {4, 5, 6, 7}},
		frames: [][4]int{
			{0, 1, 3, 4}, {1, 2, 0, 5}, {2, 3, 1, 6}, {3, 0, 2, 7},
			{4, 7, 5, 0}, {5, 4, 6, 1}, {6, 5, 7, 2}, {7, 6, 4, 3},
		},
	}
)

var (
	tetraEdges      = [][]int{{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}}
	pyramidEdges    = [][]int{{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 4}, {1, 4}, {2, 4}, {3, 4}}
	wedgeEdges      = [][]int{{0, 1}, {1, 2}, {2, 0}, {3, 4}, {4, 5}, {5, 3}, {0, 3}, {1, 4}, {2, 5}}
	hexahedronEdges = [][]int{
		{0, 1}, {1, 2}, {2, 3}, {3, 0}, {4, 5}, {5, 6}, {6, 7}, {7, 4}, {0, 4}, {1, 5}, {2, 6}, {3, 7},
	}
	hexahedronBody = [][]int{{0, 1, 2, 3, 4, 5, 6, 7}}
)

// cellTypes are listed with the volumes first, since Mesh.guess prefers them.
var cellTypes = []CellType{
	{"tetra", 10, tetra, nil},
	{"tetra10", 24, tetra, tetraEdges},
	{"hexahedron", 12, hexahedron, nil},
	{"hexahedron20", 25, hexahedron, hexahedronEdges},
	{"hexahedron27", 29, hexahedron, slices.Concat(hexahedronEdges, hexahedron.facets, hexahedronBody)},
	{"wedge", 13, wedge, nil},
	{"wedge15", 26, wedge, wedgeEdges},
	{"wedge18", 32, wedge, slices.Concat(wedgeEdges, wedge.facets[2:])},
	{"pyramid", 14, pyramid, nil},
	{"pyramid13", 27, pyramid, pyramidEdges},
	{"triangle", 5, triangle, nil},
	{"triangle6", 22, triangle, triangle.facets},
	{"triangle7", 34, triangle, slices.Concat(triangle.facets, [][]int{{0, 1, 2}})},
	{"quad", 9, quad, nil},
	{"quad8", 23, quad, quad.facets},
	{"quad9", 28, quad, slices.Concat(quad.facets, [][]int{{0, 1, 2, 3}})},
	{"polygon", 7, polygon, nil},
	{"line", 3, line, nil},
	{"line3", 21, line, [][]int{{0, 1}}},
	{"line4", 35, line, [][]int{{0, 0, 1}, {0, 1, 1}}}, // at a third and at two thirds
	{"polyline", 4, polyline, nil},
}

// ParseCellType returns the type with that name.
func ParseCellType(name string) (CellType, error) {
	for _, t := range cellTypes {
		if t.Name == name {
			return t, nil
		}
	}
	return CellType{}, fmt.Errorf("the cell type %.40q is not known. %s", name, suggest.Hint(name, namesOf(cellTypes)))
}

func namesOf(types []CellType) (names []string) {
	for _, t := range types {
		names = append(names, t.Name)
	}
	return names
}

// nodes returns how many a cell has, or 0 for any number.
func (t CellType) nodes() int { return t.corners + len(t.between) }

// Faces returns the corners of each polygon that bounds a cell, if its type has any. The zero type has none.
func (t CellType) Faces() [][]int {
	switch t.shape {
	case nil:
		return nil
	case triangle:
		return [][]int{{0, 1, 2}}
	case quad:
		return [][]int{{0, 1, 2, 3}}
	}
	return t.facets
}
