package model

import (
	"math"
	"sync"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// TimeBands give the standard deviation of each standardised unknown at each level, for an error of size 1. It is
// a length, which changes from level to level, times a shape, which some levels in a row share.
type TimeBands struct {
	Lengths Floats // a row for each level, and a column for each field
	Shapes  Floats // a row for each window of levels, and a column for each unknown
	// Samples show how the error hangs together in space and time. They have nothing outside the basis.
	Samples Misses
	// Size is that of a typical error, and Distance the tolerance.
	Size, Distance float64
}

// TimeBands returns those of a model that has times.
func (p *Parts) TimeBands() *TimeBands { return p.ErrorModel.(*overTime).TimeBands }

// Window returns which of so many windows holds a level.
func Window(level, levels, windows int) int { return level * windows / levels }

// overTime is the error model of a SpaceTime decoder. Its bands are exact, and its misses are scaled to them, so it
// counts all of the error as outside the basis. Like the decoder, it makes large arrays only when they are asked for.
type overTime struct {
	*TimeBands
	decoder *SpaceTime
	// atLevel sets the standard deviation of each of the decoder's unknowns at one of the model's own levels.
	atLevel func(level int, std []float32)
	// between has the errors of interpolating in time, or is nil.
	between *interpolation

	variances func() []float32
	misses    func() Misses
	// betweenShare is that of the variances which is due to interpolating. It is set with them.
	betweenShare float64
}

// ErrorModel returns that of a whole model with that decoder.
func (b *TimeBands) ErrorModel(d *SpaceTime) ErrorModel {
	return newOverTime(b, d, nil, func(level int, std []float32) {
		shape := b.Shapes.Row(Window(level, b.Lengths.Rows, b.Shapes.Rows))
		for field, length := range b.Lengths.Row(level) {
			for _, i := range d.Space[field].Unknowns {
				std[i] = length * shape[i]
			}
		}
	})
}

func newOverTime(b *TimeBands, d *SpaceTime, between *interpolation, atLevel func(int, []float32)) *overTime {
	e := &overTime{TimeBands: b, decoder: d, atLevel: atLevel, between: between}
	e.variances, e.misses = sync.OnceValue(e.findVariances), sync.OnceValue(e.findMisses)
	return e
}

func (e *overTime) Inside() Floats     { return kernel.New[float32](0, e.decoder.Size()) }
func (e *overTime) Outside() []float32 { return e.variances() }
func (e *overTime) Misses() Misses     { return e.misses() }
func (e *overTime) Tolerance() float64 { return e.Distance }

// stds returns the standard deviations at the decoder's times, without the error of interpolating.
func (e *overTime) stds() Floats {
	d := e.decoder
	stds := kernel.New[float32](len(d.Times), len(d.Origin))
	for at := range stds.Rows {
		s := d.stencil(at)
		near := kernel.New[float32](len(s.weights), stds.Cols)
		for level := range near.Rows {
			e.atLevel(s.first+level, near.Row(level))
		}
		s.apply(stds.Slice(at, at+1), kernel.Vector(near.Data))
	}
	return stds
}

func (e *overTime) findVariances() []float32 {
	const mostCases = 32
	variances := e.stds().Data
	own := squaredNorm(variances)
	for i, std := range variances {
		variances[i] = std * std
	}
	if e.between != nil {
		cases := min(e.Samples.Len(), mostCases)
		var added float64
		e.between.each(cases, func(_, at int, miss float32) {
			variance := miss * miss / float32(cases)
			variances[at] += variance
			added += float64(variance)
		})
		e.betweenShare = added / max(own+added, math.SmallestNonzeroFloat64)
	}
	return variances
}

// blended returns the size of a case's error in a view between levels. The error of interpolating does not grow or
// shrink with the forward map's, so its share has the typical size.
func (e *overTime) blended(size float64) float64 {
	e.variances()
	return math.Sqrt((1-e.betweenShare)*size*size + e.betweenShare*e.Size*e.Size)
}

// findMisses returns as many as fit a small memory. If those are too few to tell a covariance, it has none, and the
// error then counts as independent from one value to the next.
func (e *overTime) findMisses() Misses {
	const mostValues, fewest = 1 << 24, 8
	d := e.decoder
	length := len(d.Times) * len(d.Origin)
	count := min(e.Samples.Len(), mostValues/max(length, 1))
	if count < min(fewest, e.Samples.Len()) {
		count = 0
	}
	misses := Misses{
		X: e.Samples.X.Slice(0, count), Inside: kernel.New[float32](count, d.Size()),
		Outside: kernel.New[float32](count, length),
	}
	if count == 0 {
		return misses
	}
	d.Directions(misses.Outside, e.Samples.Inside.Slice(0, count))
	for at, std := range e.stds().Data {
		factor := float64(std) / math.Sqrt(max(misses.outsideVariance(at), math.SmallestNonzeroFloat32))
		for i := range count {
			misses.Outside.Row(i)[at] = float32(factor * float64(misses.Outside.Row(i)[at]))
		}
	}
	if e.between != nil {
		e.between.each(count, func(i, at int, miss float32) { misses.Outside.Row(i)[at] += miss })
	}
	return misses
}

func (e *overTime) spread(Decoder, int) spread {
	s := spread{variances: kernel.Vector(e.variances()), norm: e.norm()}
	s.profile = make([]float64, s.variances.Cols)
	scale := e.decoder.Scale
	for at, variance := range s.variances.Data {
		s.profile[at] = scale[at%len(scale)] * math.Sqrt(float64(variance))
	}
	return s
}

// norm is that of a whole model's spread. A field's shape has a length of 1.
func (b *TimeBands) norm() float64 { return math.Sqrt(squaredNorm(b.Lengths.Data)) }

// errorNorm returns the length of an error of size 1.
func (m *Model) errorNorm() float64 {
	if e, ok := m.ErrorModel.(*overTime); ok {
		return e.norm()
	}
	return m.spread().norm
}

func (b *TimeBands) put(a *archive.Archive, h *header) {
	h.Tolerance = b.Distance
	archive.Put(a, "error.lengths", b.Lengths)
	archive.PutPart(a, "error.shapes", b.Shapes)
	archive.Put(a, "error.size", kernel.Vector([]float64{b.Size}))
	b.Samples.put(a, "misses")
}

func getTimeBands(f *file, d *SpaceTime) ErrorModel {
	b := &TimeBands{
		Lengths:  archive.Get[float32](f.Archive, "error.lengths", len(d.Times), len(d.Space)),
		Shapes:   archive.GetPart[float32](f.Archive, "error.shapes", archive.Any, f.Dofs),
		Samples:  getMisses(f, "misses", f.size),
		Distance: f.Tolerance,
	}
	if size := archive.Get[float64](f.Archive, "error.size", 1, 1); f.Err() == nil {
		b.Size = size.Data[0]
	}
	f.Require(b.Shapes.Rows > 0 && b.Samples.Len() > 0 && b.Size > 0, "its error bars are missing")
	return b.ErrorModel(d)
}
