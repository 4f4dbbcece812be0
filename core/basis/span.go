package basis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

const (
	// finestDirection is the least length, beside the solution's variation, that earns a vector. A model's single
	// precision would lose a shorter one.
	finestDirection = 1e-7
	// slopeWeight is what a slope counts for beside a solution: about the distance between two cases.
	slopeWeight = 0.3
	// blockRows are projected together, so that the vectors are read from memory once for all of them.
	blockRows = 64
)

// Span is the basis that full solves make: each solution and each slope adds what is new in it.
type Span struct {
	Basis
	// Lost is the variance that it has given up to stay within its size.
	Lost float64

	fields  spec.Fields
	most    int
	finest  float64
	moments fieldMoments
	rows    host.Vectors // the coefficients of each case's solution, and then of its slopes
	firsts  []int        // the row of each case's solution
}

// NewSpan returns an empty one, which keeps about the most vectors. noise is as in host.Scales, or nil.
func NewSpan(fields spec.Fields, noise []float64, most int) *Span {
	return &Span{
		Basis:  Basis{Vectors: kernel.New[float64](0, len(fields.Of)), Owners: fields.Rows.Group},
		fields: fields, most: most, finest: finestDirection, moments: newFieldMoments(fields, noise),
	}
}

// Snapshot is a solution, with a row of Slopes for each input or with none.
type Snapshot struct {
	U      []float64
	Slopes host.Vectors
}

