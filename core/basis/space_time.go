package basis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Limits bound the size of a model of trajectories.
type Limits struct {
	// Error is about that of the forward map, relative to the variance. What is far smaller is cut.
	Error float64
	// Vectors is the most in space, for each field.
	Vectors int
	// Values is the most that both bases may hold together, unless the one in time would be left too short.
	Values int
}

// SpaceTime is some trajectories of a Space, compressed again across the cases. Each is then a few coordinates,
// which a forward map can learn as it would a steady solution.
type SpaceTime struct {
	// Coordinates has a row for each case. Distances between them are those between the standardised trajectories,
	// and their lengths are the distances from rest.
	Coordinates host.Vectors
	// Most is how many coefficients a model may have.
	Most int
	// Lost is the share of the variance that the coordinates lack.
	Lost float64
	// Variances are those of the fields over the cases, or 0 for one that the parameters do not change.
	Variances []float64

	space  *Space
	cases  []int
	axes   []host.Vectors // that are kept of each field's vectors
	cut    []host.Vectors // and the first of the others
	scales []float64      // of each field
	span   *Span          // of the cases' standardised levels
	rest   []float64      // its coefficients of the state from which the solutions grow
}

// Compress returns the trajectories with those numbers, of which there must be two.
func (s *Space) Compress(cases []int, limits Limits) (*SpaceTime, error) {
	const (
		inSpace, inTime = 0.005, 0.02 // of the squared error, what each of the two cuts may add
		fewest, most    = 32, 1024    // coefficients
		each            = 64          // cases are taken in at a time
	)
	t := &SpaceTime{space: s, cases: cases}
	values, err := t.cutSpace(inSpace*limits.Error, limits.Vectors)
	if err != nil {
		return nil, err
	}
	length := s.levels * t.width()
	t.Most = min(max((limits.Values-values)/length, fewest), most)
	t.span = NewSpan(spec.Fields{Names: []string{""}, Of: make([]int32, length)}, nil, t.Most)
	t.span.finest = max(finestDirection, math.Sqrt(inTime*limits.Error))
	for first := 0; first < len(cases); first += each {
		var block []Snapshot
		for i := first; i < min(first+each, len(cases)); i++ {
			levels, lost := t.Levels(i)
			block = append(block, Snapshot{U: levels.Data})
			t.Lost += floats.Sum(lost.Data) / float64(len(cases))
		}
		if err := t.span.Add(block); err != nil {
			return nil, err
		}
	}
	t.Lost += t.span.Lost
	t.placeAtRest()
	return t, nil
}

// cutSpace turns each field to its principal axes, drops those that hold less than a share of its variance, and gives
// all fields equal shares of a total variance of 1. It returns the values that the vectors then have.
func (t *SpaceTime) cutSpace(share float64, most int) (values int, err error) {
	const noise = 1e-6 // of how far a field moves; a spread below it is the solver's error
	const fewestCut = 32
	var varying float64
	for i := range t.space.fields {
		f := &t.space.fields[i]
		variance, meanSquare := f.variance(t.cases)
		squares, axes, err := f.axes(t.cases)
		if err != nil {
			return 0, err
		}
		scale := math.Sqrt(variance)
		if variance <= noise*noise*meanSquare {
			variance, scale = 0, math.Sqrt(meanSquare)
			t.Variances = append(t.Variances, 0)
		} else {
			t.Variances, varying = append(t.Variances, variance), varying+1
		}
		kept := min(len(squares)-negligibleTail(squares, share*variance/float64(t.space.levels)), most)
		t.axes, t.scales = append(t.axes, axes.Slice(0, kept)), append(t.scales, max(scale, leastFieldScale))
		t.cut = append(t.cut, axes.Slice(kept, min(kept+max(kept, fewestCut), axes.Rows)))
		values += kept * len(f.unknowns)
	}
	if varying == 0 {
		return 0, ErrConstant
	}
	floats.Scale(math.Sqrt(varying), t.scales)
	return values, nil
}

// leastFieldScale stands in for the scale of a field that never moves.
const leastFieldScale = 1e-100

func (t *SpaceTime) width() int { return widthOf(t.axes) }

func widthOf(fields []host.Vectors) (width int) {
	for _, axes := range fields {
		width += axes.Rows
	}
	return width
}

// Levels returns a case's coefficients in space, and the squared length that they lack of each field. Both have a
// row for each level, and are standardised.
func (t *SpaceTime) Levels(i int) (levels, lost host.Vectors) { return t.along(t.axes, i) }

// Beyond is Levels for the Further vectors. It takes what they hold from lost.
func (t *SpaceTime) Beyond(i int, lost host.Vectors) host.Vectors {
	beyond, _ := t.along(t.cut, i)
	for level := range beyond.Rows {
		row := beyond.Row(level)
		for field, axes := range t.cut {
			held := floats.Dot(row[:axes.Rows], row[:axes.Rows])
			lost.Row(level)[field], row = max(lost.Row(level)[field]-held, 0), row[axes.Rows:]
		}
	}
	return beyond
}

