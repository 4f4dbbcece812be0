package gp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The prior of a hyper's values is normal, about the defaults, with these standard deviations.
const (
	linearSpread = 4
	nuggetSpread = 15 // wide enough for exact values and for noisy ones
	lengthSpread = 1.5
	bendSpread   = 0.3
	ridgeSpread  = 0.3
)

const defaultOrder order = 3

const (
	defaultLogLinear = -4
	defaultLogNugget = -16

	independentColumns = 2   // that several columns count for beside the prior, as few of them hold much energy
	mostRidges         = 3   // more were never worth their cost
	firstRidge         = 0.7 // a new ridge's steepness, beside the lengths'; at zero it would have no gradient
	ridgeCost          = 0.5 // the fall of the deviance that each of a ridge's values must bring
)

// orders are those that a search tries, from kinks to analytic functions.
var orders = []order{1, 2, 3, 5, squaredExponential}

func defaultHyper(d int) hyper {
	h := hyper{Order: defaultOrder, Inputs: d, Values: make([]float64, scalars+2*d)}
	h.Values[logLinear] = defaultLogLinear
	h.Values[logNugget] = defaultLogNugget
	h.Values[logSlopeNugget] = defaultLogNugget
	floats.AddConst(math.Log(2*math.Sqrt(float64(d))), h.logLengths()) // somewhat more than two draws are apart
	return h
}

// prior returns the mean and the standard deviation of each of h's values.
func (h hyper) prior() (centre, spread []float64) {
	centre = make([]float64, len(h.Values))
	copy(centre, defaultHyper(h.Inputs).Values)
	h.Values = make([]float64, len(h.Values))
	h.Values[logLinear] = linearSpread
	h.Values[logNugget] = nuggetSpread
	h.Values[logSlopeNugget] = nuggetSpread
	floats.AddConst(lengthSpread, h.logLengths())
	floats.AddConst(bendSpread, h.bends())
	floats.AddConst(ridgeSpread, h.ridges().Data)
	return centre, h.Values
}

// loosened returns h half way back to its prior's mean, so that a search from there forgets the cases that h has seen.
func (h hyper) loosened() hyper {
	centre, _ := h.prior()
	floats.Add(centre, h.Values)
	floats.Scale(0.5, centre)
	h.Values = centre
	return h
}

// improve returns the most probable hyper that it finds from start, and -2 log of its posterior density.
func improve(start hyper, t table, evaluations int) (hyper, float64) {
	h := start.clone()
	_, t.y = t.centred()
	norm := math.Sqrt(sumOfSquares(t.y))
	if norm < tiny {
		return h, 0
	}
	floats.Scale(1/norm, t.y.Data)
	centre, spread := h.prior()
	weight := 1 / float64(min(t.y.Cols, independentColumns))
	value := minimize(h.Values, evaluations, func(gradient, x []float64) float64 {
		value := deviance(gradient, hyper{h.Order, t.d, x}, t)
		for i := range x {
			z := (x[i] - centre[i]) / spread[i]
			value += weight * z * z
			gradient[i] += weight * 2 * z / spread[i]
		}
		return value
	})
	return h, value
}

// bestOrder improves start with each order, and returns the most probable.
func bestOrder(start hyper, t table, evaluations int) hyper {
	best, least := improve(start, t, evaluations)
	for _, o := range orders {
		if o == start.Order || o == 1 && t.sloped > 0 { // the slopes of order 1 are too rough to tune
			continue
		}
		h := best
		h.Order = o
		if h, value := improve(h, t, evaluations); value < least {
			best, least = h, value
		}
	}
	return best
}

// withRidges adds one ridge to h, and more while they pay.
func withRidges(h hyper, t table, evaluations int) hyper {
	axes := activeAxes(h, t)
	best, least := h, math.Inf(1)
	for r := range min(axes.Rows-1, mostRidges) {
		wider := best.clone()
		for a, logLength := range h.logLengths() {
			wider.Values = append(wider.Values, firstRidge*axes.Row(r)[a]*math.Exp(-logLength))
		}
		wider, value := improve(wider, t, evaluations)
		if !(value < least-ridgeCost*float64(t.d)) {
			break
		}
		best, least = wider, value
	}
	return best
}

// activeAxes returns the directions in which the regression varies most, as rows, in units of h's lengths.
// It returns none if the regression fails.
func activeAxes(h hyper, t table) Batch {
	r, err := regress(h, t)
	if err != nil {
		return Batch{}
	}
	mean := r.term()
	gram := kernel.New[float64](t.d, t.d)
	var at location
	for i := range t.cases {
		mean.locate(&at, t.x.Row(i))
		slopes := mean.slopes(&at)
		for a, logLength := range h.logLengths() {
			floats.Scale(math.Exp(logLength)/at.dz[a], slopes.Row(a))
		}
		floats.Add(gram.Data, kernel.ProductT(slopes, slopes).Data)
	}
	_, axes, _ := kernel.PrincipalAxes(gram)
	return axes
}
