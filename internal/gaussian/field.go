package gaussian

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// MostAxes bounds the dimension of a field's points.
const MostAxes = 3

type point [MostAxes]float64

func (p point) squaredDistance(q point) float64 {
	x, y, z := p[0]-q[0], p[1]-q[1], p[2]-q[2]
	return x*x + y*y + z*z
}

// Field is a random field of variance 1 with Matern's correlation, at some points.
type Field struct {
	points      []point // in units of the lengths
	dimension   int
	smoothness  float64
	correlation matern
}

// NewField takes one length, or one for each axis. The smoothness may be infinite.
func NewField(points Batch, lengths []float64, smoothness float64) *Field {
	f := &Field{make([]point, points.Rows), points.Cols, smoothness, newMatern(smoothness)}
	for i := range f.points {
		for axis, x := range points.Row(i) {
			f.points[i][axis] = (x - points.Data[axis]) / lengths[axis%len(lengths)]
		}
	}
	return f
}

// Correlation returns that of two points.
func (f *Field) Correlation(i, j int) float64 {
	return f.correlation(f.points[i].squaredDistance(f.points[j]))
}

// Modes returns the fewest that cut no more than a share of the variance, but no more than most. It takes them
// from the field's values at some landmarks (Nystrom's method), so its work is linear in the points.
func (f *Field) Modes(most int, cut float64) (Modes, error) {
	l := f.landmarks(f.mostLandmarks(most), cut)
	gram := l.gram()
	variances, err := diagonalize(gram)
	if err != nil {
		return Modes{}, err
	}
	all := float64(len(f.points))
	m, left := Modes{Slack: max(all-floats.Sum(variances), 0) / float64(len(variances))}, all
	for _, variance := range variances[:min(most, len(variances))] {
		if left <= cut*all || variance < leastVariance*all {
			break
		}
		m.Sizes = append(m.Sizes, math.Sqrt(variance))
		left -= variance
	}
	recipes := kernel.Product(gram.Slice(0, m.Len()), l.whitening)
	for j, size := range m.Sizes {
		floats.Scale(1/size, recipes.Row(j))
	}
	m.Vectors = kernel.New[float32](m.Len(), len(f.points))
	parallel.For(len(f.points), pointsAtOnce, func(from, to int) {
		part := kernel.Product(recipes, l.correlations(from, to))
		for j := range part.Rows {
			kernel.Copy(m.Vectors.Row(j)[from:to], part.Row(j))
		}
	})
	return m, nil
}

// mostLandmarks gives the modes several landmarks each, as far as that takes only seconds.
func (f *Field) mostLandmarks(modes int) int {
	const (
		each, fewest      = 3, 384
		largest, products = 1280, 1e11 // of the eigenproblem, and of the Gram matrix
		spare             = 32
	)
	affordable := min(largest, int(math.Sqrt(products/float64(len(f.points)))))
	wanted := min(max(each*modes, fewest), affordable)
	return min(max(wanted, modes+modes/4+spare), len(f.points))
}

const pointsAtOnce = 256

// landmarks are some of a field's points. Its values there, times whitening, are independent.
type landmarks struct {
	field     *Field
	chosen    []int
	whitening Batch // the inverse of the Cholesky factor of their correlations
}

// landmarks takes each time the point that is farthest from those before, until the others tell nearly all of it.
func (f *Field) landmarks(most int, cut float64) landmarks {
	const patience = 16 // points in a row that add little
	l, whitening := landmarks{field: f}, kernel.New[float64](most, most)
	distances := slices.Repeat([]float64{math.Inf(1)}, len(f.points))
	for next, idle := 0, 0; len(l.chosen) < most && idle < patience && distances[next] > 0; {
		count := len(l.chosen)
		known := whitening.Slice(0, count).Columns(0, count)
		explained := kernel.ProductT(kernel.Vector(l.correlations(next, next+1).Data), known)
		left := 1 - floats.Dot(explained.Data, explained.Data)
		if left > leastVariance {
			row := whitening.Row(count)[:count+1]
			kernel.Mul(kernel.Vector(row[:count]), explained, known)
			row[count] = -1
			floats.Scale(-1/math.Sqrt(left), row)
			l.chosen = append(l.chosen, next)
		}
		idle++
		if left > max(cut/4, leastVariance) {
			idle = 0
		}
		next = f.farthest(distances, next)
	}
	l.whitening = whitening.Slice(0, len(l.chosen)).Columns(0, len(l.chosen))
	return l
}

// farthest lowers each point's squared distance from the landmarks for one more, and returns where it is largest.
func (f *Field) farthest(distances []float64, added int) (farthest int) {
	from, largest := f.points[added], 0.0
	for i, p := range f.points {
		if squared := p.squaredDistance(from); squared < distances[i] {
			distances[i] = squared
		}
		if distances[i] > largest {
			farthest, largest = i, distances[i]
		}
	}
	return farthest
}

// correlations returns a row for each landmark, and a column for each of the points from..to-1.
func (l landmarks) correlations(from, to int) Batch {
	c := kernel.New[float64](len(l.chosen), to-from)
	for j, landmark := range l.chosen {
		row := c.Row(j)
		for i := range row {
			row[i] = l.field.Correlation(landmark, from+i)
		}
	}
	return c
}

// gram returns the inner products, over all points, of the field's responses to each whitened value.
func (l landmarks) gram() Batch {
	const shares = 8 // each holds a sum of its own
	count, points := len(l.chosen), len(l.field.points)
	gram := kernel.New[float64](count, count)
	share := max(parallel.Pieces(points, shares), 4*pointsAtOnce)
	kernel.Sum(gram, points, share, func(sum Batch, first, end int) {
		term := kernel.New[float64](count, count)
		for from := first; from < end; from += pointsAtOnce {
			responses := kernel.Product(l.whitening, l.correlations(from, min(from+pointsAtOnce, end)))
			kernel.Mul(term, responses, responses.Transposed())
			floats.Add(sum.Data, term.Data)
		}
	})
	return gram
}

// AddRest adds a draw of what some of the field's modes lack to g.
func (f *Field) AddRest(g []float64, m Modes, rng *rand.Rand) {
	if m.Cut() < leastVariance {
		return
	}
	waves, whole := drawWaves(f.smoothness, f.dimension, m.Cut(), rng), make([]float64, len(g))
	parallel.For(len(g), Piece, func(from, to int) {
		for _, w := range waves {
			w.add(whole[from:to], f.points[from:to])
		}
	})
	weights := kernel.New[float64](1, m.Len())
	read := func(part []float32, _, from int) { kernel.Copy(part, whole[from:from+len(part)]) }
	m.Project(weights, read, new(Scratch))
	floats.Scale(-1, weights.Data)
	m.Add(whole, weights.Data)
	floats.Add(g, whole)
}
