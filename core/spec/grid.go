package spec

import (
	"fmt"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Axis is one side of a collocation problem's box, with equal steps and both ends included.
type Axis struct {
	Name     string  `json:"name"`
	Low      float64 `json:"low"`
	High     float64 `json:"high"`
	Points   int     `json:"points" min:"2" max:"1e6"`
	Periodic bool    `json:"periodic"`
}

// Unit maps a coordinate to -1..1.
func (a Axis) Unit(x float64) float64 { return 2*(x-a.Low)/(a.High-a.Low) - 1 }

// At is the inverse of Unit, and exact at both ends.
func (a Axis) At(unit float64) float64 { return a.Low*(1-unit)/2 + a.High*(1+unit)/2 }

// Node returns the unit coordinate of a point of the grid.
func (a Axis) Node(i int) float64 { return 2*float64(i)/float64(a.Points-1) - 1 }

// Grid is one to three axes. Its nodes are counted with the first axis fastest.
type Grid []Axis

// mostNodes bounds a grid.
const mostNodes = 1 << 24

// Validate refuses a grid that has no meaning or is too large.
func (g Grid) Validate() error {
	if len(g) < 1 || len(g) > 3 {
		return fmt.Errorf("there are %d axes. Give one to three, each as an [[axis]] with name, low, high and points",
			len(g))
	}
	nodes := 1.0
	for i, a := range g {
		nodes *= float64(a.Points)
		switch {
		case !ValidName(a.Name) || slices.Contains(g[:i].Names(), a.Name):
			return fmt.Errorf("axis number %d is named %.70q. "+
				"Give each a name of its own, of letters, digits and underscores", i+1, a.Name)
		case !(a.Low < a.High) || math.IsInf(a.High-a.Low, 0):
			return fmt.Errorf("the axis %s has low = %g and high = %g. Give both, with low below high",
				a.Name, a.Low, a.High)
		case a.Points < 2:
			return fmt.Errorf("the axis %s needs points, the number of its grid's nodes: at least 2", a.Name)
		case nodes > mostNodes:
			return fmt.Errorf("the grid has more than %d nodes. Lower points; a model answers between the nodes too",
				mostNodes)
		}
	}
	return nil
}

// Names returns those of the axes.
func (g Grid) Names() (names []string) {
	for _, a := range g {
		names = append(names, a.Name)
	}
	return names
}

// Sizes returns the points along each axis.
func (g Grid) Sizes() (sizes []int) {
	for _, a := range g {
		sizes = append(sizes, a.Points)
	}
	return sizes
}

// Len returns the number of nodes.
func (g Grid) Len() int {
	nodes := 1
	for _, a := range g {
		nodes *= a.Points
	}
	return nodes
}

// Nodes returns the coordinates of each node.
func (g Grid) Nodes() kernel.Matrix[float64] {
	nodes := kernel.New[float64](g.Len(), len(g))
	for i := range nodes.Rows {
		rest := i
		for d, a := range g {
			nodes.Row(i)[d] = a.At(a.Node(rest % a.Points))
			rest /= a.Points
		}
	}
	return nodes
}

// Nearest returns the node that is nearest to a point.
func (g Grid) Nearest(point []float64) (node int) {
	for d, a := range slices.Backward(g) {
		last := float64(a.Points - 1)
		node = node*a.Points + int(min(max(math.Round((a.Unit(point[d])+1)/2*last), 0), last))
	}
	return node
}

// Cells returns the nodes at the corners of each cell, in VTK's order.
func (g Grid) Cells() kernel.Matrix[float64] {
	corners := [][3]int{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {1, 1, 1}, {0, 1, 1}}
	corners = corners[:1<<len(g)]
	cells := kernel.New[float64](0, len(corners))
	for i := range g.Len() {
		cell := slices.Repeat([]float64{float64(i)}, len(corners))
		stride := 1
		inside := true
		for d, a := range g {
			for c, corner := range corners {
				cell[c] += float64(corner[d] * stride)
			}
			inside = inside && i/stride%a.Points < a.Points-1
			stride *= a.Points
		}
		if inside {
			cells.Append(cell)
		}
	}
	return cells
}

// Inputs appends what a network reads of a point, differentiated orders[d] times by each coordinate:
// the unit coordinate, or for a periodic axis a cosine and a sine of it. Derivatives are by the unit ones.
func (g Grid) Inputs(dst, unit []float64, orders [3]int) []float64 {
	total := orders[0] + orders[1] + orders[2]
	for d, a := range g {
		own := 0.0
		if orders[d] == total {
			own = 1
		}
		if a.Periodic {
			sin, cos := math.Sincos(math.Pi * (unit[d] + float64(total)/2))
			own *= math.Pow(math.Pi, float64(total))
			dst = append(dst, own*cos, own*sin)
		} else {
			dst = append(dst, own*[]float64{unit[d], 1, 0}[total])
		}
	}
	return dst
}

// InputCount returns how many values Inputs appends.
func (g Grid) InputCount() int { return len(g.Inputs(nil, make([]float64, len(g)), [3]int{})) }
