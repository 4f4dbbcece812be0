package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/dense"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Equations is the forward map of a host that is linear in u. It keeps the host's equations in the basis,
//
//	sum of w_t(x) A_t c = g(x),
//
// and a query solves them. They vary far more gently than their solution, even through a resonance.
type Equations struct {
	Priors Priors
	Terms  Terms
	// Mix has a row for each term: what it adds to each w_t, and then to each entry of g.
	Mix    Batch
	Pencil Pencil
	// Definite says that the host's matrix was symmetric and positive definite at every draw.
	Definite bool
	// Zero and ZeroDistance are the coefficients nearest to u = 0, and their squared distance from it.
	Zero         []float64
	ZeroDistance float64
	// Weights turn the symptoms of an answer into the square of its error's size.
	Weights Symptoms
}

// Symptoms are what can be seen of an answer that goes with a large error, each as a square.
type Symptoms [4]float64

// Weighed returns their weighted sum.
func (s Symptoms) Weighed(weights Symptoms) (sum float64) {
	for j, symptom := range s {
		sum += weights[j] * symptom
	}
	return sum
}

// The symptoms.
const (
	ofRounding  = iota // the length of the coefficients
	ofBasis            // that of the last ones, which shows what the basis lacks
	ofStiffness        // how far a small change of A would move the solution: far, where A is nearly singular
	ofTerms            // the same, times the share of the last matrices in A
)

// tailShare of the coefficients, or of the matrices, count as the last.
const tailShare = 4

func tailStart(length int) int { return length - (length+tailShare-1)/tailShare }

// solving is the memory of the equations at some inputs, a case a row.
type solving struct {
	terms   Evaluation
	mixed   Batch // the weights w, and then c in the place of g
	systems []dense.System
	// doubts is 0 for a matrix that was factorised as it was, and 1 for one that could not be.
	doubts []float64

	pencil pencilRoom
	room   [8][]float64
}

func (e *Equations) weights(s *solving) Batch { return s.mixed.Columns(0, e.Pencil.Shape().Count) }

func (e *Equations) solutions(s *solving) Batch {
	return s.mixed.Columns(e.Pencil.Shape().Count, s.mixed.Cols)
}

// solve leaves each case's solution and factors in s.
func (e *Equations) solve(x Floats, s *solving) {
	inputs := resized(&s.room[7], x.Rows, x.Cols)
	for i := range x.Rows {
		kernel.Copy(inputs.Row(i), x.Row(i))
	}
	e.Terms.Evaluate(&s.terms, e.Priors, inputs)
	s.mixed, s.doubts = resized(&s.room[0], x.Rows, e.Mix.Cols), resized(&s.room[1], 1, x.Rows).Data
	kernel.Mul(s.mixed, s.terms.Values, e.Mix)
	for len(s.systems) < x.Rows {
		s.systems = append(s.systems, dense.System{})
	}
	e.Pencil.sum(s.systems[:x.Rows], e.weights(s), &s.pencil)
	for i := range x.Rows {
		c := e.solutions(s).Row(i)
		if s.doubts[i] = e.factorize(s, i); s.doubts[i] < 1 {
			s.systems[i].Solve(c)
		}
		if s.doubts[i] == 1 || !(floats.Norm(c, math.Inf(1)) < farthestCoefficient) {
			s.doubts[i] = 1
			clear(c)
		}
	}
}

// farthestCoefficient keeps an answer and its square finite in single precision.
const farthestCoefficient = 1e15

// factorize returns the doubt of case i. Far out in the prior, a sum of few terms may lose the definiteness of the
// host's matrix. Its diagonal is then raised until it has that back.
func (e *Equations) factorize(s *solving, i int) (doubt float64) {
	system := &s.systems[i]
	if !e.Definite {
		if e.Pencil.Shape().Symmetric {
			system.Mirror()
		}
		if !system.LU() {
			return 1
		}
		return 0
	}
	for !system.Cholesky() {
		if doubt = nextDoubt(doubt); doubt >= 1 {
			return 1
		}
		e.Pencil.sum(s.systems[i:i+1], e.weights(s).Slice(i, i+1), &s.pencil)
		for j := range system.A.Rows {
			system.A.Row(j)[j] *= 1 + doubt
		}
	}
	return doubt
}

