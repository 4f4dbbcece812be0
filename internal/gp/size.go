package gp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

const (
	mostSizingCases = 200 // the variance costs their square in each query
	singleRounding  = 0x1p-24
	tiny            = 1e-30 // stands in for zero in a divisor
)

const (
	globalShare   = 0.3   // the weight of the mean level beside the local one, which rests on few cases
	variancePower = 0.375 // below a half, as true errors differ less from place to place than kriging says
)

// sizer estimates the length of an error as amplitude * level * variance^variancePower. The variance is that of
// kriging from the values of the first cases. The level is what makes it match the leave-one-out errors nearby.
type sizer struct {
	root      Batch     // the inverse root of those cases' correlations
	nugget    float64   // the least variance
	levels    []float64 // at each case
	leastSize float64
}

// roundingError returns the length of the error that single precision gives a typical row of y. It is positive.
func roundingError(y Batch) float64 {
	return max(singleRounding*math.Sqrt(sumOfSquares(y)/float64(y.Rows)), tiny)
}

// newSizer returns the sizer of a term, and the size that it claims for each case when that is left out.
// The misses and the amplitudes are those of the cases when they are left out.
func newSizer(t *term, nugget float64, misses Batch, amplitudes []float64, leastSize float64) (sizer, []float64) {
	s := sizer{levels: make([]float64, t.cases), leastSize: leastSize}
	variances := s.condition(t, nugget)
	for i, variance := range variances {
		s.levels[i] = kernel.Norm(misses.Row(i)) / (amplitudes[i] * math.Pow(variance, variancePower))
	}
	points := t.points.Transposed()
	sizes, squares := make([]float64, t.cases), make([]float64, t.cases)
	for i := range sizes {
		halfSquares(squares, points.Row(i), t.points)
		sizes[i] = s.size(amplitudes[i], s.level(squares, i), variances[i])
	}
	return s, sizes
}

// condition sets the root and the nugget, and returns each case's variance when it is left out.
func (s *sizer) condition(t *term, nugget float64) []float64 {
	m := min(t.cases, mostSizingCases)
	points := t.points.Transposed()
	l, nugget := factorCorrelations(t.order, points.Slice(0, m), nugget)
	s.root = inverseRoot(l)
	s.nugget = nugget
	variances := make([]float64, t.cases)
	for i := range m {
		variances[i] = max(1/floats.Dot(s.root.Row(i), s.root.Row(i))-nugget, 0)
	}
	if m < t.cases {
		others := kernel.Product(correlations(t.order, points.Slice(m, t.cases), points.Slice(0, m)), s.root)
		for i := range others.Rows {
			variances[m+i] = max(1-floats.Dot(others.Row(i), others.Row(i)), 0)
		}
		// The other cases fill the gaps between the first, so the error has no deep dip at those.
		s.nugget += slices.Sorted(slices.Values(variances))[t.cases/2]
	}
	floats.AddConst(s.nugget, variances)
	return variances
}

// factorCorrelations returns the Cholesky factor of the points' correlations, and the nugget that it needed.
func factorCorrelations(o order, points Batch, nugget float64) (Batch, float64) {
	for nugget = max(nugget, leastNugget*float64(points.Rows)); ; nugget *= 10 {
		l := correlations(o, points, points)
		for i := range l.Rows {
			l.Row(i)[i] += nugget
		}
		if cholesky(l) || nugget > 1 {
			return l, nugget
		}
	}
}

// correlations returns those of the rows of a with the rows of b, which have unit lengths.
func correlations(o order, a, b Batch) Batch {
	c := kernel.New[float64](a.Rows, b.Rows)
	columns := b.Transposed()
	for i := range a.Rows {
		row := c.Row(i)
		halfSquares(row, a.Row(i), columns)
		for j, s := range row {
			row[j], _, _, _ = o.at(s)
		}
	}
	return c
}

// halfSquares sets half the squared distance from u to each column of points.
func halfSquares(squares, u []float64, points Batch) {
	clear(squares)
	for a, coordinate := range u {
		for i, point := range points.Row(a)[:len(squares)] {
			squares[i] += (coordinate - point) * (coordinate - point) / 2
		}
	}
}

// variance returns that at w's location, which t has set. It overwrites the location's features.
func (s *sizer) variance(w *Workspace, t *term) float64 {
	m := s.root.Rows
	values := w.at.features[:m]
	for i := range values {
		values[i] = w.at.features[t.first(i)]
	}
	w.product = resized(w.product, m)
	const width = 64 // columns at a time, to skip the zeros below the diagonal
	for from := 0; from < m; from += width {
		to := min(from+width, m)
		kernel.Mul(kernel.Vector(w.product[from:to]), kernel.Vector(values[:to]), s.root.Slice(0, to).Columns(from, to))
	}
	return max(1-floats.Dot(w.product, w.product), 0) + s.nugget
}

// level returns the mean of the cases' levels, weighted by inverse distance. It skips the case of that index.
func (s *sizer) level(squares []float64, skip int) float64 {
	var sum, total, plain float64
	for i, square := range squares {
		if i == skip {
			continue
		}
		weight := 1 / (square + tiny)
		weight *= weight
		sum += weight * s.levels[i]
		total += weight
		plain += s.levels[i]
	}
	if total == 0 {
		return s.levels[0]
	}
	return (1-globalShare)*sum/total + globalShare*plain/float64(len(squares))
}

func (s *sizer) size(amplitude, level, variance float64) float64 {
	return amplitude*level*math.Pow(variance, variancePower) + s.leastSize
}
