package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Trajectory is a solved case of a model with times, in the standardised units of its decoder.
type Trajectory struct {
	P []float64
	// Levels has the coefficients in space, and Lost the squared length that they lack of each field. Both have a
	// row for each level.
	Levels model.Floats
	Lost   model.Batch
	// SquaredNorm is that of the solution, in the host's units.
	SquaredNorm float64

	// C is what the forward map answers if it has not seen the case, and Size the size that it gives its error.
	C    []float32
	Size float64
}

// NewTrajectory returns a whole solution as a model with times sees it. The model has not learnt from it.
func NewTrajectory(m *model.Model, p, u []float64) Trajectory {
	const together = 48 // levels
	d, dofs := m.Decoder.(*model.SpaceTime), len(m.Fields.Of)
	t := Trajectory{
		P: slices.Clone(p), Levels: kernel.Reserve[float32](m.Levels(), d.Width()),
		Lost: kernel.New[float64](m.Levels(), m.Fields.Len()), SquaredNorm: floats.Dot(u, u),
	}
	for some := range slices.Chunk(u, together*dofs) {
		x, first := kernel.New[float32](len(some)/dofs, dofs), t.Levels.Rows
		for at, value := range some {
			x.Data[at] = float32((value - d.Origin[at%dofs]) / d.Scale[at%dofs])
		}
		levels := d.ProjectInSpace(x)
		d.InSpace(levels, func(row int, unknowns []int, values []float32) {
			for at, i := range unknowns {
				t.Lost.Row(first + row)[m.Fields.Of[i]] += math.Pow(float64(x.Row(row)[i]-values[at]), 2)
			}
		})
		for row := range levels.Rows {
			t.Levels.Append(levels.Row(row))
		}
	}
	return t
}

// Evidence is what the bands of a model with times are fitted to.
type Evidence struct {
	// Cases lose their Levels, in whose place the misses are kept.
	Cases []Trajectory
	// Learnt counts the cases of a forward map that has learnt from these, and is 0 if they were held out.
	Learnt int
	// Weight is as in LeftOut.
	Weight float64
	// Accuracy is that in the coefficients, of which the inverse map's part stands.
	Accuracy model.Accuracy
}

// OverTime returns the model with the bands that the evidence calls for at each time, and its accuracy. The parts
// need no error model. Each field is fitted by itself.
func OverTime(parts model.Parts, e Evidence) (*model.Model, model.Accuracy) {
	d, count := parts.Decoder.(*model.SpaceTime), float64(len(e.Cases))
	bands := &model.TimeBands{
		Lengths: kernel.New[float32](len(d.Times), len(d.Space)),
		Shapes:  kernel.New[float32](windows(len(d.Times), len(d.Origin)), len(d.Origin)),
		Samples: takeMisses(&parts, e.Cases),
	}
	widening := studentFactor(len(e.Cases))
	if e.Learnt > 0 {
		widening *= margin(e.Learnt, d.Size())
	}
	score := newTimeScore(&parts, e)
	first := 0
	for field, own := range d.Space {
		misses := newFieldMisses(e.Cases, field, first, own)
		first += own.Vectors.Rows
		gains := misses.gains(bands.Shapes.Rows, widening, &score.within)
		for level, squared := range misses.squaredLengths {
			bands.Lengths.Row(level)[field] = float32(gains[level] * math.Sqrt(squared))
		}
		misses.setShapes(bands.Shapes)
		score.add(field, misses.squares)
	}
	for _, c := range e.Cases {
		bands.Size += c.Size * c.Size / count
	}
	bands.Size, bands.Distance = math.Sqrt(bands.Size), toleranceFor(score.standardised)
	parts.ErrorModel = bands.ErrorModel(d)
	return model.New(parts), score.accuracy()
}

// windows returns how many shapes the bands have. Each adds one level's length to the model's file.
func windows(levels, dofs int) int {
	const fewest, most, mostValues = 8, 64, 1 << 20
	return min(max(mostValues/dofs, fewest), most, levels)
}

// takeMisses turns the cases' levels into the errors of their answers, in units of their sizes. What single precision
// hides of them counts as lost. It returns some of the errors as a model keeps them.
func takeMisses(parts *model.Parts, cases []Trajectory) model.Misses {
	const mostKept, together, rounding = 128, 16, 1.5e-7
	d, inputs := parts.Decoder.(*model.SpaceTime), len(parts.Space.Select(spec.Varying))
	kept := min(len(cases), mostKept)
	samples := model.Misses{X: kernel.New[float32](kept, inputs), Inside: kernel.New[float32](kept, d.Size())}
	for from := 0; from < len(cases); from += together {
		some := cases[from:min(from+together, len(cases))]
		c := kernel.Reserve[float32](len(some), d.Size())
		for _, t := range some {
			c.Append(t.C)
		}
		misses := d.InTime(c, true)
		for i, t := range some {
			for level := range t.Levels.Rows {
				row := t.Levels.Row(level)
				for field, own := range d.Space {
					t.Lost.Row(level)[field] += rounding * rounding * sumOfSquares(row[:own.Vectors.Rows])
					row = row[own.Vectors.Rows:]
				}
			}
			for at, answer := range misses.Row(i) {
				t.Levels.Data[at] = (t.Levels.Data[at] - answer) / float32(t.Size)
			}
			copy(misses.Row(i), t.Levels.Data)
		}
		if to := min(from+len(some), kept); to > from {
			kernel.Dots32(samples.Inside.Slice(from, to), misses.Slice(0, to-from), d.Core)
		}
	}
	for i := range kept {
		parts.Encode(samples.X.Row(i), cases[i].P)
	}
	return samples
}

