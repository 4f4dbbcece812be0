package mcmc

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// Diagnose returns the effective number of draws in each column, and its rank-normalised split R-hat, as Vehtari,
// Gelman, Simpson, Carpenter and Bürkner define them (Bayesian Analysis 16, 2021). The rows are chains of equal length,
// one after another. Both are NaN for a column that is constant, or if the chains are too short to split.
func Diagnose(draws Batch, chains int) (effective, rHat []float64) {
	const shortest, together = 4, 16
	effective = slices.Repeat([]float64{math.NaN()}, draws.Cols)
	rHat = slices.Clone(effective)
	length := draws.Rows / chains
	half := length / 2
	if half < shortest {
		return effective, rHat
	}
	scores := normalScores(2 * chains * half)
	parallel.For(draws.Cols, together, func(from, to int) {
		columns := draws.Columns(from, to).Transposed()
		for j := range columns.Rows {
			var values []float64
			for chain := range slices.Chunk(columns.Row(j)[:chains*length], length) {
				values = append(append(values, chain[:half]...), chain[length-half:]...) // less any middle draw
			}
			if slices.Min(values) == slices.Max(values) {
				continue
			}
			bulk, median := rankNormalize(values, scores)
			for i, v := range values {
				values[i] = math.Abs(v - median)
			}
			tails, _ := rankNormalize(values, scores)
			halves := newSpread(bulk, half)
			effective[from+j], rHat[from+j] = halves.effective(), halves.rHat()
			if folded := newSpread(tails, half).rHat(); folded > rHat[from+j] {
				rHat[from+j] = folded
			}
		}
	})
	return effective, rHat
}

// normalScores returns Blom's scores of the ranks 1, 1.5, 2, ... among so many values.
func normalScores(count int) []float64 {
	scores := make([]float64, 2*count-1)
	for i := range scores {
		scores[i] = distuv.UnitNormal.Quantile((1 + float64(i)/2 - 3.0/8) / (float64(count) + 1.0/4))
	}
	return scores
}

// rankNormalize returns the score of each value's rank, which is the mean rank among equal values.
func rankNormalize(values, scores []float64) (normal []float64, median float64) {
	type ranked struct {
		value float64
		at    int
	}
	order := make([]ranked, len(values))
	for i, v := range values {
		order[i] = ranked{v, i}
	}
	slices.SortFunc(order, func(a, b ranked) int { return cmp.Compare(a.value, b.value) })
	normal = make([]float64, len(values))
	for first := 0; first < len(order); {
		last := first
		for last+1 < len(order) && order[last+1].value == order[first].value {
			last++
		}
		for _, r := range order[first : last+1] {
			normal[r.at] = scores[first+last]
		}
		first = last + 1
	}
	return normal, (order[(len(order)-1)/2].value + order[len(order)/2].value) / 2
}

// spread is the variance of one quantity within and among some chains.
type spread struct {
	centred       Batch // a row for each chain
	within, total float64
}

// newSpread takes each chain's mean off its values.
func newSpread(values []float64, length int) spread {
	s := spread{centred: kernel.View(values, len(values)/length, length)}
	means := make([]float64, s.centred.Rows)
	for i := range means {
		means[i] = stat.Mean(s.centred.Row(i), nil)
		floats.AddConst(-means[i], s.centred.Row(i))
	}
	s.within = squared(values) / float64(len(values)-len(means))
	s.total = squared(values)/float64(len(values)) + stat.Variance(means, nil)
	return s
}

func (s spread) rHat() float64 { return math.Sqrt(s.total / s.within) }

func (s spread) correlation(lag int) float64 {
	if lag == 0 {
		return 1
	}
	var sum float64
	for i := range s.centred.Rows {
		row := s.centred.Row(i)
		sum += floats.Dot(row[lag:], row[:len(row)-lag])
	}
	return 1 - (s.within-sum/float64(len(s.centred.Data)))/s.total
}

// effective sums the correlations by Geyer's rule: in pairs, for as long as those are positive, and never rising.
func (s spread) effective() float64 {
	count := float64(len(s.centred.Data))
	time, pair := -1.0, math.Inf(1)
	for lag := 0; lag+1 < s.centred.Cols; lag += 2 {
		if pair = min(pair, s.correlation(lag)+s.correlation(lag+1)); pair <= 0 {
			break
		}
		time += 2 * pair
	}
	return count / max(time, 1/math.Log10(count))
}
