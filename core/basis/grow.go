package basis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/clock"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

const (
	drawsInRound = 24
	fewestDraws  = 4
)

// Builder makes a basis for a started session.
type Builder struct {
	Session *host.Session
	Options spec.Options
	Tally   *host.Tally
	// Deadline is when the time for the basis is used up.
	Deadline clock.Deadline

	draws *spec.Sequence
	drawn int
}

// Built is a basis with its test space and its quality.
type Built struct {
	*Reduced
	// Error estimates the mean squared error of reduced solutions, relative to their variance.
	Error float64
	// Goal is the Error below which the networks would gain nothing.
	Goal float64
	// Hurried says that the deadline had passed by the end.
	Hurried bool
}

// Build returns the basis that the options ask for.
func (b *Builder) Build() (*Built, error) {
	s := b.Session
	b.draws = s.Problem.Space.Sequence(spec.StreamBasis, b.Options.Seed)
	var polynomials *Basis
	if b.Options.Basis == "chebyshev" {
		var err error
		if polynomials, err = Chebyshev(s.Problem, s.Fields, b.Options.ChebyshevTerms); err != nil {
			return nil, err
		}
		if !b.Options.Scale {
			return &Built{Reduced: &Reduced{Basis: polynomials}, Error: math.NaN()}, nil
		}
	}

	empty := &Basis{
		Origin:  s.Centre,
		Scale:   s.Fields.Spread(s.Scales.Magnitudes(s.Centre)),
		Vectors: kernel.New[float64](0, s.Problem.Dofs),
		Owners:  s.Problem.Owners(),
	}
	first, err := b.probe(&Reduced{Basis: empty, session: s}, b.nextDraws(drawsInRound))
	if err != nil {
		return nil, err
	}
	if err := first.rescale(s, empty); err != nil {
		return nil, err
	}
	goal := b.goal(empty.Scale)
	if polynomials == nil {
		built, err := b.grow(empty, first, goal)
		if err == nil {
			built.Hurried = b.Deadline.Passed()
		}
		return built, err
	}
	polynomials.Scale = empty.Scale
	reduced, last, err := b.round(polynomials)
	return &Built{Reduced: reduced, Error: last.error(), Goal: goal}, err
}

// goal returns Built.Goal. The networks are less accurate with more parameters, so the basis may be too.
func (b *Builder) goal(scale []float64) float64 {
	const (
		tightestLog     = -11.5 // log10 of the goal, before any parameter
		decadesPerInput = 0.36  // what each varying parameter adds to that
		loosestLog      = -6
		loosest         = 1e-6
		toleranceMargin = 100 // leaves nearly all of the user's tolerance to the networks
		noiseMargin     = 10  // no basis gets below the host's rounding error
	)
	inputs := float64(len(b.Session.Problem.Space.Select(spec.Varying)))
	goal := math.Pow(10, min(tightestLog+decadesPerInput*inputs, loosestLog))
	if b.Options.Tolerance > 0 {
		goal = min(b.Options.Tolerance/toleranceMargin, loosest)
	}
	return max(goal, noiseMargin*noiseVariance(b.Session, scale))
}

// grow adds the leading directions of each round's corrections, until they are small enough.
func (b *Builder) grow(basis *Basis, last probes, goal float64) (*Built, error) {
	const (
		patience   = 4    // rounds without gain, as when the host's own error is reached
		gain       = 0.7  // a round gains if its error is below this share of the best
		acceptable = 1e-4 // above this error, growth goes on without gain
	)
	built := &Built{Goal: goal}
	limit := min(b.Options.BasisSize, b.Session.Fields.Dofs())
	best := math.Inf(1)
	for waited := 0; ; waited++ {
		added, err := last.leadingDirections(basis.Vectors, goal, limit-basis.Size())
		if err != nil {
			return nil, err
		}
		if added.Rows == 0 && built.Reduced != nil {
			return built, nil
		}
		built.Reduced = nil // on a large mesh, two rounds would not fit together
		vectors := kernel.View(slices.Concat(basis.Vectors.Data, added.Data), basis.Size()+added.Rows, added.Cols)
		basis = &Basis{Origin: basis.Origin, Scale: basis.Scale, Vectors: vectors, Owners: basis.Owners}
		if built.Reduced, last, err = b.round(basis); err != nil {
			return nil, err
		}
		built.Error = last.error()
		if built.Error < gain*best {
			best = built.Error
			waited = 0
		}
		if built.Error < goal || (waited >= patience && best < acceptable) || b.Deadline.Passed() {
			return built, nil
		}
	}
}

