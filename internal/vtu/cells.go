package vtu

import "slices"

// VTK's numbers for the kinds of cell.
const (
	vertex, line, polyLine, triangle, polygon, quad                         = 1, 3, 4, 5, 7, 9
	tetrahedron, hexahedron, wedge, pyramid, convex                         = 10, 12, 13, 14, 41
	quadraticTriangle, quadraticQuad, quadraticTetrahedron, biquadraticQuad = 22, 23, 24, 28
)

// Faces returns the corners of each polygon that bounds one of the cells, if their kind has any.
func Faces(dimension int, cells [][]int64) [][]int {
	switch cellType(dimension, cells) {
	case triangle, quadraticTriangle:
		return [][]int{{0, 1, 2}}
	case quad, quadraticQuad, biquadraticQuad:
		return [][]int{{0, 1, 2, 3}}
	case tetrahedron, quadraticTetrahedron:
		return [][]int{{0, 1, 2}, {0, 1, 3}, {0, 2, 3}, {1, 2, 3}}
	case pyramid:
		return [][]int{{0, 1, 2, 3}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}}
	case wedge:
		return [][]int{{0, 1, 2}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}}
	case hexahedron:
		return [][]int{{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}}
	}
	return nil
}

// cellType returns VTK's number for the usual cell with so many corners.
func cellType(dimension int, cells [][]int64) uint8 {
	corners := len(cells[0])
	if dimension == 3 && corners == 4 && !shareATriangle(cells) {
		dimension = 2
	}
	kind, found := [4]map[int]uint8{
		1: {1: vertex, 2: line},
		2: {1: vertex, 2: line, 3: triangle, 4: quad, 6: quadraticTriangle, 8: quadraticQuad, 9: biquadraticQuad},
		3: {1: vertex, 2: line, 3: triangle, 4: tetrahedron, 5: pyramid, 6: wedge, 8: hexahedron,
			10: quadraticTetrahedron},
	}[dimension][corners]
	if !found {
		return [4]uint8{1: polyLine, 2: polygon, 3: convex}[dimension]
	}
	return kind
}

// shareATriangle tells tetrahedra from the quads of a surface, of which two share an edge at most.
func shareATriangle(cells [][]int64) bool {
	seen := map[[3]int64]bool{}
	for _, cell := range cells {
		for left := range 4 {
			triangle := [3]int64(slices.Delete(slices.Sorted(slices.Values(cell)), left, left+1))
			if seen[triangle] {
				return true
			}
			seen[triangle] = true
		}
	}
	return false
}