// nextDoubt returns the share by which to raise a diagonal, after a share that was too little.
func nextDoubt(doubt float64) float64 {
	const leastRaise, growth = 1.0 / 256, 4
	return max(growth*doubt, leastRaise)
}

// setProbe sets a load that no symmetry of the host's is likely to share.
func setProbe(load []float64) {
	for j := range load {
		_, fraction := math.Modf(float64((j+1)*(j+1)) * math.Phi)
		load[j] = math.Copysign(0.5+fraction, fraction-0.5)
	}
}

// symptoms returns those of case i, and the squared length of its solution.
func (e *Equations) symptoms(s *solving, i int) (seen Symptoms, length float64) {
	c, weights := e.solutions(s).Row(i), e.weights(s).Row(i)
	tailOf := func(v []float64) float64 {
		tail := v[tailStart(len(v)):]
		return floats.Dot(tail, tail)
	}
	probe := resized(&s.room[2], 1, len(c)).Data
	floats.SubTo(probe, c, e.Zero)
	length = floats.Dot(probe, probe) + e.ZeroDistance
	seen[ofRounding], seen[ofBasis] = 1+floats.Dot(c, c), tailOf(c)
	if s.doubts[i] == 1 {
		return seen, length
	}
	setProbe(probe)
	s.systems[i].Solve(probe)
	response := length * floats.Dot(probe, probe)
	seen[ofStiffness], seen[ofTerms] = response*floats.Dot(weights, weights), response*tailOf(weights)
	return seen, length
}

// errorSize returns that of case i.
func (e *Equations) errorSize(s *solving, i int) float64 {
	seen, length := e.symptoms(s, i)
	squared := seen.Weighed(e.Weights) + s.doubts[i]*s.doubts[i]*(1+length)
	if !(squared < farthestCoefficient*farthestCoefficient) {
		return farthestCoefficient
	}
	return math.Sqrt(squared)
}

// inBatches solves a few cases at a time, and calls use with the row of the first.
func (e *Equations) inBatches(x Floats, s *solving, use func(from int)) {
	const together = 12 // enough to pay for reading the matrices, and few enough that their sums stay in the cache
	for from := 0; from < x.Rows; from += together {
		e.solve(x.Slice(from, min(from+together, x.Rows)), s)
		use(from)
	}
}

// Apply implements ForwardMap.
func (e *Equations) Apply(x Floats, sizes Batch, w *Workspace) Floats {
	c, s := resized(&w.activations[0], x.Rows, len(e.Zero)), &w.solving
	e.inBatches(x, s, func(from int) {
		for i := range s.mixed.Rows {
			kernel.Copy(c.Row(from+i), e.solutions(s).Row(i))
			if sizes.Data != nil {
				sizes.Row(from + i)[0] = e.errorSize(s, i)
			}
		}
	})
	return c
}

// Symptoms returns those of the answer at each row of x.
func (e *Equations) Symptoms(x Floats) []Symptoms {
	all, s := make([]Symptoms, x.Rows), new(solving)
	e.inBatches(x, s, func(from int) {
		for i := range s.mixed.Rows {
			all[from+i], _ = e.symptoms(s, i)
		}
	})
	return all
}

// Sizes implements ForwardMap.
func (e *Equations) Sizes() int { return 1 }

