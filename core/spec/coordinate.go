package spec

import "math"

// Coordinate is how the networks see a parameter: (t - Centre) / Scale, where t is the value, its
// logarithm, or asinh((value - Median) / Width) if there is a Width. A model stores its own, so the choice below can
// change without harm to old files.
type Coordinate struct {
	Log    bool    `json:"log"`
	Centre float64 `json:"centre"`
	Scale  float64 `json:"scale"`
	Median float64 `json:"median,omitzero"`
	Width  float64 `json:"width,omitzero"`
	// Periodic says that the coordinate repeats after a Turn, and lies within half of one from 0.
	Periodic bool `json:"periodic,omitzero"`
}

// Turn is the period of a periodic coordinate: the root of 12, for a variance of 1.
const Turn = 3.4641016151377544

const (
	seamRounding = 1e-6 // leaves each end of a turn on its own side, also in single precision
	farthest     = 1e12 // of an input, so that its square is finite in single precision
	// leastPositive stands in for what has no logarithm. Processors disagree on that of a smaller number.
	leastPositive   = 0x1p-1022
	largestExponent = 300 // keeps an exponential finite
)

// wideAndPositive reports whether bounds are those of a material constant, which the solution mostly divides by.
// A lower bound near zero rather marks a load.
func wideAndPositive(low, high float64) bool { return low > 0 && high >= 3*low && high <= 1e4*low }

// Coordinate returns a coordinate of mean 0 and spread near 1 for an entry that varies. If not
// scaled, it is the value itself, or its logarithm for the two logarithmic priors. That of a table
// or an angle is always scaled.
func (e Entry) Coordinate(scaled bool) Coordinate {
	if e.table != nil {
		return e.table.coordinate
	}
	if e.Periodic {
		return Coordinate{Centre: (e.A + e.B) / 2, Scale: (e.B - e.A) / Turn, Periodic: true}
	}
	c := Coordinate{Log: e.Prior == LogNormal || e.Prior == LogUniform, Scale: 1}
	if !scaled {
		return c
	}
	if !e.Bounded() {
		c.Centre, c.Scale = e.A, e.B
		return c
	}
	c.Log = c.Log || wideAndPositive(e.A, e.B)
	low, high := e.A, e.B
	if c.Log {
		low, high = math.Log(low), math.Log(high)
	}
	c.Centre, c.Scale = (low+high)/2, (high-low)/math.Sqrt(12) // those of a uniform distribution
	return c
}

// Of returns the coordinate of a value.
func (c Coordinate) Of(value float64) float64 {
	if c.Log {
		value = math.Log(max(value, leastPositive))
	} else if c.Width > 0 {
		value = math.Asinh((value - c.Median) / c.Width)
	}
	return c.Wrap((value - c.Centre) / c.Scale)
}

// Wrap takes whole turns off a periodic coordinate, or off a difference of two. Any other stays as it is.
func (c Coordinate) Wrap(x float64) float64 {
	if c.Periodic && math.Abs(x) > Turn/2+seamRounding {
		return math.Remainder(x, Turn)
	}
	return x
}

// Encode is Of in single precision, for a finite value. It clamps far outside any trained range, so
// that the networks' answer stays finite.
func (c Coordinate) Encode(value float64) float32 {
	value = c.Of(value)
	if math.Abs(value) > farthest {
		value = math.Copysign(farthest, value)
	}
	return float32(value)
}

// PlainBetween reports whether Encode is (t - Centre) / Scale between two values, with t the value or its logarithm.
func (c Coordinate) PlainBetween(low, high float64) bool {
	clamped := (c.Log && low < leastPositive) || !(max(math.Abs(c.Of(low)), math.Abs(c.Of(high))) <= farthest)
	return c.Width == 0 && !c.Periodic && !clamped
}

// Decode returns the mean and standard deviation of the value, given those of a normal
// distribution in the coordinate. With a Width, the far tails would decide both, so it returns the median, and a
// quarter of the interval that two standard deviations span.
func (c Coordinate) Decode(mean, std float64) (float64, float64) {
	mean, std = c.Centre+c.Scale*mean, c.Scale*std
	if c.Width > 0 {
		at := func(t float64) float64 {
			return c.Median + c.Width*math.Sinh(min(max(t, -largestExponent), largestExponent))
		}
		return at(mean), (at(mean+2*std) - at(mean-2*std)) / 4
	}
	if !c.Log {
		return mean, std
	}
	variance := min(std*std, largestExponent)
	mean = math.Exp(min(mean+variance/2, largestExponent))
	return mean, mean * math.Sqrt(math.Expm1(variance))
}

// Slope returns the derivative of Encode.
func (c Coordinate) Slope(value float64) float64 {
	if c.Log {
		return 1 / (c.Scale * value)
	}
	if c.Width > 0 {
		return 1 / (c.Scale * math.Hypot(value-c.Median, c.Width))
	}
	return 1 / c.Scale
}

// Value is the inverse of Of.
func (c Coordinate) Value(x float64) float64 {
	value, _ := c.Decode(x, 0)
	return value
}
