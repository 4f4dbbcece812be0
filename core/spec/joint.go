package spec

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/pddlvm/pddlvm/internal/gaussian"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// Batch holds one vector a row.
type Batch = kernel.Matrix[float64]

// UsualCut is the share of a field's variance that its modes leave out by default.
const UsualCut = 1e-4

const (
	mostPoints = 1 << 21
	// mostModeValues bounds a field's modes times its points by default. A query reads them all: a gigabyte.
	mostModeValues = 1 << 28
	roughest       = 0.1
)

// Smoothness is Matern's. JSON has null for an infinite one.
type Smoothness float64

// MarshalJSON implements json.Marshaler.
func (s Smoothness) MarshalJSON() ([]byte, error) {
	if math.IsInf(float64(s), 1) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(s))
}

// UnmarshalJSON implements json.Unmarshaler.
func (s *Smoothness) UnmarshalJSON(text []byte) error {
	*s = Smoothness(math.Inf(1))
	return json.Unmarshal(text, (*float64)(s))
}

// Joint says how the values of a normal or lognormal block go together. It is declared with a Covariance, or as a
// random field with Points, Length, Smoothness and perhaps Modes. Space.Add finds the rest.
type Joint struct {
	Covariance Batch      `json:"-"`
	Points     Batch      `json:"-"`
	Length     []float64  `json:"length,omitempty"` // one, or one for each axis
	Smoothness Smoothness `json:"smoothness,omitzero"`

	Modes        int     `json:"modes"` // 0 asks for the default
	VarianceKept float64 `json:"variance_kept"`
	// Expansion is that of the values, or of their logarithms, less their means and over their standard deviations.
	Expansion gaussian.Modes `json:"-"`

	yields bool // its modes may be cut to make room for later blocks
	field  *gaussian.Field
	test   gaussian.Test
	rest   func() []float64
}

// IsField reports whether the block is a random field.
func (b Block) IsField() bool { return b.Joint != nil && b.Joint.Points.Cols > 0 }

// RestVariances returns the share of each value's variance that the modes lack.
func (j *Joint) RestVariances() []float64 { return j.rest() }

// Field returns the random field, or nil for a block with a covariance.
func (j *Joint) Field() *gaussian.Field { return j.field }

// standardDeviations checks a covariance, and returns the roots of its diagonal.
func standardDeviations(c Batch) ([]float64, error) {
	const asymmetry = 1e-6 // of a correlation, as after rounding
	if at := kernel.FirstNonFinite(c.Data); at >= 0 {
		return nil, fmt.Errorf("entry (%d, %d) of its covariance is %v, but all must be finite. Mend it",
			at/c.Cols, at%c.Cols, c.Data[at])
	}
	std := make([]float64, c.Rows)
	for i := range std {
		if std[i] = math.Sqrt(c.Row(i)[i]); !(std[i] > 0) {
			return nil, fmt.Errorf("its covariance is not positive definite: entry (%d, %d) is %g, but a variance "+
				"must be positive. Declare a constant in a block of its own", i, i, c.Row(i)[i])
		}
		for j := range i {
			if math.Abs(c.Row(i)[j]-c.Row(j)[i]) > asymmetry*std[i]*std[j] {
				return nil, fmt.Errorf("its covariance is not symmetric: entry (%d, %d) is %g, but (%d, %d) is %g. "+
					"Give the whole matrix, not a triangle or a factor", j, i, c.Row(j)[i], i, j, c.Row(i)[j])
			}
		}
	}
	return std, nil
}

