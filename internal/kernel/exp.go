package kernel

import "math"

// Exp returns e^x to nine digits, for x clamped to 700 in size. math.Exp would take a sixth of a small query.
func Exp(x float64) float64 {
	const round = 3<<51 + 1023 // adding it leaves an exponent in the low bits
	if math.Abs(x) > 700 {
		x = math.Copysign(700, x)
	}
	shifted := x*math.Log2E + round
	r := x - (shifted-round)*math.Ln2
	r2 := r * r
	series := (1 + r) + r2*(1.0/2+r*(1.0/6)) + r2*r2*((1.0/24+r*(1.0/120))+r2*(1.0/720+r*(1.0/5040)+r2*(1.0/40320)))
	return series * math.Float64frombits(math.Float64bits(shifted)<<52)
}
