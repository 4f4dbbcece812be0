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

// Readings are one set of measurements. NaN is a missing reading, or a known parameter to integrate over.
type Readings struct {
	Y, Known []float64
	Sensors  model.Sensors
	Noise    infer.Noise
	// Resolve, unless it is nil, returns all of those for a model.Blank of the problem. It serves a table, whose
	// columns make sense only once the host has shown its sizes.
	Resolve func(blank *model.Model) (Readings, error)
}

// Gauge compares solved cases with the readings.
type Gauge struct {
	Readings
	Names []string // of the readings

	present []int
	read    func(sample.Case) []float64
	kept    map[string][]float64 // what read has returned, by the case's entries
}

// NewGauge refuses readings that do not suit a model.Blank of the problem. solution returns a case's whole one.
func NewGauge(r Readings, blank *model.Model, solution func(sample.Case) []float64) (*Gauge, error) {
	view, err := r.Sensors.View(blank)
	if err != nil {
		return nil, err
	}
	r.Noise = r.Noise.ByValue(view)
	if err := infer.Check(view, r.Y, r.Known, r.Noise); err != nil {
		return nil, err
	}
	g := &Gauge{Readings: r, Names: view.ReadingNames(), kept: map[string][]float64{}}
	for i, reading := range r.Y {
		if !math.IsNaN(reading) && !(view.Fields.Complex && math.IsNaN(r.Y[i^1])) {
			g.present = append(g.present, i)
		}
	}
	if len(g.present) == 0 {
		return nil, fault.Argument.Errorf("every reading is missing, so the posterior is the prior. Give at least one")
	}
	if g.read = g.readOutputs; r.Sensors.Outputs == nil {
		reader := r.Sensors.Reader(blank)
		g.read = func(c sample.Case) []float64 { return reader(solution(c)) }
	}
	return g, nil
}

func (g *Gauge) readOutputs(c sample.Case) (readings []float64) {
	for _, name := range g.Sensors.Outputs {
		readings = append(readings, c.Outputs[name]...)
	}
	if len(readings) != len(g.Y) {
		return nil
	}
	return readings
}

// Read returns what the sensors would read of a case without noise, or nil if it lacks an output.
func (g *Gauge) Read(c sample.Case) []float64 {
	key := keyOf(c.P)
	if g.kept[key] == nil {
		g.kept[key] = g.read(c)
	}
	return g.kept[key]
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

// Claimed returns the Error of a view at some rows of entries where nothing was solved: its band stands for both.
func (r Ruler) Claimed(view *model.Model, p model.Batch) (e Error, err error) {
	const enough = 64
	answer, zeros, count := model.NewAnswer(1, len(r.Y)), make([]float64, len(r.Y)), min(p.Rows, enough)
	for i := range count {
		if err := view.ForwardAt(kernel.Vector(p.Row(i*p.Rows/count)), answer); err != nil {
			return e, err
		}
		e.Claimed += r.squaredDistance(answer.Std.Data, zeros) / float64(count)
	}
	e.Measured = e.Claimed
	return e, nil
}

// Fit is how near a solve comes to the readings, in units of the noise.
type Fit struct {
	Misfit, Worst float64   // the root mean square of its misses, and the largest
	Reading       string    // which has that
	P             []float64 // of the solve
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
			best = Fit{misfit, math.Sqrt(misses[worst]), r.Names[r.present[worst]], c.P}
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
