package calibrate

import (
	"math"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// toleranceFor returns an error model's tolerance for its mean squared error.
func toleranceFor(squaredError float64) float64 {
	const deviations = 8
	const least = 3e-3 // leaves room for a solution that was rounded to a few digits
	return max(deviations*math.Sqrt(squaredError), least)
}

// WithTolerance returns an error model with the tolerance for a mean squared error, where no case was solved.
func WithTolerance(e model.ErrorModel, squaredError float64) model.ErrorModel {
	return &model.Modal{Factor: e.Inside(), Variance: e.Outside(), Distance: toleranceFor(squaredError)}
}

// missesToKeep returns how many of some cases' errors a model keeps whole. Each adds a solution's length to its file.
func missesToKeep(m *model.Model, cases int) int {
	const fewest, most, mostValues = 24, 128, 1 << 19
	return min(max(mostValues/m.Fields.Dofs(), fewest), most, cases)
}

// measureErrors returns an error model that lacks its factor. It has the variance of what the basis misses of each
// unknown, in units of the error's size, some whole misses, and its tolerance.
func measureErrors(m *model.Model, answered answers, projected Entries, solved Cases) *model.Modal {
	count, kept := float64(solved.Len()), missesToKeep(m, solved.Len())
	e := &model.Modal{Variance: make([]float32, m.Dofs()), Samples: model.Misses{
		X:       kernel.Reserve[float32](kept, len(m.Varying)),
		Inside:  kernel.Reserve[float32](kept, m.Size()),
		Outside: kernel.Reserve[float32](kept, m.Dofs()),
	}}
	inside, outside := make([]float32, m.Size()), make([]float32, m.Dofs())
	nearest := kernel.New[float32](1, m.Dofs())
	var squaredOutside, squaredInside float64
	for c := range solved.Len() {
		size := float32(answered.sizes.Row(c)[0])
		m.Standardize(outside, solved.U.Row(c))
		kernel.Dense(nearest, projected.C.Slice(c, c+1), m.Vectors(), nil, false)
		for i, v := range nearest.Data {
			miss := outside[i] - v
			squaredOutside += float64(miss*miss) / count
			outside[i] = miss / size
			e.Variance[i] += outside[i] * outside[i] / float32(count)
		}
		for j, target := range projected.C.Row(c) {
			miss := target - answered.c.Row(c)[j]
			squaredInside += float64(miss*miss) / count
			inside[j] = miss / size
		}
		if evenlySpaced := c*kept%solved.Len() < kept; evenlySpaced {
			e.Samples.X.Append(projected.X.Row(c))
			e.Samples.Inside.Append(inside)
			e.Samples.Outside.Append(outside)
		}
	}
	e.Distance = toleranceFor(m.Owners().Total(squaredOutside) + squaredInside)
	if m.Fields.Rows.Partial() {
		for _, variance := range e.Variance {
			e.WholeVariance += float64(variance)
		}
		e.Partial, e.WholeVariance = true, m.Owners().Total(e.WholeVariance)
	}
	return e
}
