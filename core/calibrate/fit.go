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

// manyCases are enough to tell how an error varies, and not only its overall size.
const manyCases = 64

// Fit returns the model with the error bars that its errors call for, and with the same means.
// The ELBO's variances reflect eps and not the error.
//
// The pool shows how the error varies with the parameters; the solved cases, of
// which there must be two, add what lies outside the basis and set the overall size. The accuracy
// is that on the cases, and its coverage is cross-validated: each half is judged by a fit to the other.
func Fit(m *model.Model, pool Pool, solved Cases) (*model.Model, model.Accuracy, error) {
	sized := pool.HeldOut.X.Rows >= min(solved.Len(), manyCases)
	if sized {
		m = withErrorSizes(m, pool)
	}
	return crossValidate(m, solved, sized)
}

func crossValidate(m *model.Model, solved Cases, sized bool) (*model.Model, model.Accuracy, error) {
	scorer, truth := NewScorer(m), momentsOf(solved)
	halves := [2]Cases{solved.slice(0, solved.Len()/2), solved.slice(solved.Len()/2, solved.Len())}
	f := fitter{varies: truth.varying(m.Fields), sized: sized, margin: 1}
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
	return forgetting(fitted), scorer.Accuracy(), err
}

type fitter struct {
	varies []bool  // for each unknown
	sized  bool    // the pool has given the sizes of the errors
	margin float64 // by which the forward band is wider than the cases call for
}

func (f fitter) fit(m *model.Model, solved Cases) (*model.Model, error) {
	if m.Times() != nil {
		return f.refitOverTime(m, solved)
	}
	projected := solved.Project(m)
	if !f.sized {
		m = withErrorSizes(m, Pool{HeldOut: projected, Training: projected.first(0)})
	}
	parts, errors := m.Parts, measureErrors(m, answersOf(m.ForwardMap, projected), projected, solved)
	errors.Factor = m.ErrorModel.Inside()
	parts.ErrorModel = errors
	return f.rescale(model.New(parts), solved)
}

// Project returns the inputs for the cases, and the coefficients nearest to their solutions.
func (c Cases) Project(m *model.Model) Entries {
	projected := Entries{kernel.New[float32](c.Len(), len(m.Varying)), kernel.New[float32](c.Len(), m.Size())}
	field := kernel.New[float32](1, m.Dofs())
	for i := range c.Len() {
		m.Encode(projected.X.Row(i), c.P.Row(i))
		m.Standardize(field.Data, c.U.Row(i))
		m.Decoder.Project(projected.C.Slice(i, i+1), field, new(model.Workspace))
	}
	m.Owners().Sum32(projected.C.Data)
	return projected
}

// rescale multiplies the standard deviations so that two of them hold the right share of the truth.
func (f fitter) rescale(m *model.Model, solved evidence) (*model.Model, error) {
	const mostRatios = 1 << 20
	stride := 1 + m.Levels()*m.Fields.Dofs()*solved.Len()/mostRatios
	var forward, pooled []float64
	inverse := make([][]float64, len(m.InferredInputs))
	first := 0
	err := solved.each(m, func(o outcome) {
		for i := first % stride; i < len(o.u); i += stride {
			if f.varies[i] && o.std[i] > 0 {
				forward = append(forward, math.Abs(o.u[i]-o.mean[i])/o.std[i])
			}
		}
		first++
		for j, input := range m.InferredInputs {
			entry := m.Varying[input]
			at := slices.Index(m.Inferred, entry)
			ratio := math.Abs(m.Space.Entries[entry].Miss(o.p[entry], o.z[at])) / o.zStd[at]
			inverse[j], pooled = append(inverse[j], ratio), append(pooled, ratio)
		}
	})
	parts, doubt := m.Parts, studentFactor(solved.Len())
	forward = slices.Concat(ranks.Gather(m.Owners(), forward)...)
	parts.ForwardMap = m.ForwardMap.Widened(f.margin * doubt * coveringFactor(forward))
	var factors []float64
	for _, ratios := range inverse {
		if len(ratios) < manyCases {
			ratios = pooled
		}
		factors = append(factors, doubt*coveringFactor(ratios))
	}
	if m.InverseMap != nil {
		parts.InverseMap = m.InverseMap.Widened(factors)
	}
	return model.New(parts), err
}

// studentFactor widens a band of two standard deviations for what so few cases cannot tell of its size.
func studentFactor(cases int) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: float64(max(cases-1, 3))}.Quantile(distuv.UnitNormal.CDF(2)) / 2
}

// coveringFactor returns what to multiply standard deviations by, given the errors' ratios to them, so
// that two hold 95.4% of new cases. Where the errors are far from normal, up to two points of that
// are traded for a share within one that is nearer to 68%.
func coveringFactor(ratios []float64) float64 {
	const (
		leastInTwo, rightInTwo, mostInTwo = 0.94, 0.9545, 0.972
		leastInOne, mostInOne             = 0.63, 0.76
		smallest                          = 1e-6
	)
	ratios = slices.DeleteFunc(slices.Clone(ratios), func(r float64) bool { return r*0 != 0 })
	if len(ratios) == 0 {
		return 1
	}
	slices.Sort(ratios)
	n := float64(len(ratios))
	holding := func(share float64) float64 { return stat.Quantile(min(share*(n+1)/n, 1), stat.LinInterp, ratios, nil) }
	factor := min(max(holding(rightInTwo)/2, holding(leastInOne)), holding(mostInOne))
	return max(min(factor, holding(mostInTwo)/2), holding(leastInTwo)/2, smallest)
}
