package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/sample/store"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/gp"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// MostKernelCases are as many as a kernel learns from. With more, a network may be the better map.
const MostKernelCases = gp.MostEquations

// Kernel fits a Gaussian process to full solves, in the basis that they span. It is a sample.Guide once it has learnt.
type Kernel struct {
	outline model.Parts // with the failures so far
	seed    int64
	span    *basis.Span
	cases   []store.Case

	settings gp.Settings
	tuned    int // the cases that the settings were tuned on
	fitted   *gp.Fitted
	quality  quality
}

// NewKernel returns one with no cases, for the priors and the fields of an outline. The rest is as in basis.NewSpan.
func NewKernel(outline model.Parts, noise []float64, mostVectors int, seed int64) *Kernel {
	return &Kernel{outline: outline, seed: seed, span: basis.NewSpan(outline.Fields, noise, mostVectors)}
}

// Len returns the number of cases.
func (k *Kernel) Len() int { return len(k.cases) }

// Add takes in more cases. The guide may not be asked again before Learn.
func (k *Kernel) Add(cases []sample.Case) error {
	var snapshots []basis.Snapshot
	for _, c := range cases {
		snapshots = append(snapshots, basis.Snapshot{U: c.U, Slopes: c.Slopes})
		k.cases = append(k.cases, store.Case{P: c.P, U: c.U})
	}
	return k.span.Add(snapshots)
}

// Avoid learns the region that fails, given the parameters of all cases that have.
func (k *Kernel) Avoid(failed [][]float64) (err error) {
	k.outline.Failures, err = Failures(&k.outline, failed, k.inputs())
	return err
}

// Learn fits the process to the cases so far, of which there must be two.
func (k *Kernel) Learn() (err error) {
	const growth = 1.25 // of the cases, between two tunings
	data := k.data(k.span)
	if float64(k.Len()) >= growth*float64(k.tuned) {
		k.settings, k.tuned = gp.Tune(data), k.Len()
	}
	k.fitted, k.quality, err = k.fit(data, k.settings)
	return err
}

func (k *Kernel) inputs() model.Batch {
	x := kernel.Reserve[float64](k.Len(), len(processInputs(&k.outline)))
	for _, c := range k.cases {
		x.Append(k.outline.Exact(c.P))
	}
	return x
}

func (k *Kernel) data(span *basis.Span) gp.Data {
	data := gp.Data{X: k.inputs(), Y: span.Values(), Slopes: span.Slopes(), Inputs: processInputs(&k.outline)}
	data.Zero, data.ZeroDistance = span.Zero()
	return data
}

func (k *Kernel) fit(data gp.Data, settings gp.Settings) (*gp.Fitted, quality, error) {
	fitted, err := gp.Fit(data, settings)
	if err != nil {
		return nil, quality{}, fault.Numerics.Errorf(
			"the solutions vary too wildly to be learnt: %w. Narrow the priors", err)
	}
	return fitted, k.judge(fitted, data.Y), nil
}

// quality is what a process makes of the prior.
type quality struct {
	answers model.Batch // at some draws
	// squaredError is their mean one, as the cross-validation tells it. weight is as in calibrate.LeftOut.
	squaredError, weight float64
	variance             float64
}

// leastVariance is the share of the cases' variance that the prior is taken to have, however flat the process.
const leastVariance = 0.5

func (k *Kernel) judge(fitted *gp.Fitted, values model.Batch) quality {
	const draws = 512
	const lightest, heaviest = 0.25, 2 // of the weight, as far as the claims can be trusted
	x := encodedRows(&k.outline, imagine(&k.outline, k.seed, draws))
	answers, claims := kernel.New[float32](x.Rows, values.Cols), make([]float64, x.Rows)
	fitted.Process().Predict(answers, claims, x, new(gp.Workspace))
	misses, leftOut := fitted.LeaveOneOut()
	q := quality{answers: kernel.Convert[float64](answers)}
	q.weight = min(max(meanSquare(claims)/meanSquare(leftOut), lightest), heaviest)
	q.squaredError = q.weight * meanSquare(misses.Data) * float64(misses.Cols)
	q.variance = max(totalVariance(q.answers), leastVariance*totalVariance(values))
	return q
}

func meanSquare(values []float64) float64 { return floats.Dot(values, values) / float64(len(values)) }

func totalVariance(rows model.Batch) float64 {
	_, centred := kernel.Centred(rows)
	return meanSquare(centred.Data) * float64(rows.Cols)
}

// Error implements sample.Guide.
func (k *Kernel) Error() float64 { return (k.quality.squaredError + k.span.Lost) / k.quality.variance }

// Guess implements sample.Guide.
func (k *Kernel) Guess(p []float64) []float64 {
	if k.span.Size() == 0 {
		return slices.Clone(k.span.Origin)
	}
	c := kernel.New[float32](1, k.span.Size())
	k.fitted.Process().Predict(c, nil, encoded(&k.outline, p), new(gp.Workspace))
	return k.span.Expand(kernel.Convert[float64](c).Data)
}

