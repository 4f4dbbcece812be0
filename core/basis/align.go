package basis

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Aligned is a basis turned to the principal axes of some solutions, with its origin at their mean.
type Aligned struct {
	Basis
	Samples host.Vectors // the same solutions in this basis
	Spread  []float64    // their standard deviation along each axis, largest first

	turn host.Vectors // as in Emulator
}

// Align turns b to the samples, a row of coefficients each, and takes the fields' scales anew from
// them. If there are enough samples to tell, it drops axes that together hold less than the
// variance negligible.
func (b *Basis) Align(s *host.Session, samples host.Vectors, negligible float64) (*Aligned, error) {
	mean, centred := kernel.Centred(samples)
	scale, err := fieldScales(s, b.FieldVariances(s.Fields, samples))
	if err != nil {
		return nil, err
	}
	rescaled := b.Directions()
	for j := range rescaled.Rows {
		floats.Div(rescaled.Row(j), scale)
	}
	vectors := b.Owners.Orthonormalize(kernel.Convert[float64](rescaled), 1e-12)
	change := b.Owners.ProductT(rescaled, vectors)
	centred = kernel.Product(centred, change)

	variances, axes, err := principalAxes(kernel.Covariance(centred))
	if err != nil {
		return nil, err
	}
	const samplesPerAxis = 3 // with fewer, the small variances are too uncertain
	kept := len(variances)
	for samples.Rows >= samplesPerAxis*b.Size() && kept > 1 && floats.Sum(variances[kept-1:]) < negligible {
		kept--
	}
	axes = axes.Slice(0, kept)
	aligned := &Aligned{
		Basis:   Basis{Origin: b.Expand(mean), Scale: scale, Vectors: kernel.Product(axes, vectors), Owners: b.Owners},
		Samples: kernel.ProductT(centred, axes),
		turn:    kernel.ProductT(change, axes),
	}
	floats.Scale(-1, mean)
	aligned.turn.Append(kernel.Product(kernel.Vector(mean), aligned.turn).Data)
	for _, variance := range variances[:kept] {
		aligned.Spread = append(aligned.Spread, math.Sqrt(variance))
	}
	return aligned, nil
}

// FieldVariances returns the variance of the sampled solutions, summed over each field's unknowns.
func (b *Basis) FieldVariances(fields spec.Fields, samples host.Vectors) []float64 {
	_, centred := kernel.Centred(samples)
	c := kernel.Covariance(centred)
	variances := make([]float64, fields.Len())
	row := kernel.New[float64](1, b.Vectors.Cols)
	for j := range b.Size() {
		kernel.Mul(row, c.Slice(j, j+1), b.Vectors)
		for i, v := range b.Vectors.Row(j) {
			variances[fields.Of[i]] += b.Scale[i] * b.Scale[i] * v * row.Data[i]
		}
	}
	b.Owners.Sum(variances)
	for field, v := range variances {
		variances[field] = max(v, 0)
	}
	return variances
}
