package gp

import "math"

// order is the smoothness of a correlation: Matern's of order + 1/2, or the squared exponential.
type order int

const (
	squaredExponential order = 0
	highestOrder       order = 8
)

// farthestExponent bounds a decay. Beyond it, products would be subnormal and slow.
const farthestExponent = 300

// at returns the correlation and its first three derivatives by s, half the squared distance.
// Every order has the slope -1 at s = 0. A derivative that is infinite there is given as zero, as it only ever
// multiplies a higher power of the distance.
func (o order) at(s float64) (f0, f1, f2, f3 float64) {
	if o == squaredExponential {
		e := math.Exp(-min(s, farthestExponent))
		return e, -e, e, -e
	}
	// With the reverse Bessel polynomials b, the derivative of exp(-t) b[j](t) by t*t/2 is -exp(-t) b[j-1](t).
	c := float64(2*o - 1)
	t := min(math.Sqrt(2*c*s), farthestExponent)
	b0, b1, b2, b3 := 1+t, 1.0, 0.0, 0.0
	if o < 3 && t > 1e-50 {
		b2 = 1 / t
		b3 = (1 + t) * b2 * b2 * b2
	}
	for j := order(2); j <= o; j++ {
		b0, b1, b2, b3 = float64(2*j-1)*b0+t*t*b1, b0, b1, b2
	}
	e := math.Exp(-t) * besselScale[o]
	return e * b0, -c * e * b1, c * c * e * b2, -c * c * c * e * b3
}

// besselScale holds the reciprocals of the reverse Bessel polynomials at zero.
var besselScale = [highestOrder + 1]float64{
	1, 1, 1.0 / 3, 1.0 / 15, 1.0 / 105, 1.0 / 945, 1.0 / 10395, 1.0 / 135135, 1.0 / 2027025,
}
