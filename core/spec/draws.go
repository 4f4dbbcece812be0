package spec

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/samplemv"
)

// Stream names one use of random numbers. Each (seed, stream, index) has its own generator, so the
// whole random state of a run is a few counters, and no use disturbs another.
type Stream uint64

// The streams. Their values decide every seeded result, so new ones go at the end.
const (
	StreamProbes Stream = iota + 1
	StreamBasis
	StreamPool
	StreamHeldOut
	StreamSolves
	StreamWeights
	StreamAlpha
	StreamBeta
	StreamDirect
	StreamScoring // never used in training
	StreamSamples
	StreamInfer
	StreamObserver
	StreamPoints
	StreamCandidates
	StreamImagined
	StreamSplit
	StreamRest
	StreamFocus
)

// Rand returns the generator for one index of the stream.
func (s Stream) Rand(seed int64, index int) *rand.Rand {
	return rand.New(rand.NewPCG(mix(mix(uint64(seed))+uint64(s)), mix(uint64(index))))
}

// mix is the finaliser of SplitMix64: PCG wants seeds that are far apart.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Draw returns an independent draw from the prior.
func (s *Space) Draw(rng *rand.Rand) []float64 {
	p := make([]float64, len(s.Entries))
	for i, e := range s.Entries {
		p[i] = e.Quantile(rng.Float64())
	}
	return p
}

// Sequence is a quasi-random sequence of draws from the prior: scrambled Halton points.
type Sequence struct {
	space  *Space
	stream Stream
	seed   int64
	points *mat.Dense
}

// Sequence returns the sequence of a stream.
func (s *Space) Sequence(stream Stream, seed int64) *Sequence {
	return &Sequence{space: s, stream: stream, seed: seed}
}

// DrawingFrom returns the space whose sequences go round some rows of entries, in the place of the prior's draws.
func (s *Space) DrawingFrom(draws Batch) Space {
	other := *s
	other.draws = draws
	return other
}

// AllKnown returns the same entries, none of which is inferred. A model of them has no inverse map to fit.
func (s *Space) AllKnown() Space {
	known := Space{Entries: slices.Clone(s.Entries)}
	for i := range known.Entries {
		known.Entries[i].Known = true
	}
	return known
}

// At returns one draw of the sequence.
func (q *Sequence) At(index int) []float64 {
	const mostEntries = 32 // beyond it, Halton points are no more even than independent ones
	if given := q.space.draws; given.Rows > 0 {
		return slices.Clone(given.Row(index % given.Rows))
	}
	entries := q.space.Entries
	if len(entries) > mostEntries {
		return q.space.Draw(q.stream.Rand(q.seed, index))
	}
	if q.points == nil || index >= q.points.RawMatrix().Rows {
		// A longer sample from the same source begins with the shorter one.
		q.points = mat.NewDense(max(2*index, 1024), len(entries), nil)
		cube := distmv.NewUnitUniform(len(entries), nil)
		samplemv.Halton{Kind: samplemv.Owen, Q: cube, Src: q.stream.Rand(q.seed, 0)}.Sample(q.points)
	}
	p := make([]float64, len(entries))
	for i, e := range entries {
		p[i] = e.Quantile(q.points.At(index, i))
	}
	return p
}
