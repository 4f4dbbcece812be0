package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Centred returns the mean of some rows, and a copy of them with it taken off.
func Centred[T Float](samples Matrix[T]) (mean []float64, centred Matrix[float64]) {
	mean, centred = make([]float64, samples.Cols), Convert[float64](samples)
	for i := range samples.Rows {
		floats.AddScaled(mean, 1/float64(samples.Rows), centred.Row(i))
	}
	for i := range samples.Rows {
		floats.Sub(centred.Row(i), mean)
	}
	return mean, centred
}

// Covariance returns the mean of the outer products of centred rows.
func Covariance(centred Matrix[float64]) Matrix[float64] {
	c := Product(centred.Transposed(), centred)
	floats.Scale(1/float64(centred.Rows), c.Data)
	return c
}

// Root returns rows whose outer products sum to a covariance.
func Root(covariance Matrix[float64]) Matrix[float64] {
	variances, axes, _ := PrincipalAxes(covariance)
	for j, variance := range variances {
		floats.Scale(math.Sqrt(variance), axes.Row(j))
	}
	return axes
}
