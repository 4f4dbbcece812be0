package gp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// MostEquations bounds the values and slopes that Fit uses, as its cost is their cube.
const MostEquations = 3000

// amplitudeMargin is how far the logarithm of a predicted amplitude may leave the range of the cases'.
const amplitudeMargin = 5

// Fitted is a process with what its cases say of its errors.
type Fitted struct {
	process *Process
	misses  Batch
	sizes   []float64
}

// Fit conditions a process on the data. Beyond MostEquations it drops the slopes of the last cases, and then cases
// evenly. Settings that were tuned for other inputs, or not at all, give way to defaults.
func Fit(data Data, s Settings) (*Fitted, error) {
	if err := data.check(); err != nil {
		return nil, err
	}
	t := tabulate(data, MostEquations, MostEquations)
	if !s.suit(data) {
		s = defaultSettings(t.d)
	}
	p, misses, err := condition(data, t, s)
	if err != nil {
		return nil, err
	}
	f := &Fitted{process: p, misses: kernel.New[float64](data.Y.Rows, data.Y.Cols)}
	f.measure(data, t, misses, math.Exp(s.Groups[0].Hyper.Values[logNugget]))
	if !finite(f.misses) || !kernel.Finite(f.sizes) {
		return nil, errNotFinite
	}
	return f, nil
}

// leftOut holds what the other cases predict for each case of a table.
type leftOut struct {
	misses     Batch
	amplitudes []float64
}

// condition returns a process that still lacks its sizer.
func condition(data Data, t table, s Settings) (*Process, leftOut, error) {
	k := t.y.Cols
	p := &Process{zero: make([]float64, k)}
	out := leftOut{kernel.New[float64](t.cases, k), make([]float64, t.cases)}
	floats.AddConst(1, out.amplitudes)
	shape := t
	if s.Amplitude != nil && data.Zero != nil {
		if logAmplitude, normalised, ok := t.factored(data.Zero, data.ZeroDistance); ok {
			r, err := regress(*s.Amplitude, data.Inputs, logAmplitude)
			if err != nil {
				return nil, out, err
			}
			shape = normalised
			copy(p.zero, data.Zero)
			p.logAmplitude = new(r.term(0, 1))
			for i := range t.cases {
				out.amplitudes[i] = logAmplitude.y.Data[t.first(i)]
			}
			p.limits = [2]float64{floats.Min(out.amplitudes) - amplitudeMargin, floats.Max(out.amplitudes) + amplitudeMargin}
			for i, miss := range r.misses.Data {
				out.amplitudes[i] = math.Exp(min(max(out.amplitudes[i]+miss, p.limits[0]), p.limits[1]))
			}
		}
	}
	for i, g := range s.Groups {
		from, to := min(g.From, k), min(g.To, k)
		if from == to && i > 0 {
			continue
		}
		r, err := regress(g.Hyper, data.Inputs, shape.with(shape.y.Columns(from, to)))
		if err != nil {
			return nil, out, err
		}
		p.terms = append(p.terms, r.term(from, g.Share))
		for i := range t.cases {
			floats.AddScaled(out.misses.Row(i)[from:to], g.Share, r.misses.Row(i))
		}
	}
	for i, amplitude := range out.amplitudes {
		miss, y, truth := out.misses.Row(i), t.y.Row(t.first(i)), shape.y.Row(t.first(i))
		for j := range miss {
			miss[j] = amplitude*miss[j] + (p.zero[j] + amplitude*truth[j] - y[j])
		}
	}
	return p, out, nil
}

// measure gives the process its sizer, and sets the misses and the sizes of all the data's cases.
func (f *Fitted) measure(data Data, t table, out leftOut, nugget float64) {
	p := f.process
	var variances []float64
	p.sizer, variances = newSizer(&p.terms[0], nugget)
	p.sizer.leastSize = max(singleRounding*math.Sqrt(sumOfSquares(data.Y)/float64(data.Y.Rows)), 1e-30)
	for i, variance := range variances {
		p.sizer.levels[i] = kernel.Norm(out.misses.Row(i)) / (out.amplitudes[i] * math.Sqrt(variance))
	}
	f.sizes = make([]float64, data.X.Rows)
	points := p.terms[0].points.Transposed()
	squares := make([]float64, t.cases)
	for i, source := range t.source {
		halfSquares(squares, points.Row(i), p.terms[0].points)
		f.sizes[source] = p.sizer.size(out.amplitudes[i], p.sizer.level(squares, i), variances[i])
		copy(f.misses.Row(source), out.misses.Row(i))
	}
	var w Workspace
	for i, size := range f.sizes {
		if size == 0 { // the case was dropped
			p.evaluate(&w, data.X.Row(i))
			floats.AddScaledTo(f.misses.Row(i), p.zero, w.amplitude, w.shape)
			floats.Sub(f.misses.Row(i), data.Y.Row(i))
			f.sizes[i] = p.size(&w)
		}
	}
}

// Process returns what a model file keeps.
func (f *Fitted) Process() *Process { return f.process }

// LeaveOneOut returns each case's prediction minus its truth when its value and slopes are left out, and the size
// that the process would then have claimed. The hyperparameters have seen every case. The caller may not change either.
func (f *Fitted) LeaveOneOut() (misses Batch, sizes []float64) { return f.misses, f.sizes }
