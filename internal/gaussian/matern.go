package gaussian

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
)

// matern is a correlation as a function of the squared distance, in units of the length.
type matern func(squared float64) float64

// smoothest is the smoothness from which the correlation is the Gaussian, to three digits.
const smoothest = 200

func newMatern(smoothness float64) matern {
	switch {
	case smoothness == 0.5:
		return func(squared float64) float64 { return math.Exp(-math.Sqrt(squared)) }
	case smoothness == 1.5:
		return func(squared float64) float64 {
			r := math.Sqrt(3 * squared)
			return (1 + r) * math.Exp(-r)
		}
	case smoothness == 2.5:
		return func(squared float64) float64 {
			r := math.Sqrt(5 * squared)
			return (1 + r + r*r/3) * math.Exp(-r)
		}
	case smoothness >= smoothest:
		return func(squared float64) float64 { return math.Exp(-squared / 2) }
	}
	return tabulated(smoothness)
}

// tabulated interpolates in the logarithm of the squared distance, by cubics with the true slopes.
func tabulated(smoothness float64) matern {
	const first, last, step = -48.0, 10.0, 1.0 / 32
	const knots = int((last-first)/step) + 1
	values, slopes := make([]float64, knots), make([]float64, knots)
	for i := range knots {
		values[i], slopes[i] = mixture(smoothness, math.Exp(first+float64(i)*step))
	}
	return func(squared float64) float64 {
		at := (math.Log(squared) - first) / step
		if at < 0 {
			return 1
		}
		if at >= float64(knots-1) {
			return 0
		}
		i := int(at)
		t, rise := at-float64(i), values[i+1]-values[i]
		return values[i] + t*rise + t*(1-t)*((1-t)*(step*slopes[i]-rise)-t*(step*slopes[i+1]-rise))
	}
}

// mixture returns the correlation, and its slope by the logarithm of the squared distance. It is the mean of
// exp(-squared / 2g) over a gamma distribution of g, with mean 1 and the smoothness for its shape.
func mixture(smoothness, squared float64) (value, slope float64) {
	const negligible = 36 // the logarithm of the density falls by this much within the range
	reach, step := negligible/smoothness, 0.25/math.Sqrt(max(smoothness, 1))
	var total float64
	for t := -reach - math.Sqrt(2*reach); t < math.Log1p(reach+math.Sqrt(2*reach))+1; t += step {
		g := math.Exp(t)
		density, exponent := math.Exp(smoothness*(t-g+1)), -squared/(2*g)
		term := density * math.Exp(exponent)
		total += density
		value += term
		slope += term * exponent
	}
	return value / total, slope / total
}

// frequency returns the one above which a share of a field's variance lies, in radians for each length.
func frequency(smoothness float64, dimension int, share float64) float64 {
	half := float64(dimension) / 2
	if smoothness >= smoothest {
		return math.Sqrt(2 * mathext.GammaIncRegCompInv(half, share))
	}
	const highest = 1e12 // far beyond what any points resolve
	return min(math.Sqrt(2*smoothness*(1/mathext.InvRegIncBeta(smoothness, half, share)-1)), highest)
}

// wave is amplitude cos(2 pi (turns . x + phase)).
type wave struct {
	amplitude, phase float64
	turns            point
}

// drawWaves returns waves whose sum has Matern's covariance. Each stands for one band of frequencies. The bands'
// shares of the variance fall geometrically, so that even a share as small as least has many waves above it.
func drawWaves(smoothness float64, dimension int, least float64, rng *rand.Rand) []wave {
	const count, beyond = 192, 0.02
	ratio, above := math.Pow(beyond*least, 1.0/count), 1.0
	waves := make([]wave, count)
	for i := range waves {
		band := above * (1 - ratio)
		if i == count-1 {
			band = above
		}
		w := &waves[i]
		w.amplitude, w.phase = math.Sqrt(2*band*rng.ExpFloat64()), rng.Float64()
		for axis := range dimension {
			w.turns[axis] = rng.NormFloat64()
		}
		turns := frequency(smoothness, dimension, above-band*rng.Float64()) / (2 * math.Pi)
		length := math.Sqrt(w.turns.squaredDistance(point{}))
		for axis := range dimension {
			w.turns[axis] *= turns / length
		}
		above -= band
	}
	return waves
}

// add adds the wave at some points to their sums. It is right to seven digits, and far faster than math.Cos.
func (w wave) add(sums []float64, points []point) {
	x, y, z := w.turns[0], w.turns[1], w.turns[2]
	for i := range points {
		p := &points[i]
		turns := (x*p[0] + w.phase) + (y*p[1] + z*p[2])
		half := math.Pi * (turns - math.RoundToEven(turns))
		h := half * half
		hh := h * h
		sine := (1 - h*(1.0/6)) + hh*((1.0/120-h*(1.0/5040))+hh*(1.0/362880-h*(1.0/39916800))) // over half
		sums[i] += w.amplitude - 2*w.amplitude*h*(sine*sine)
	}
}
