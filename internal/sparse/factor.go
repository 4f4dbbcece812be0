package sparse

/*
#cgo CXXFLAGS: -std=c++17 -O2 -g0 -DNDEBUG -DEIGEN_MPL2_ONLY -fvisibility=hidden
#cgo CXXFLAGS: -isystem ${SRCDIR}/../../build/deps/eigen3
#include "eigen.h"
*/
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"unsafe"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// errNoMemory reports that the factors do not fit in memory.
var errNoMemory = errors.New("the sparse factorisation does not fit in memory")

// SingularError describes a matrix that is singular to working precision.
type SingularError struct {
	format string // in which each # stands for the place
	place  int
}

func (e *SingularError) Error() string { return e.Describe(1) }

// Describe words the error for a matrix that has so many rows for each unknown.
func (e *SingularError) Describe(parts int) string {
	return strings.ReplaceAll(e.format, "#", strconv.Itoa(e.place/parts))
}

// Factor solves systems with one matrix. It holds C memory: free it.
type Factor struct {
	cholesky    *cholesky // or else
	eigen       *C.eigen_factor
	row, column []float64 // the factorised matrix is diag(row) m diag(column)
	growth      float64   // the norm of that matrix's inverse
	weakest     int       // the largest entry of the vector that attains it
}

// Factorize equilibrates m and factorises it: by Cholesky if it is symmetric and definite, else by
// LU. It returns a *SingularError or errNoMemory.
func (m *Matrix) Factorize() (*Factor, error) {
	scaled := m.Canonical()
	f := &Factor{}
	symmetric, err := f.equilibrate(scaled)
	if err != nil {
		return nil, err
	}
	if err = f.factorize(scaled, symmetric); errors.Is(err, errZeroPivot) {
		// A slight shift gives factors from which to find the direction that is free.
		if err = f.factorize(scaled.shifted(1e-10), false); err == nil {
			defer f.Free()
			return nil, cmp.Or(f.findWeakest(), f.SingularWithin(math.Inf(1)))
		}
	}
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(f.findWeakest(), f.SingularWithin(5e-15)); err != nil {
		f.Free()
		return nil, err
	}
	return f, nil
}

// SingularWithin returns a *SingularError if a relative change of that size in the entries could
// make the matrix singular.
func (f *Factor) SingularWithin(change float64) error {
	if f.growth*change < 1 {
		return nil
	}
	return &SingularError{"some change of the solution, largest at u_#, changes no equation", f.weakest}
}

var errZeroPivot error = &SingularError{format: "a pivot is zero"}

// equilibrate scales a canonical matrix in place so that its entries are of size 1 at most.
func (f *Factor) equilibrate(m *Matrix) (symmetric bool, err error) {
	n := m.Size()
	f.row, f.column = make([]float64, n), make([]float64, n)
	symmetric = m.symmetricWithSignedDiagonal()
	for i := range n {
		largest := floats.Norm(m.Values(i), math.Inf(1))
		if largest == 0 {
			return false, &SingularError{"row # is zero: that equation depends on no unknown", i}
		}
		f.row[i] = 1 / largest
		for e, j := range m.Columns(i) {
			f.column[j] = max(f.column[j], math.Abs(m.Values(i)[e])/largest)
		}
	}
	for j, largest := range f.column {
		if largest == 0 {
			return false, &SingularError{"column # is zero: no equation depends on u_#", j}
		}
		f.column[j] = 1 / largest
		if symmetric {
			f.column[j] = 1 / math.Sqrt(math.Abs(m.at(j, j)))
			f.row[j] = math.Copysign(f.column[j], m.at(j, j))
		}
	}
	for i := range n {
		for e, j := range m.Columns(i) {
			m.Values(i)[e] *= f.row[i] * f.column[j]
		}
	}
	return symmetric, nil
}

// symmetricWithSignedDiagonal reports whether a canonical matrix, or its negative, may be positive definite.
func (m *Matrix) symmetricWithSignedDiagonal() bool {
	diagonal := make([]float64, m.Size())
	for i := range diagonal {
		if diagonal[i] = m.at(i, i) * signOf(m.at(0, 0)); diagonal[i] <= 0 {
			return false
		}
	}
	for i := range diagonal {
		for e, j := range m.Columns(i) {
			value, bound := m.Values(i)[e], math.Sqrt(diagonal[i])*math.Sqrt(diagonal[j])
			if math.Abs(value-m.at(int(j), i)) > 1e-13*bound || math.Abs(value) > 1.001*bound {
				return false
			}
		}
	}
	return true
}

