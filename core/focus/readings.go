// Package focus makes a model that is accurate where one posterior lies, and holds that posterior to the host.
// core/train conducts its rounds.
//
// It is part of pddlvm's implementation, not of its interface.
package focus

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Sensors say what was read: some unknowns, some weighted sums of them, some outputs, or else all unknowns.
type Sensors struct {
	Unknowns []int
	Weights  model.Batch
	Outputs  []string
}

// View returns the view of a model that answers the sensors.
func (s Sensors) View(m *model.Model) (*model.Model, error) {
	switch {
	case s.Unknowns != nil:
		return m.Select(s.Unknowns)
	case s.Weights.Data != nil:
		return m.Combine(s.Weights)
	case s.Outputs != nil:
		return m.Output(s.Outputs...)
	}
	return m, nil
}

// Readings are one set of measurements. NaN is a missing reading, or a known parameter to integrate over.
type Readings struct {
	Y, Known []float64
	Sensors  Sensors
	Noise    infer.Noise
}

// Constant returns the model that answers one case's solution and outputs everywhere. So its views hold that case's
// readings, in double precision.
func Constant(outline model.Parts, c sample.Case) *model.Model {
	constant := func(values []float64) *model.Basis {
		ones := slices.Repeat([]float64{1}, len(values))
		return &model.Basis{Origin: values, Scale: ones, V: kernel.New[float32](1, len(values))}
	}
	forward, factor := &model.Kernel{Size: 1}, kernel.New[float32](1, 1)
	outline.ForwardMap, outline.Decoder = forward, constant(c.U)
	outline.ErrorModel = &model.Modal{Factor: factor, Variance: make([]float32, len(c.U))}
	for name, values := range c.Outputs {
		outline.Outputs = append(outline.Outputs, model.Output{
			Name: name, Map: forward, Basis: *constant(values), Factor: factor,
		})
	}
	return model.New(outline)
}

// Gauge compares solutions with the readings.
type Gauge struct {
	Readings
	Names []string // of the readings

	outline model.Parts
	present []int
}

// NewGauge refuses readings that do not suit a problem, of which some case is given.
func NewGauge(r Readings, outline model.Parts, example sample.Case) (*Gauge, error) {
	view, err := r.Sensors.View(Constant(outline, example))
	if err != nil {
		return nil, err
	}
	r.Noise = r.Noise.ByValue(view)
	if err := infer.Check(view, r.Y, r.Known, r.Noise); err != nil {
		return nil, err
	}
	g := &Gauge{Readings: r, Names: view.ReadingNames(), outline: outline}
	for i, reading := range r.Y {
		if !math.IsNaN(reading) && !(view.Fields.Complex && math.IsNaN(r.Y[i^1])) {
			g.present = append(g.present, i)
		}
	}
	if len(g.present) == 0 {
		return nil, fault.Argument.Errorf("every reading is missing, so the posterior is the prior. Give at least one")
	}
	return g, nil
}

// Read returns what the sensors would read of a case without noise, or nil if it lacks an output.
func (g *Gauge) Read(c sample.Case) []float64 {
	view, err := g.Sensors.View(Constant(g.outline, c))
	if err != nil || view.Dofs() != len(g.Y) {
		return nil
	}
	readings, _ := view.Decoder.Frame()
	return readings
}

// Ruler measures differences between readings in units of their noise.
type Ruler struct {
	*Gauge
	whiten func([]float64)
}

// Ruler takes an unknown noise as it usually is in some draws or, with nil, in its prior.
func (g *Gauge) Ruler(draws *infer.Draws) Ruler {
	noise := g.Noise
	if noise.Prior != nil {
		var stds []float64
		for group, e := range noise.Prior.Entries {
			stds = append(stds, e.Quantile(0.5))
			if draws != nil && draws.Noise.Rows > 0 {
				stds[group] = slices.Sorted(slices.Values(draws.Noise.Transposed().Row(group)))[draws.Noise.Rows/2]
			}
		}
		noise = noise.At(stds, len(g.Y))
	}
	return Ruler{g, noise.Whitener(len(g.Y), g.present, make([]float64, len(g.present)))}
}

// misses returns those of the readings that are present.
func (r Ruler) misses(a, b []float64) []float64 {
	misses := make([]float64, len(r.present))
	for at, i := range r.present {
		misses[at] = a[i] - b[i]
	}
	r.whiten(misses)
	return misses
}

func (r Ruler) squaredDistance(a, b []float64) float64 {
	misses := r.misses(a, b)
	return floats.Dot(misses, misses)
}

// Error is a model's in the readings: the squared length, in units of the noise. It is about the variance that it
// adds to a log-likelihood.
type Error struct {
	Measured, Claimed float64 // by solves; and by its own band
	Cases             int
}

// Error returns the mean one of a view on some cases. It is NaN if there are none.
func (r Ruler) Error(view *model.Model, cases []sample.Case) (e Error, err error) {
	answer, zeros := model.NewAnswer(1, len(r.Y)), make([]float64, len(r.Y))
	for _, c := range cases {
		truth := r.Read(c)
		if truth == nil {
			continue
		}
		if err := view.ForwardAt(kernel.Vector(c.P), answer); err != nil {
			return e, err
		}
		e.Measured += r.squaredDistance(answer.Mean.Data, truth)
		e.Claimed += r.squaredDistance(answer.Std.Data, zeros)
		e.Cases++
	}
	e.Measured /= float64(e.Cases)
	e.Claimed /= float64(e.Cases)
	return e, nil
}

// Fit is how near a solve comes to the readings, in units of the noise.
type Fit struct {
	Misfit, Worst float64 // the root mean square of its misses, and the largest
	Reading       string  // which has that
}

// BestFit returns that of the case which comes nearest. Its Misfit is infinite if there is none.
func (r Ruler) BestFit(cases []sample.Case) Fit {
	best := Fit{Misfit: math.Inf(1)}
	for _, c := range cases {
		truth := r.Read(c)
		if truth == nil {
			continue
		}
		misses := r.misses(truth, r.Y)
		if misfit := kernel.Norm(misses) / math.Sqrt(float64(len(misses))); misfit < best.Misfit {
			floats.Mul(misses, misses)
			worst := floats.MaxIdx(misses)
			best = Fit{misfit, math.Sqrt(misses[worst]), r.Names[r.present[worst]]}
		}
	}
	return best
}

// variance returns that of the readings over some cases, summed.
func (r Ruler) variance(cases []sample.Case) float64 {
	rows := kernel.New[float64](0, len(r.present))
	for _, c := range cases {
		rows.Append(r.misses(r.Read(c), r.Y))
	}
	_, centred := kernel.Centred(rows)
	return floats.Dot(centred.Data, centred.Data) / float64(rows.Rows)
}
