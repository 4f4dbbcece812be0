package gp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// MostEquations bounds the values and slopes that Fit uses, as its cost is their cube.
const MostEquations = 3000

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
	if s.ValuesAlone {
		data.Slopes = nil
	}
	t := tabulate(data, MostEquations, MostEquations)
	if !s.suit(t.d) {
		s = defaultSettings(t.d)
	}
	p := &Process{offset: make([]float64, t.y.Cols)}
	misses := kernel.New[float64](t.cases, t.y.Cols)
	var amplitudes []float64
	for i, f := range s.Forms {
		c, err := f.condition(t)
		if err != nil {
			return nil, err
		}
		if i == 0 {
			amplitudes = c.amplitudes
		}
		floats.Scale(f.Share, c.shape.weights.Data)
		p.members = append(p.members, c.member)
		floats.AddScaled(p.offset, f.Share, c.offset)
		floats.AddScaled(misses.Data, f.Share, c.misses.Data)
	}
	floats.Scale(s.widening(t.cases), misses.Data)
	p.boundByRounding(misses, t)

	var sizes []float64
	nugget := math.Exp(s.Forms[0].Shape.Values[logNugget])
	p.sizer, sizes = newSizer(&p.members[0].shape, nugget, misses, amplitudes, roundingError(data.Y))
	f := &Fitted{process: p}
	f.gather(data, t.source, misses, sizes)
	if !finite(f.misses) || !kernel.Finite(f.sizes) {
		return nil, errNotFinite
	}
	return f, nil
}

// boundByRounding replaces any miss that is shorter than the process's own at that case. The formula for leaving a
// case out knows nothing of rounding errors, which are the larger part where a process is nearly exact.
func (p *Process) boundByRounding(misses Batch, t table) {
	var w Workspace
	for from := 0; from < t.cases; from += together {
		answers := evaluateRows(p, &w, t.x.Slice(from, min(from+together, t.cases)), nil)
		for row := range answers.Rows {
			own, i := answers.Row(row), from+row
			floats.Sub(own, t.y.Row(t.first(i)))
			if kernel.Norm(own) > kernel.Norm(misses.Row(i)) {
				copy(misses.Row(i), own)
			}
		}
	}
}

// gather puts the table's misses and sizes in the data's order, and predicts the cases that the table dropped.
func (f *Fitted) gather(data Data, source []int, misses Batch, sizes []float64) {
	f.misses = kernel.New[float64](data.Y.Rows, data.Y.Cols)
	f.sizes = make([]float64, data.Y.Rows)
	for i, row := range source {
		copy(f.misses.Row(row), misses.Row(i))
		f.sizes[row] = sizes[i]
	}
	var w Workspace
	for i, size := range f.sizes {
		if dropped := size == 0; dropped {
			f.process.evaluate(&w, data.X.Row(i))
			floats.SubTo(f.misses.Row(i), w.y, data.Y.Row(i))
			f.sizes[i] = f.process.size(&w)
		}
	}
}

// Process returns what a model file keeps.
func (f *Fitted) Process() *Process { return f.process }

// LeaveOneOut returns each case's prediction minus its truth when its value and slopes are left out, and the size
// that the process would then have claimed. The misses are widened by the optimism that Tune measured, so that they
// stand for cases that the hyperparameters have not seen. The caller may not change either.
func (f *Fitted) LeaveOneOut() (misses Batch, sizes []float64) { return f.misses, f.sizes }
