package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

// A view between the nodes of a mesh is that of Combine, for sums that each have only a few terms.

// interpolated is At for a model with cells.
func (m *Model) interpolated(points Batch) (*Model, error) {
	mesh, err := m.Meshed()
	if err != nil {
		return nil, err
	}
	sums, err := mesh.sumsAt(points, m.Fields)
	if err != nil {
		return nil, err
	}
	if e, ok := m.ErrorModel.(*overTime); ok {
		return m.interpolatedOverTime(e.decoder, sums)
	}
	view, err := m.newView(len(sums))
	if err != nil {
		return nil, err
	}
	origin, scale := m.Decoder.Frame()
	view.basis.Origin, view.basis.Scale, sums = standardised(sums, origin, scale)
	applySums(view.basis.V, m.Vectors(), sums)
	applySums(view.errors.Samples.Outside, m.ErrorModel.Misses().Outside, sums)
	for at, sum := range sums {
		view.errors.Variance[at] = float32(outsideVarianceOf(sum, m.ErrorModel))
	}
	return view.Model, nil
}

// standardised returns the frame of some sums, and each as a standardised sum of standardised unknowns.
func standardised(sums []vtu.Sum, origin, scale []float64) (origins, scales []float64, units []vtu.Sum) {
	for _, sum := range sums {
		weights := make([]float64, len(sum.Weights))
		for at, i := range sum.Unknowns {
			weights[at] = sum.Weights[at] * scale[i]
		}
		own := max(floats.Norm(weights, 1), math.SmallestNonzeroFloat64)
		for at := range weights {
			weights[at] /= own
		}
		origins, scales = append(origins, sum.Of(origin)), append(scales, own)
		units = append(units, vtu.Sum{Unknowns: sum.Unknowns, Weights: weights})
	}
	return origins, scales, units
}

// applySums sets each row of out to the sums of that row of in.
func applySums(out, in Floats, sums []vtu.Sum) {
	for j := range in.Rows {
		from, to := in.Row(j), out.Row(j)
		for at, sum := range sums {
			var value float64
			for term, i := range sum.Unknowns {
				value += sum.Weights[term] * float64(from[i])
			}
			to[at] = float32(value)
		}
	}
}

// outsideVarianceOf returns the variance outside the basis of a sum of neighbours. The misses tell how their errors go
// together. Without misses they are taken to move as one, as they do on any mesh that resolves the solution.
func outsideVarianceOf(sum vtu.Sum, e ErrorModel) float64 {
	misses, variances := e.Misses(), e.Outside()
	if misses.Outside.Rows == 0 {
		var together, apart float64
		for at, i := range sum.Unknowns {
			std := sum.Weights[at] * math.Sqrt(float64(variances[i]))
			together += std
			apart += std * std
		}
		return max(together*together, apart) // weights of both signs must not hide the error
	}
	modes := make([]float64, misses.Outside.Rows)
	for at, i := range sum.Unknowns {
		weight := sum.Weights[at] * misses.modeFactor(i, variances[i])
		for j := range modes {
			modes[j] += weight * float64(misses.Outside.Row(j)[i])
		}
	}
	return floats.Dot(modes, modes)
}

func (m *Model) interpolatedOverTime(d *SpaceTime, sums []vtu.Sum) (*Model, error) {
	if err := m.checkTimeSensors(len(sums)); err != nil {
		return nil, err
	}
	origin, scale, units := standardised(sums, d.Origin, d.Scale)
	columns := kernel.New[float32](len(sums), d.Width())
	for at, sum := range units {
		terms := d.columns(sum.Unknowns)
		for term, weight := range sum.Weights {
			for j, v := range terms.Row(term) {
				columns.Row(at)[j] += float32(weight) * v
			}
		}
	}
	return m.sumsView(d.reading(origin, scale, columns), units), nil
}

// sumsView returns the view with the decoder of some sums, given all or a sample of the terms of each.
func (m *Model) sumsView(d *SpaceTime, terms []vtu.Sum) *Model {
	stds := m.whole.bandsOfSums(d, terms)
	atLevel := func(level int, std []float32) { copy(std, stds.Row(level)) }
	return m.sensorView(d, atLevel, spec.ValueNames("y", len(terms), m.Fields.Complex))
}
