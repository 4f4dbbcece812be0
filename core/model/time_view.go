package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

// A view of a model with times shares its Core. Sensors replace the vectors in space, and other times lay stencils
// over the levels. Each leaves the other as it is, so they combine in either order.

// AtTimes returns the view at any times from the first level to the last. Between two levels it is linear, and its
// band includes the error of that.
func (m *Model) AtTimes(times []float64) (*Model, error) {
	e, ok := m.ErrorModel.(*overTime)
	switch {
	case m.ViewsOutputs():
		return nil, fault.Argument.Errorf("an output is a function of the whole run, and has no times. " +
			"Ask the model, or a view of its sensors")
	case !ok:
		return nil, fault.Argument.Errorf("the model has no times. Give its problem times, and train again")
	case len(times) == 0:
		return nil, fault.Argument.Errorf("there are no times. Give at least one")
	}
	if err := CheckRoom(len(times), len(e.decoder.Origin)+e.decoder.Width()); err != nil {
		return nil, err
	}
	d := e.decoder.withSpace(e.decoder.Origin, e.decoder.Scale, e.decoder.Space)
	d.Times, d.stencils = slices.Clone(times), nil
	for i, t := range times {
		s, err := linearStencil(m.whole.Times(), t)
		if err != nil {
			return nil, fault.Argument.Errorf("time %d of the query %w", i, err)
		}
		d.stencils = append(d.stencils, s)
	}
	return m.timeView(m.Parts, d, e.atLevel, m.readings), nil
}

func linearStencil(levels []float64, t float64) (stencil, error) {
	const rounding = 1e-6 // of a step, as times have that went through text or single precision
	last := len(levels) - 1
	after, _ := slices.BinarySearch(levels, t)
	after = min(max(after, 1), last)
	share := (t - levels[after-1]) / (levels[after] - levels[after-1])
	slack := max(rounding, 0x1p-23*math.Abs(t)/(levels[after]-levels[after-1]))
	slack = min(slack, 1e3*rounding)
	switch {
	case math.Abs(share) <= slack:
		return stencil{after - 1, []float32{1}}, nil
	case math.Abs(share-1) <= slack:
		return stencil{after, []float32{1}}, nil
	case share > 0 && share < 1:
		return stencil{after - 1, []float32{float32(1 - share), float32(share)}}, nil
	}
	return stencil{}, fmt.Errorf("is %v, but the model's times run from %v to %v. Ask within those",
		t, levels[0], levels[last])
}

// withSpace returns a decoder at the same times, with other unknowns.
func (d *SpaceTime) withSpace(origin, scale []float64, space []FieldVectors) *SpaceTime {
	return &SpaceTime{
		Times: d.Times, Mean: d.Mean, Core: d.Core, stencils: d.stencils, Origin: origin, Scale: scale, Space: space,
	}
}

// reading returns the decoder of some sensors, each with a row of weights for a level's coefficients.
func (d *SpaceTime) reading(origin, scale []float64, columns Floats) *SpaceTime {
	return d.withSpace(origin, scale, []FieldVectors{{spec.Range(0, columns.Rows), columns.Transposed()}})
}

// Select returns the decoder of some unknowns.
func (d *SpaceTime) Select(unknowns []int) *SpaceTime {
	origin, scale := make([]float64, len(unknowns)), make([]float64, len(unknowns))
	for at, i := range unknowns {
		origin[at], scale[at] = d.Origin[i], d.Scale[i]
	}
	return d.reading(origin, scale, d.columns(unknowns))
}

// densify gives the decoder its V whole, if that is smaller than its factors.
func (d *SpaceTime) densify() {
	if len(d.Origin) <= d.Width() && len(d.Times)*len(d.Origin) <= d.Core.Cols {
		origin, scale := d.Frame()
		d.dense = &Basis{origin, scale, d.Vectors(0, len(origin))}
	}
}

func (m *Model) timeView(parts Parts, d *SpaceTime, atLevel func(int, []float32), readings []string) *Model {
	d.densify()
	bands := m.whole.TimeBands()
	parts.Decoder, parts.ErrorModel = d, newOverTime(bands, d, m.whole.newInterpolation(d, bands), atLevel)
	view := New(parts)
	view.whole, view.readings = m.whole, readings
	return view
}

