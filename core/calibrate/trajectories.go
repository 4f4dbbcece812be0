package calibrate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Trajectory is a solved case of a model with times, in the standardised units of its decoder.
type Trajectory struct {
	P []float64
	// Levels has the coefficients in space, Beyond those along the Evidence's further vectors, and Lost the squared
	// length that both lack of each field. All have a row for each level.
	Levels, Beyond model.Floats
	Lost           model.Batch
	// SquaredNorm is that of the solution, in the host's units.
	SquaredNorm float64

	// C is what the forward map answers if it has not seen the case, and Size the size that it gives its error.
	C    []float32
	Size float64
}

// Evidence is what the bands of a model with times are fitted to: a kernel's own cases, each left out in turn.
type Evidence struct {
	// Cases lose their Levels, in whose place the misses are kept.
	Cases []Trajectory
	// Further has, for each field, the first vectors that were cut from the decoder's.
	Further []model.Floats
	// Learnt counts all cases that the forward map has learnt from.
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
	widening := studentFactor(len(e.Cases)) * margin(e.Learnt, d.Size())
	score := newTimeScore(&parts, e)
	for field := range d.Space {
		misses := newFieldMisses(d, e, field)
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
	scale := d.Scale[d.Space[field].Unknowns[0]]
	unit := scale * scale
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

// refitOverTime is fitter.fit for a model with times. Its bands keep their shapes, and get new lengths.
func (f fitter) refitOverTime(m *model.Model, solved Cases) (*model.Model, error) {
	const mostRatios = 1 << 23
	rescaled, err := f.rescale(m, solved)
	if err != nil {
		return nil, err
	}
	bands, dofs, fields := *m.TimeBands(), len(m.Fields.Of), m.Fields.Len()
	ratios, answer := make([][]float64, len(bands.Lengths.Data)), model.NewAnswer(1, m.Dofs())
	stride := min(1+m.Dofs()*solved.Len()/mostRatios, dofs)
	for c := range solved.Len() {
		if err := m.ForwardAt(solved.P.Slice(c, c+1), answer); err != nil {
			return nil, err
		}
		for i := c % stride; i < m.Dofs(); i += stride {
			if std := answer.Std.Data[i]; f.varies[i] && std > 0 {
				at := i/dofs*fields + int(m.Fields.Of[i%dofs])
				ratios[at] = append(ratios[at], math.Abs(solved.U.Row(c)[i]-answer.Mean.Data[i])/std)
			}
		}
	}
	bands.Lengths = kernel.Convert[float32](bands.Lengths)
	for at, own := range ratios {
		bands.Lengths.Data[at] *= float32(studentFactor(solved.Len()) * coveringFactor(own))
	}
	parts := m.Parts
	parts.InverseMap, parts.ErrorModel = rescaled.InverseMap, bands.ErrorModel(m.Decoder.(*model.SpaceTime))
	return model.New(parts), nil
}