// round measures a basis on fresh draws, with the test space that does better on them.
func (b *Builder) round(basis *Basis) (*Reduced, probes, error) {
	s := b.Session
	draws := b.nextDraws(drawsInRound)
	galerkin, _ := Reduce(s, basis, true) // calls no host, so it cannot fail
	definite, err := galerkin.definite()
	if err != nil && !host.IsFailure(err) {
		return nil, probes{}, err
	}
	var byGalerkin probes
	definite = !s.Problem.Peers().Any(!definite) // a host may fail at random
	if definite {
		if byGalerkin, err = b.probe(galerkin, draws); err != nil {
			return nil, probes{}, err
		}
		// Near the least error that the basis allows, there is nothing to gain.
		if byGalerkin.error() < 4*byGalerkin.outside(basis.Vectors) {
			return galerkin, byGalerkin, nil
		}
	}
	petrov, err := Reduce(s, basis, false)
	if err != nil {
		return nil, probes{}, err
	}
	petrov.workspace = galerkin.workspace
	byPetrov, err := b.probe(petrov, draws)
	if definite && byGalerkin.error() < 2*byPetrov.error() {
		return galerkin, byGalerkin, err
	}
	return petrov, byPetrov, err
}

func (b *Builder) nextDraws(count int) (draws [][]float64) {
	for range count {
		draws = append(draws, b.draws.At(b.drawn))
		b.drawn++
	}
	return draws
}

// probes holds what a basis misses at some draws.
type probes struct {
	corrections host.Vectors // scaled
	variance    float64      // of the corrected solutions about the centre, summed over the draws
	owners      *ranks.Group
}

// probed is what a basis misses at one draw.
type probed struct {
	Correction []float64
	Variance   float64
	Outcome    host.Outcome
}

// probe corrects the reduced solution at each draw, one for each peer at a time. It draws more if too few succeed.
func (b *Builder) probe(reduced *Reduced, draws [][]float64) (probes, error) {
	result := probes{corrections: kernel.Reserve[float64](len(draws), len(reduced.Scale)), owners: reduced.Owners}
	peers := b.Session.Problem.Peers()
	for result.corrections.Rows < fewestDraws || (len(draws) > 0 && !b.Deadline.Passed()) {
		if len(draws) == 0 {
			draws = b.nextDraws(1)
		}
		inFull := MaySolveInFull(b.Session, b.Options, b.Tally)
		probeDraw := func(i int) (probed, error) { return reduced.probe(draws[i], inFull) }
		batch, err := ranks.Share(peers, min(peers.Size(), len(draws)), probeDraw)
		if err != nil {
			return result, err
		}
		for i, one := range batch {
			if err := b.Tally.Record(&b.Session.Problem.Space, draws[i], one.Outcome.Err()); err != nil {
				return result, err
			}
			if one.Outcome.Err() == nil {
				result.variance += one.Variance
				result.corrections.Append(one.Correction)
			}
		}
		draws = draws[len(batch):]
	}
	return result, nil
}

func (r *Reduced) probe(p []float64, inFull bool) (one probed, err error) {
	u, correction, err := r.correct(p, inFull)
	if err != nil {
		one.Outcome, err = host.OutcomeOf(err)
		return one, err
	}
	for at, scale := range r.Scale {
		change := (u[at] + correction[at] - r.session.Centre[at]) / scale
		one.Variance += change * change
	}
	floats.Div(correction, r.Scale)
	return probed{Correction: correction, Variance: r.Owners.Total(one.Variance)}, nil
}