// Add takes in some cases, of which it keeps only the coefficients.
func (s *Span) Add(cases []Snapshot) error {
	if len(cases) == 0 {
		return nil
	}
	for _, c := range cases {
		s.moments.add(c)
	}
	if s.Origin == nil {
		s.Origin, s.Scale = cases[0].U, s.fields.Spread(s.moments.scales())
	} else if s.drifted() {
		s.rescale()
	}
	block := kernel.Reserve[float64](blockRows, len(s.Origin))
	for i, c := range cases {
		s.firsts = append(s.firsts, s.rows.Rows+block.Rows)
		block.Append(c.U)
		floats.Sub(block.Row(block.Rows-1), s.Origin)
		for j := range c.Slopes.Rows {
			block.Append(c.Slopes.Row(j))
		}
		if block.Rows < blockRows && i < len(cases)-1 {
			continue
		}
		s.absorb(block)
		block = kernel.View(block.Data, 0, block.Cols)
		if s.Size() > s.most+s.most/4 {
			if err := s.compress(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Miss returns the mean squared distance of some cases from the span, or of the first of them if they are many.
func (s *Span) Miss(cases []Snapshot) (mean float64) {
	cases = cases[:min(len(cases), blockRows)]
	for _, c := range cases {
		mean += s.SquaredDistance(s.Project(c.U), c.U) / float64(len(cases))
	}
	return mean
}

// absorb appends the coefficients of some changes of the solution, which it overwrites.
func (s *Span) absorb(block host.Vectors) {
	for i := range block.Rows {
		floats.Div(block.Row(i), s.Scale)
	}
	known := s.removeKnown(block)
	fresh := kernel.Reserve[float64](block.Rows, block.Cols)
	for i := range block.Rows {
		left := slices.Clone(block.Row(i))
		if length := s.Owners.Orthogonalize(left, fresh); length > s.finest {
			floats.Scale(1/length, left)
			fresh.Append(left)
		}
	}
	s.removeKnown(fresh) // a short remainder has magnified the rounding error of the first pass
	fresh = s.Owners.Orthonormalize(fresh, 0.5)
	along := s.Owners.ProductT(block, fresh)
	for j := range fresh.Rows {
		s.Vectors.Append(fresh.Row(j))
	}
	s.rows = widened(s.rows, s.Size())
	for i := range block.Rows {
		s.rows.Append(slices.Concat(known.Row(i), along.Row(i)))
	}
}

// removeKnown takes from each row its part in the span, and returns the coefficients of that.
func (s *Span) removeKnown(block host.Vectors) host.Vectors {
	if s.Size() == 0 || block.Rows == 0 {
		return kernel.New[float64](block.Rows, s.Size())
	}
	known := s.Owners.ProductT(block, s.Vectors)
	floats.Sub(block.Data, kernel.Product(known, s.Vectors).Data)
	return known
}

// widened returns m with columns of zeros added.
func widened(m host.Vectors, columns int) host.Vectors {
	if m.Cols == columns {
		return m
	}
	wide := kernel.New[float64](m.Rows, columns)
	for i := range m.Rows {
		copy(wide.Row(i), m.Row(i))
	}
	return wide
}

// drifted reports whether the cases call for another scale in some field.
func (s *Span) drifted() bool {
	const tolerated = 1.5
	present := s.fields.Largest(s.Scale)
	for field, wanted := range s.moments.scales() {
		if max(wanted/present[field], present[field]/wanted) > tolerated {
			return true
		}
	}
	return false
}

// rescale takes the scales that the cases call for. It changes no array in place.
func (s *Span) rescale() {
	scale, rescaled := s.fields.Spread(s.moments.scales()), s.Directions()
	s.Scale = scale
	if s.Size() == 0 {
		return
	}
	for j := range rescaled.Rows {
		floats.Div(rescaled.Row(j), scale)
	}
	if s.fields.Len() == 1 { // the vectors stay as they are
		s.rows = kernel.Convert[float64](s.rows)
		floats.Scale(s.Owners.Norm(rescaled.Row(0)), s.rows.Data)
		return
	}
	s.Vectors = s.Owners.Orthonormalize(kernel.Convert[float64](rescaled), 1e-12)
	s.rows = kernel.Product(s.rows, s.Owners.ProductT(rescaled, s.Vectors))
}

// compress keeps the most vectors, and from then on passes over what is as small as that which it dropped.
func (s *Span) compress() error {
	lost, err := s.align(0)
	s.finest = max(s.finest, math.Sqrt(lost))
	return err
}

// Aligned returns a copy that is turned to the principal axes, with its origin at the mean. It lacks the axes
// that together hold less than the variance negligible, but has one even if nothing varies.
func (s *Span) Aligned(negligible float64) (*Span, error) {
	aligned := *s
	aligned.rescale()
	if aligned.Size() == 0 {
		aligned.Vectors = kernel.New[float64](1, len(s.Origin))
		aligned.Vectors.Data[0] = 1
		aligned.rows = widened(s.rows, 1)
	}
	_, err := aligned.align(negligible)
	return &aligned, err
}

// align is Aligned for s itself, and returns the variance that it drops. It changes no array in place.
func (s *Span) align(negligible float64) (lost float64, err error) {
	mean, centred := kernel.Centred(s.Values())
	rows, weighted := kernel.Convert[float64](s.rows), kernel.Convert[float64](s.rows)
	floats.Scale(slopeWeight, weighted.Data)
	for i, first := range s.firsts {
		copy(rows.Row(first), centred.Row(i))
		copy(weighted.Row(first), centred.Row(i))
	}
	gram := kernel.Covariance(weighted)
	floats.Scale(float64(weighted.Rows)/float64(len(s.firsts)), gram.Data)
	variances, axes, err := principalAxes(gram)
	if err != nil {
		return 0, err
	}
	kept := len(variances)
	for kept > s.most || (kept > 1 && lost+variances[kept-1] < negligible) {
		kept--
		lost += max(variances[kept], 0)
	}
	axes = axes.Slice(0, kept)
	s.Origin = s.Expand(mean)
	s.Vectors = kernel.Product(axes, s.Vectors)
	s.rows = kernel.ProductT(rows, axes)
	s.Lost += lost
	return lost, nil
}

// Values returns a copy of the coefficients of each case.
func (s *Span) Values() host.Vectors {
	values := kernel.Reserve[float64](len(s.firsts), s.Size())
	for _, first := range s.firsts {
		values.Append(s.rows.Row(first))
	}
	return values
}

// Spread returns the root of the mean square of each coefficient, over the cases and their slopes.
func (s *Span) Spread() []float64 {
	spread := make([]float64, s.Size())
	for j, column := range slices.Collect(slices.Chunk(s.rows.Transposed().Data, s.rows.Rows)) {
		spread[j] = max(kernel.Norm(column)/math.Sqrt(float64(len(column))), finestDirection)
	}
	return spread
}

// Slopes returns the coefficients of each case's slopes, which the caller may not change.
func (s *Span) Slopes() []host.Vectors {
	slopes := make([]host.Vectors, len(s.firsts))
	for i, first := range s.firsts {
		end := s.rows.Rows
		if i+1 < len(s.firsts) {
			end = s.firsts[i+1]
		}
		if end > first+1 {
			slopes[i] = s.rows.Slice(first+1, end)
		}
	}
	return slopes
}

// Varies reports, for each field, whether the cases differ in it by more than rounding error.
func (s *Span) Varies() []bool { return s.moments.varies() }
