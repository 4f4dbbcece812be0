package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Equations fits the forward map of a linear host: it regresses the host's reduced equations on the parameters.
// Some held-out solves tell how many vectors and matrices the map needs, and how large its errors are.
type Equations struct {
	// Basis is the one that the systems must be in.
	Basis *basis.Basis

	outline model.Parts
	seed    int64
	hint    Hint
	aim     aim
	spread  []float64 // of each coefficient
	trials  trials
	systems *systems
}

// NewEquations keeps as much of a span as is worth its cost. There must be some solved cases, which it has not seen.
func NewEquations(
	outline model.Parts, span *basis.Span, solved calibrate.Cases, hint Hint, o spec.Options,
) (*Equations, error) {
	aligned, err := span.Aligned(0)
	if err != nil {
		return nil, err
	}
	varies, values := aligned.Varies(), aligned.Values()
	if !slices.Contains(varies, true) {
		return nil, basis.ErrConstant
	}
	e := &Equations{outline: outline, seed: o.Seed, hint: hint, aim: aimFor(o, outline.Fields.Dofs())}
	e.outline.FieldVariance = aligned.FieldVariances(outline.Fields, values)
	for field := range varies {
		if !varies[field] {
			e.outline.FieldVariance[field] = 0
		}
	}
	e.trials = newTrials(&outline, &aligned.Basis, solved, totalVariance(values)/float64(outline.Fields.Len()))
	size := e.aim.vectors(e.trials, hint.Degree > 0)
	e.Basis, e.spread = aligned.Leading(size), aligned.Spread()[:size]
	return e, nil
}

// Len returns the number of systems.
func (e *Equations) Len() int {
	if e.systems == nil {
		return 0
	}
	return e.systems.len()
}

// Bytes returns the memory that each system takes.
func (e *Equations) Bytes() float64 {
	return 8 * float64(e.systems.shape.Entries()+e.systems.effects.Cols)
}

// Add takes in more systems. The first call must have enough to show whether the host's are symmetric.
func (e *Equations) Add(more []basis.System) {
	if e.systems == nil && len(more) > 0 {
		e.systems = newSystems(&e.outline, more, e.spread, e.seed)
	}
	for _, system := range more {
		e.systems.add(system)
	}
}

// FittedEquations is a model with no inverse map, and with error bars that are not yet calibrated.
type FittedEquations struct {
	Parts model.Parts
	EquationsQuality
}

// EquationsQuality is what the held-out solves show of some equations.
type EquationsQuality struct {
	// Error is the mean squared one on the held-out solves, relative to the variance. BasisError is the least that the
	// systems' basis allows.
	Error, BasisError float64
	// UsualError is the median over the solves, which a few blunders of an early fit do not move.
	UsualError float64
	// Exact says that more systems would gain nothing.
	Exact bool
	// Spread and Noise are the standard deviations of each coefficient, and of its error.
	Spread, Noise []float64
}

// Learn fits the systems so far, of which there must be three.
func (e *Equations) Learn() *FittedEquations {
	terms, left := e.systems.terms(e.hint)
	const beyondBasis, nearBasis = 1e-4, 10
	regressed := e.systems.regress(terms)
	build := func(shape model.PencilShape) *model.Equations {
		forward := regressed.truncated(shape)
		forward.Priors, forward.Definite = e.outline.Priors, e.systems.definite
		forward.Zero = make([]float64, shape.Size)
		return forward
	}
	shape := e.aim.shape(regressed.shape, e.measure(build, regressed.shape))

	forward, short := build(shape), e.Basis.Leading(shape.Size)
	forward.Zero, forward.ZeroDistance = short.Zero()
	answers := answersOf(forward, e.trials.x, shape.Size)
	squares := e.trials.squaredErrors(answers)
	forward.Weights = symptomWeights(forward.Symptoms(e.trials.x), squares)
	f := &FittedEquations{e.outline, EquationsQuality{
		Error: e.trials.errorOf(answers), BasisError: e.trials.basisError(e.Basis.Size()),
		UsualError: median(squares) / e.trials.variance,
		Spread:     e.spread[:shape.Size], Noise: e.trials.noise(answers),
	}}
	// With little left of the systems, the basis is what limits, unless a resonance magnifies that little.
	basisLimits := left < beyondBasis*f.BasisError && f.Error < nearBasis*f.BasisError
	f.Exact = left < exactlyKnown || f.Error < e.aim.goal || basisLimits
	f.Parts.ForwardMap, f.Parts.ErrorModel = forward, diagonalErrors(f.Noise, len(short.Origin))
	f.Parts.Decoder = &model.Basis{Origin: short.Origin, Scale: short.Scale, V: kernel.Convert[float32](short.Vectors)}
	return f
}

// measure returns the error of the map with a part of the whole shape. Too few matrices fail badly in rare cases,
// which the trials may lack, so each part is also held to the whole on many more draws.
func (e *Equations) measure(
	build func(model.PencilShape) *model.Equations, whole model.PencilShape,
) func(model.PencilShape) float64 {
	const draws = 1024
	x := encodedRows(&e.outline, imagine(&e.outline, e.seed, draws))
	var best model.Floats
	dropping := map[int]float64{} // the error of keeping so many matrices
	return func(shape model.PencilShape) float64 {
		if _, known := dropping[shape.Count]; !known {
			wide := shape
			wide.Size = whole.Size
			answers := answersOf(build(wide), x, wide.Size)
			if best.Rows == 0 {
				best = answers
			}
			dropping[shape.Count] = squaredDistance(answers, best) / draws / e.trials.variance
		}
		onTrials := e.trials.errorOf(answersOf(build(shape), e.trials.x, shape.Size))
		return max(onTrials, e.trials.basisError(shape.Size)+dropping[shape.Count])
	}
}

// diagonalErrors returns an error model that has only the shape of some noise in the coefficients.
func diagonalErrors(noise []float64, dofs int) model.ErrorModel {
	factor := kernel.New[float32](len(noise), len(noise))
	for j, std := range noise {
		factor.Row(j)[j] = float32(std / max(kernel.Norm(noise), math.SmallestNonzeroFloat32))
	}
	return &model.Modal{Factor: factor, Variance: make([]float32, dofs)}
}

// symptomWeights returns the weights under which some errors are likeliest, each being normal with the weighted sum
// of its symptoms as its variance. Every symptom keeps a share, since few cases may not show what it warns of.
func symptomWeights(seen []model.Symptoms, squaredErrors []float64) (weights model.Symptoms) {
	const iterations, leastShare = 60, 0.02
	var least model.Symptoms
	usualError := median(squaredErrors)
	for j := range weights {
		var values []float64
		for _, symptoms := range seen {
			values = append(values, symptoms[j])
		}
		if usual := median(values); usual > 0 {
			weights[j], least[j] = usualError/usual, leastShare*usualError/usual
		}
	}
	for range iterations {
		var called, given model.Symptoms
		for i, symptoms := range seen {
			variance := symptoms.Weighed(weights)
			floats.AddScaled(called[:], squaredErrors[i]/variance/variance, symptoms[:])
			floats.AddScaled(given[:], 1/variance, symptoms[:])
		}
		for j := range weights {
			if given[j] > 0 {
				weights[j] = max(weights[j]*math.Sqrt(called[j]/given[j]), least[j])
			}
		}
	}
	return weights
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