func (m *Matrix) shifted(shift float64) *Matrix {
	var t Triplets
	for i := range m.Size() {
		t.Add(i, i, shift)
		for e, j := range m.Columns(i) {
			t.Add(i, int(j), m.Values(i)[e])
		}
	}
	return t.Matrix(m.Size()).Canonical()
}

// An entry of one triangle takes 8 bytes in Cholesky's factor, and about 32 with its mirror in LU's.
const choleskyBytes, luBytes = 8, 32

func (f *Factor) factorize(m *Matrix, symmetric bool) error {
	if symmetric {
		c, err := m.plan(choleskyBytes, memory.Total())
		if err != nil || c.factorize(m) {
			f.cholesky = c
			return err
		}
	}
	if n := float64(m.Size()); !memory.Fits(luBytes * n * n / 2) {
		if _, err := m.plan(luBytes, memory.Total()); err != nil {
			return err
		}
	}
	halved := m.complexForm()
	if halved != nil { // its factors take half of the memory, and of the arithmetic
		m = halved
	}
	var eigen *C.eigen_factor
	status := C.eigen_factorize(C.int64_t(m.Size()), (*C.int64_t)(unsafe.SliceData(m.Start)),
		(*C.int32_t)(unsafe.SliceData(m.Column)), (*C.double)(unsafe.SliceData(m.Value)),
		flag(halved != nil), &eigen)
	f.eigen = eigen
	return statusError(status)
}

// plan orders and analyses a canonical matrix, and refuses it if its entries, of so many bytes each,
// exceed the room. The system would grant them, and end the process once they were used.
func (m *Matrix) plan(each, room float64) (*cholesky, error) {
	order, err := m.order()
	if err != nil {
		return nil, err
	}
	return m.planIn(order, each, room)
}

// order returns the unknowns of a canonical matrix in an order that keeps its factors sparse.
func (m *Matrix) order() ([]int32, error) {
	order := make([]int32, m.Size())
	status := C.eigen_order(C.int64_t(m.Size()), (*C.int64_t)(unsafe.SliceData(m.Start)),
		(*C.int32_t)(unsafe.SliceData(m.Column)), (*C.double)(unsafe.SliceData(m.Value)),
		(*C.int32_t)(unsafe.SliceData(order)))
	return order, statusError(status)
}

func (m *Matrix) planIn(order []int32, each, room float64) (*cholesky, error) {
	c := analyze(m, order)
	if need := each * float64(c.entries()); need > room {
		return nil, fmt.Errorf("%w: its factors need about %.1f GB, but this machine has %.1f GB",
			errNoMemory, need/1e9, room/1e9)
	}
	return c, nil
}

// inverseStart returns the same start for every inverse iteration.
func inverseStart(size int) []float64 {
	rng := rand.New(rand.NewPCG(1, 1))
	x := make([]float64, size)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

// findWeakest estimates growth and weakest, by inverse iteration.
func (f *Factor) findWeakest() error {
	x := inverseStart(len(f.row))
	for _, transpose := range []bool{true, false} {
		floats.Scale(1/floats.Norm(x, 2), x)
		if err := f.solveScaled(x, transpose); err != nil {
			return err
		}
	}
	for i, v := range x {
		if math.Abs(v) > math.Abs(x[f.weakest]) {
			f.weakest = i
		}
	}
	f.growth = floats.Norm(x, 2)
	return nil
}

// Solve overwrites each row b of vectors with the x for which m x = b, or m' x = b.
func (f *Factor) Solve(vectors kernel.Matrix[float64], transpose bool) error {
	before, after := f.row, f.column
	if transpose {
		before, after = after, before
	}
	for i := range vectors.Rows {
		x := vectors.Row(i)
		floats.Mul(x, before)
		if err := f.solveScaled(x, transpose); err != nil {
			return err
		}
		floats.Mul(x, after)
	}
	return nil
}

func (f *Factor) solveScaled(x []float64, transpose bool) error {
	if f.cholesky != nil {
		f.cholesky.solve(x)
		return nil
	}
	return statusError(C.eigen_solve(f.eigen, C.int64_t(len(x)), flag(transpose), (*C.double)(unsafe.SliceData(x))))
}

// Free releases the factors. A nil or freed Factor may be freed.
func (f *Factor) Free() {
	if f != nil {
		C.eigen_free(f.eigen)
		f.eigen, f.cholesky = nil, nil
	}
}

func flag(b bool) C.int {
	if b {
		return 1
	}
	return 0
}

func statusError(status C.int) error {
	switch status {
	case C.EIGEN_FACTOR_OK:
		return nil
	case C.EIGEN_FACTOR_SINGULAR:
		return errZeroPivot
	default:
		return errNoMemory
	}
}
