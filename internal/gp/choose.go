package gp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Choose returns the indices of count candidates, or of all if they are fewer, whose solves would lower the mean
// squared error most, best first. The candidates are draws from the prior, and the mean is taken over them.
// The pending points count as solved.
func (f *Fitted) Choose(candidates, pending Batch, count int) []int {
	count = min(count, candidates.Rows)
	if count <= 0 {
		return nil
	}
	p := f.process
	t := &p.members[0].shape
	var w Workspace
	points := kernel.Reserve[float64](candidates.Rows, t.d)
	scales := make([]float64, candidates.Rows)
	for i := range candidates.Rows {
		p.evaluate(&w, candidates.Row(i))
		points.Append(w.at.u)
		scales[i] = w.amplitude * p.sizer.level(w.at.squares, -1)
	}
	if largest := floats.Max(scales); largest > 0 {
		floats.Scale(1/largest, scales)
	}
	floats.AddConst(1e-6, scales) // so that a constant function still gets an even design
	known := t.points.Transposed()
	for i := range pending.Rows {
		t.locate(&w.at, pending.Row(i))
		known.Append(w.at.u)
	}
	covariance, nugget := posterior(t.order, known, points, p.sizer.nugget)
	return greedy(covariance, scales, nugget, count)
}

// posterior returns the covariance at points given the values at known ones, and the nugget that it needed.
func posterior(o order, known, points Batch, nugget float64) (Batch, float64) {
	l, nugget := factorCorrelations(o, known, nugget)
	explained := correlations(o, known, points)
	solveLower(l, explained)
	covariance := correlations(o, points, points)
	subtractProduct(covariance, explained.Transposed(), explained, roomFor(covariance))
	return covariance, nugget
}

// greedy picks, one after another, the points that lower the sum of scale^2 * variance most.
func greedy(covariance Batch, scales []float64, nugget float64, count int) []int {
	var chosen []int
	taken := make([]bool, len(scales))
	scaled := make([]float64, len(scales))
	for {
		best, most := -1, 0.0
		for i := range scales {
			if taken[i] {
				continue
			}
			floats.MulTo(scaled, covariance.Row(i), scales)
			gain := floats.Dot(scaled, scaled) / (max(covariance.Row(i)[i], 0) + nugget)
			if best < 0 || gain > most {
				best, most = i, gain
			}
		}
		chosen = append(chosen, best)
		taken[best] = true
		if len(chosen) == count {
			return chosen
		}
		copy(scaled, covariance.Row(best))
		for i, entry := range scaled {
			floats.AddScaled(covariance.Row(i), -entry/(max(scaled[best], 0)+nugget), scaled)
		}
	}
}