func sumOfSquares(values []float32) (sum float64) {
	for _, v := range values {
		sum += float64(v) * float64(v)
	}
	return sum
}

// timeScore gathers the accuracy of a model with times.
type timeScore struct {
	Evidence
	parts        *model.Parts
	within       histogram
	standardised float64   // the mean squared error
	squares      []float64 // of each case's error, in the host's units
	byTime       []model.Number
	byField      map[string]model.Number
}

func newTimeScore(parts *model.Parts, e Evidence) *timeScore {
	return &timeScore{
		Evidence: e, parts: parts, squares: make([]float64, len(e.Cases)),
		byTime: make([]model.Number, parts.Levels()), byField: map[string]model.Number{},
	}
}

// add takes a field's squared errors in units of the sizes, with a row for each case and a column for each level.
func (s *timeScore) add(field int, squares model.Batch) {
	d := s.parts.Decoder.(*model.SpaceTime)
	unit := math.Pow(d.Scale[d.Space[field].Unknowns[0]], 2)
	byTime := make([]float64, squares.Cols)
	for i, c := range s.Cases {
		floats.AddScaled(byTime, c.Size*c.Size/float64(len(s.Cases)), squares.Row(i))
		s.squares[i] += unit * c.Size * c.Size * floats.Sum(squares.Row(i))
	}
	s.standardised += floats.Sum(byTime)
	name, variance := s.parts.Fields.Names[field], s.parts.FieldVariance[field]
	if s.byField[name] = model.Missing; variance == 0 {
		return
	}
	floats.Scale(s.Weight*unit/variance, byTime)
	s.byField[name] = model.Number(floats.Sum(byTime))
	for level, share := range byTime {
		s.byTime[level] = max(s.byTime[level], model.Number(share*float64(len(byTime))))
	}
}

func (s *timeScore) accuracy() model.Accuracy {
	a := s.Accuracy
	a.Cases, a.FieldError, a.ErrorByTime, a.ForwardError = len(s.Cases), s.byField, s.byTime, 0
	for _, own := range s.byField {
		if own > a.ForwardError {
			a.ForwardError = own
		}
	}
	var normalized, nonZero float64
	for i, c := range s.Cases {
		if c.SquaredNorm > 0 {
			normalized += s.squares[i] / c.SquaredNorm
			nonZero++
		}
	}
	a.ForwardMNSE = model.Number(s.Weight * normalized / nonZero)
	shares := make([]float64, model.Bands)
	s.within.cumulate(shares)
	a.ForwardCoverage = model.Number(shares[int(2/model.BandStep)-1])
	if a.Record != nil {
		copy(a.Record.Within.Row(0), shares)
	}
	return a
}

// refitWhole is Refit for a model with times.
func refitWhole(m *model.Model, solved Cases) (*model.Model, error) {
	if m.Fields.Rows.Partial() {
		return nil, fault.Argument.Errorf("a model with times is calibrated whole. Load it so")
	}
	cases := make([]Trajectory, solved.Len())
	for i := range cases {
		cases[i] = NewTrajectory(m, solved.P.Row(i), solved.U.Row(i))
	}
	fitted, accuracy, err := RefitOverTime(m, cases)
	if err != nil {
		return nil, err
	}
	fitted.Summary = Remeasured(m, accuracy)
	return fitted, nil
}

// RefitOverTime is Refit for a model with times, and for cases from NewTrajectory.
func RefitOverTime(m *model.Model, cases []Trajectory) (*model.Model, model.Accuracy, error) {
	d := m.Decoder.(*model.SpaceTime)
	projected := NewCases(len(m.Space.Entries), m.Size())
	x, c := kernel.New[float32](1, len(m.Varying)), kernel.New[float32](1, m.Size())
	for i := range cases {
		t := &cases[i]
		m.Encode(x.Data, t.P)
		answer, sizes := model.Predict(m.ForwardMap, x)
		t.C, t.Size = slices.Clone(answer.Row(0)), sizes.Data[0]
		change := slices.Clone(t.Levels.Data)
		for at, mean := range d.Mean {
			change[at] -= mean
		}
		kernel.Dots32(c, kernel.Vector(change), d.Core)
		projected.P.Append(t.P)
		projected.U.Append(kernel.Convert[float64](c).Data)
	}
	inner, accuracy, err := crossValidate(ofCoefficients(m), projected, true)
	if err != nil {
		return nil, accuracy, err
	}
	parts := m.Parts
	parts.InverseMap = inner.InverseMap
	fitted, accuracy := OverTime(parts, Evidence{Cases: cases, Weight: 1, Accuracy: accuracy})
	return fitted, accuracy, nil
}

// ofCoefficients returns the model whose solution is the coefficients of one with times.
func ofCoefficients(m *model.Model) *model.Model {
	d, size := m.Decoder.(*model.SpaceTime), m.Size()
	identity := kernel.New[float32](size, size)
	for j := range size {
		identity.Row(j)[j] = 1
	}
	parts := m.Parts
	parts.Fields = spec.Fields{Names: []string{""}, Of: make([]int32, size)}
	parts.Decoder = &model.Basis{Origin: make([]float64, size), Scale: slices.Repeat([]float64{1}, size), V: identity}
	parts.ErrorModel = &model.Modal{Factor: identity, Variance: make([]float32, size)}
	parts.FieldVariance = []float64{0}
	for field, variance := range m.FieldVariance {
		parts.FieldVariance[0] += variance / math.Pow(d.Scale[d.Space[field].Unknowns[0]], 2)
	}
	return model.New(parts)
}