// sensorView is timeView for other unknowns than the model's.
func (m *Model) sensorView(d *SpaceTime, atLevel func(int, []float32), readings []string) *Model {
	parts := m.Parts
	parts.Fields, _ = spec.DeclareFields(len(readings), nil, ranks.Rows{})
	parts.Fields.Complex, parts.Geometry, parts.FieldVariance = m.Fields.Complex, Geometry{}, nil
	return m.timeView(parts, d, atLevel, readings)
}

// checkTimeSensors refuses sensors on a model that lacks some of its unknowns.
func (m *Model) checkTimeSensors(count int) error {
	switch {
	case m.HasSensors() && m.whole != m:
		return m.RequireWhole("viewed again")
	case m.Fields.Rows.Partial():
		return fault.Argument.Errorf("a model with times takes no sensors if it holds only some rows. Load it whole")
	}
	return CheckRoom(count, m.whole.Levels()+m.Decoder.(*SpaceTime).Width())
}

// selectOverTime is Select for a model with times.
func (m *Model) selectOverTime(e *overTime, unknowns []int) (*Model, error) {
	if err := m.checkTimeSensors(len(unknowns)); err != nil {
		return nil, err
	}
	var readings []string
	for _, i := range unknowns {
		name := spec.ValueName("u", i, m.Fields.Complex)
		if m.HasSensors() {
			name = m.readings[i]
		}
		readings = append(readings, name)
	}
	unknowns = slices.Clone(unknowns)
	return m.sensorView(e.decoder.Select(unknowns), m.whole.bandsOf(unknowns), readings), nil
}

// bandsOf returns overTime.atLevel for some unknowns of the whole model.
func (m *Model) bandsOf(unknowns []int) func(int, []float32) {
	b, fieldOf := m.TimeBands(), m.Fields.Of
	return func(level int, std []float32) {
		shape := b.Shapes.Row(Window(level, b.Lengths.Rows, b.Shapes.Rows))
		for at, i := range unknowns {
			std[at] = b.Lengths.Row(level)[fieldOf[i]] * shape[i]
		}
	}
}

// combineOverTime is Combine for a model with times.
func (m *Model) combineOverTime(e *overTime, weights Batch) (*Model, error) {
	if err := m.checkTimeSensors(weights.Rows); err != nil {
		return nil, err
	}
	d := e.decoder
	origin, scale := make([]float64, weights.Rows), make([]float64, weights.Rows)
	units := kernel.New[float32](weights.Rows, weights.Cols)
	for at := range weights.Rows {
		w := floats.MulTo(make([]float64, weights.Cols), weights.Row(at), d.Scale)
		if i := kernel.FirstNonFinite(w); i >= 0 {
			return nil, fault.Argument.Errorf("sensor %d has the weight %v for u_%d, but all must be finite",
				at, weights.Row(at)[i], i)
		}
		origin[at], scale[at] = floats.Dot(weights.Row(at), d.Origin), cmp.Or(floats.Norm(w, 2), 1)
		floats.Scale(1/scale[at], w)
		kernel.Copy(units.Row(at), w)
	}
	terms := make([]vtu.Sum, units.Rows)
	for at := range terms {
		terms[at] = someTerms(units.Row(at))
	}
	return m.sumsView(d.reading(origin, scale, d.ProjectInSpace(units)), terms), nil
}

// bandsOfSums returns the standard deviation of some weighted sums at each level. The misses give it, since errors
// cancel or add up in a sum. It is then widened as the bands widen the misses of the sum's own terms.
func (m *Model) bandsOfSums(sums *SpaceTime, terms []vtu.Sum) Floats {
	const mostMisses, together = 64, 256
	e := m.ErrorModel.(*overTime)
	misses := e.decoder.InTime(e.Samples.Inside.Slice(0, min(e.Samples.Len(), mostMisses)), false)
	stds := meanSquares(sums, misses)
	for from := 0; from < len(terms); from += together {
		some := terms[from:min(from+together, len(terms))]
		var unknowns []int
		for _, sum := range some {
			unknowns = append(unknowns, sum.Unknowns...)
		}
		raw, bands := meanSquares(e.decoder.Select(unknowns), misses), m.bandsOf(unknowns)
		band := make([]float32, len(unknowns))
		for level := range stds.Rows {
			bands(level, band)
			first := 0
			for at, sum := range some {
				own := &stds.Row(level)[from+at]
				*own = widenedStd(*own, sum.Weights, band[first:], raw.Row(level)[first:])
				first += len(sum.Weights)
			}
		}
	}
	return stds
}

