package focus

import (
	"math/rand/v2"

	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/clock"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Negligible is the Error that moves a mean by a fifth of its standard deviation at the very most.
const Negligible = 0.04

// Evidence is what a round knows.
type Evidence struct {
	Cases  []sample.Case // in the order of their making
	Failed [][]float64
	Region Region
	// Points are draws of the widened posterior, or at first of the prior. They are distinct, and in no order.
	Points   model.Batch
	Ruler    Ruler
	Deadline clock.Deadline
}

// Learner makes a model of a region.
type Learner interface {
	Learn(Evidence) (*Surrogate, error)
	// Wave returns how many solves the next wave should have, if so many more can be made, and whether with slopes.
	// With first, it is the one over the whole prior.
	Wave(first bool, affordable int) (count int, slopes bool)
	// Patience returns the rounds without a gain after which more solves will not help.
	Patience() int
}

// Setting is what any learner starts from.
type Setting struct {
	Host    sample.Host
	Outline model.Parts // with the fields of a case's U
	Noise   []float64   // as for basis.NewSpan
	Vectors int         // the most in a basis
	Sampled int         // the inputs that are not known
	Gauge   *Gauge
}

// Surrogate is a round's model.
type Surrogate struct {
	Model, View *model.Model
	Guide       sample.Guide // or nil
	// Cases are those that it has learnt from.
	Cases []sample.Case
	// Extrapolates says that it stays sensible far from those cases. So it is sampled on the whole prior, where chains
	// go on from the round before, and it needs no allowance for its error to find where to solve next.
	Extrapolates bool
	// Complete returns the model with its inverse map, for a posterior with some draws. It calls no callback.
	Complete func(draws model.Batch) (*model.Model, error)
}

// A calibration returns a round's model with error bars, and with an inverse map for what a space infers.
type calibration func(spec.Space) (*model.Model, error)

// newSurrogate gives the model the outputs that the sensors read. It has no inverse map, which would take most of
// a round's time.
func (s Setting) newSurrogate(calibrated calibration, cases []sample.Case) (surrogate *Surrogate, err error) {
	m, err := calibrated(s.Outline.Space.AllKnown())
	if err != nil {
		return nil, err
	}
	parts := m.Parts
	outputs := fit.Outputs{Names: s.Gauge.Sensors.Outputs, Seed: s.Host.Options.Seed}
	fitted, err := outputs.Fit(parts, cases)
	if err != nil {
		return nil, err
	}
	parts.Space, parts.Outputs = s.Outline.Space, fitted.Outputs
	surrogate = &Surrogate{Model: model.New(parts), Cases: cases}
	surrogate.View, err = s.Gauge.Sensors.View(surrogate.Model)
	return surrogate, err
}

// Sample returns draws of the model's posterior. The plan's Start and Exact hold only if it Extrapolates.
func (s *Surrogate) Sample(g *Gauge, plan infer.Plan) (*infer.Draws, error) {
	if !s.Extrapolates {
		plan.Start, plan.Exact = nil, false
	}
	return infer.Sample(s.View, g.Y, g.Known, g.Noise, plan)
}

// Choose returns the rows of p at which to solve next. It keeps out of the region that fails while it can.
func (s *Surrogate) Choose(p model.Batch, count int) model.Batch {
	const candidates = 256
	sound := kernel.New[float64](0, p.Cols)
	for i := 0; i < p.Rows && sound.Rows < max(candidates, count); i++ {
		if !s.failsAt(p.Row(i)) {
			sound.Append(p.Row(i))
		}
	}
	if sound.Rows < count {
		return p.Slice(0, min(count, p.Rows))
	}
	if s.Guide == nil {
		return sound.Slice(0, count)
	}
	chosen := kernel.Reserve[float64](count, p.Cols)
	for _, i := range s.Guide.Choose(sound, count) {
		chosen.Append(sound.Row(i))
	}
	return chosen
}

func (s *Surrogate) failsAt(p []float64) bool {
	x := make([]float32, len(s.Model.Varying))
	s.Model.Encode(x, p)
	return s.Model.Failures.Near(x, new(model.Workspace))
}

// FailingShare returns that of the rows of p at which the host is likely to fail.
func (s *Surrogate) FailingShare(p model.Batch) (share float64) {
	for i := range p.Rows {
		if s.failsAt(p.Row(i)) {
			share += 1 / float64(p.Rows)
		}
	}
	return share
}

// Shuffled returns the distinct rows of p in a random order.
func Shuffled(p model.Batch, rng *rand.Rand) model.Batch {
	rows, seen := kernel.Reserve[float64](p.Rows, p.Cols), map[string]bool{}
	for _, i := range rng.Perm(p.Rows) {
		if key := keyOf(p.Row(i)); !seen[key] {
			seen[key] = true
			rows.Append(p.Row(i))
		}
	}
	return rows
}

func keyOf(p []float64) string { return string(kernel.Bytes(p)) }
