package spec

import "math"

// Coordinate is how the networks see a parameter: (t - Centre) / Scale, where t is the value, or
// its logarithm. A model stores its own, so the choice below can change without harm to old files.
type Coordinate struct {
	Log    bool    `json:"log"`
	Centre float64 `json:"centre"`
	Scale  float64 `json:"scale"`
}

// Coordinate returns a coordinate of mean 0 and spread near 1 for an entry that varies. If not
// scaled, it is the value itself, or its logarithm for the two logarithmic priors.
func (e Entry) Coordinate(scaled bool) Coordinate {
	c := Coordinate{Log: e.Prior == LogNormal || e.Prior == LogUniform, Scale: 1}
	if !scaled {
		return c
	}
	if !e.Bounded() {
		c.Centre, c.Scale = e.A, e.B
		return c
	}
	// A positive parameter with a wide range is mostly a material constant, which the solution
	// divides by. A lower bound near zero rather marks a load.
	c.Log = c.Log || (e.A > 0 && e.B >= 3*e.A && e.B <= 1e4*e.A)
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
		value = math.Log(max(value, math.SmallestNonzeroFloat64))
	}
	return (value - c.Centre) / c.Scale
}

// Encode is Of in single precision, for a finite value. It clamps far outside any trained range, so
// that the networks' answer stays finite.
func (c Coordinate) Encode(value float64) float32 {
	const farthest = 1e12
	value = c.Of(value)
	if math.Abs(value) > farthest {
		value = math.Copysign(farthest, value)
	}
	return float32(value)
}

// Decode returns the mean and standard deviation of the value, given those of a normal
// distribution in the coordinate.
func (c Coordinate) Decode(mean, std float64) (float64, float64) {
	mean, std = c.Centre+c.Scale*mean, c.Scale*std
	if !c.Log {
		return mean, std
	}
	const largest = 300 // keeps the exponentials finite
	variance := min(std*std, largest)
	mean = math.Exp(min(mean+variance/2, largest))
	return mean, mean * math.Sqrt(math.Expm1(variance))
}

// Slope returns the derivative of Encode.
func (c Coordinate) Slope(value float64) float64 {
	if c.Log {
		return 1 / (c.Scale * value)
	}
	return 1 / c.Scale
}

// Value is the inverse of Of.
func (c Coordinate) Value(x float64) float64 {
	value, _ := c.Decode(x, 0)
	return value
}
