package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// twoSigma is the share of a normal distribution within two standard deviations.
const twoSigma = 0.9545

// Entries are alpha's inputs with the coefficients that it should answer, one a row.
type Entries struct{ X, C model.Floats }

// Fit returns the model with the error bars that its errors call for, and with the same means.
// The ELBO's variances reflect eps and not the error.
//
// heldOut shows how the error varies with the parameters, and may be empty; the solved cases, of
// which there must be two, add what lies outside the basis and set the overall size. The accuracy
// is that on the cases, and its coverage is cross-validated: each half is judged by a fit to the other.
func Fit(m *model.Model, heldOut Entries, solved Cases) (*model.Model, model.Accuracy, error) {
	scorer := NewScorer(m)
	halves := [2]Cases{solved.slice(0, solved.Len()/2), solved.slice(solved.Len()/2, solved.Len())}
	varying := momentsOf(solved)
	f := fitter{heldOut, varying.varying(m.Fields)}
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

type fitter struct {
	heldOut Entries
	varies  []bool // for each unknown
}

func (f fitter) fit(m *model.Model, solved Cases) (*model.Model, error) {
	projected := Entries{kernel.New[float32](solved.Len(), len(m.Varying)), kernel.New[float32](solved.Len(), m.Vectors.Rows)}
	field := kernel.New[float32](1, m.Dofs())
	for i := range solved.Len() {
		m.Encode(projected.X.Row(i), solved.P.Row(i))
		m.Standardize(field.Data, solved.U.Row(i))
		kernel.Dots32(projected.C.Slice(i, i+1), field, m.Vectors)
	}
	entries := f.heldOut
	if entries.X.Rows < solved.Len() {
		entries = projected
	}
	parts := m.Parts
	parts.Alpha = withErrorSize(m.Alpha, entries)
	parts.Spread = errorProfile(&parts, entries, projected, solved)
	return f.rescale(model.New(parts), solved)
}

// errorProfile returns the variance of each unknown's error, for each unit of alpha's variance.
func errorProfile(parts *model.Parts, entries, projected Entries, solved Cases) model.Floats {
	size := parts.Vectors.Rows
	outputs, _ := parts.Alpha.Apply(entries.X, new(model.Workspace))
	misses := kernel.New[float32](outputs.Rows, size)
	for i := range misses.Rows {
		unit := float32(parts.Alpha.Std(outputs.Row(i)[size]) * math.Sqrt(float64(misses.Rows)))
		for j, target := range entries.C.Row(i) {
			misses.Row(i)[j] = (outputs.Row(i)[j] - target) / unit
		}
	}
	columns, covariance := misses.Transposed(), kernel.New[float32](size, size)
	kernel.Dots32(covariance, columns, columns)

	profile, row := make([]float32, parts.Dofs()), kernel.New[float32](1, parts.Dofs())
	for j := range size {
		kernel.Dense(row, covariance.Slice(j, j+1), parts.Vectors, nil, false)
		for i, v := range parts.Vectors.Row(j) {
			profile[i] += v * row.Data[i]
		}
	}
	for i, v := range profile {
		profile[i] = max(v, 0)
	}

	outputs, _ = parts.Alpha.Apply(projected.X, new(model.Workspace))
	truth := make([]float32, parts.Dofs())
	for c := range solved.Len() {
		unit := float32(parts.Alpha.Std(outputs.Row(c)[size]) * math.Sqrt(float64(solved.Len())))
		parts.Standardize(truth, solved.U.Row(c))
		kernel.Dense(row, projected.C.Slice(c, c+1), parts.Vectors, nil, false)
		for i, inside := range row.Data {
			outside := (truth[i] - inside) / unit
			profile[i] += outside * outside
		}
	}
	return kernel.Vector(profile)
}

// rescale multiplies the standard deviations so that two of them hold the right share of the truth.
func (f fitter) rescale(m *model.Model, solved Cases) (*model.Model, error) {
	const mostRatios, enoughCases = 1 << 20, 64
	stride := 1 + m.Dofs()*solved.Len()/mostRatios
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
	shift := 2 * math.Log(coveringFactor(forward))
	parts.Alpha.LogVariance[0] += shift
	parts.Alpha.LogVariance[1] += shift
	parts.Stretch = slices.Clone(parts.Stretch)
	for sought, ratios := range inverse {
		if len(ratios) < enoughCases {
			ratios = pooled
		}
		parts.Stretch[sought] *= coveringFactor(ratios)
	}
	return model.New(parts), err
}

// coveringFactor returns half the ratio of error to standard deviation that the share twoSigma of
// new cases is expected to stay below.
func coveringFactor(ratios []float64) float64 {
	ratios = slices.DeleteFunc(slices.Clone(ratios), func(r float64) bool { return r*0 != 0 })
	if len(ratios) == 0 {
		return 1
	}
	slices.Sort(ratios)
	n := float64(len(ratios))
	return max(stat.Quantile(min(twoSigma*(n+1)/n, 1), stat.LinInterp, ratios, nil)/2, 1e-6)
}
