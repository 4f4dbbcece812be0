package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/dense"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// singleFactors returns the functions of one input that a host's equations are likely to be products of, each
// standardised over the draws x. The parameters themselves come first, and unless polynomial their reciprocals and
// their logarithms follow.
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
		logarithmic := parts.Coordinate(input).Log
		if !polynomial && (low > 0 || logarithmic) {
			add(input, -1)
		}
		if !polynomial && logarithmic {
			add(input, 0)
		}
	}
	return factors
}

// exponentialRates returns model.Terms.Rates for the columns of local whose logarithms are nearly linear in the
// inputs, as where a material is a lognormal field.
func exponentialRates(x model.Batch, local model.Batch) model.Batch {
	const (
		spareDraws = 8    // beyond the inputs
		mostLeft   = 0.1  // of a logarithm's variance
		leastMove  = 1e-6 // a logarithm that varies by less is constant
	)
	rates := kernel.New[float64](0, x.Cols+1)
	if x.Rows < x.Cols+spareDraws {
		return rates
	}
	mean, centred := kernel.Centred(x)
	inputs := centred.Transposed()
	var normal dense.System
	normal.Reset(x.Cols)
	kernel.Dots(normal.A, inputs, inputs)
	if !normal.Cholesky() {
		return rates
	}
	logs := logarithms(local.Transposed())
	moments := kernel.ProductT(logs, inputs)
	for j := range logs.Rows {
		rate := append([]float64{}, moments.Row(j)...)
		normal.Solve(rate)
		variance := stat.Variance(logs.Row(j), nil)
		left := (variance*float64(x.Rows-1) - floats.Dot(rate, moments.Row(j))) / float64(x.Rows-x.Cols-1)
		if variance > leastMove && left < mostLeft*variance {
			rates.Append(append(rate, -floats.Dot(rate, mean)))
		}
	}
	return rates
}

// logarithms returns those of the sizes of the values, for each row whose values all have one sign.
func logarithms(rows model.Batch) model.Batch {
	logs := kernel.New[float64](0, rows.Cols)
	for j := range rows.Rows {
		row := rows.Row(j)
		if floats.Min(row) <= 0 && floats.Max(row) >= 0 {
			continue
		}
		for i, value := range row {
			row[i] = math.Log(math.Abs(value))
		}
		logs.Append(row)
	}
	return logs
}
