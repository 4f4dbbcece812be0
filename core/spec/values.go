package spec

import (
	"hash/fnv"
	"math"
	"math/rand/v2"

	"github.com/pddlvm/pddlvm/internal/gaussian"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A user's vector has the values of each block. The core's has entries, which are the same but in a block with a
// joint prior: there they are the weights of its modes.

// Span is where a block stands in both vectors.
type Span struct {
	Block
	Entry, Value int // the first of each
}

// EntriesIn returns the block's part of a vector of entries.
func (s *Span) EntriesIn(p []float64) []float64 { return p[s.Entry : s.Entry+s.Entries()] }

// ValuesIn returns the block's part of a vector of values.
func (s *Span) ValuesIn(values []float64) []float64 { return values[s.Value : s.Value+s.Len()] }

// Moments returns the mean and the standard deviation of one value of a joint block, or of its logarithm.
func (b *Block) Moments(i int) (mean, std float64) {
	return b.A[min(i, len(b.A)-1)], b.B[min(i, len(b.B)-1)]
}

// Restore turns the values of a joint block, as its expansion gives them, into the user's.
func (b *Block) Restore(g []float64) {
	for i := range g {
		mean, std := b.Moments(i)
		if g[i] = mean + std*g[i]; b.Prior == LogNormal {
			g[i] = math.Exp(g[i])
		}
	}
}

// standardize is the inverse of Restore, for the values from some position on. Their squares stay finite.
func (b *Block) standardize(g []float32, values []float64, from int) {
	logarithmic := b.Prior == LogNormal
	for i, value := range values[from : from+len(g)] {
		if logarithmic && value <= 0 {
			value = leastPositive
		}
		if logarithmic {
			value = math.Log(value)
		}
		mean, std := b.Moments(from + i)
		value = (value - mean) / std
		if math.Abs(value) > farthest {
			value = math.Copysign(farthest, value)
		}
		g[i] = float32(value)
	}
}

// Part is the blocks of one role, or all of them, in vectors of their own.
type Part struct {
	Spans           []Span
	Entries, Values int // the lengths of the vectors
	HasModes        bool
}

// Part returns the blocks that are All, Known or Inferred.
func (s *Space) Part(role func(Entry) bool) (part Part) {
	for _, b := range s.Blocks {
		if role(Entry{Known: b.Known}) {
			part.Spans = append(part.Spans, Span{b, part.Entries, part.Values})
			part.Entries += b.Entries()
			part.Values += b.Len()
			part.HasModes = part.HasModes || b.Joint != nil
		}
	}
	return part
}

// Expand sets the values for some entries. Unless rng is nil, a field gains a draw of the modes that were cut.
func (part Part) Expand(values, entries []float64, rng *rand.Rand) {
	for _, s := range part.Spans {
		g := s.ValuesIn(values)
		if s.Joint == nil {
			copy(g, s.EntriesIn(entries))
			continue
		}
		clear(g)
		s.Joint.Expansion.Add(g, s.EntriesIn(entries))
		if rng != nil && s.IsField() {
			s.Joint.field.AddRest(g, s.Joint.Expansion, rng)
		}
		s.Restore(g)
	}
}

// Project sets each row of entries for that row of values, and adds to its excess by how many standard deviations
// it lies beyond what the joint priors make likely.
func (part Part) Project(entries, values Batch, excess []float64, scratch *gaussian.Scratch) {
	for at := range part.Spans {
		s := &part.Spans[at]
		if s.Joint == nil {
			for i := range values.Rows {
				copy(s.EntriesIn(entries.Row(i)), s.ValuesIn(values.Row(i)))
			}
			continue
		}
		weights := entries.Columns(s.Entry, s.Entry+s.Entries())
		read := func(g []float32, row, from int) { s.standardize(g, s.ValuesIn(values.Row(row)), from) }
		for i, squaredLength := range s.Joint.Expansion.Project(weights, read, scratch) {
			excess[i] += s.Joint.test.Excess(weights.Row(i), squaredLength)
		}
	}
}

// HasModes reports whether the two vectors differ.
func (s *Space) HasModes() bool { return s.declared != nil }

// Declared returns the space as its user sees it: with an entry for each value, whose prior is its marginal one.
// Its draws lack the correlations.
func (s *Space) Declared() *Space {
	if s.HasModes() {
		return s.declared
	}
	return s
}

// Width returns the length of a user's vector.
func (s *Space) Width() int { return len(s.Declared().Entries) }

// Values returns the user's vector for some entries. It may be p itself.
func (s *Space) Values(p []float64) []float64 { return s.expand(p, nil) }

// WholeValues is Values with the modes that were cut. Their draw is the same for the same p.
func (s *Space) WholeValues(p []float64) []float64 {
	digest := fnv.New64a()
	_, _ = digest.Write(kernel.Bytes(p)) // it never fails
	return s.expand(p, StreamRest.Rand(int64(digest.Sum64()), 0))
}

func (s *Space) expand(p []float64, rng *rand.Rand) []float64 {
	if !s.HasModes() {
		return p
	}
	values := make([]float64, s.Width())
	s.Part(All).Expand(values, p, rng)
	return values
}

// ValuesOf is Values for each row.
func (s *Space) ValuesOf(p Batch) Batch {
	values := kernel.Reserve[float64](p.Rows, s.Width())
	for i := range p.Rows {
		values.Append(s.Values(p.Row(i)))
	}
	return values
}

// EntriesOf returns the entries for each row of values. It may be values itself.
func (s *Space) EntriesOf(values Batch) Batch {
	const together = 64
	if !s.HasModes() {
		return values
	}
	entries, scratch := kernel.New[float64](values.Rows, len(s.Entries)), new(gaussian.Scratch)
	for from := 0; from < values.Rows; from += together {
		to := min(from+together, values.Rows)
		s.Part(All).Project(entries.Slice(from, to), values.Slice(from, to), make([]float64, together), scratch)
	}
	return entries
}
