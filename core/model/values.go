package model

import (
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/gaussian"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Queries take and answer the user's values. Those whose names end in At take and answer the entries of the space,
// which differ in a block with a joint prior.

// vectors say how the two go together, for each role.
type vectors struct{ all, known, inferred spec.Part }

func vectorsOf(space *spec.Space) vectors {
	return vectors{space.Part(spec.All), space.Part(spec.Known), space.Part(spec.Inferred)}
}

// InferredValues returns the length of an answer about the inferred parameters.
func (m *Model) InferredValues() int { return m.vectors.inferred.Values }

// asEntries stands for a vector that needs no conversion.
var asEntries spec.Part

// entriesOf returns the entries for rows of a part's values, and the excess of each over the joint priors. Both
// last until the next use of s.
func entriesOf(part spec.Part, values Batch, s *scratch) (entries Batch, excess []float64) {
	excess = resized(&s.excess, 1, values.Rows).Data
	clear(excess)
	if !part.HasModes {
		return values, excess
	}
	entries = resized(&s.entries, values.Rows, part.Entries)
	part.Project(entries, values, excess, &s.projection)
	return entries, excess
}

// encode returns the inputs for rows of a part with all parameters, and their Excess. They last as those of entriesOf.
func (m *Model) encode(part spec.Part, p Batch, s *scratch) (x Floats, excess []float64) {
	p, excess = entriesOf(part, p, s)
	x = resized(&s.x, p.Rows, len(m.Varying))
	for i := range p.Rows {
		m.Encode(x.Row(i), p.Row(i))
		excess[i] += m.excess(p.Row(i), nil)
	}
	return x, excess
}

// EncodeKnown sets those of x that stand for the known values. One NaN in a joint block makes all of its inputs NaN.
func (m *Model) EncodeKnown(x []float32, known []float64) {
	s := m.takeScratch()
	defer m.scratch.Put(s)
	entries, _ := entriesOf(m.vectors.known, kernel.Vector(known), s)
	m.encodeKnown(x, entries.Data)
}

// Excess returns how far some values lie beyond the trained range, in units of the inputs. A NaN counts as inside.
// With nil for known they are the whole vector, and with Layout.Known the known values.
func (m *Model) Excess(values []float64, known []int) float64 {
	s, part := m.takeScratch(), m.vectors.known
	defer m.scratch.Put(s)
	if known == nil && len(values) > 0 {
		part = m.vectors.all
	}
	entries, excess := entriesOf(part, kernel.Vector(values), s)
	return excess[0] + m.excess(entries.Data, known)
}

// byValues sets out to the derivatives by the values of p, given those by its entries. Each has a row for an unknown.
func (m *Model) byValues(out, byEntries Batch, p []float64) {
	for _, span := range m.vectors.all.Spans {
		if span.Joint == nil {
			for i := range out.Rows {
				copy(span.ValuesIn(out.Row(i)), span.EntriesIn(byEntries.Row(i)))
			}
			continue
		}
		modes := span.Joint.Expansion
		slopes := kernel.Convert[float64](byEntries.Columns(span.Entry, span.Entry+modes.Len()))
		for at := range slopes.Data { // a weight is its vector's product with the values, over its size
			size := modes.Sizes[at%modes.Len()]
			slopes.Data[at] /= size * size
		}
		eachPiece(span, func(from, to int) {
			spread := modes.Spread(slopes, from, to)
			for k := from; k < to; k++ {
				_, unit := span.Moments(k)
				if span.Prior == spec.LogNormal {
					unit *= p[span.Value+k]
				}
				for i := range out.Rows {
					out.Row(i)[span.Value+k] = float64(spread.Row(i)[k-from]) / unit
				}
			}
		})
	}
}

// eachPiece cuts the values of a block into pieces that stay in the cache.
func eachPiece(span spec.Span, use func(from, to int)) {
	const piece = 256
	for from := 0; from < span.Len(); from += piece {
		use(from, min(from+piece, span.Len()))
	}
}

func jointKey(block int) string { return fmt.Sprint("prior.", block) }

func putJoints(a *archive.Archive, blocks []spec.Block) {
	for i, b := range blocks {
		if b.Joint == nil {
			continue
		}
		key, modes := jointKey(i), b.Joint.Expansion
		archive.Put(a, key+".modes", modes.Vectors)
		archive.Put(a, key+".sizes", kernel.Vector(modes.Sizes))
		archive.Put(a, key+".slack", kernel.Vector([]float64{modes.Slack}))
		archive.Put(a, key+".points", b.Joint.Points.Transposed())
	}
}

// getSpace adds the header's blocks to the file's space.
func getSpace(f *file) {
	for i, block := range f.Blocks {
		if block.Joint != nil {
			getJoint(f.Archive, jointKey(i), block)
		}
		if f.Err() != nil {
			return
		}
		err := f.Space.Add(block)
		f.Require(err == nil, "%v", err)
	}
}

func getJoint(a *archive.Archive, key string, b spec.Block) {
	joint := b.Joint
	if a.Require(joint.Modes > 0 && joint.Modes <= b.Len(), "a joint prior has no modes, or too many"); a.Err() != nil {
		return
	}
	modes := gaussian.Modes{
		Vectors: archive.Get[float32](a, key+".modes", joint.Modes, b.Len()),
		Sizes:   archive.Get[float64](a, key+".sizes", 1, joint.Modes).Data,
	}
	slack := archive.Get[float64](a, key+".slack", 1, 1).Data
	points := archive.Get[float64](a, key+".points", archive.Any, b.Len())
	if a.Err() != nil {
		return
	}
	a.Require(slices.Min(modes.Sizes) > 0 && slack[0] >= 0, "a mode of a joint prior has no variance")
	modes.Slack = slack[0]
	joint.Expansion, joint.Points = modes, points.Transposed()
}