// Further returns, for each field, the first vectors in space that were cut.
func (t *SpaceTime) Further() (vectors []model.Floats) {
	for field, axes := range t.cut {
		vectors = append(vectors, t.vectors(field, axes))
	}
	return vectors
}

func (t *SpaceTime) vectors(field int, axes host.Vectors) model.Floats {
	f := &t.space.fields[field]
	if axes.Rows == 0 {
		return kernel.New[float32](0, len(f.unknowns))
	}
	return kernel.Convert[float32](kernel.Product(axes, f.vectors))
}

func (t *SpaceTime) along(fields []host.Vectors, i int) (levels, lost host.Vectors) {
	levels = kernel.New[float64](t.space.levels, widthOf(fields))
	lost = kernel.New[float64](t.space.levels, len(fields))
	first := 0
	for field, axes := range fields {
		own, lacking := t.space.fields[field].turned(t.cases[i], axes)
		scale := t.scales[field]
		for level := range levels.Rows {
			floats.ScaleTo(levels.Row(level)[first:first+axes.Rows], 1/scale, own.Row(level))
			lost.Row(level)[field] = lacking[level] / scale / scale
		}
		first += axes.Rows
	}
	return levels, lost
}

// SquaredNorm returns that of a case's trajectory, in the host's units.
func (t *SpaceTime) SquaredNorm(i int) float64 { return t.space.squaredNorms[t.cases[i]] }

// placeAtRest sets the coordinates. A kernel may learn the size of a solution apart from its shape, so their origin
// matters: it is the first level if all cases share that, and otherwise zero.
func (t *SpaceTime) placeAtRest() {
	level := make([]float64, 0, t.width())
	shared := true
	for field, axes := range t.axes {
		f := &t.space.fields[field]
		zero := make([]float64, len(f.unknowns))
		f.gather(zero, make([]float64, len(t.space.Origin)), t.space.Origin)
		along := kernel.ProductT(kernel.ProductT(kernel.Vector(zero), f.vectors), axes).Data
		floats.Scale(1/t.scales[field], along)
		level = append(level, along...)
		for _, at := range t.cases {
			shared = shared && kernel.Norm(f.coefficients[at].Row(0)) == 0
		}
	}
	if shared {
		clear(level)
	}
	rest := slices.Repeat(level, t.space.levels)
	t.rest = t.span.Project(rest)
	distance := floats.Distance(t.span.Expand(t.rest), rest, 2) / t.span.Scale[0]
	values := t.span.Values()
	t.Coordinates = kernel.Reserve[float64](values.Rows, values.Cols+1)
	for i := range values.Rows {
		floats.Sub(values.Row(i), t.rest)
		t.Coordinates.Append(append(values.Row(i), distance))
	}
}

// Decoder returns that of the trajectories, given a basis of the coordinates. unit is the length of a coefficient of
// 1 among the Levels.
func (t *SpaceTime) Decoder(times []float64, b *Basis) (_ *model.SpaceTime, unit float64) {
	size := t.span.Size()
	unit = t.span.Scale[0] * b.Scale[0]
	mean := t.span.Expand(floats.AddTo(make([]float64, size), b.Origin[:size], t.rest))
	floats.Scale(1/unit, mean)
	d := &model.SpaceTime{
		Times: times, Origin: t.space.Origin, Scale: make([]float64, len(t.space.Origin)),
		Mean: kernel.Convert[float32](kernel.Vector(mean)).Data,
		Core: kernel.Convert[float32](kernel.Product(b.Vectors.Columns(0, size), t.span.Vectors)),
	}
	for field, axes := range t.axes {
		f := &t.space.fields[field]
		d.Space = append(d.Space, model.FieldVectors{Unknowns: f.unknowns, Vectors: t.vectors(field, axes)})
		for _, i := range f.unknowns {
			d.Scale[i] = unit * t.scales[field]
		}
	}
	return d, unit
}

// Novelty returns the share of the variance by which the last few cases lie beyond every combination of the others.
// It is 0 if the cases are too few to tell, or more than their coordinates.
func (t *SpaceTime) Novelty() (novelty float64) {
	const fewestCases, triedShare = 16, 4
	cases := t.Coordinates.Rows
	if cases < fewestCases || cases > t.span.Size()*2 {
		return 0
	}
	_, centred := kernel.Centred(t.Coordinates)
	variance, tried := floats.Dot(centred.Data, centred.Data)/float64(cases), cases/triedShare
	values := kernel.Convert[float64](t.Coordinates)
	others, last := values.Slice(0, cases-tried), values.Slice(cases-tried, cases)
	takeOut(last, kernel.Orthonormalize(others, finestDirection))
	return floats.Dot(last.Data, last.Data) / float64(tried) / variance
}
