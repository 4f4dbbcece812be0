package mesh

import "slices"

// The types of cell that the two forms of VTK file share.
const (
	vtkStrip   = 6
	vtkPolygon = 7
	vtkPixel   = 8 // a quad whose corners go row by row

	// vtkNodesPerCell bounds the nodes of all cells, as a multiple of the limit on cells: a second-order quad has nine.
	vtkNodesPerCell = 9
)

// vtkCorners counts the corners of the other types, which come first among their nodes. Points and lines have none.
var vtkCorners = map[int]int{
	0: 0, 1: 0, 2: 0, 3: 0, 4: 0, 21: 0, 35: 0, 68: 0,
	5: 3, 22: 3, 34: 3, 69: 3,
	9: 4, 23: 4, 28: 4, 30: 4, 70: 4,
}

// vtkCells has the nodes of all cells, and where each cell ends among those.
type vtkCells struct{ nodes, ends []int }

// announceNodes is announce for the nodes of all cells together.
func (r *reader) announceNodes(count int) int {
	if r.announce(count/vtkNodesPerCell) == 0 && !r.OK() {
		return 0
	}
	return count
}

// addCells takes cells whose nodes count from the point first. kind returns the type of each.
func (r *reader) addCells(cells vtkCells, first int, kind func(cell int) int) {
	if !slices.IsSorted(cells.ends) || (len(cells.ends) > 0 && slices.Max(cells.ends) != len(cells.nodes)) {
		r.Refuse("its cells do not fill their list of %d nodes. Export the file again", len(cells.nodes))
	}
	for i, node := range cells.nodes {
		if cells.nodes[i] += first; cells.nodes[i] >= len(r.points) && r.OK() {
			r.Refuse("a cell uses point %d, counted from 0, but there are %d. Export the file again",
				node, len(r.points)-first)
		}
	}
	for cell, start := 0, 0; cell < len(cells.ends) && r.OK(); cell++ {
		end := cells.ends[cell]
		r.addCell(kind(cell), cells.nodes[start:end:end])
		start = end
	}
}

func (r *reader) addCell(kind int, nodes []int) {
	corners, known := vtkCorners[kind]
	switch {
	case kind == vtkPolygon:
		r.addFace(nodes)
	case kind == vtkPixel && len(nodes) == 4:
		r.addFace([]int{nodes[0], nodes[1], nodes[3], nodes[2]})
	case kind == vtkStrip:
		for i := 2; i < len(nodes) && r.OK(); i++ {
			a, b, c := nodes[i-2], nodes[i-1], nodes[i]
			if a != b && b != c && a != c { // a strip turns by repeating a node
				r.addFace([]int{a, b, c})
			}
		}
	case !known:
		r.refuseElement(kind)
	case len(nodes) < corners:
		r.Refuse("a cell of type %d has only %d nodes. Export the file again", kind, len(nodes))
	case corners > 0:
		r.addFace(nodes[:corners])
	}
}

// addTypedCells is addCells with a list of the types.
func (r *reader) addTypedCells(cells vtkCells, first int, kinds []int) {
	if len(kinds) != len(cells.ends) {
		r.Refuse("it has %d cells, but types for %d. Export the file again", len(cells.ends), len(kinds))
	}
	r.addCells(cells, first, func(cell int) int { return kinds[cell] })
}
