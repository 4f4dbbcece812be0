package host

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

// checkMesh refuses cells of which no true picture could be drawn.
func (p *Problem) checkMesh(fields spec.Fields) error {
	if p.Cells.Rows == 0 {
		if p.CellType != "" {
			return fault.Argument.Errorf("it has a cell type but no cells. Give those too")
		}
		if p.PointValues.Rows > 0 {
			return fault.Argument.Errorf("it has point values but no cells. Give those too")
		}
		return nil
	}
	if err := p.checkCorners(fields); err != nil {
		return err
	}
	if _, err := vtu.NewMesh(p.Coordinates, p.Cells).CellType(p.CellType); err != nil {
		return fault.Argument.Errorf("%w", err)
	}
	return p.checkPointValues()
}

// checkPointValues holds each unknown at a node to be its own value, since pictures show it as it is.
func (p *Problem) checkPointValues() error {
	const rounding = 1e-9
	if p.PointValues.Rows == 0 {
		return nil
	}
	isNode := map[[3]float64]bool{}
	for _, node := range p.Cells.Data {
		isNode[p.place(int(node))] = true
	}
	for term := range slices.Chunk(p.PointValues.Data, vtu.TermWidth) {
		row, column, weight := int(term[0]), int(term[1]), term[2]
		if row == column {
			weight--
		}
		if isNode[p.place(row)] && math.Abs(weight) > rounding {
			return fault.Argument.Errorf("u_%d lies at a node of the cells, but its point value is not itself. "+
				"List only the nodes whose unknowns are values, such as the corners", row)
		}
	}
	return nil
}

// checkCorners looks at places with several corners. Those are the nodes of a discontinuous field, unless the host
// has numbered the cells by nodes, and so named the components of a few of them.
func (p *Problem) checkCorners(fields spec.Fields) error {
	isCorner := make([]bool, p.Unknowns())
	for _, corner := range p.Cells.Data {
		isCorner[int(corner)] = true
	}
	cornersAt := map[[3]float64][]int{}
	for i := range p.Unknowns() {
		if isCorner[i] {
			cornersAt[p.place(i)] = append(cornersAt[p.place(i)], i)
		}
	}
	bare := false // some unknown is at no corner
	for i := range p.Unknowns() {
		bare = bare || cornersAt[p.place(i)] == nil
	}
	byNodes := bare && 2*int(slices.Max(p.Cells.Data)) < p.Unknowns()
	for i := range p.Unknowns() {
		twins := cornersAt[p.place(i)]
		if len(twins) < 2 {
			continue
		}
		first := twins[0]
		sameField := fields.Of[i*p.Parts()] == fields.Of[first*p.Parts()]
		sameLabel := p.Components != nil && p.Components[i] == p.Components[first]
		switch {
		case byNodes && isCorner[i] && i != first && (!sameField || !sameLabel):
			return fault.Argument.Errorf("its cells seem to hold the numbers of nodes, not of unknowns: "+
				"they have both u_%d and u_%d, which lie at one point, and none after u_%.0f. "+
				"Give each node as its first unknown: 3 * node, if it has three in a row",
				first, i, slices.Max(p.Cells.Data))
		case !isCorner[i] && sameField && p.Components == nil:
			return fault.Argument.Errorf("its cells have u_%d and u_%d as two nodes at one point, "+
				"so it is not clear which of them u_%d belongs to. Give the components too", first, twins[1], i)
		}
	}
	return nil
}

func (p *Problem) place(unknown int) (x [3]float64) {
	copy(x[:], p.Coordinates.Row(unknown))
	return x
}
