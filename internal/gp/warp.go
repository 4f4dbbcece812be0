package gp

import "math"

const (
	normalReach = 4    // standard deviations, within which a normal input is warped
	boundMargin = 0.02 // of a bounded input's range, so that its ends lie within the smooth part of the warp
	mostRatio   = 100  // of a positive input's bounds; beyond it, a logarithm would crowd nearly all cases together
)

// warp is the Box-Cox transform z = (exp(power t) - 1) / power of t = log(1 + rate x) / rate, continued by straight
// lines beyond low..high. With a rate that makes 1 + rate x proportional to the physical value, z is affine in any
// power of that value, or in its logarithm. With a rate of zero, t = x.
type warp struct{ rate, power, low, high float64 }

// newWarp returns the warp whose power exceeds that of the identity by bend.
func newWarp(in Input, bend float64) warp {
	if !in.Bounded {
		return warp{power: bend, low: -normalReach, high: normalReach}
	}
	margin := boundMargin * (in.High - in.Low)
	w := warp{low: in.Low - margin, high: in.High + margin}
	if !in.Log && in.Centre != 0 {
		rate := in.Scale / in.Centre
		ends := [2]float64{1 + rate*w.low, 1 + rate*w.high}
		if mostRatio*min(ends[0], ends[1]) > max(ends[0], ends[1], 0) {
			w.rate = rate
		}
	}
	w.power = w.rate + bend
	return w
}

func (w warp) logarithm(x float64) float64 {
	if w.rate == 0 {
		return x
	}
	return math.Log1p(w.rate*x) / w.rate
}

// at returns z and dz/dx.
func (w warp) at(x float64) (z, slope float64) {
	if w.power == w.rate {
		return x, 1
	}
	inside := min(max(x, w.low), w.high)
	z = w.logarithm(inside)
	growth := math.Expm1(w.power * z)
	if w.power != 0 {
		z = growth / w.power
	}
	slope = (1 + growth) / (1 + w.rate*inside)
	return z + slope*(x-inside), slope
}

// byPower returns the derivatives of z and of log(dz/dx) by the power.
func (w warp) byPower(x float64) (z, logSlope float64) {
	inside := min(max(x, w.low), w.high)
	t := w.logarithm(inside)
	e := w.power * t
	z = t * t * (1.0/2 + e/3)
	if math.Abs(e) > 1e-4 {
		z = (e*math.Exp(e) - math.Expm1(e)) / (w.power * w.power)
	}
	_, slope := w.at(x)
	return z + t*slope*(x-inside), t
}
