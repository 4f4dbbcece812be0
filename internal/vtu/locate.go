package vtu

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// Shares of a cell's size.
const (
	touching = 1e-10 // a point that near is in the cell, and no other is tried
	bulge    = 0.25  // the farthest that a curved cell, or the body that it stands for, passes the box of its nodes
)

// Locator finds the cells in which points lie. It serves any number of goroutines.
type Locator struct {
	mesh     Mesh
	cellType CellType
	cells    tree
	spaces   map[int]space
	// element and its nodes in the reference cell are nil for a polygon or a polyline.
	element *element
	nodes   []r3.Vec
}

// NewLocator indexes a mesh, which must have a cell.
func NewLocator(mesh Mesh, cellType CellType) *Locator {
	boxes := make([]box, len(mesh.Cells))
	for cell, nodes := range mesh.Cells {
		boxes[cell] = boxOf(mesh.places(nodes)...)
	}
	l := &Locator{mesh: mesh, cellType: cellType, cells: newTree(boxes), spaces: cellType.spaces()}
	if cellType.nodes() > 0 {
		l.nodes = cellType.referenceNodes()
		l.element = newElement(l.spaces[len(l.nodes)], l.nodes)
	}
	return l
}

// Bounds returns the least and the greatest of each coordinate.
func (l *Locator) Bounds() (low, high [3]float64) {
	all := l.cells.root()
	return [3]float64{all.low.X, all.low.Y, all.low.Z}, [3]float64{all.high.X, all.high.Y, all.high.Z}
}

// Site is the place in a cell that is nearest to some point.
type Site struct {
	cell    int
	r       r3.Vec    // in the reference cell
	weights []float64 // of the cell's nodes
	gap     float64   // to the point
}

// cornerWeights returns those of a site in the element that has only the corners.
func (l *Locator) cornerWeights(site Site) []float64 {
	if l.cellType.between == nil {
		return site.weights
	}
	return l.weightsOf(l.nodes[:l.cellType.corners], site.r)
}

func (l *Locator) places(cell int) []r3.Vec { return l.mesh.places(l.mesh.Cells[cell]) }

// Find returns the site of a point, if that lies in the mesh or no farther from it than a rounding, or than
// the curved body that it stands for.
func (l *Locator) Find(point []float64) (Site, bool) {
	return l.find(vectorOf(point), func(int) bool { return true })
}

// find looks only in the cells that are admitted.
func (l *Locator) find(x r3.Vec, admits func(cell int) bool) (Site, bool) {
	best := Site{gap: math.Inf(1)}
	for _, share := range []float64{touching, bulge} {
		for _, cell := range l.cells.near(boxOf(x), share) {
			if !admits(cell) {
				continue
			}
			places := l.places(cell)
			site := l.nearest(cell, places, x, share == bulge)
			if site.gap <= touching*boxOf(places...).size {
				return site, true
			}
			if site.gap < best.gap {
				best = site
			}
		}
	}
	return best, best.weights != nil && (best.gap <= l.rounding(best.cell) || best.gap <= l.sag(best))
}

// nearest returns the site of x in a cell with nodes at those places. Unless it is thorough, it may miss the nearest
// one for a point outside, or in a cell that is far out of shape.
func (l *Locator) nearest(cell int, places []r3.Vec, x r3.Vec, thorough bool) Site {
	nodes := make([]r3.Vec, len(places)) // as seen from x, which keeps the digits of a mesh far from the origin
	for i, place := range places {
		nodes[i] = r3.Sub(place, x)
	}
	site := Site{cell: cell, gap: math.Inf(1)}
	if l.element == nil {
		site.weights, site.gap = outlineWeights(nodes, l.cellType.shape == polygon)
		return site
	}
	domain, mapping := references[l.cellType.shape], l.element.mapping(nodes)
	try := func(start r3.Vec, directions ...r3.Vec) {
		r := domain.clamp(descend(mapping, start, directions))
		if gap := r3.Norm(mapping(r)); gap < site.gap {
			site.r, site.gap = r, gap
		}
	}
	centre, axes := centreOf(domain.corners), unitCorner[1:1+l.cellType.dimension]
	try(centre, axes...)
	if thorough {
		for _, corner := range domain.corners {
			try(centreOf([]r3.Vec{centre, corner, corner, corner}), axes...)
		}
		for _, facet := range l.cellType.facets {
			corners := pick(domain.corners, facet)
			if len(corners) > 2 {
				try(centreOf(corners), r3.Sub(corners[1], corners[0]), r3.Sub(corners[2], corners[1]))
			}
			for i, from := range corners {
				to := corners[(i+1)%len(corners)]
				try(from)
				try(centreOf([]r3.Vec{from, to}), r3.Sub(to, from))
			}
		}
	}
	site.weights = l.element.weights(site.r)
	return site
}

