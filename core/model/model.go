// Package model is a trained model with its file and its queries. It knows no host, no training
// and no XLA.
//
// A model is five parts, each behind an interface whose forms own their arrays in the file:
//
//	p -> Priors -> x -> ForwardMap -> c -> Decoder -> u, with the band of an ErrorModel
//	u -> Decoder -> c -> InverseMap -> x -> Priors -> p
//
// The queries are written once, over those interfaces.
//
// It is part of pddlvm's implementation, not of its interface.
package model

import (
	"sync"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Batch is a caller's cases, one a row.
type Batch = kernel.Matrix[float64]

// Floats is a batch in single precision, one case a row.
type Floats = kernel.Matrix[float32]

// Parts are what a model is made of. None changes once it is in a model.
type Parts struct {
	Name   string
	Space  spec.Space
	Fields spec.Fields
	Geometry

	Priors
	ForwardMap ForwardMap
	Decoder    Decoder
	ErrorModel ErrorModel
	InverseMap InverseMap // nil if no parameter that varies is inferred
	Observer   *Observer  // or nil
	Outputs    []Output
	Failures   *Failures
	Saved      *SavedView // nil unless it was loaded from a view's file, or is a view of such a model

	// FieldVariance is each field's variance across the prior, summed over its unknowns, or nil.
	FieldVariance []float64
	Summary       Summary
	History       []Moment
}

// Dofs returns the length of a solution, or of the rows of it that are here. If it has times, it is one level after
// another, and the Fields and the Geometry are those of one level.
func (p *Parts) Dofs() int { return p.Levels() * len(p.Fields.Of) }

// Size returns the number of coefficients.
func (p *Parts) Size() int { return p.Decoder.Size() }

// Model answers queries, from any number of goroutines.
type Model struct {
	Parts
	Layout

	vectors      vectors
	whole        *Model                  // the model that this one is a view of, or itself
	loadedAs     *Model                  // the view at some times that stands for this model, or nil
	readings     []string                // the names of what a view answers
	outputs      []OutputHeader          // those that a view of outputs answers
	spread       func() spread           // made on first use
	outsideModes func() Floats           // likewise
	meshed       func() (*Meshed, error) // likewise
	fused        func() *kernel.Fused    // likewise, or nil
	scratch      sync.Pool
	device       Device // nil for the native kernels
}

// New returns the model made of parts, whose shapes must agree.
func New(parts Parts) *Model {
	m := &Model{Parts: parts, Layout: NewLayout(&parts.Space), vectors: vectorsOf(&parts.Space)}
	m.whole = m
	if parts.Saved != nil {
		m.readings = parts.Saved.Readings
	}
	m.spread = sync.OnceValue(func() spread {
		s := m.ErrorModel.spread(m.Decoder, m.ForwardMap.Sizes())
		if m.Fields.Complex {
			return s.circular()
		}
		return s
	})
	m.outsideModes = sync.OnceValue(func() Floats { return outsideModes(m.ErrorModel) })
	m.fused = sync.OnceValue(m.fuse)
	m.meshed = sync.OnceValues(func() (*Meshed, error) { return m.newMeshed(m.typical) })
	m.scratch.New = func() any { return new(scratch) }
	return m
}