// Linearize implements ForwardMap: A dc = dg - dA c.
func (e *Equations) Linearize(x []float32) ([]float32, Floats) {
	s, count := new(solving), e.Pencil.Shape().Count
	e.solve(kernel.Vector(x), s)
	c := e.solutions(s)
	slopes := kernel.New[float64](len(x), c.Cols)
	if s.doubts[0] < 1 {
		products := kernel.New[float64](count, c.Cols)
		e.Pencil.times(products, c.Row(0))
		byTerm := kernel.Product(e.Mix.Columns(0, count), products)
		for j := range byTerm.Rows {
			floats.SubTo(byTerm.Row(j), e.Mix.Row(j)[count:], byTerm.Row(j))
		}
		loads := kernel.New[float64](c.Cols, len(x))
		e.Terms.pull(loads, &s.terms, 0, byTerm.Transposed())
		slopes = loads.Transposed()
		for input := range slopes.Rows {
			s.systems[0].Solve(slopes.Row(input))
		}
	}
	return kernel.Convert[float32](c).Data, kernel.Convert[float32](slopes)
}

// Pull implements ForwardMap, by one adjoint solve for each case.
func (e *Equations) Pull(gradient, x Floats, weigh func(c Floats) Floats, w *Workspace) {
	s, count := &w.solving, e.Pencil.Shape().Count
	e.solve(x, s)
	c := resized(&w.activations[0], x.Rows, len(e.Zero))
	for i := range x.Rows {
		kernel.Copy(c.Row(i), e.solutions(s).Row(i))
	}
	byCoefficient := weigh(c)
	byMixed, byWeight := resized(&s.room[3], x.Rows, e.Mix.Cols), resized(&s.room[4], x.Rows, count)
	adjoints := byMixed.Columns(count, byMixed.Cols)
	for i := range x.Rows {
		if clear(adjoints.Row(i)); s.doubts[i] < 1 {
			kernel.Copy(adjoints.Row(i), byCoefficient.Row(i))
			s.systems[i].SolveTransposed(adjoints.Row(i))
		}
	}
	e.Pencil.between(byWeight, adjoints, e.solutions(s), &s.pencil)
	for i := range x.Rows {
		floats.ScaleTo(byMixed.Row(i)[:count], -1, byWeight.Row(i))
	}
	byTerm, byInput := resized(&s.room[5], x.Rows, e.Mix.Rows), resized(&s.room[6], 1, x.Cols)
	kernel.Dots(byTerm, byMixed, e.Mix)
	for i := range x.Rows {
		e.Terms.pull(byInput, &s.terms, i, byTerm.Slice(i, i+1))
		kernel.Copy(gradient.Row(i), byInput.Data)
	}
}

// Widened implements ForwardMap.
func (e *Equations) Widened(factor float64) ForwardMap {
	wider := *e
	floats.Scale(factor*factor, wider.Weights[:])
	return &wider
}

// Form implements ForwardMap.
func (e *Equations) Form() string { return spec.Equations }

// equationsHeader is what a file keeps of the equations as JSON.
type equationsHeader struct {
	PencilShape
	Definite     bool     `json:"definite"`
	ZeroDistance float64  `json:"zero_distance"`
	Weights      Symptoms `json:"error_weights"`
}

func (e *Equations) put(a *archive.Archive, _ *header) {
	a.PutJSON(spec.Equations, equationsHeader{e.Pencil.Shape(), e.Definite, e.ZeroDistance, e.Weights})
	archive.Put(a, "equations.mix", e.Mix)
	archive.Put(a, "equations.zero", kernel.Vector(e.Zero))
	e.Terms.put(a)
	e.Pencil.put(a)
}

func getEquations(f *file) ForwardMap {
	var h equationsHeader
	f.GetJSON(spec.Equations, &h)
	e := &Equations{
		Priors: getPriors(f), Terms: getTerms(f), Pencil: getPencil(f, h.PencilShape),
		Definite: h.Definite, ZeroDistance: h.ZeroDistance, Weights: h.Weights,
	}
	e.Mix = archive.Get[float64](f.Archive, "equations.mix", e.Terms.Len(), h.Count+f.size)
	e.Zero = archive.Get[float64](f.Archive, "equations.zero", 1, f.size).Data
	return e
}
