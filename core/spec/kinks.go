package spec

import "math"

// Kink is a plane in a grid's box, across which a solution's slope may jump.
type Kink struct {
	Axis int     `json:"axis"`
	Unit float64 `json:"unit"` // its unit coordinate
}

// Kinks each give a network one more input, whose slope jumps there.
type Kinks []Kink

// Across is an order of differentiation. It stands for the jump of the first derivative across a kink.
const Across = -1

// Valid reports whether all lie in the grid's box.
func (kinks Kinks) Valid(g Grid) bool {
	for _, k := range kinks {
		if k.Axis < 0 || k.Axis >= len(g) || !(math.Abs(k.Unit) <= 1) {
			return false
		}
	}
	return true
}

// Inputs is Grid.Inputs, followed by a point's distance from each kink; on a periodic axis, by a sine of that.
// On a kink, a first derivative is the mean of those on its two sides.
func (kinks Kinks) Inputs(g Grid, dst, unit []float64, orders [3]int) []float64 {
	if min(orders[0], orders[1], orders[2]) == Across {
		dst = append(dst, make([]float64, g.InputCount())...)
	} else {
		dst = g.Inputs(dst, unit, orders)
	}
	for _, k := range kinks {
		others := orders
		others[k.Axis] = 0
		if others != [3]int{} {
			dst = append(dst, 0)
			continue
		}
		dst = append(dst, distance(unit[k.Axis]-k.Unit, g[k.Axis].Periodic, orders[k.Axis]))
	}
	return dst
}

// distance returns one derivative of |x|, or of |sin(pi x / 2)|.
func distance(x float64, periodic bool, order int) float64 {
	const rate = math.Pi / 2
	signed := [3]float64{x, 1, 0}
	if periodic {
		sin, cos := math.Sincos(rate * x)
		signed = [3]float64{sin, rate * cos, -rate * rate * sin}
	}
	switch {
	case order == Across && x == 0:
		return 2 * signed[1]
	case order == Across || x == 0:
		return 0
	}
	return math.Copysign(1, signed[0]) * signed[order]
}
