package model

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

// Sensors say what was read before there is a model to view: some unknowns, some weighted sums of them, the values
// at some points, some outputs, or else all unknowns. With no Times, they are read at every level. Between two levels
// they read the straight line.
type Sensors struct {
	Unknowns []int
	Weights  Batch
	Points   Batch
	Outputs  []string
	Times    []float64
}

// View returns the view of a model that answers the sensors.
func (s Sensors) View(m *Model) (view *Model, err error) {
	switch {
	case s.Unknowns != nil:
		view, err = m.Select(s.Unknowns)
	case s.Weights.Rows > 0:
		view, err = m.Combine(s.Weights)
	case s.Points.Rows > 0:
		view, err = m.At(s.Points)
	case s.Outputs != nil:
		view, err = m.Output(s.Outputs...)
	default:
		view = m
	}
	if err != nil || s.Times == nil {
		return view, err
	}
	if view, err = view.AtTimes(s.Times); err != nil {
		return nil, err
	}
	e, parts := view.ErrorModel.(*overTime), view.Parts
	parts.ErrorModel = newOverTime(e.TimeBands, e.decoder, nil, e.atLevel) // the line has no error
	straight := New(parts)
	straight.whole, straight.readings = view.whole, view.readings
	return straight, nil
}

// Reader returns the function from a whole solution of a model to its readings, in double precision. The sensors
// must have a View of that model, and be no outputs.
func (s Sensors) Reader(m *Model) func(u []float64) []float64 {
	weights, values := s.Weights, spec.ValuesOf(s.Unknowns, m.Fields.Complex)
	if m.Fields.Complex && weights.Rows > 0 {
		weights = realWeights(weights)
	}
	var sums []vtu.Sum
	return func(u []float64) (readings []float64) {
		if s.Points.Rows > 0 && sums == nil {
			sums = s.sumsFor(m, u)
		}
		levels := s.atTimes(kernel.View(u, m.Levels(), len(m.Fields.Of)), m.Times())
		switch {
		case weights.Rows > 0:
			return kernel.ProductT(levels, weights).Data
		case s.Unknowns == nil && sums == nil:
			return levels.Data
		}
		for level := range levels.Rows {
			for _, i := range values {
				readings = append(readings, levels.Row(level)[i])
			}
			for _, sum := range sums {
				readings = append(readings, sum.Of(levels.Row(level)))
			}
		}
		return readings
	}
}

// sumsFor returns the readings at the points. The model may be blank, so it is u that shows what the unknowns are.
func (s Sensors) sumsFor(m *Model, u []float64) []vtu.Sum {
	mesh, _ := m.newMeshed(func(i int) (values []float64) { // the View has met any error
		for at := i; at < len(u); at += len(m.Fields.Of) {
			values = append(values, u[at])
		}
		return values
	})
	sums, _ := mesh.sumsAt(s.Points, m.Fields)
	return sums
}

// atTimes returns a row for each of the sensors' times, given one for each level.
func (s Sensors) atTimes(levels Batch, times []float64) Batch {
	if s.Times == nil {
		return levels
	}
	rows := kernel.New[float64](len(s.Times), levels.Cols)
	for at, t := range s.Times {
		line, _ := linearStencil(times, t)
		copy(rows.Row(at), levels.Row(line.first))
		if len(line.weights) > 1 {
			share := float64(line.weights[1])
			floats.Scale(1-share, rows.Row(at))
			floats.AddScaled(rows.Row(at), share, levels.Row(line.first+1))
		}
	}
	return rows
}

// Blank returns a model that answers zeros, and so tells only the sizes and the names of its views. The outline has
// the priors, and the fields of one level. times may be nil. Of the outputs, only the sizes count.
func Blank(outline Parts, times []float64, outputs map[string][]float64) *Model {
	zeros := func(size int) *Basis {
		return &Basis{make([]float64, size), slices.Repeat([]float64{1}, size), kernel.New[float32](1, size)}
	}
	forward, factor, level := &Kernel{Size: 1}, kernel.New[float32](1, 1), zeros(len(outline.Fields.Of))
	outline.ForwardMap, outline.Decoder = forward, level
	outline.ErrorModel = &Modal{Factor: factor, Variance: make([]float32, level.V.Cols)}
	if times != nil {
		d := &SpaceTime{
			Times: times, Origin: level.Origin, Scale: level.Scale,
			Space: []FieldVectors{{spec.Range(0, level.V.Cols), level.V}},
			Mean:  make([]float32, len(times)), Core: kernel.New[float32](1, len(times)),
		}
		bands := &TimeBands{
			Lengths: kernel.New[float32](len(times), outline.Fields.Len()), Shapes: level.V,
			Samples: Misses{X: factor, Inside: factor}, Size: 1,
		}
		outline.Decoder, outline.ErrorModel = d, bands.ErrorModel(d)
	}
	for _, name := range slices.Sorted(maps.Keys(outputs)) {
		outline.Outputs = append(outline.Outputs, Output{
			Name: name, Map: forward, Basis: *zeros(len(outputs[name])), Factor: factor,
		})
	}
	return New(outline)
}