// descend moves r along some directions to where the mapping is shortest, by damped Gauss-Newton steps.
func descend(mapping func(r3.Vec) r3.Vec, r r3.Vec, directions []r3.Vec) r3.Vec {
	const mostSteps, settled, difference = 40, 1e-13, 1e-5
	x := mapping(r)
	for range mostSteps {
		var slopes, moves [3]r3.Vec // the slopes are made orthonormal, and each move has its slope
		var step r3.Vec
		for i, direction := range directions {
			move := r3.Scale(difference, direction)
			slope := r3.Scale(0.5, r3.Sub(mapping(r3.Add(r, move)), mapping(r3.Sub(r, move))))
			for j := range i {
				along := r3.Dot(slope, slopes[j])
				slope, move = r3.Sub(slope, r3.Scale(along, slopes[j])), r3.Sub(move, r3.Scale(along, moves[j]))
			}
			if length := r3.Norm(slope); length > 0 {
				slopes[i], moves[i] = r3.Scale(1/length, slope), r3.Scale(1/length, move)
				step = r3.Sub(step, r3.Scale(r3.Dot(x, slopes[i]), moves[i]))
			}
		}
		for step = r3.Scale(1/max(r3.Norm(step), 1), step); ; step = r3.Scale(0.25, step) {
			if !(r3.Norm(step) > settled) {
				return r
			}
			if next := mapping(r3.Add(r, step)); r3.Norm2(next) < r3.Norm2(x) {
				r, x = r3.Add(r, step), next
				break
			}
		}
	}
	return r
}

// outlineWeights returns those of the place nearest to the origin on a polyline or, if closed, in a polygon.
func outlineWeights(nodes []r3.Vec, closed bool) (weights []float64, gap float64) {
	weights, gap = make([]float64, len(nodes)), math.Inf(1)
	for i, from := range nodes {
		next := (i + 1) % len(nodes)
		edge := r3.Sub(nodes[next], from)
		share := min(max(-r3.Dot(from, edge)/r3.Norm2(edge), 0), 1) // NaN for a collapsed edge
		if own := r3.Norm(r3.Add(from, r3.Scale(share, edge))); own < gap && (closed || next > 0) {
			clear(weights)
			weights[i], weights[next], gap = 1-share, share, own
		}
	}
	if !closed || gap <= touching*boxOf(nodes...).size {
		return weights, gap
	}
	inner := meanValueWeights(nodes)
	var place r3.Vec
	for i, weight := range inner {
		place = r3.Add(place, r3.Scale(weight, nodes[i]))
	}
	if inner != nil && r3.Norm(place) < gap {
		return inner, r3.Norm(place)
	}
	return weights, gap
}

// meanValueWeights returns Floater's coordinates of the origin's shadow on a polygon, or nil if that falls outside.
func meanValueWeights(corners []r3.Vec) []float64 {
	across, spokes := r3.Unit(normal(corners)), slices.Clone(corners)
	for i, spoke := range spokes {
		spokes[i] = r3.Sub(spoke, r3.Scale(r3.Dot(spoke, across), across))
	}
	weights, turn, sum := make([]float64, len(spokes)), 0.0, 0.0
	for i, spoke := range spokes {
		next := (i + 1) % len(spokes)
		angle := math.Atan2(r3.Dot(r3.Cross(spoke, spokes[next]), across), r3.Dot(spoke, spokes[next]))
		turn += angle
		for _, end := range []int{i, next} {
			share := math.Tan(angle/2) / r3.Norm(spokes[end])
			weights[end] += share
			sum += share
		}
	}
	if !(turn > math.Pi) {
		return nil
	}
	for i := range weights {
		weights[i] /= sum
	}
	return weights
}