// widenedStd takes the mean square of a sum's misses, and for each of its terms the band and that mean square.
func widenedStd(own float32, weights []float64, band, raw []float32) float32 {
	var wanted, found float64
	for at, weight := range weights {
		wanted += weight * weight * float64(band[at]) * float64(band[at])
		found += weight * weight * float64(raw[at])
	}
	if found > 0 {
		return float32(math.Sqrt(float64(own) * wanted / found))
	}
	return float32(math.Sqrt(max(float64(own), wanted)))
}

// someTerms returns a few of the terms that have a large weight, spread evenly.
func someTerms(weights []float32) (terms vtu.Sum) {
	const most, large = 16, 0.1
	least := large * max(slices.Max(weights), -slices.Min(weights))
	var all []int
	for i, weight := range weights {
		if max(weight, -weight) >= least {
			all = append(all, i)
		}
	}
	count := min(len(all), most)
	for at := range count {
		i := all[(2*at+1)*len(all)/(2*count)]
		terms.Unknowns, terms.Weights = append(terms.Unknowns, i), append(terms.Weights, float64(weights[i]))
	}
	return terms
}

// meanSquares returns those of a decoder's unknowns at each level, over rows of coefficients for all levels.
func meanSquares(d *SpaceTime, rows Floats) Floats {
	width := d.Width()
	levels := rows.Cols / width
	squares := kernel.New[float32](levels, len(d.Origin))
	d.InSpace(kernel.View(rows.Data, rows.Rows*levels, width), func(row int, unknowns []int, values []float32) {
		for at, i := range unknowns {
			squares.Row(row % levels)[i] += values[at] * values[at] / float32(rows.Rows)
		}
	})
	return squares
}

// interpolation gives the error of a straight line between two levels, from the solution's curvature in time.
type interpolation struct {
	whole     *Model
	bands     *TimeBands
	curvature *SpaceTime
}

// newInterpolation returns nil if a view has no time between two levels, or if no curvature can be told.
func (m *Model) newInterpolation(view *SpaceTime, bands *TimeBands) *interpolation {
	levels := m.Times()
	between := func(s stencil) bool { return len(s.weights) > 1 }
	if len(levels) < 3 || !slices.ContainsFunc(view.stencils, between) {
		return nil
	}
	d := view.withSpace(view.Origin, view.Scale, view.Space)
	d.stencils = nil
	for at, s := range view.stencils {
		miss := stencil{s.first, []float32{0}}
		if between(s) {
			miss = beyondLine(levels, s, view.Times[at])
		}
		d.stencils = append(d.stencils, miss)
	}
	return &interpolation{m, bands, d}
}

// beyondLine returns the stencil of the polynomial through the nearest levels, less that of the line.
func beyondLine(levels []float64, line stencil, t float64) stencil {
	s := stencil{first: max(line.first-1, 0)}
	near := levels[s.first:min(line.first+3, len(levels))]
	for j, own := range near {
		weight := 1.0
		for _, other := range near {
			if other != own {
				weight *= (t - other) / (own - other)
			}
		}
		if at := s.first + j - line.first; at == 0 || at == 1 {
			weight -= float64(line.weights[at])
		}
		s.weights = append(s.weights, float32(weight))
	}
	return s
}

// each passes to use the error in each value for the first cases of the misses, in units of a typical error's size.
func (e *interpolation) each(cases int, use func(i, at int, miss float32)) {
	c, dofs := Coefficients(e.whole.ForwardMap, e.bands.Samples.X.Slice(0, cases)), len(e.curvature.Origin)
	e.curvature.each(c, true, func(i, time int, unknowns []int, values []float32) {
		for at, j := range unknowns {
			use(i, time*dofs+j, values[at]/float32(e.bands.Size))
		}
	})
}