func (j *Joint) checkField(size, room int) error {
	points := j.Points
	switch at := kernel.FirstNonFinite(points.Data); {
	case points.Cols > gaussian.MostAxes || points.Rows != size:
		return fmt.Errorf("it has %d points of %d coordinates, but needs %d points of 1, 2 or 3. "+
			"Give one point after another", points.Rows, points.Cols, size)
	case at >= 0:
		return fmt.Errorf("coordinate %d of point %d is %v, but all must be finite. Mend or remove that point",
			at%points.Cols, at/points.Cols, points.Data[at])
	case len(j.Length) != 1 && len(j.Length) != points.Cols:
		return fmt.Errorf("length has %d values, but the points have %d coordinates. Give one, or one for each axis",
			len(j.Length), points.Cols)
	case slices.ContainsFunc(j.Length, func(length float64) bool { return !(length > 1e-100 && length < 1e100) }):
		return fmt.Errorf("length is %g, but must be positive and finite. Give it in the units of the points", j.Length)
	case slices.Max(points.Data) > 1e12*slices.Min(j.Length) || slices.Min(points.Data) < -1e12*slices.Min(j.Length):
		return fmt.Errorf("length is %g, which the coordinates cannot resolve. Give it in the units of the points",
			j.Length)
	case !(j.Smoothness >= roughest):
		return fmt.Errorf("smoothness is %g, but must be at least %g. The usual ones are 0.5, 1.5, 2.5 and infinity",
			j.Smoothness, roughest)
	case j.Modes < 0 || j.Modes > room:
		return fmt.Errorf("modes is %d, but the limit is %d for all blocks together, and %d are left. "+
			"Ask for fewer, or leave modes out", j.Modes, maxEntries, room)
	case !memory.Fits(2 * 4 * float64(j.Modes) * float64(size)):
		return fmt.Errorf("%d modes at %d points do not fit this machine's memory. Ask for fewer", j.Modes, size)
	}
	return nil
}

// expanded returns a copy with its modes, of which there may be room. One that has them already keeps them.
func (j Joint) expanded(std []float64, room int) (_ *Joint, err error) {
	if j.Points.Cols > 0 {
		j.Points, j.Length = kernel.Convert[float64](j.Points), slices.Clone(j.Length)
		j.field = gaussian.NewField(j.Points, j.Length, float64(j.Smoothness))
	}
	switch {
	case j.Expansion.Len() > 0:
	case j.field != nil && j.Modes > 0:
		j.Expansion, err = j.field.Modes(j.Modes, 0)
	case j.field != nil:
		j.yields = true
		j.Expansion, err = j.field.Modes(min(room, mostModeValues/j.Points.Rows), UsualCut)
	default:
		if j.Expansion, err = gaussian.OfCorrelations(correlations(j.Covariance, std)); err != nil {
			err = fmt.Errorf("its covariance cannot be used: %w", err)
		}
	}
	if err != nil {
		return nil, err
	}
	j.Covariance = Batch{}
	return j.withModes(j.Expansion.Len()), nil
}

func correlations(covariance Batch, std []float64) Batch {
	c := kernel.New[float64](len(std), len(std))
	for i := range std {
		for k := range std {
			c.Row(i)[k] = (covariance.Row(i)[k] + covariance.Row(k)[i]) / 2 / std[i] / std[k]
		}
	}
	return c
}

// withModes returns a copy with only the leading modes.
func (j Joint) withModes(count int) *Joint {
	j.Expansion = j.Expansion.First(count)
	j.Modes, j.VarianceKept = count, 1-j.Expansion.Cut()
	j.test = gaussian.NewTest(j.Expansion, trainedDeviations)
	j.rest = sync.OnceValue(j.Expansion.RestVariances)
	return &j
}

// fitted returns the blocks with no more entries than the limit. Fields whose modes were left to the default give
// up those that hold the least of their variance.
func fitted(blocks []Block) []Block {
	counts, total := make([]int, len(blocks)), 0
	var yielding []int
	for i, b := range blocks {
		counts[i] = b.Entries()
		total += counts[i]
		if b.Joint != nil && b.Joint.yields {
			yielding = append(yielding, i)
		}
	}
	lastShare := func(i int) float64 {
		if counts[i] == 1 {
			return math.Inf(1)
		}
		size := blocks[i].Joint.Expansion.Sizes[counts[i]-1]
		return size * size / float64(blocks[i].Size)
	}
	for ; total > maxEntries; total-- {
		counts[slices.MinFunc(yielding, func(a, b int) int { return cmp.Compare(lastShare(a), lastShare(b)) })]--
	}
	for _, i := range yielding {
		blocks[i].Joint = blocks[i].Joint.withModes(counts[i])
	}
	return blocks
}
