package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// prepare does all that comes before the first step of a new run: the basis, the pilot, and the
// scales that follow from them.
func (r *run) prepare() error {
	r.stage, r.centreSeconds = StageBasis, r.seconds()
	builder := basis.Builder{Session: r.session, Options: r.options, Tally: &r.state.Tally, Hurry: func() bool { return r.spent(basisShare) }}
	builder.Options.BasisSize = r.mostVectors
	built, err := builder.Build()
	if err != nil {
		return err
	}
	r.state.BasisError, r.state.Galerkin, r.state.BasisHurried = model.Number(built.Error), built.Galerkin, builder.Hurry()
	for _, entry := range r.layout.Varying {
		r.parts.Coordinates = append(r.parts.Coordinates, r.parts.Space.Entries[entry].Coordinate(r.options.Scale))
	}
	if !r.options.Scale {
		r.adopt(built.Basis)
		r.parts.Gain = slices.Repeat([]float32{1}, built.Size())
		r.state.OutputScale = r.parts.Gain
		return nil
	}

	r.stage = StagePool
	began := r.seconds()
	first, err := r.drawPilot(built.Reduced, func() bool { return r.state.Drawn >= r.pilotDraws(built.Size()) || r.spent(pilotShare) })
	if err != nil {
		return err
	}
	signs := []float64{float64(built.Signs[0]), float64(built.Signs[1])}
	r.session.Problem.Peers().Sum(signs)
	r.state.Resonant = 100*floats.Min(signs) > floats.Sum(signs)
	if r.automatic() {
		r.state.EntrySeconds = (r.seconds() - began) / float64(r.state.Drawn)
	}
	negligible := max(built.Goal, built.Error) / 10
	if r.options.Basis != "grown" {
		negligible = 0
	}
	grown := built.Basis
	built.Reduced = nil // frees its large arrays
	aligned, err := grown.Align(r.session, first.c, negligible)
	if err != nil {
		return err
	}
	r.adopt(&aligned.Basis)
	r.scaleNetworks(aligned.Spread)
	r.parts.FieldVariance = r.fieldVariances(aligned.Samples)
	r.locateZero()
	if !r.options.Direct() {
		encoder, x := model.New(r.parts), make([]float32, len(r.layout.Varying))
		for i, p := range first.p {
			encoder.Encode(x, p)
			r.storeEntry(x, aligned.Samples.Row(i), first.heldOut[i])
		}
		r.fitEmulator(first, aligned, built)
	}
	return nil
}

// adopt makes b the basis of the run and of its model.
func (r *run) adopt(b *basis.Basis) {
	r.basis = b
	r.parts.Origin, r.parts.Scale, r.parts.Vectors = b.Origin, b.Scale, kernel.Convert[float32](b.Vectors)
	r.pool.training, r.pool.heldOut = newEntries(len(r.layout.Varying), b.Size()), newEntries(len(r.layout.Varying), b.Size())
}

// describeGeometry gives the model its mesh, and its basis as polynomials if it is the Chebyshev one.
func (r *run) describeGeometry() (err error) {
	problem, g := r.session.Problem, &r.parts.Geometry
	if problem.Coordinates.Rows > 0 && !problem.Distributed {
		g.Points, g.Cells = problem.Coordinates, problem.Cells
	}
	if r.options.Basis == "chebyshev" {
		g.Box, g.Polynomials, err = r.basis.Polynomials(problem, r.parts.Fields, r.options.ChebyshevTerms)
	}
	if g.Points.Rows+g.Polynomials.Rows > 0 {
		g.Components = basis.Components(problem, r.parts.Fields)
	}
	return err
}

// scaleNetworks sets the scale of alpha's outputs and of beta's inputs from the spread along each axis.
func (r *run) scaleNetworks(spread []float64) {
	// Beta must not blow up what is only the error of the basis, or of the forward answer that a
	// user feeds back.
	floor := max(leastWhitened, math.Sqrt(float64(r.state.BasisError)/float64(len(spread))))
	if r.options.Direct() {
		floor = max(floor, r.directEps())
	}
	r.parts.Compress = true
	for _, s := range spread {
		// The fourth root lies between raw outputs, whose small ones drown, and whitened ones,
		// whose small ones would take most of the network.
		r.state.OutputScale = append(r.state.OutputScale, float32(spread[0]*math.Pow(max(s/spread[0], 1e-6), 0.25)))
		r.parts.Gain = append(r.parts.Gain, whitening(s, floor))
	}
}

const leastWhitened = 2e-4

// whitening returns beta's gain for a coefficient with some spread.
func whitening(spread, floor float64) float32 { return float32(0.4 / math.Hypot(spread, floor)) }

// locateZero finds where u = 0 lies, from which the size of a solution follows without expanding it.
func (r *run) locateZero() {
	offset := floats.DivTo(make([]float64, len(r.basis.Origin)), r.basis.Origin, r.basis.Scale)
	r.state.Zero = r.basis.Project(make([]float64, len(offset)))
	r.state.ZeroDistance = max(r.basis.Owners.Dot(offset, offset)-floats.Dot(r.state.Zero, r.state.Zero), 0)
}

// fieldVariances returns the variance of each field over the samples, and 0 for one that only
// rounding error moves.
func (r *run) fieldVariances(samples model.Batch) []float64 {
	variances := r.basis.FieldVariances(r.parts.Fields, samples)
	for field, scale := range r.parts.Fields.Largest(r.basis.Scale) {
		if variances[field] < 1e-8*scale*scale {
			variances[field] = 0
		}
	}
	return variances
}

// elboFactor returns the model's Factor for alpha's own variances.
func (r *run) elboFactor() model.Floats {
	factor := kernel.New[float32](r.basis.Size(), r.basis.Size())
	for j, scale := range r.state.OutputScale {
		if factor.Row(j)[j] = 1; r.options.Direct() {
			factor.Row(j)[j] = scale
		}
	}
	return factor
}

// setUpLearning builds the networks and their estimator, for a new run or a resumed one.
func (r *run) setUpLearning() (err error) {
	r.elbo = newELBO(&r.parts, r.state.OutputScale, r.options)
	r.parts.Factor, r.parts.Outside = r.elboFactor(), make([]float32, r.parts.Dofs())
	r.parts.Stretch = slices.Repeat([]float64{1}, len(r.layout.Sought))
	weights := spec.StreamWeights.Rand(r.options.Seed, 0)
	if r.options.Direct() {
		r.estimator = newDirect(r, weights)
		return nil
	}
	r.elbo.enrich(r.state.Zero, r.options)
	r.elbo.alpha.follow(r.parts.Alpha)
	r.elbo.beta.follow(r.parts.Beta)
	r.estimator = newPooled(r, weights)
	r.pool.reduced, err = basis.Reduce(r.session, r.basis, r.state.Galerkin)
	return err
}
