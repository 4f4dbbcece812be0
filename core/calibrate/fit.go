package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Fit returns the model with the error bars that its errors call for, and with the same means.
// The ELBO's variances reflect eps and not the error.
//
// The pool shows how the error varies with the parameters; the solved cases, of
// which there must be two, add what lies outside the basis and set the overall size. The accuracy
// is that on the cases, and its coverage is cross-validated: each half is judged by a fit to the other.
func Fit(m *model.Model, pool Pool, solved Cases) (*model.Model, model.Accuracy, error) {
	sized := pool.HeldOut.X.Rows >= min(solved.Len(), enoughCases)
	if sized {
		m = model.New(withErrorSizes(m, pool))
	}
	return crossValidate(m, solved, sized)
}

func crossValidate(m *model.Model, solved Cases, sized bool) (*model.Model, model.Accuracy, error) {
	scorer, varying := NewScorer(m), momentsOf(solved)
	halves := [2]Cases{solved.slice(0, solved.Len()/2), solved.slice(solved.Len()/2, solved.Len())}
	f := fitter{varies: varying.varying(m.Fields), sized: sized}
	for i, half := range halves {
		other, err := f.fit(m, halves[1-i])
		if err == nil {
			err = scorer.add(other, half)
		}
		if err != nil {
			return nil, model.Accuracy{}, err
		}
	}
	fitted, err := f.fit(m, solved)
	return fitted, scorer.Accuracy(), err
}

const enoughCases = 64

type fitter struct {
	varies []bool // for each unknown
	sized  bool   // the pool has given the sizes of the errors
}

func (f fitter) fit(m *model.Model, solved Cases) (*model.Model, error) {
	parts, projected := m.Parts, solved.Project(m)
	if !f.sized {
		parts = withErrorSizes(m, Pool{HeldOut: projected, Training: projected.first(0)})
	}
	parts.Outside, parts.Tolerance = outsideError(&parts, projected, solved)
	var total float64
	for _, variance := range parts.Outside {
		total += float64(variance)
	}
	if parts.Fields.Rows.Partial() {
		parts.OutsideTotal = m.Owners().Total(total)
	}
	return f.rescale(model.New(parts), solved)
}

// Project returns alpha's inputs for the cases, and the coefficients nearest to their solutions.
func (c Cases) Project(m *model.Model) Entries {
	projected := Entries{kernel.New[float32](c.Len(), len(m.Varying)), kernel.New[float32](c.Len(), m.Vectors.Rows)}
	field := kernel.New[float32](1, m.Dofs())
	for i := range c.Len() {
		m.Encode(projected.X.Row(i), c.P.Row(i))
		m.Standardize(field.Data, c.U.Row(i))
		kernel.Dots32(projected.C.Slice(i, i+1), field, m.Vectors)
	}
	m.Owners().Sum32(projected.C.Data)
	return projected
}

// Tolerance returns a model's Tolerance for its mean squared error. The least leaves room for a
// solution that was rounded to a few digits.
func Tolerance(squaredError float64) float64 { return max(8*math.Sqrt(squaredError), 3e-3) }

// outsideError returns the variance of what the basis misses of each unknown, in units of alpha's
// error size, and the model's tolerance.
func outsideError(parts *model.Parts, projected Entries, solved Cases) (outside []float32, tolerance float64) {
	size, count := parts.Vectors.Rows, float64(solved.Len())
	outputs, _ := parts.Alpha.Apply(projected.X, new(model.Workspace))
	outside, truth, inside := make([]float32, parts.Dofs()), make([]float32, parts.Dofs()), kernel.New[float32](1, parts.Dofs())
	var squaredOutside, squaredInside float64
	for c := range solved.Len() {
		unit := float32(parts.Alpha.Std(outputs.Row(c)[size]) * math.Sqrt(count))
		parts.Standardize(truth, solved.U.Row(c))
		kernel.Dense(inside, projected.C.Slice(c, c+1), parts.Vectors, nil, false)
		for i, v := range inside.Data {
			miss := truth[i] - v
			outside[i] += miss / unit * miss / unit
			squaredOutside += float64(miss*miss) / count
		}
		for j, target := range projected.C.Row(c) {
			miss := float64(outputs.Row(c)[j] - target)
			squaredInside += miss * miss / count
		}
	}
	return outside, Tolerance(parts.Owners().Total(squaredOutside) + squaredInside)
}

// rescale multiplies the standard deviations so that two of them hold the right share of the truth.
func (f fitter) rescale(m *model.Model, solved Cases) (*model.Model, error) {
	const mostRatios = 1 << 20
	stride := 1 + m.Fields.Dofs()*solved.Len()/mostRatios
	var forward, pooled []float64
	inverse := make([][]float64, len(m.Sought))
	first := 0
	err := solved.each(m, func(o outcome) {
		for i := first % stride; i < len(o.u); i += stride {
			if f.varies[i] && o.std[i] > 0 {
				forward = append(forward, math.Abs(o.u[i]-o.mean[i])/o.std[i])
			}
		}
		first++
		for sought, input := range m.Sought {
			entry := m.Varying[input]
			at := slices.Index(m.Inferred, entry)
			ratio := math.Abs(o.p[entry]-o.z[at]) / o.zStd[at]
			inverse[sought], pooled = append(inverse[sought], ratio), append(pooled, ratio)
		}
	})
	parts := m.Parts
	// A few cases tell the size only roughly, which Student's t allows for.
	doubt := distuv.StudentsT{Sigma: 1, Nu: float64(max(solved.Len()-1, 3))}.Quantile(distuv.UnitNormal.CDF(2)) / 2
	shift := 2 * math.Log(doubt*coveringFactor(slices.Concat(ranks.Gather(m.Owners(), forward)...)))
	parts.Alpha.LogVariance[0] += shift
	parts.Alpha.LogVariance[1] += shift
	parts.Stretch = slices.Clone(parts.Stretch)
	for sought, ratios := range inverse {
		if len(ratios) < enoughCases {
			ratios = pooled
		}
		parts.Stretch[sought] *= doubt * coveringFactor(ratios)
	}
	return model.New(parts), err
}

// coveringFactor returns what to multiply standard deviations by, given the errors' ratios to them, so
// that two hold 95.4% of new cases. Where the errors are far from normal, up to two points of that
// are traded for a share within one that is nearer to 68%.
func coveringFactor(ratios []float64) float64 {
	ratios = slices.DeleteFunc(slices.Clone(ratios), func(r float64) bool { return r*0 != 0 })
	if len(ratios) == 0 {
		return 1
	}
	slices.Sort(ratios)
	n := float64(len(ratios))
	holding := func(share float64) float64 { return stat.Quantile(min(share*(n+1)/n, 1), stat.LinInterp, ratios, nil) }
	factor := min(max(holding(0.9545)/2, holding(0.63)), holding(0.76))
	return max(min(factor, holding(0.972)/2), holding(0.94)/2, 1e-6)
}