// correct takes reduced Newton steps at p, and turns the residual that remains into a correction
// by a few GMRES iterations. That gains two digits, and is no converged solve. Where the steps fail, a
// full solve shows what the basis lacks, if one is allowed.
func (r *Reduced) correct(p []float64, inFull bool) (u, correction []float64, err error) {
	c := r.Project(r.session.Centre)
	if r.Size() > 0 {
		_, err = r.iterate(c, p)
	}
	// An iteration that gets stuck in a poor basis still shows something of that.
	if err == nil || (!inFull && host.IsFailure(err) && fault.KindOf(err) == fault.Numerics) {
		u, correction, err = r.correctionAt(c, p, inFull && r.Size() > 0)
	}
	if !inFull || !host.IsFailure(err) {
		return u, correction, err
	}
	if correction, err = r.session.SolveDraw(p, nil); err != nil {
		return nil, nil, err
	}
	u = r.Expand(r.Project(correction))
	floats.Sub(correction, u)
	return u, correction, nil
}

// correctionAt fails, if asked to verify, where the correction makes the residual worse, as across a kink.
func (r *Reduced) correctionAt(c, p []float64, verify bool) (u, correction []float64, err error) {
	s := r.session
	x, err := r.at(c, p)
	if err != nil {
		return nil, nil, err
	}
	j, err := s.Derivatives.Linearize(x.u, p, x.r, host.CorrectionProducts)
	if err != nil {
		return nil, nil, err
	}
	if correction, err = j.Correction(r.Scale); err != nil || !verify {
		return x.u, correction, err
	}
	after, err := s.Calls.Residual(floats.AddTo(make([]float64, len(x.u)), x.u, correction), p)
	if err != nil {
		return nil, nil, err
	}
	misfits := kernel.View(slices.Concat(x.r, after), 2, len(after))
	if err := r.precondition(misfits); err != nil {
		return nil, nil, err
	}
	const worse = 2
	if r.Owners.Norm(misfits.Row(1)) > max(worse*r.Owners.Norm(misfits.Row(0)), r.roundingStep()) {
		return nil, nil, host.Unconverged("a correction raises the residual")
	}
	return x.u, correction, nil
}

// rescale sets the scale of an empty basis from the first corrections, and converts them to it.
func (p *probes) rescale(s *host.Session, empty *Basis) error {
	variance := make([]float64, s.Fields.Len())
	for i := range p.corrections.Rows {
		floats.Mul(p.corrections.Row(i), empty.Scale)
		s.Fields.AddSquares(variance, p.corrections.Row(i))
	}
	floats.Scale(1/float64(p.corrections.Rows), variance)
	scale, err := fieldScales(s, variance)
	if err != nil {
		return err
	}
	empty.Scale = scale
	p.variance = float64(p.corrections.Rows)
	for i := range p.corrections.Rows {
		floats.Div(p.corrections.Row(i), scale)
	}
	return nil
}

func (p probes) error() float64 {
	return p.owners.Dot(p.corrections.Data, p.corrections.Data) / p.variance
}

// outside returns the part of error that lies outside the basis.
func (p probes) outside(vectors host.Vectors) float64 {
	inside := p.owners.ProductT(p.corrections, vectors).Data
	return p.error() - floats.Dot(inside, inside)/p.variance
}

// leadingDirections returns up to room orthonormal vectors that hold most of what the corrections
// have outside the basis. It overwrites the corrections.
func (p probes) leadingDirections(vectors host.Vectors, goal float64, room int) (host.Vectors, error) {
	for i := range p.corrections.Rows {
		p.owners.Orthogonalize(p.corrections.Row(i), vectors)
	}
	energies, axes, err := principalAxes(p.owners.ProductT(p.corrections, p.corrections))
	if err != nil {
		return axes, err
	}
	// The later directions of a small sample are poor; the next round finds better ones.
	const negligible = 1e-4 // of the leading energy, or of the goal
	count := 0
	most := min(room, drawsInRound/2, len(energies))
	for count < most && energies[count] > max(negligible*energies[0], negligible*goal*p.variance) {
		count++
	}
	added := kernel.Product(axes.Slice(0, count), p.corrections)
	for i := range added.Rows {
		p.owners.Orthogonalize(added.Row(i), vectors)
	}
	return p.owners.Orthonormalize(added, 1e-8), nil
}
