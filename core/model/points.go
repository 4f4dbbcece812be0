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

// At returns the view of a collocation model, or of one in the Chebyshev basis, at any points, one a
// row: every component at the first point, then at the second, and so on.
func (m *Model) At(points Batch) (*Model, error) {
	if err := m.checkPoints(points); err != nil {
		return nil, err
	}
	values, coefficients, errorAt := m.functionsAt(points)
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
			view.basis.Scale[at], view.outside[at] = errorAt(component, point)
			for j := range m.Size() {
				view.basis.V.Row(j)[at] = float32(rows.Row(1 + j)[point])
			}
		}
	}
	return view.Model, nil
}

// pointError returns the scale of one component at one point, and the variance outside the basis there.
type pointError func(component, point int) (scale float64, outside float32)

// functionsAt returns the functions in which the basis is written, and its coefficients in them. What
// the basis misses is taken from the nearest node of a grid, and counts as evenly spread on a mesh.
func (m *Model) functionsAt(points Batch) (values, coefficients Batch, errorAt pointError) {
	_, scale := m.Decoder.Frame()
	outside := m.ErrorModel.Outside()
	if m.Grid != nil {
		features := TrunkFeatures(m.Grid, m.Kinks, m.Trunk, points)
		return features, m.Features, func(component, point int) (float64, float32) {
			i := component*m.Grid.Len() + m.Grid.Nearest(points.Row(point))
			return scale[i], outside[i]
		}
	}
	members := m.members()
	scales, means := make([]float64, len(members)), make([]float64, len(members))
	for component, unknowns := range members {
		scales[component] = 1
		for _, i := range unknowns {
			scales[component] = scale[i]
			means[component] += float64(outside[i]) / float64(len(unknowns))
		}
	}
	return m.Box.Values(points), m.Polynomials, func(component, _ int) (float64, float32) {
		return scales[component], float32(means[component])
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
	switch {
	case m.whole != m:
		return m.RequireWhole("viewed again")
	case len(lows) == 0:
		return fault.Argument.Errorf("this model answers only at its own unknowns. " +
			`To ask at any points, train with basis = "chebyshev"`)
	case points.Rows == 0:
		return errNoSensors
	case points.Cols != len(lows):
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
