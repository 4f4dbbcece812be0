package kernel

/*
#cgo CXXFLAGS: -std=gnu++17 -O2 -g0 -DNDEBUG -DEIGEN_MPL2_ONLY -fvisibility=hidden
#cgo CXXFLAGS: -isystem ${SRCDIR}/../../build/deps/eigen3
#include "eigen.h"
*/
import "C"

import (
	"slices"

	"gonum.org/v1/gonum/mat"
)

// PrincipalAxes returns the eigenvalues of a Gram matrix, largest first, and its eigenvectors as
// rows. They are all zero, and not ok, if the matrix is not finite.
func PrincipalAxes(gram Matrix[float64]) (values []float64, axes Matrix[float64], ok bool) {
	const large = 96 // rows, from which on gonum's solver takes several times as long as Eigen's
	n, diagonalize := gram.Rows, diagonalizeSmall
	if n >= large {
		diagonalize = Diagonalize
	}
	axes = Convert[float64](gram)
	if values, ok = diagonalize(axes); !ok {
		return make([]float64, n), New[float64](n, n), false
	}
	for j, value := range values {
		values[j] = max(value, 0)
	}
	return values, axes, true
}

// diagonalizeSmall is Diagonalize by gonum.
func diagonalizeSmall(m Matrix[float64]) (values []float64, ok bool) {
	var eigen mat.EigenSym
	n := m.Rows
	if n == 0 || !Finite(m.Data) || !eigen.Factorize(mat.NewSymDense(n, m.Data), true) {
		return nil, n == 0
	}
	var columns mat.Dense
	eigen.VectorsTo(&columns)
	for j := range n {
		mat.Col(m.Row(n-1-j), j, &columns)
	}
	values = eigen.Values(nil)
	slices.Reverse(values)
	return values, true
}

// Diagonalize overwrites a symmetric matrix with its eigenvectors as rows, and returns their eigenvalues, largest
// first. It fails if the matrix is not finite, or if memory runs out.
func Diagonalize(m Matrix[float64]) (values []float64, ok bool) {
	values = make([]float64, m.Rows)
	if m.Rows == 0 {
		return values, true
	}
	conform(m.Cols == m.Rows && m.Stride == m.Rows)
	if !Finite(m.Data) {
		return values, false
	}
	return values, C.eigen_symmetric(C.int64_t(m.Rows), (*C.double)(&m.Data[0]), (*C.double)(&values[0])) != 0
}
