package gp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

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

	inputs       []Input
	zero         []float64
	zeroDistance float64
}

// tabulate takes at most that many cases, spread evenly, and the slopes of as many as the equations allow.
func tabulate(data Data, mostCases, mostEquations int) table {
	t := table{layout: layout{cases: min(data.X.Rows, mostCases, mostEquations), d: data.X.Cols}}
	t.inputs = data.Inputs
	t.zero = data.Zero
	t.zeroDistance = data.ZeroDistance
	var sloped, plain []int
	for _, i := range spreadOut(data.X, t.cases) {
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

// spreadOut returns the indices of so many rows of x, each the farthest from those before it. Any first few then
// cover the inputs, as a stride through a grid or a low-discrepancy sequence does not. A few rows keep their order.
func spreadOut(x Batch, count int) []int {
	chosen := make([]int, count)
	if count == x.Rows && count <= mostSizingCases {
		for i := range chosen {
			chosen[i] = i
		}
		return chosen
	}
	columns, squares := x.Transposed(), make([]float64, x.Rows)
	nearest := slices.Repeat([]float64{math.Inf(1)}, x.Rows)
	for j := 1; j < count; j++ {
		halfSquares(squares, x.Row(chosen[j-1]), columns)
		squares[chosen[j-1]] = -1 // below a repeated row's 0
		for i, square := range squares {
			nearest[i] = min(nearest[i], square)
		}
		chosen[j] = floats.MaxIdx(nearest)
	}
	return chosen
}

// work returns about the cost of a likelihood and its gradient, in nanoseconds.
func (t table) work() float64 {
	cases, equations := float64(t.cases), float64(t.equations())
	return cases*cases*float64(20+3*t.d) + equations*equations*(10+equations/20)
}

// with returns the same cases with other columns.
func (t table) with(y Batch) table {
	t.y = y
	return t
}

// without returns the table less every case whose index is fold, modulo folds.
func (t table) without(fold, folds int) table {
	rest := t
	rest.layout = layout{d: t.d}
	rest.source = nil
	rest.x = kernel.Reserve[float64](t.cases, t.d)
	rest.y = kernel.Reserve[float64](t.y.Rows, t.y.Cols)
	for i, source := range t.source {
		if i%folds == fold {
			continue
		}
		rest.cases++
		if i < t.sloped {
			rest.sloped++
		}
		rest.source = append(rest.source, source)
		rest.x.Append(t.x.Row(i))
		for e := t.first(i); e < t.first(i+1); e++ {
			rest.y.Append(t.y.Row(e))
		}
	}
	return rest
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
// It fails if the zero is not known, or a solution vanishes.
func (t table) factored() (logAmplitude, shape table, ok bool) {
	if t.zero == nil {
		return t, t, false
	}
	logAmplitude = t.with(kernel.New[float64](t.y.Rows, 1))
	shape = t.with(kernel.Convert[float64](t.y))
	for i := range t.cases {
		value := shape.y.Row(t.first(i))
		floats.Sub(value, t.zero)
		amplitude := math.Sqrt(floats.Dot(value, value) + max(t.zeroDistance, 0))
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
