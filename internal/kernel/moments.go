package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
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

// PrincipalAxes returns the eigenvalues of a Gram matrix, largest first, and its eigenvectors as
// rows. They are all zero, and not ok, if the matrix is not finite.
func PrincipalAxes(gram Matrix[float64]) (values []float64, axes Matrix[float64], ok bool) {
	var eigen mat.EigenSym
	n := gram.Rows
	values, axes = make([]float64, n), New[float64](n, n)
	if n == 0 || !Finite(gram.Data) || !eigen.Factorize(mat.NewSymDense(n, gram.Data), true) {
		return values, axes, n == 0
	}
	var columns mat.Dense
	eigen.VectorsTo(&columns)
	for j, value := range eigen.Values(nil) {
		values[n-1-j] = max(value, 0)
		mat.Col(axes.Row(n-1-j), j, &columns)
	}
	return values, axes, true
}

// Root returns rows whose outer products sum to a covariance.
func Root(covariance Matrix[float64]) Matrix[float64] {
	variances, axes, _ := PrincipalAxes(covariance)
	for j, variance := range variances {
		floats.Scale(math.Sqrt(variance), axes.Row(j))
	}
	return axes
}
