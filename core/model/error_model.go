package model

import (
	"math"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// ErrorModel gives a shape to the sizes s that a forward map predicts. With a standard normal a, the error of a
// standardised solution is (s a) Inside V + s_0 b, where b has the variances Outside and the shape of the Misses.
type ErrorModel interface {
	// Inside returns the modes of the coefficients' error, as rows.
	Inside() Floats
	// Outside returns the variance of what the decoder misses of each unknown.
	Outside() []float32
	// Misses returns some true errors, or none.
	Misses() Misses
	// Tolerance returns the distance, in units of the solution's variation, within which a solution
	// always counts as one of this problem's. With 0, every one does.
	Tolerance() float64
	spread(d Decoder, sizes int) spread
	form
}

// spread is the variance of each standardised unknown, for each unit of the squared sizes.
type spread struct {
	variances Floats    // a row for each size
	profile   []float64 // with one size: the standard deviation of u, in the user's units
	norm      float64   // the root of the sum of all variances
}

// Modal is the error model that holds its modes and its variances as arrays.
type Modal struct {
	Factor   Floats
	Variance []float32
	Samples  Misses
	Distance float64
	// WholeVariance is the sum of Variance over the whole solution. It counts only if Partial.
	WholeVariance float64
	Partial       bool
}

// Inside implements ErrorModel.
func (e *Modal) Inside() Floats { return e.Factor }

// Outside implements ErrorModel.
func (e *Modal) Outside() []float32 { return e.Variance }

// Misses implements ErrorModel.
func (e *Modal) Misses() Misses { return e.Samples }

// Tolerance implements ErrorModel.
func (e *Modal) Tolerance() float64 { return e.Distance }

func (e *Modal) spread(d Decoder, sizes int) spread {
	const together, piece = 16, 4096 // modes and unknowns in one pass over the basis
	s := spread{variances: kernel.New[float32](sizes, len(e.Variance))}
	copy(s.variances.Data, e.Variance)
	parallel.For(len(e.Variance), piece, func(from, to int) {
		modes, vectors := kernel.New[float32](together, to-from), d.Vectors(from, to)
		for j := range e.Factor.Rows {
			if j%together == 0 {
				count := min(together, e.Factor.Rows-j)
				kernel.Dense(modes.Slice(0, count), e.Factor.Slice(j, j+count), vectors, nil, false)
			}
			row := s.variances.Row(j % sizes)[from:to]
			for i, v := range modes.Row(j % together) {
				row[i] += v * v
			}
		}
	})
	var total float64
	for _, variance := range s.variances.Data {
		total += float64(variance)
	}
	if e.Partial { // the whole vectors are orthonormal
		total = e.WholeVariance + squaredNorm(e.Factor.Data)
	}
	s.norm = math.Sqrt(total)
	if sizes == 1 {
		_, scale := d.Frame()
		for i, variance := range s.variances.Data {
			s.profile = append(s.profile, scale[i]*math.Sqrt(float64(variance)))
		}
	}
	return s
}

func (e *Modal) put(a *archive.Archive, h *header) {
	h.Tolerance = e.Distance
	archive.Put(a, "error.factor", e.Factor)
	archive.PutPart(a, "error.outside", kernel.Vector(e.Variance))
	e.Samples.put(a, "misses")
}

func getErrorModel(f *file) ErrorModel {
	if d, ok := f.decoder.(*SpaceTime); ok {
		return getTimeBands(f, d)
	}
	e := &Modal{
		Factor:   archive.Get[float32](f.Archive, "error.factor", f.size, f.size),
		Variance: archive.GetPart[float32](f.Archive, "error.outside", 1, f.Dofs).Data,
		Samples:  getMisses(f, "misses", f.size),
		Distance: f.Tolerance,
		Partial:  f.Rows.Partial(),
	}
	e.Samples.Outside = archive.GetPart[float32](f.Archive, "misses.outside", archive.Any, f.Dofs)
	misses := e.Samples.Outside.Rows
	f.Require(misses == e.Samples.Len() || (misses == 0 && f.View != nil), "its misses disagree")
	if e.Partial {
		e.WholeVariance = f.Total("error.outside", e.Variance)
	}
	return e
}

// Profile returns the standard deviation of each unknown for an error of size 1, if the forward map has one size.
func (m *Model) Profile() []float64 { return m.spread().profile }

// Shares of the solution's variation, by which an error bar grows beyond the trained range.
const widenAtOnce, widenGrowth = 0.02, 0.3

// widen lets a size grow beyond the trained range, where nothing has been measured. It reaches the
// solution's whole variation at an excess near 2.
func (m *Model) widen(size, excess float64) float64 {
	if e, ok := m.ErrorModel.(*overTime); ok && e.between != nil {
		size = e.blended(size)
	}
	if excess <= 0 {
		return size
	}
	if norm := m.coefficientsErrorNorm(); norm > 0 {
		size += excess * (size + (widenAtOnce+widenGrowth*excess)/norm)
	}
	return size
}

// coefficientsErrorNorm returns the errorNorm of the model that owns the coefficients.
func (m *Model) coefficientsErrorNorm() float64 {
	switch {
	case m.ViewsOutputs():
		return m.errorNorm()
	case m.Saved != nil:
		return m.Saved.ErrorNorm
	}
	return m.whole.errorNorm()
}

func squaredNorm(v []float32) (sum float64) {
	for _, x := range v {
		sum += float64(x) * float64(x)
	}
	return sum
}
