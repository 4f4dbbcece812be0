package model

import (
	"math"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// TrunkFeatures returns, for each point, the last layer of a network of sines, and then a 1.
func TrunkFeatures(grid spec.Grid, kinks spec.Kinks, trunk Network, points Batch) Batch {
	values, unit := kernel.New[float64](0, grid.InputCount()+len(kinks)+1), make([]float64, len(grid))
	for i := range points.Rows {
		for d, axis := range grid {
			unit[d] = axis.Unit(points.Row(i)[d])
		}
		values.Data, values.Rows = append(kinks.Inputs(grid, values.Data, unit, [3]int{}), 1), i+1
	}
	for _, layer := range trunk.Layers {
		next := kernel.New[float64](points.Rows, layer.Cols+1)
		kernel.Mul(next.Columns(0, layer.Cols), values, kernel.Convert[float64](layer))
		for i := range next.Rows {
			row := next.Row(i)
			for j, z := range row {
				row[j] = math.Sin(z)
			}
			row[layer.Cols] = 1
		}
		values = next
	}
	return values
}

func getGrid(a *archive.Archive, h geometryHeader, dofs, size int) (g Geometry) {
	a.Require(h.Grid.Validate() == nil && dofs%h.Grid.Len() == 0 && h.Kinks.Valid(h.Grid), "its grid is not valid")
	if a.Err() == nil {
		g.Grid, g.Kinks = h.Grid, h.Kinks
		g.Trunk = getNetwork(a, "trunk", networkHeader{Widths: h.Trunk}, h.Grid.InputCount()+len(h.Kinks))
	}
	if a.Err() == nil {
		g.Features = archive.Get[float64](a, "solution.features", 1+size, dofs/g.Grid.Len()*(g.Trunk.Outputs()+1))
	}
	return g
}

// Axes returns the names of a point's coordinates.
func (g *Geometry) Axes() []string {
	if g.Grid != nil {
		return g.Grid.Names()
	}
	return []string{"x", "y", "z"}[:min(max(len(g.Box.Low), g.Points.Cols, 1), 3)]
}

// At returns the view at any points, one a row: every component at the first point, then at the second, and so on.
// Collocation and the Chebyshev basis evaluate their own functions. Any other model interpolates in its cells.
func (m *Model) At(points Batch) (*Model, error) {
	switch {
	case m.HasSensors() && m.whole != m:
		return nil, m.RequireWhole("viewed again")
	case points.Rows == 0:
		return nil, errNoSensors
	case m.Grid != nil || m.Box.Terms > 0:
		return m.evaluated(points)
	case m.hasCells() || m.Fields.Rows.Partial():
		return m.interpolated(points)
	case m.HasSensors():
		return nil, m.RequireWhole("asked at points")
	}
	return nil, fault.Argument.Errorf("this model has no mesh, so it answers only at its own unknowns. To ask at any " +
		`points, give the problem its coordinates and cells, or train with basis = "chebyshev"`)
}

// evaluated is At for collocation and the Chebyshev basis.
func (m *Model) evaluated(points Batch) (*Model, error) {
	if err := m.checkPoints(points); err != nil {
		return nil, err
	}
	values, coefficients := m.functionsAt(points)
	components := coefficients.Cols / values.Cols
	view, err := m.newView(points.Rows * components)
	if err != nil {
		return nil, err
	}
	for component := range components {
		rows := kernel.ProductT(coefficients.Columns(component*values.Cols, (component+1)*values.Cols), values)
		for point := range points.Rows {
			at := point*components + component
			view.basis.Origin[at] = rows.Row(0)[point]
			for j := range m.Size() {
				view.basis.V.Row(j)[at] = float32(rows.Row(1 + j)[point])
			}
		}
	}
	if m.Grid != nil {
		view.errAsNearestNodes(points, components)
	} else {
		view.errEvenly(components)
	}
	return view.Model, nil
}

// functionsAt returns the functions in which the basis is written, and its coefficients in them.
func (m *Model) functionsAt(points Batch) (values, coefficients Batch) {
	if m.Grid != nil {
		return TrunkFeatures(m.Grid, m.Kinks, m.Trunk, points), m.Features
	}
	return m.Box.Values(points), m.Polynomials
}

// errAsNearestNodes gives each point the scale of the grid's nearest node, and its error outside the basis.
func (view blankView) errAsNearestNodes(points Batch, components int) {
	grid := view.whole.Grid
	_, scale := view.whole.Decoder.Frame()
	for at := range view.basis.Scale {
		node := at%components*grid.Len() + grid.Nearest(points.Row(at/components))
		view.basis.Scale[at] = scale[node]
		view.copyError(at, node)
	}
}

// errEvenly gives each point its component's scale, and the mean of its variances outside the basis.
func (view blankView) errEvenly(components int) {
	m := view.whole
	_, scale := m.Decoder.Frame()
	view.errors.Samples.Outside = Floats{}
	for component, unknowns := range m.members() {
		own, mean := 1.0, 0.0
		for _, i := range unknowns {
			own = scale[i]
			mean += float64(m.ErrorModel.Outside()[i]) / float64(len(unknowns))
		}
		for at := component; at < len(view.basis.Scale); at += components {
			view.basis.Scale[at], view.errors.Variance[at] = own, float32(mean)
		}
	}
}

func (m *Model) checkPoints(points Batch) error {
	const meshMargin, gridMargin = 0.02, 1e-3 // the first allows for another mesh of the same body
	margin, width := meshMargin, m.Polynomials.Cols
	if m.Grid != nil {
		margin, width = gridMargin, 3*m.Features.Cols
	}
	lows, highs := m.Box.Low, m.Box.High
	for _, axis := range m.Grid {
		lows, highs = append(lows, axis.Low), append(highs, axis.High)
	}
	if points.Cols != len(lows) {
		return CheckWidth("the points", points.Cols, len(lows))
	}
	var widest float64
	for d, low := range m.Box.Low {
		widest = max(widest, highs[d]-low)
	}
	for i := range points.Rows {
		for d, x := range points.Row(i) {
			low, high := lows[d], highs[d]
			if slack := margin * max(high-low, 1e-6*widest); !(x >= low-slack && x <= high+slack) {
				return fault.Argument.Errorf("coordinate %d of point %d is %g, but the model was trained "+
					"from %g to %g. Ask inside that", d, i, x, low, high)
			}
		}
	}
	return CheckRoom(points.Rows, width+8*(1+m.Size()))
}