// Choose implements sample.Guide.
func (k *Kernel) Choose(draws model.Batch, count int) []int {
	var failed model.Batch
	if failures := k.outline.Failures; failures != nil {
		failed = kernel.Convert[float64](failures.X)
	}
	return k.fitted.Choose(InputsOf(&k.outline, draws), failed, count)
}

// Failing implements sample.Guide.
func (k *Kernel) Failing(p []float64) bool { return failing(&k.outline, p) }

// Regression is a kernel's model so far, with no inverse map, and with error bars that are not yet calibrated.
type Regression struct {
	Parts   model.Parts
	LeftOut calibrate.LeftOut
	// Error is as that of a sample.Guide.
	Error float64
	// Basis is the decoder's in double precision, and BasisError the share of the variance that it lacks.
	Basis      *basis.Basis
	BasisError float64
	// Noise is the standard deviation of the error in each coefficient.
	Noise []float64
	// Varies says that the cases differ by more than rounding error.
	Varies bool
}

// Unseen is as that of the LeftOut.
func (r *Regression) Unseen() (calibrate.Cases, error) { return r.LeftOut.Unseen(model.New(r.Parts)) }

// Regress fits the process to all cases in their principal axes, after a tuning if asked. It keeps as many axes
// as the process's own error is worth. It does not change the kernel.
func (k *Kernel) Regress(tune bool) (*Regression, error) {
	const (
		rounding   = 1e-15 // the variance that single precision hides
		worthwhile = 0.005 // of the squared error, what the dropped axes may add
	)
	own := *k
	span, err := k.span.Aligned(rounding)
	if err != nil {
		return nil, err
	}
	data := own.data(span)
	if tune {
		own.settings = gp.Tune(data)
	}
	if own.fitted, own.quality, err = own.fit(data, own.settings); err != nil {
		return nil, err
	}
	inSample, overPrior := spreadOf(data.Y), spreadOf(own.quality.answers)
	size, lost := span.Size(), 0.0
	for ; size > 1; size-- {
		spread := max(inSample[size-1], overPrior[size-1])
		if lost+spread*spread > worthwhile*own.quality.squaredError {
			break
		}
		lost += spread * spread
	}
	short := span.Leading(size)
	r := &Regression{Parts: own.outline, Basis: short, BasisError: span.Lost + lost}
	r.Parts.Decoder = &model.Basis{Origin: short.Origin, Scale: short.Scale, V: kernel.Convert[float32](short.Vectors)}
	r.Parts.ForwardMap = &model.Kernel{
		Process: own.fitted.Process().Truncated(size), Size: size, Factor: 1, Floor: math.Sqrt(r.BasisError),
	}
	r.Parts.FieldVariance = own.fieldVariances(span, data.Y)
	r.Error = (own.quality.squaredError + r.BasisError) / own.quality.variance
	r.Varies = slices.Contains(span.Varies(), true)
	own.crossValidation(r, data.Y)
	for j := range size {
		r.LeftOut.Spread = append(r.LeftOut.Spread, max(overPrior[j], leastVariance*inSample[j]))
	}
	return r, nil
}

// spreadOf returns the standard deviation of each column.
func spreadOf(rows model.Batch) []float64 {
	_, centred := kernel.Centred(rows)
	return rootMeanSquares(centred)
}

func rootMeanSquares(rows model.Batch) []float64 {
	roots, columns := make([]float64, rows.Cols), rows.Transposed()
	for j := range roots {
		roots[j] = math.Sqrt(meanSquare(columns.Row(j)))
	}
	return roots
}

func (k *Kernel) fieldVariances(span *basis.Span, values model.Batch) []float64 {
	variances := span.FieldVariances(k.outline.Fields, k.quality.answers)
	inSample := span.FieldVariances(k.outline.Fields, values)
	for field, varies := range span.Varies() {
		variances[field] = max(variances[field], leastVariance*inSample[field])
		if !varies {
			variances[field] = 0
		}
	}
	return variances
}

// crossValidation sets the noise, an error model of just that, and the cases that are left out.
func (k *Kernel) crossValidation(r *Regression, values model.Batch) {
	const mostCases, fewestCases, mostValues = 512, 64, 1 << 24
	misses, claims := k.fitted.LeaveOneOut()
	size := r.Basis.Size()
	r.Noise = rootMeanSquares(misses.Columns(0, size))
	floats.Scale(math.Sqrt(k.quality.weight), r.Noise)
	r.Parts.ErrorModel = diagonalErrors(r.Noise, r.Parts.Dofs())

	count := min(k.Len(), mostCases, max(mostValues/k.outline.Fields.Longest(), fewestCases))
	l := calibrate.LeftOut{
		Cases: calibrate.NewCases(len(k.outline.Space.Entries), r.Parts.Dofs()),
		C:     kernel.New[float32](count, size), Weight: k.quality.weight,
	}
	// The order is shuffled, since the first half of the cases is unlike the second.
	for at, i := range spec.StreamSplit.Rand(k.seed, 0).Perm(k.Len())[:count] {
		l.P.Append(k.cases[i].P)
		l.U.Append(k.cases[i].U)
		l.Claims = append(l.Claims, claims[i])
		for j := range size {
			l.C.Row(at)[j] = float32(values.Row(i)[j] + misses.Row(i)[j])
		}
	}
	r.LeftOut = l
}
