package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Terms are the functions of the inputs that a linear host's equations are sums of. Each is a product of factors,
// and a factor is a function of one input, or the exponential of a linear function of all.
type Terms struct {
	Factors []Factor `json:"factors"`
	// Products number the factors of each term. The exponentials come after the Factors.
	Products [][]int `json:"products"`
	// Rates has a row for each exponential: its weight for each input, and last its constant.
	Rates Batch `json:"-"`
}

// Factor is (t - Centre) / Scale, where t is an input, or a power of the parameter that it stands for.
type Factor struct {
	Input  int     `json:"input"`
	Power  int     `json:"power"` // 1 or -1; or 0 for the input itself
	Centre float64 `json:"centre"`
	Scale  float64 `json:"scale"`
}

// At returns the factor at an input x with that coordinate, and its derivative.
func (f Factor) At(c spec.Coordinate, x float64) (value, slope float64) {
	t, slope := x, 1.0
	if f.Power != 0 {
		t = c.Value(x)
		slope = 1 / c.Slope(t)
	}
	if f.Power < 0 {
		t, slope = 1/t, -slope/t/t
	}
	return (t - f.Centre) / f.Scale, slope / f.Scale
}

// Len returns the number of terms.
func (t *Terms) Len() int { return len(t.Products) }

// Evaluation is some terms at each of some inputs, a case a row. The zero value is ready for use.
type Evaluation struct {
	Values, Factors Batch

	slopes Batch // of each factor, by its input or by its exponent
	room   [5][]float64
}

// largestExponent keeps products finite, far outside the prior.
const largestExponent = 60

// Evaluate sets e to the terms at each row of x.
func (t *Terms) Evaluate(e *Evaluation, priors Priors, x Batch) {
	singles, count := len(t.Factors), len(t.Factors)+t.Rates.Rows
	e.Values, e.Factors = resized(&e.room[0], x.Rows, t.Len()), resized(&e.room[1], x.Rows, count)
	e.slopes = resized(&e.room[2], x.Rows, count)
	inputs := resized(&e.room[3], x.Rows, x.Cols+1)
	for i := range x.Rows {
		copy(inputs.Row(i), x.Row(i))
		inputs.Row(i)[x.Cols] = 1
	}
	if t.Rates.Rows > 0 {
		kernel.Dots(e.Factors.Columns(singles, count), inputs, t.Rates)
	}
	for i := range x.Rows {
		factors, slopes, values := e.Factors.Row(i), e.slopes.Row(i), e.Values.Row(i)
		for j, f := range t.Factors {
			factors[j], slopes[j] = f.At(priors.Coordinate(f.Input), inputs.Row(i)[f.Input])
		}
		for j := singles; j < count; j++ {
			factors[j] = math.Exp(min(factors[j], largestExponent))
			slopes[j] = factors[j]
		}
		for j, product := range t.Products {
			values[j] = productOf(factors, product, len(product))
		}
	}
}

// productOf multiplies the factors of a product, but for the one at the place without.
func productOf(factors []float64, product []int, without int) float64 {
	value := 1.0
	for place, factor := range product {
		if place != without {
			value *= factors[factor]
		}
	}
	return value
}

// pull sets each row of gradient to the derivatives, at case i of e, of the terms summed with that row of weights.
func (t *Terms) pull(gradient Batch, e *Evaluation, i int, weights Batch) {
	singles, factors := len(t.Factors), e.Factors.Row(i)
	byFactor := resized(&e.room[4], weights.Rows, len(factors))
	clear(byFactor.Data)
	for j, product := range t.Products {
		for place, factor := range product {
			others := productOf(factors, product, place)
			for row := range weights.Rows {
				byFactor.Data[row*byFactor.Stride+factor] += others * weights.Data[row*weights.Stride+j]
			}
		}
	}
	for row := range weights.Rows {
		floats.Mul(byFactor.Row(row), e.slopes.Row(i))
		clear(gradient.Row(row))
	}
	if t.Rates.Rows > 0 {
		kernel.Mul(gradient, byFactor.Columns(singles, byFactor.Cols), t.Rates.Columns(0, gradient.Cols))
	}
	for row := range weights.Rows {
		for j, f := range t.Factors {
			gradient.Row(row)[f.Input] += byFactor.Row(row)[j]
		}
	}
}

const termsKey = "equations.terms"

func (t *Terms) put(a *archive.Archive) {
	a.PutJSON(termsKey, t)
	archive.Put(a, "equations.rates", t.Rates)
}

func getTerms(f *file) (t Terms) {
	f.GetJSON(termsKey, &t)
	t.Rates = archive.Get[float64](f.Archive, "equations.rates", archive.Any, len(f.Varying)+1)
	whole := t.Len() > 0
	for _, factor := range t.Factors {
		whole = whole && factor.Input >= 0 && factor.Input < len(f.Varying) && factor.Scale > 0
	}
	for _, product := range t.Products {
		for _, factor := range product {
			whole = whole && factor >= 0 && factor < len(t.Factors)+t.Rates.Rows
		}
	}
	f.Require(whole, "the terms of its equations are damaged")
	return t
}
