package model

import (
	"slices"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/chebyshev"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Geometry is what a model knows of where its unknowns lie. Any part may be empty.
type Geometry struct {
	// Components numbers those of all fields, from 0 in the order in which they first occur.
	Components []int
	// Points and Cells are the host's mesh: a row for each unknown, and for each cell.
	Points, Cells Batch
	// Polynomials has a row for the origin, and one for each basis vector: their coefficients in
	// Box, one component after another.
	Box         chebyshev.Box
	Polynomials Batch
}

type geometryHeader struct {
	Dimension int           `json:"dimension,omitzero"`
	Corners   int           `json:"corners,omitzero"`
	Box       chebyshev.Box `json:"chebyshev,omitzero"`
}

func (g *Geometry) put(a *archive.Archive) geometryHeader {
	putLabels(a, "solution.component", g.Components)
	archive.Put(a, "mesh.points", g.Points)
	archive.Put(a, "mesh.cells", g.Cells)
	archive.Put(a, "solution.polynomials", g.Polynomials)
	return geometryHeader{g.Points.Cols, g.Cells.Cols, g.Box}
}

func getGeometry(a *archive.Archive, h geometryHeader, dofs, size int) (g Geometry) {
	if h.Corners == 0 && h.Box.Terms == 0 {
		return g
	}
	g.Components = getLabels[int](a, "solution.component", dofs, dofs)
	if h.Corners > 0 {
		a.Require(h.Dimension >= 1 && h.Dimension <= 3, "its mesh has %d dimensions", h.Dimension)
		g.Points = archive.Get[float64](a, "mesh.points", dofs, h.Dimension)
		g.Cells = archive.Get[float64](a, "mesh.cells", archive.Any, h.Corners)
	}
	for _, corner := range g.Cells.Data {
		a.Require(corner >= 0 && corner < float64(dofs), "a cell has a corner that is no unknown")
	}
	a.Require(h.Box.Terms >= 0 && len(h.Box.Low) == len(h.Box.High), "its box is not valid")
	if h.Box.Terms > 0 && a.Err() == nil {
		g.Box, g.Polynomials = h.Box, archive.Get[float64](a, "solution.polynomials", 1+size, (1+slices.Max(g.Components))*int(min(h.Box.Count(), 1e9)))
	}
	return g
}

// Members returns the unknowns of each component.
func (g *Geometry) Members() [][]int {
	members := make([][]int, 1+slices.Max(g.Components))
	for i, component := range g.Components {
		members[component] = append(members[component], i)
	}
	return members
}

// At returns the view of a model in the Chebyshev basis at any points, one a row: every component at
// the first point, then at the second, and so on. What the basis misses counts as evenly spread.
func (m *Model) At(points Batch) (*Model, error) {
	if err := m.checkPoints(points); err != nil {
		return nil, err
	}
	members := m.Members()
	view, err := m.newView(points.Rows * len(members))
	if err != nil {
		return nil, err
	}
	values := m.Box.Values(points)
	for component, unknowns := range members {
		scale, outside := 1.0, 0.0
		for _, i := range unknowns {
			scale, outside = m.Scale[i], outside+float64(m.Outside[i])/float64(len(unknowns))
		}
		rows := kernel.ProductT(m.Polynomials.Columns(component*values.Cols, (component+1)*values.Cols), values)
		for point := range points.Rows {
			at := point*len(members) + component
			view.Origin[at], view.Scale[at], view.Outside[at] = rows.Row(0)[point], scale, float32(outside)
			for j := range m.Vectors.Rows {
				view.Vectors.Row(j)[at] = float32(rows.Row(1 + j)[point])
			}
		}
	}
	return view, nil
}

func (m *Model) checkPoints(points Batch) error {
	const margin = 0.02 // of the box, for another mesh of the same body
	switch {
	case m.whole != m:
		return m.requireWhole("viewed again")
	case m.Box.Terms == 0:
		return fault.Argument.Errorf(`this model answers only at its own unknowns. To ask at any points, train with basis = "chebyshev"`)
	case points.Rows == 0:
		return errNoSensors
	case points.Cols != len(m.Box.Low):
		return CheckWidth("the points", points.Cols, len(m.Box.Low))
	}
	var widest float64
	for d, low := range m.Box.Low {
		widest = max(widest, m.Box.High[d]-low)
	}
	for i := range points.Rows {
		for d, x := range points.Row(i) {
			low, high := m.Box.Low[d], m.Box.High[d]
			if slack := margin * max(high-low, 1e-6*widest); !(x >= low-slack && x <= high+slack) {
				return fault.Argument.Errorf("coordinate %d of point %d is %g, but the model was trained from %g to %g. Ask inside that", d, i, x, low, high)
			}
		}
	}
	return CheckRoom(points.Rows, m.Polynomials.Cols+m.Polynomials.Rows*(1+m.Polynomials.Cols/int(m.Box.Count())))
}
