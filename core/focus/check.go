package focus

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Weighed is a posterior after the host's solves at some of its draws.
type Weighed struct {
	Draws     *infer.Draws
	Effective float64 // what the weights leave those solves worth
	Shift     float64 // as from Shift
}

// Weigh corrects all draws by importance weights on a few of them, whose entries are p. A draw that none of the cases
// is at has no weight. Where the weights could not move a mean by much more than chance does with so few draws, all
// draws stay as they are. So they do where the weights leave only a handful, and they are then unconverged.
func (g *Gauge) Weigh(all, few *infer.Draws, p model.Batch, cases []sample.Case) Weighed {
	const chance, handful = 2, 10 // standard errors, and effective draws
	solved := map[string]sample.Case{}
	for _, c := range cases {
		solved[keyOf(c.P)] = c
	}
	truths := kernel.View(slices.Repeat([]float64{math.NaN()}, p.Rows*len(g.Y)), p.Rows, len(g.Y))
	for i := range p.Rows {
		if c, found := solved[keyOf(p.Row(i))]; found {
			copy(truths.Row(i), g.Read(c))
		}
	}
	weights := few.ExactLogLikelihoods(truths)
	floats.Sub(weights, few.LogLikelihoods())
	w := Weighed{Shift: math.NaN()}
	if w.Draws, w.Effective = few.Reweighted(weights); w.Effective == 0 {
		return w
	}
	floats.AddConst(-slices.Max(weights), weights)
	for i, logarithm := range weights {
		weights[i] = math.Exp(logarithm)
	}
	w.Shift = Shift(kernel.Convert[float64](few.X), kernel.Convert[float64](few.X), weights)
	count := float64(p.Rows)
	if variance := count/w.Effective - 1; variance < chance*chance/count {
		w.Draws = all
	} else if w.Effective < handful {
		w.Draws = new(*all)
		w.Draws.Status = model.Unconverged
	}
	return w
}

// Shift returns how far the mean of any column has moved between two sets of draws, in its standard deviations
// before. weights are those of the second set, or nil.
func Shift(before, after model.Batch, weights []float64) (largest float64) {
	before, after = before.Transposed(), after.Transposed()
	for j := range before.Rows {
		if column := before.Row(j); slices.Min(column) < slices.Max(column) {
			mean, std := stat.MeanStdDev(column, nil)
			largest = max(largest, math.Abs(stat.Mean(after.Row(j), weights)-mean)/std)
		}
	}
	return largest
}
