// Package gp fits Gaussian processes to the principal coefficients of solutions, and to their slopes where those
// are known. It also says where to solve next. Its results do not depend on the clock or on the number of threads.
//
// It is part of pddlvm's implementation, not of its interface.
package gp

import (
	"errors"
	"math/rand/v2"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Batch has a row for each case.
type Batch = kernel.Matrix[float64]

// Data are solved cases: inputs X near unit size, and coefficients Y whose largest columns come first.
type Data struct {
	X, Y         Batch
	Slopes       []Batch   // nil, or dy/dx for each case: d x k, or no rows where that case has none
	Inputs       []Input   // one for each column of X
	Zero         []float64 // the coefficients nearest to a solution of zeros; nil if they are not known
	ZeroDistance float64   // their squared distance from it
}

// Input describes a column of X. The physical value is Centre + Scale*x, or the exponential of that if Log.
// The prior is uniform on Low..High if Bounded, and otherwise standard normal.
type Input struct {
	Log, Bounded             bool
	Centre, Scale, Low, High float64
}

func (data Data) check() error {
	n, d, k := data.X.Rows, data.X.Cols, data.Y.Cols
	if n == 0 || d == 0 {
		return errors.New("a Gaussian process needs at least one case and one input")
	}
	matching := data.Y.Rows == n && len(data.Inputs) == d
	matching = matching && (data.Slopes == nil || len(data.Slopes) == n) && (data.Zero == nil || len(data.Zero) == k)
	allFinite := finite(data.X) && finite(data.Y) && kernel.Finite(data.Zero)
	for _, slopes := range data.Slopes {
		matching = matching && (slopes.Rows == 0 || slopes.Rows == d && slopes.Cols == k)
		allFinite = allFinite && finite(slopes)
	}
	if !matching {
		return errors.New("the shapes of a Gaussian process's cases do not match")
	}
	if !allFinite {
		return errors.New("a case of a Gaussian process holds a value that is not finite")
	}
	return nil
}

// narrowed returns data whose cases lie about as far apart, in few enough columns to tune on. The leading ones stay,
// and each of the others is added to one of a few with a random sign.
func (data Data) narrowed() Data {
	const widest, kept, sums = 256, 32, 128
	if data.Y.Cols <= widest {
		return data
	}
	fold := func(wide Batch) Batch {
		narrow := kernel.New[float64](wide.Rows, kept+sums)
		for i := range wide.Rows {
			signs := rand.NewPCG(1, 1)
			copy(narrow.Row(i), wide.Row(i)[:kept])
			for j, value := range wide.Row(i)[kept:] {
				narrow.Row(i)[kept+j%sums] += value * (float64(signs.Uint64()&2) - 1)
			}
		}
		return narrow
	}
	slopes := data.Slopes
	data.Y, data.Slopes = fold(data.Y), nil
	for _, own := range slopes {
		data.Slopes = append(data.Slopes, fold(own))
	}
	if data.Zero != nil {
		data.Zero = fold(kernel.Vector(data.Zero)).Data
	}
	return data
}

func finite(m Batch) bool {
	for i := range m.Rows {
		if !kernel.Finite(m.Row(i)) {
			return false
		}
	}
	return true
}
