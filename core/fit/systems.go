package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/dense"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// systems are the reduced equations at some draws, in the form in which they are regressed. Each is divided by the
// size of its matrix, so that a stiff draw counts for no more than a soft one.
type systems struct {
	outline *model.Parts
	seed    int64

	shape    model.PencilShape
	sign     float64 // that makes a definite matrix positive
	definite bool    // as in model.Equations

	x       model.Batch
	weights []float64   // that they were multiplied by
	entries [][]float64 // of each matrix, as the shape stores them
	loads   model.Batch

	// A system's effects are the changes of a few likely solutions that its matrix accounts for, to first order. They
	// weigh its entries by what an error in them would do, and are far fewer.
	effects model.Batch
	likely  model.Batch  // those solutions
	mean    dense.System // the factorised mean of the first matrices
}

// likelySolutions are enough that no entry of a matrix goes unseen by chance.
const likelySolutions = 6

// newSystems learns the shape from the first few, which it does not add. spread is that of each coefficient.
func newSystems(outline *model.Parts, first []basis.System, spread []float64, seed int64) *systems {
	size, rng := len(spread), spec.StreamSplit.Rand(seed, 1)
	s := &systems{
		outline: outline, seed: seed,
		shape: model.PencilShape{Size: size, Symmetric: true}, sign: math.Copysign(1, first[0].A.Data[0]),
		x: kernel.New[float64](0, len(outline.Space.Select(spec.Varying))), loads: kernel.New[float64](0, size),
		effects: kernel.New[float64](0, likelySolutions*size), likely: kernel.New[float64](likelySolutions, size),
	}
	for at := range s.likely.Data {
		s.likely.Data[at] = spread[at%size] * rng.NormFloat64()
	}
	mean := kernel.New[float64](size, size)
	for _, system := range first {
		s.shape.Symmetric = s.shape.Symmetric && system.Symmetric()
		floats.AddScaled(mean.Data, s.weightOf(system)/float64(len(first)), system.A.Data)
	}
	s.definite = s.shape.Symmetric
	for shift := 0.0; !load(&s.mean, mean, 1, shift).LU(); {
		shift = max(10*shift, 1e-8)
	}
	return s
}

// load sets a system's matrix to factor a + shift I.
func load(system *dense.System, a model.Batch, factor, shift float64) *dense.System {
	system.Reset(a.Rows)
	for i := range a.Rows {
		floats.ScaleTo(system.A.Row(i), factor, a.Row(i))
		system.A.Row(i)[i] += shift
	}
	return system
}

func (s *systems) weightOf(system basis.System) float64 {
	return s.sign / max(floats.Norm(system.A.Data, 2), math.SmallestNonzeroFloat32)
}

func (s *systems) len() int { return s.x.Rows }

func (s *systems) add(system basis.System) {
	weight, entries := s.weightOf(system), make([]float64, 0, s.shape.Entries())
	for i := range s.shape.Size {
		entries = append(entries, system.A.Row(i)[s.shape.First(i):]...)
	}
	floats.Scale(weight, entries)
	s.x.Append(s.outline.Priors.Exact(system.P))
	s.weights, s.entries = append(s.weights, math.Abs(weight)), append(s.entries, entries)
	s.loads.Append(floats.ScaleTo(make([]float64, len(system.G)), weight, system.G))
	s.definite = s.definite && load(new(dense.System), system.A, weight, 0).Cholesky()

	effects := kernel.ProductT(s.likely, system.A)
	floats.Scale(weight, effects.Data)
	for i := range effects.Rows {
		s.mean.Solve(effects.Row(i))
	}
	s.effects.Append(effects.Data)
}

// targets returns a few rows, with a value for each draw, of which least squares leaves about as much as it does of
// the effects of the whole equations, loads and all. They are sums of those with random signs.
func (s *systems) targets() model.Batch {
	const most = 128
	rng := spec.StreamSplit.Rand(s.seed, 2)
	targets, size := kernel.New[float64](s.len(), min(most, s.effects.Cols)), s.shape.Size
	places, signs := rng.Perm(s.effects.Cols), make([]float64, s.effects.Cols)
	for at := range signs {
		signs[at] = math.Copysign(1, rng.NormFloat64())
	}
	response := make([]float64, size)
	for i := range s.len() {
		copy(response, s.loads.Row(i))
		s.mean.Solve(response)
		for at, effect := range s.effects.Row(i) {
			targets.Row(i)[places[at]%targets.Cols] += signs[at] * (response[at%size] - effect)
		}
	}
	return targets.Transposed()
}

// Hint is what is known beforehand of the terms of a host's equations.
type Hint struct {
	Degree int         // as in host.Dependence
	Rates  model.Batch // from sample.Host.Rates, or none
}

// fewestHeld of the systems are left out of the choice of terms.
const fewestHeld = 2

// exactlyKnown systems are left with no more than this share of their squares.
const exactlyKnown = 1e-18

// terms returns those that serve best, and the share of the systems that they leave. A hint may mislead: a host may
// be a polynomial only in places, and with few inputs almost any entry looks like an exponential.
func (s *systems) terms(hint Hint) (model.Terms, float64) {
	const fewInputs = 8
	terms, left := s.pursue(hint)
	doubtful := (hint.Degree > 0 && s.len() > 2*terms.Len()) || (hint.Rates.Rows > 0 && s.x.Cols <= fewInputs)
	if doubtful && left > exactlyKnown {
		if others, less := s.pursue(Hint{}); less < left/2 {
			return others, less
		}
	}
	return terms, left
}

func (s *systems) pursue(hint Hint) (model.Terms, float64) {
	const heldShare = 8
	all := model.Terms{Factors: singleFactors(s.outline, s.x, hint.Degree > 0), Rates: hint.Rates}
	if all.Rates.Rows == 0 {
		all.Rates = kernel.New[float64](0, s.x.Cols+1)
	}
	var at model.Evaluation
	all.Evaluate(&at, s.outline.Priors, s.x)
	p := pursuit{
		factors: at.Factors.Transposed(), singles: len(all.Factors), weights: s.weights,
		fitted: s.len() - max(s.len()/heldShare, fewestHeld), degree: hint.Degree,
	}
	p.roots = lejaRoots(p.factors.Slice(0, p.singles))
	products, left := p.run(s.targets())
	return p.terms(all, products), left
}

// Unexplained returns the share of some systems' squares that the best terms leave, on those that are held out. It
// shows early, in a short basis, whether a host's equations can be learnt.
func Unexplained(outline model.Parts, some []basis.System, spread []float64, hint Hint, seed int64) float64 {
	s := newSystems(&outline, some, spread, seed)
	for _, system := range some {
		s.add(system)
	}
	_, left := s.terms(hint)
	return left
}
