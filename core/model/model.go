// Package model is a trained model with its file and its queries. It knows no host, no training
// and no XLA.
//
// It is part of pddlvm's implementation, not of its interface.
package model

import (
	"math"
	"sync"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// Parts is all that a model file holds.
type Parts struct {
	Name   string
	Space  spec.Space
	Fields spec.Fields
	// Coordinates has one for each entry that varies. They are alpha's inputs.
	Coordinates []spec.Coordinate

	// A solution is u = Origin + Scale * (c Vectors), entry by entry.
	Origin, Scale []float64
	Vectors       Floats

	// Alpha gives c, and then standard deviations s: one, or one for each row of Factor. With
	// standard normal a and b, the error of u is Scale * ((s a) Factor Vectors + s_0 b sqrt(Outside)).
	Alpha   Network
	Factor  Floats
	Outside []float32
	// OutsideTotal is the sum of Outside over the whole solution, if Fields.Rows are only some.
	OutsideTotal float64

	// Beta reads BetaInput(c) and the known coordinates. For the d inferred coordinates it gives d
	// means m, d standard deviations s, and unless it is diagonal the lower triangle of L, row by
	// row, such that (I + L) (z - m) / s is standard normal. It has no layers if d is 0.
	Beta Network
	// Filters, if there are any, make beta read the convolutions of Image(c) in place of BetaInput(c).
	Filters []Floats
	// Gain whitens c for beta, and Compress then pulls in its tails.
	Gain     []float32
	Compress bool
	// Stretch multiplies the spread of each inferred coordinate.
	Stretch []float64

	// Tolerance is the distance, in units of the solution's variation, within which a solution
	// always counts as one of this problem's. With 0, every one does.
	Tolerance float64

	// Observer is the paper's network phi, or nil.
	Observer *Observer

	Geometry

	// FieldVariance is each field's variance across the prior, summed over its unknowns, or nil.
	FieldVariance []float64
	Summary       Summary
	History       []Moment
}

// Model answers queries, from any number of goroutines. Its Parts must not change.
type Model struct {
	Parts
	Layout

	low, high []float64     // the trained range of each entry
	whole     *Model        // the model that this one is a view of, or itself
	readings  []string      // of a view
	spread    func() spread // made on first use
	scratch   sync.Pool
	device    Device // nil for the native kernels
}

// spread is the variance of each scaled unknown, for each unit of alpha's variances.
type spread struct {
	variances Floats    // a row for each of alpha's
	profile   []float64 // with one row: the standard deviation of u
	norm      float64   // the root of the sum of all
}

func (p *Parts) newSpread() spread {
	const together = 16 // modes for each pass over the basis
	size := p.Vectors.Rows
	s := spread{variances: kernel.New[float32](p.Alpha.Outputs()-size, p.Dofs())}
	copy(s.variances.Data, p.Outside)
	parallel.For(p.Dofs(), 4096, func(from, to int) {
		modes := kernel.New[float32](together, to-from)
		for j := range size {
			if j%together == 0 {
				count := min(together, size-j)
				kernel.Dense(modes.Slice(0, count), p.Factor.Slice(j, j+count), p.Vectors.Columns(from, to), nil, false)
			}
			row := s.variances.Row(j % s.variances.Rows)[from:to]
			for i, v := range modes.Row(j % together) {
				row[i] += v * v
			}
		}
	})
	for _, variance := range s.variances.Data {
		s.norm += float64(variance)
	}
	if p.Fields.Rows.Partial() { // the whole vectors are orthonormal
		s.norm = p.OutsideTotal + squaredNorm(p.Factor.Data)
	}
	if s.norm = math.Sqrt(s.norm); s.variances.Rows == 1 {
		for i, variance := range s.variances.Data {
			s.profile = append(s.profile, p.Scale[i]*math.Sqrt(float64(variance)))
		}
	}
	return s
}

// Layout says where a parameter stands in each vector.
type Layout struct {
	// Varying, Known and Inferred are positions in the parameter vector.
	Varying, Known, Inferred []int
	// Given and Sought are the positions, among alpha's inputs, of the known and the inferred.
	Given, Sought []int
}

// NewLayout returns the layout of a space.
func NewLayout(space *spec.Space) Layout {
	l := Layout{Varying: space.Select(spec.Varying), Known: space.Select(spec.Known), Inferred: space.Select(spec.Inferred)}
	for input, entry := range l.Varying {
		if space.Entries[entry].Known {
			l.Given = append(l.Given, input)
		} else {
			l.Sought = append(l.Sought, input)
		}
	}
	return l
}

// New returns the model made of parts, whose shapes must agree.
func New(parts Parts) *Model {
	m := &Model{Parts: parts, Layout: NewLayout(&parts.Space)}
	for _, e := range parts.Space.Entries {
		low, high := e.TrainedRange()
		m.low, m.high = append(m.low, low), append(m.high, high)
	}
	m.whole, m.spread = m, sync.OnceValue(m.newSpread)
	m.scratch.New = func() any { return new(scratch) }
	return m
}

// Dofs returns the length of a solution, or of the rows of it that are here.
func (p *Parts) Dofs() int { return len(p.Origin) }

// Encode sets x to alpha's input for the parameter vector p.
func (m *Model) Encode(x []float32, p []float64) {
	for input, entry := range m.Varying {
		x[input] = m.Coordinates[input].Encode(p[entry])
	}
}

// Standardize sets x to u with the origin and the scale taken off.
func (p *Parts) Standardize(x []float32, u []float64) {
	const farthest = 1e12 // keeps single precision finite
	for i, v := range u {
		v = (v - p.Origin[i]) / p.Scale[i]
		if v > farthest || v < -farthest {
			v = math.Copysign(farthest, v)
		}
		x[i] = float32(v)
	}
}

// BetaInput overwrites the coefficients c with what beta reads of them. Compression is
// x / (1 + x^2)^(1/4): a small coefficient is a high power of the parameters, with long tails.
func (p *Parts) BetaInput(c []float32) {
	for j, gain := range p.Gain {
		if c[j] *= gain; p.Compress {
			x := float64(c[j])
			c[j] = float32(x / math.Sqrt(math.Sqrt(1+x*x)))
		}
	}
}

// Batch is a caller's cases, one a row.
type Batch = kernel.Matrix[float64]
