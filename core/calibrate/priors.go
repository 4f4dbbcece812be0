package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// probes is how many draws a model's shape is looked at.
const probes = 8

func probeInputs(m *model.Model) model.Floats {
	x := kernel.New[float32](probes, len(m.Varying))
	for i := range x.Rows {
		m.Encode(x.Row(i), m.Space.Draw(spec.StreamScoring.Rand(0, i)))
	}
	return x
}

// UndeclaredAngles returns the warning about inferred parameters that behave as angles, and are not declared so.
func UndeclaredAngles(m *model.Model) (w warning.List) {
	const coarse, fine = 3, 32 // steps from bound to bound
	var found warning.LooksPeriodic
	x := probeInputs(m)
	for _, input := range m.InferredInputs {
		e := m.Space.Entries[m.Varying[input]]
		if e.Prior != spec.Uniform || e.Periodic || !pathAlong(m, x, input, coarse).closes() {
			continue
		}
		if p := pathAlong(m, x, input, fine); p.closes() && p.goesOn() {
			found.Names = append(found.Names, e.Name)
		}
	}
	w.Add(found.Names != nil, found)
	return w
}

// path has a row for each of some even steps of one parameter: the coefficients at all probes.
type path struct {
	model.Batch
	doubt float64 // the length of the model's error at both ends together
}

func pathAlong(m *model.Model, draws model.Floats, input, steps int) path {
	e, x := m.Space.Entries[m.Varying[input]], kernel.Convert[float32](draws)
	p := path{Batch: kernel.New[float64](0, x.Rows*m.Size())}
	unit := kernel.Norm(kernel.Convert[float64](m.ErrorModel.Inside()).Data) * math.Sqrt(float64(x.Rows))
	for step := range steps + 1 {
		for i := range x.Rows {
			x.Row(i)[input] = m.Coordinate(input).Encode(e.Quantile(float64(step) / float64(steps)))
		}
		p.Append(kernel.Convert[float64](model.Coefficients(m.ForwardMap, x)).Data)
		if step == 0 || step == steps {
			p.doubt += unit * m.ErrorSizes(x, 0)[0]
		}
	}
	return p
}

func (p path) step(from int) []float64 {
	return floats.SubTo(make([]float64, p.Cols), p.Row(from+1), p.Row(from))
}

// closes reports whether the path goes somewhere, and ends near its start.
func (p path) closes() bool {
	const (
		near, farthest = 0.04, 0.4 // of its reach, for an exact model and for any
		least          = 0.02      // of the solution's whole variation
	)
	var distances []float64
	for i := 1; i < p.Rows; i++ {
		distances = append(distances, floats.Distance(p.Row(i), p.Row(0), 2))
	}
	slices.Sort(distances)
	reach := distances[len(distances)/2] // not the largest, which a resonance on the way would make endless
	gap := floats.Distance(p.Row(p.Rows-1), p.Row(0), 2)
	return reach > least*math.Sqrt(probes) && gap < min(near*reach+2*p.doubt, farthest*reach)
}

// goesOn reports whether the path neither turns back where its ends meet nor returns the way it came, as that of an
// even function does.
func (p path) goesOn() bool {
	const sharpest = -0.25 // of a mean squared step
	var squares float64
	for i := range p.Rows - 1 {
		squares += floats.Dot(p.step(i), p.step(i)) / float64(p.Rows-1)
	}
	var apart float64 // the way out from the way back
	for i := range p.Rows / 2 {
		apart = max(apart, floats.Distance(p.Row(i), p.Row(p.Rows-1-i), 2))
	}
	return floats.Dot(p.step(0), p.step(p.Rows-2)) > sharpest*squares && apart*apart > squares
}

// CutModes returns the warning that the modes which were cut from random fields limit a model's accuracy, if they do.
// effects are what the cut changes in some solutions, or none.
func CutModes(m *model.Model, s *model.Summary, effects model.Batch) (_ warning.CutModes, limits bool) {
	const share = 0.4 // of the error
	w := warning.CutModes{Kept: 1, Total: float64(s.ForwardError), Measured: effects.Rows > 0}
	for _, b := range m.Space.Blocks {
		if b.IsField() && b.Joint.Modes < b.Len() {
			w.Names, w.Modes = append(w.Names, b.Name), w.Modes+b.Joint.Modes
			w.Kept = min(w.Kept, b.Joint.VarianceKept)
		}
	}
	// The usual cut is no surprise in a model that is as good as was asked.
	wanted := PoorForward
	if s.Options.Tolerance > 0 {
		wanted = s.Options.Tolerance
	}
	if w.Names == nil || (w.Kept >= 1-spec.UsualCut && !(w.Total > wanted)) {
		return w, false
	}
	if w.Measured {
		w.Error = relativeSize(m, effects)
	} else {
		w.Error = extrapolatedCut(m)
	}
	return w, w.Error > share*w.Total
}

// relativeSize is the forward error for some misses.
func relativeSize(m *model.Model, misses model.Batch) (worst float64) {
	squares := make([]float64, m.Fields.Len())
	for i := range misses.Rows {
		for j, miss := range misses.Row(i) {
			squares[m.Fields.Of[j]] += miss * miss / float64(misses.Rows)
		}
	}
	m.Owners().Sum(squares)
	for field, variance := range m.FieldVariance {
		if variance > 0 {
			worst = max(worst, squares[field]/variance)
		}
	}
	return worst
}

// extrapolatedCut takes the modes that were cut to move the solution as the last half of the others do, for their
// variance. It allows no more than a few times their share of it, since the slopes by small modes may be noise.
func extrapolatedCut(m *model.Model) (share float64) {
	const mostGain = 4
	effects, x := make([]float64, len(m.Space.Entries)), probeInputs(m)
	for i := range x.Rows {
		_, slopes := m.ForwardMap.Linearize(x.Row(i))
		for input, entry := range m.Varying {
			for _, slope := range slopes.Row(input) {
				effects[entry] += float64(slope * slope)
			}
		}
	}
	for _, span := range m.Space.Part(spec.All).Spans {
		if !span.IsField() {
			continue
		}
		modes := span.Joint.Expansion
		last := modes.Sizes[modes.Len()/2:]
		moved := floats.Sum(span.EntriesIn(effects)[modes.Len()/2:]) / floats.Sum(effects)
		share += min(moved/(floats.Dot(last, last)/float64(span.Len())), mostGain) * modes.Cut()
	}
	return share
}
