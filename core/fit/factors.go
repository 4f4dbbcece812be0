package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// singleFactors returns the functions of one input that a host's equations are likely to be products of, each
// standardised over the draws x. The parameters themselves come first, and unless polynomial their reciprocals and
// their coordinates follow.
func singleFactors(parts *model.Parts, x model.Batch, polynomial bool) (factors []model.Factor) {
	add := func(input, power int) {
		f, values := model.Factor{Input: input, Power: power, Scale: 1}, make([]float64, x.Rows)
		for i := range values {
			values[i], _ = f.At(parts.Coordinate(input), x.Row(i)[input])
		}
		if f.Centre, f.Scale = stat.MeanStdDev(values, nil); f.Scale > 0 && !math.IsInf(f.Scale, 0) {
			factors = append(factors, f)
		}
	}
	for input := range x.Cols {
		add(input, 1)
	}
	for input, entry := range parts.Space.Select(spec.Varying) {
		low, _ := parts.Space.Entries[entry].Bounds()
		coordinate := parts.Coordinate(input)
		if !polynomial && (low > 0 || coordinate.Log) {
			add(input, -1)
		}
		if !polynomial && (coordinate.Log || coordinate.Width > 0) {
			add(input, 0)
		}
	}
	return factors
}

// lejaRoots returns pursuit.roots for some standardised factors: 0, and then each time the value that is farthest from
// those before. The tails of a prior that has no bounds are left out.
func lejaRoots(factors model.Batch) model.Batch {
	const highestDegree, farthest = 32, 2.5
	far := func(value float64) bool { return math.Abs(value) > farthest }
	roots := kernel.New[float64](factors.Rows, highestDegree)
	for j := range factors.Rows {
		values := slices.DeleteFunc(slices.Clone(factors.Row(j)), far)
		distances := slices.Repeat([]float64{1}, len(values))
		for n := 1; n < highestDegree; n++ {
			for i, value := range values {
				distances[i] *= math.Abs(value - roots.Row(j)[n-1])
			}
			roots.Row(j)[n] = values[floats.MaxIdx(distances)]
		}
	}
	return roots
}

// terms returns some of a pursuit's products as a model holds them, given all of its factors.
func (p *pursuit) terms(all model.Terms, products [][]int) model.Terms {
	type rooted struct {
		factor int
		root   float64
	}
	t, numbers := model.Terms{Rates: kernel.New[float64](0, all.Rates.Cols)}, map[rooted]int{}
	number := func(product []int, place int) rooted { return rooted{product[place], p.root(product, place)} }
	for _, exponential := range []bool{false, true} { // which are numbered last
		for _, product := range products {
			for place, factor := range product {
				key := number(product, place)
				if _, known := numbers[key]; known || exponential != (factor >= p.singles) {
					continue
				}
				numbers[key] = len(numbers)
				if exponential {
					t.Rates.Append(all.Rates.Row(factor - p.singles))
					continue
				}
				f := all.Factors[factor]
				f.Centre += key.root * f.Scale
				t.Factors = append(t.Factors, f)
			}
		}
	}
	for _, product := range products {
		numbered := make([]int, len(product))
		for place := range product {
			numbered[place] = numbers[number(product, place)]
		}
		t.Products = append(t.Products, numbered)
	}
	return t
}
