// Package gp fits Gaussian processes to the principal coefficients of solutions, and to their slopes where those
// are known. It also says where to solve next. Its results do not depend on the clock or on the number of threads.
//
// It is part of pddlvm's implementation, not of its interface.
package gp

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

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

func finite(m Batch) bool {
	for i := range m.Rows {
		if !kernel.Finite(m.Row(i)) {
			return false
		}
	}
	return true
}

// layout orders the equations case by case: a value, and then its slopes if the case is among the first `sloped`.
type layout struct{ cases, sloped, d int }

// first returns the index of a case's first equation.
func (l layout) first(i int) int { return i + min(i, l.sloped)*l.d }

func (l layout) equations() int { return l.first(l.cases) }

// table holds the equations that a process is fitted to.
type table struct {
	layout
	source []int // each case's row in the Data
	x      Batch // a row for each case
	y      Batch // a row for each equation
}

// tabulate takes at most that many cases, spread evenly, and the slopes of as many as the equations allow.
func tabulate(data Data, mostCases, mostEquations int) table {
	t := table{layout: layout{cases: min(data.X.Rows, mostCases, mostEquations), d: data.X.Cols}}
	var sloped, plain []int
	for j := range t.cases {
		i := j * data.X.Rows / t.cases
		room := t.cases+(len(sloped)+1)*t.d <= mostEquations
		if room && data.Slopes != nil && data.Slopes[i].Rows > 0 {
			sloped = append(sloped, i)
		} else {
			plain = append(plain, i)
		}
	}
	t.sloped = len(sloped)
	t.source = append(sloped, plain...)
	t.x = kernel.New[float64](t.cases, t.d)
	t.y = kernel.New[float64](t.equations(), data.Y.Cols)
	for j, i := range t.source {
		copy(t.x.Row(j), data.X.Row(i))
		copy(t.y.Row(t.first(j)), data.Y.Row(i))
		if j < t.sloped {
			assign(t.y.Slice(t.first(j)+1, t.first(j+1)), data.Slopes[i])
		}
	}
	return t
}

// with returns the same cases with other columns.
func (t table) with(y Batch) table {
	t.y = y
	return t
}

// centred returns the mean of the values, and a copy of the equations with it taken off.
func (t table) centred() (mean []float64, y Batch) {
	mean = make([]float64, t.y.Cols)
	for i := range t.cases {
		floats.AddScaled(mean, 1/float64(t.cases), t.y.Row(t.first(i)))
	}
	y = kernel.Convert[float64](t.y)
	for i := range t.cases {
		floats.Sub(y.Row(t.first(i)), mean)
	}
	return mean, y
}

// factored writes each y as zero + amplitude * shape, where the amplitude is the norm of the solution.
// It fails if a solution vanishes.
func (t table) factored(zero []float64, zeroDistance float64) (logAmplitude, shape table, ok bool) {
	logAmplitude = t.with(kernel.New[float64](t.y.Rows, 1))
	shape = t.with(kernel.Convert[float64](t.y))
	for i := range t.cases {
		value := shape.y.Row(t.first(i))
		floats.Sub(value, zero)
		amplitude := math.Sqrt(floats.Dot(value, value) + max(zeroDistance, 0))
		floats.Scale(1/amplitude, value)
		logAmplitude.y.Data[t.first(i)] = math.Log(amplitude)
		for e := t.first(i) + 1; e < t.first(i+1); e++ {
			slope := shape.y.Row(e)
			floats.Scale(1/amplitude, slope)
			logAmplitude.y.Data[e] = floats.Dot(slope, value)
			floats.AddScaled(slope, -logAmplitude.y.Data[e], value)
		}
	}
	return logAmplitude, shape, finite(logAmplitude.y) && finite(shape.y)
}
