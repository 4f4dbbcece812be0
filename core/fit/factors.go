package fit

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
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
