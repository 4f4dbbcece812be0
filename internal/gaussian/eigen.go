package gaussian

/*
#cgo CXXFLAGS: -std=c++17 -O2 -DNDEBUG -DEIGEN_MPL2_ONLY -fvisibility=hidden -isystem ${SRCDIR}/../../build/deps/eigen3
#include "eigen.h"
*/
import "C"

import "errors"

// diagonalize overwrites a symmetric matrix with its eigenvectors as rows, and returns their eigenvalues, largest
// first. At a thousand rows, gonum's solver takes several times as long.
func diagonalize(m Batch) ([]float64, error) {
	values := make([]float64, m.Rows)
	if C.eigen_symmetric(C.int64_t(m.Rows), (*C.double)(&m.Data[0]), (*C.double)(&values[0])) == 0 {
		return nil, errors.New("its eigenvalues were not found. Check that there is free memory")
	}
	return values, nil
}
