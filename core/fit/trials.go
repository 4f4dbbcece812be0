package fit

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// trials are solved cases in a basis, on which maps to any of its leading coefficients are compared.
type trials struct {
	x        model.Floats
	c        model.Batch
	outside  []float64 // each one's squared distance from the basis
	variance float64   // that errors are relative to
}

func newTrials(outline *model.Parts, b *basis.Basis, solved calibrate.Cases, variance float64) trials {
	t := trials{x: encodedRows(outline, solved.P), c: kernel.New[float64](0, b.Size()), variance: variance}
	for i := range solved.Len() {
		c := b.Project(solved.U.Row(i))
		t.c.Append(c)
		t.outside = append(t.outside, b.SquaredDistance(c, solved.U.Row(i)))
	}
	return t
}

// lacking returns the squared distance of case i from so many leading vectors.
func (t trials) lacking(i, size int) float64 {
	return t.outside[i] + floats.Dot(t.c.Row(i)[size:], t.c.Row(i)[size:])
}

func (t trials) basisError(size int) (sum float64) {
	for i := range t.c.Rows {
		sum += t.lacking(i, size)
	}
	return sum / float64(t.c.Rows) / t.variance
}

// squaredErrors counts the rounding of a model's solutions too.
func (t trials) squaredErrors(answers model.Floats) []float64 {
	const rounding = 1e-15
	squares := make([]float64, t.c.Rows)
	for i := range squares {
		squares[i] = t.lacking(i, answers.Cols)
		for j, answer := range answers.Row(i) {
			truth := t.c.Row(i)[j]
			squares[i] += (float64(answer)-truth)*(float64(answer)-truth) + rounding*truth*truth
		}
	}
	return squares
}

func (t trials) errorOf(answers model.Floats) float64 {
	return floats.Sum(t.squaredErrors(answers)) / float64(t.c.Rows) / t.variance
}

// noise returns the root of the mean squared error of each coefficient.
func (t trials) noise(answers model.Floats) []float64 {
	misses := kernel.Convert[float64](answers)
	for i := range misses.Rows {
		floats.Sub(misses.Row(i), t.c.Row(i)[:misses.Cols])
	}
	return rootMeanSquares(misses)
}

// aim weighs the accuracy of some equations against the work of a query.
type aim struct {
	goal   float64 // the error below which nothing is gained
	enough float64 // and the one that is worth any work
	work   float64 // that a query may take for an error between those two
	dofs   int
}

// aimFor allows a query the work of about a twentieth of a sparse solve on a plane mesh.
func aimFor(o spec.Options, dofs int) aim {
	const (
		finest, usuallyEnough = 1e-13, 3e-6
		toleranceShare        = 0.25 // so that fresh cases meet the whole
		leastWork, eachDof    = 2e6, 600
	)
	asked := toleranceShare * o.Tolerance
	return aim{
		goal: cmp.Or(asked, finest), enough: cmp.Or(asked, usuallyEnough),
		work: max(leastWork, eachDof*float64(dofs)), dofs: dofs,
	}
}

// workOf returns that of a query, in values of single precision that are read from memory.
func (a aim) workOf(shape model.PencilShape) float64 {
	size, sum := float64(shape.Size), float64(shape.Count*shape.Entries())
	factorization := size * size * size / 3
	if !shape.Single {
		sum *= 2
	}
	if !shape.Symmetric {
		factorization *= 2
	}
	return sum + factorization + size*float64(a.dofs)
}

// vectors returns how many the systems should have. Unless they are polynomials, they will need about as many
// matrices as vectors.
func (a aim) vectors(t trials, polynomial bool) int {
	const (
		margin     = 4   // by which the reduced solution may be worse than the nearest
		nearlyBest = 1.1 // times the error of the whole basis
	)
	floor := max(a.goal/margin/margin, nearlyBest*t.basisError(t.c.Cols))
	for size := 1; size < t.c.Cols; size++ {
		usual := model.PencilShape{Size: size, Count: size, Symmetric: true, Single: true}
		excess, bearable := a.workOf(usual)/a.work, a.enough/margin
		if a.enough > a.goal { // no tolerance was given, and the time of a large basis is better spent on systems
			bearable *= min(excess*excess, margin)
		}
		if lacking := t.basisError(size); lacking < floor || (!polynomial && excess > 1 && lacking < bearable) {
			return size
		}
	}
	return t.c.Cols
}

// shape returns the cheapest part of a pencil that is nearly as accurate as is called for. errorOf measures one.
func (a aim) shape(whole model.PencilShape, errorOf func(model.PencilShape) float64) model.PencilShape {
	const nearly, singleHolds = 1.25, 1e-9
	type trial struct {
		shape model.PencilShape
		error float64
	}
	path := []trial{{whole, errorOf(whole)}}
	if path[0].error > singleHolds {
		path[0].shape.Single = true
		path[0].error = errorOf(path[0].shape)
	}
	// Each step drops some vectors or some matrices, whichever costs less accuracy.
	target := func() (target float64) {
		best, affordable := math.Inf(1), math.Inf(1)
		for _, t := range path {
			if best = min(best, t.error); a.workOf(t.shape) <= a.work {
				affordable = min(affordable, t.error)
			}
		}
		return max(nearly*best, min(nearly*affordable, a.enough), a.goal)
	}
	for last := path[0]; last.error <= target(); last = path[len(path)-1] {
		next := trial{error: math.Inf(1)}
		for _, shape := range smallerShapes(last.shape) {
			if left := errorOf(shape); left < next.error {
				next = trial{shape, left}
			}
		}
		path = append(path, next)
	}
	best := path[0]
	for _, t := range path {
		if t.error <= target() {
			best = t
		}
	}
	return best.shape
}

// smallerShapes returns one with fewer vectors and one with fewer matrices, which save about as much.
func smallerShapes(shape model.PencilShape) (smaller []model.PencilShape) {
	const vectorsKept, matricesKept = 0.9, 0.81
	narrower, fewer := shape, shape
	if narrower.Size = int(vectorsKept * float64(shape.Size)); narrower.Size > 0 {
		smaller = append(smaller, narrower)
	}
	if fewer.Count = int(matricesKept * float64(shape.Count)); fewer.Count > 0 {
		smaller = append(smaller, fewer)
	}
	return smaller
}
