package gp

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// term is the mean of one Gaussian process.
type term struct {
	layout
	order   order
	warps   []warp
	axes    Batch // upper triangular; u = axes z has unit lengths
	points  Batch // u, with a column for each case
	weights Batch // a row for each equation, and then for the trend's 1 and z
}

// regression is a table solved with one covariance function.
type regression struct {
	covariance
	mean    []float64
	weights Batch
	misses  Batch // each case's prediction from the others, minus its value
}

var errNotFinite = errors.New("the covariance of a Gaussian process is not finite")

func regress(h hyper, t table) (regression, error) {
	r := regression{covariance: newCovariance(h, t)}
	l, ok := r.factor()
	if !ok {
		return r, errNotFinite
	}
	var white Batch
	r.mean, white = t.centred()
	solveLower(l, white)
	root := inverseRoot(l)
	r.weights = kernel.Product(root, white)
	r.misses = kernel.New[float64](t.cases, t.y.Cols)
	for i := range t.cases {
		from, to := t.first(i), t.first(i+1)
		rows := root.Slice(from, to).Columns(from, root.Cols)
		precision := kernel.ProductT(rows, rows)
		for e := range precision.Rows {
			precision.Row(e)[e] *= 1 + leastNugget*float64(precision.Rows)
		}
		if !cholesky(precision) {
			return r, errNotFinite
		}
		inverse := inverseRoot(precision)
		ofValue := kernel.ProductT(inverse.Slice(0, 1), inverse)
		floats.Scale(-1, ofValue.Data)
		kernel.Mul(r.misses.Slice(i, i+1), ofValue, r.weights.Slice(from, to))
	}
	return r, nil
}

// term returns the regression's mean.
func (r regression) term() term {
	t := term{layout: r.layout, order: r.Order, warps: r.warps, axes: kernel.Convert[float64](r.m)}
	cholesky(t.axes) // the bounds on the lengths keep the metric definite
	for a := range t.d {
		clear(t.axes.Row(a)[:a])
	}
	t.points = kernel.ProductT(t.axes, r.z)
	n := t.equations()
	t.weights = kernel.New[float64](n+1+t.d, r.weights.Cols)
	constant := t.weights.Row(n)
	copy(constant, r.mean)
	byZ := kernel.New[float64](t.d, r.weights.Cols)
	for i := range t.cases {
		first := t.first(i)
		copy(t.weights.Row(first), r.weights.Row(first))
		floats.AddScaled(constant, constantVariance, r.weights.Row(first))
		for a := range t.d {
			floats.AddScaled(t.weights.Row(n+1+a), r.linear*r.z.Row(i)[a], r.weights.Row(first))
			if i < t.sloped {
				floats.ScaleTo(byZ.Row(a), r.dz.Row(i)[a], r.weights.Row(first+1+a))
				floats.AddScaled(t.weights.Row(n+1+a), r.linear, byZ.Row(a))
			}
		}
		if i < t.sloped {
			kernel.Mul(t.weights.Slice(first+1, first+1+t.d), t.axes, byZ)
		}
	}
	return t
}

// recentre takes the mean miss at the table's cases off the term. Large weights cancel in its constant, and leave
// a rounding error there that no case's leave-one-out miss shows.
func (t *term) recentre(cases table) {
	var w Workspace
	bias := make([]float64, t.weights.Cols)
	alone := &Process{offset: make([]float64, len(bias)), members: []member{{shape: *t}}}
	for from := 0; from < cases.cases; from += together {
		values := evaluateRows(alone, &w, cases.x.Slice(from, min(from+together, cases.cases)), nil)
		for row := range values.Rows {
			floats.Add(bias, values.Row(row))
			floats.Sub(bias, cases.y.Row(cases.first(from+row)))
		}
	}
	floats.AddScaled(t.weights.Row(t.equations()), -1/float64(cases.cases), bias)
}

// location is a point as a term sees it.
type location struct {
	u, dz    []float64
	squares  []float64 // half the squared distance to each case
	features []float64 // the factors of the term's weights
}

func resized(s []float64, n int) []float64 {
	if cap(s) < n {
		return make([]float64, n)
	}
	return s[:n]
}

func (t *term) locate(at *location, x []float64) {
	at.u = resized(at.u, t.d)
	at.dz = resized(at.dz, t.d)
	at.squares = resized(at.squares, t.cases)
	at.features = resized(at.features, t.weights.Rows)
	trend := at.features[t.equations():]
	trend[0] = 1
	z := trend[1:]
	for a, w := range t.warps {
		z[a], at.dz[a] = w.at(x[a])
	}
	squares := at.squares
	clear(squares)
	for a := range t.d {
		u := floats.Dot(t.axes.Row(a), z)
		at.u[a] = u
		for i, point := range t.points.Row(a)[:len(squares)] {
			squares[i] += (u - point) * (u - point) / 2
		}
	}
	for i, s := range squares {
		f0, f1, _, _ := t.order.at(s)
		features := at.features[t.first(i):]
		features[0] = f0
		if i < t.sloped {
			for a, u := range at.u {
				features[1+a] = -f1 * (u - t.points.Data[a*t.cases+i])
			}
		}
	}
}

// slopes returns the derivatives of the term by x, with a row for each input.
func (t *term) slopes(at *location) Batch {
	n := t.equations()
	byU := kernel.New[float64](t.d, n)
	r := make([]float64, t.d)
	for i, s := range at.squares {
		_, f1, f2, _ := t.order.at(s)
		for a, u := range at.u {
			r[a] = u - t.points.Row(a)[i]
		}
		for a := range t.d {
			features := byU.Row(a)[t.first(i):]
			features[0] = f1 * r[a]
			if i < t.sloped {
				floats.ScaleTo(features[1:1+t.d], -f2*r[a], r)
				features[1+a] -= f1
			}
		}
	}
	slopes := kernel.Product(t.axes.Transposed(), kernel.Product(byU, t.weights.Slice(0, n)))
	for a := range t.d {
		floats.Add(slopes.Row(a), t.weights.Row(n+1+a))
		floats.Scale(at.dz[a], slopes.Row(a))
	}
	return slopes
}

// rounded returns v in single precision, and finite.
func rounded(v float64) float32 {
	const largest = 1e30 // leaves room for the sums that follow
	if math.Abs(v) > largest {
		return float32(math.Copysign(largest, v))
	}
	return float32(v)
}
