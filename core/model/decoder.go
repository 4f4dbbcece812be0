package model

import (
	"math"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/graph"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Decoder turns coefficients c into a solution u = origin + scale * (c V), entry by entry. The
// product c V is the standardised solution. In a whole model the rows of V are orthonormal.
type Decoder interface {
	// Size returns the number of coefficients.
	Size() int
	Frame() (origin, scale []float64)
	// Vectors returns the columns of V for the unknowns from..to-1.
	Vectors(from, to int) Floats
	// Expand sets each row of mean to the solution for that row of c, and writes the band in the same pass.
	Expand(mean Batch, c Floats, band Band, w *Workspace)
	// Directions sets each row of out to that row of changes times V.
	Directions(out, changes Floats)
	// Project sets each row of c to the coefficients of that standardised solution.
	Project(c, standardised Floats, w *Workspace)
	// trace is Expand for one case, with no band.
	trace(c *graph.Node) *graph.Node
	form
}

// Band asks for row i of Std to be Sizes[i] times Profile. The zero Band asks for nothing.
type Band struct {
	Std            Batch
	Profile, Sizes []float64
}

// Basis is the decoder that holds V whole.
type Basis struct {
	Origin, Scale []float64
	V             Floats
}

// Size implements Decoder.
func (b *Basis) Size() int { return b.V.Rows }

// Frame implements Decoder.
func (b *Basis) Frame() (origin, scale []float64) { return b.Origin, b.Scale }

// Vectors implements Decoder.
func (b *Basis) Vectors(from, to int) Floats { return b.V.Columns(from, to) }

// Expand implements Decoder.
func (b *Basis) Expand(mean Batch, c Floats, band Band, w *Workspace) {
	if w.device == nil {
		field := kernel.Field{Vectors: b.V, Origin: b.Origin, Scale: b.Scale, Profile: band.Profile}
		field.Expand(mean, band.Std, c, band.Sizes)
		return
	}
	standardised := w.multiply(c, b.V, false)
	for i := range c.Rows {
		for j, v := range standardised.Row(i) {
			mean.Row(i)[j] = b.Origin[j] + b.Scale[j]*float64(v)
		}
		for j, std := range band.Profile {
			band.Std.Row(i)[j] = band.Sizes[i] * std
		}
	}
}

// Directions implements Decoder.
func (b *Basis) Directions(out, changes Floats) { kernel.Dense(out, changes, b.V, nil, false) }

// Project implements Decoder.
func (b *Basis) Project(c, standardised Floats, w *Workspace) {
	if w.device == nil {
		kernel.Dots32(c, standardised, b.V)
	} else {
		copy(c.Data, w.multiply(standardised, b.V, true).Data)
	}
}

func (b *Basis) put(a *archive.Archive, _ *header) {
	archive.PutPart(a, "solution.origin", kernel.Vector(b.Origin))
	archive.PutPart(a, "solution.scale", kernel.Vector(b.Scale))
	archive.PutPart(a, "solution.basis", b.V)
}

func getDecoder(f *file) Decoder {
	if f.Times != nil {
		return getSpaceTime(f)
	}
	b := &Basis{
		Origin: archive.GetPart[float64](f.Archive, "solution.origin", 1, f.Dofs).Data,
		Scale:  archive.GetPart[float64](f.Archive, "solution.scale", 1, f.Dofs).Data,
		V:      archive.GetPart[float32](f.Archive, "solution.basis", archive.Any, f.Dofs),
	}
	f.Require(b.Size() > 0, "it has no basis")
	return b
}

// Vectors returns the whole of the decoder's V.
func (p *Parts) Vectors() Floats { return p.Decoder.Vectors(0, p.Dofs()) }

// Standardize sets x to u with the decoder's origin and scale taken off.
func (p *Parts) Standardize(x []float32, u []float64) {
	const farthest = 1e12 // keeps single precision finite
	origin, scale := p.Decoder.Frame()
	for i, v := range u {
		v = (v - origin[i]) / scale[i]
		if v > farthest || v < -farthest {
			v = math.Copysign(farthest, v)
		}
		x[i] = float32(v)
	}
}
