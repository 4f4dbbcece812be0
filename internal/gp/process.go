package gp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Process predicts coefficients as zero + amplitude * shape, where the shape is a sum of terms.
// It never changes, so any number of goroutines may use it.
type Process struct {
	zero         []float64
	logAmplitude *term      // nil where the amplitude is 1
	limits       [2]float64 // of the logarithm of the amplitude
	terms        []term
	sizer        sizer // sees a point as the first term does
}

// Workspace is the memory of one goroutine's predictions. Its zero value is ready for use.
type Workspace struct {
	at                location
	x, shape, product []float64
	amplitude         float64
}

// Predict sets a row of y for each row of x. Unless sizes is nil, it also sets a positive number for each row,
// proportional to the expected length of its error. It allocates only at the first use of w.
func (p *Process) Predict(y kernel.Matrix[float32], sizes []float64, x kernel.Matrix[float32], w *Workspace) {
	w.x = resized(w.x, x.Cols)
	for i := range x.Rows {
		kernel.Copy(w.x, x.Row(i))
		p.evaluate(w, w.x)
		row := y.Row(i)
		for j, shape := range w.shape {
			row[j] = rounded(p.zero[j] + w.amplitude*shape)
		}
		if sizes != nil {
			sizes[i] = p.size(w)
		}
	}
}

// evaluate sets w's amplitude and shape, and leaves its location as the first term sees it.
func (p *Process) evaluate(w *Workspace, x []float64) {
	w.shape = resized(w.shape, len(p.zero))
	clear(w.shape)
	w.amplitude = 1
	if p.logAmplitude != nil {
		w.amplitude = math.Exp(min(max(w.value(p.logAmplitude, x)[0], p.limits[0]), p.limits[1]))
	}
	for i := len(p.terms) - 1; i >= 0; i-- {
		t := &p.terms[i]
		floats.Add(w.shape[t.from:][:t.weights.Cols], w.value(t, x))
	}
}

func (w *Workspace) value(t *term, x []float64) []float64 {
	t.locate(&w.at, x)
	w.product = resized(w.product, t.weights.Cols)
	if t.weights.Cols > 0 {
		kernel.Mul(kernel.Vector(w.product), kernel.Vector(w.at.features), t.weights)
	}
	return w.product
}

// size returns the size at the point that w was last evaluated at.
func (p *Process) size(w *Workspace) float64 {
	return p.sizer.size(w.amplitude, p.sizer.level(w.at.squares, -1), p.sizer.variance(w, &p.terms[0]))
}

// Linearize returns the prediction at x, and its slopes with a row for each input.
func (p *Process) Linearize(x []float32) (y []float32, slopes kernel.Matrix[float32]) {
	var w Workspace
	y = make([]float32, len(p.zero))
	p.Predict(kernel.Vector(y), nil, kernel.Vector(x), &w)
	sum := kernel.New[float64](len(x), len(y))
	if p.logAmplitude != nil {
		if value := w.value(p.logAmplitude, w.x)[0]; p.limits[0] < value && value < p.limits[1] {
			for a, slope := range p.logAmplitude.slopes(&w.at).Data {
				floats.ScaleTo(sum.Row(a), slope, w.shape)
			}
		}
	}
	for _, t := range p.terms {
		if t.weights.Cols == 0 {
			continue
		}
		t.locate(&w.at, w.x)
		part := t.slopes(&w.at)
		for a := range part.Rows {
			floats.Add(sum.Row(a)[t.from:][:part.Cols], part.Row(a))
		}
	}
	slopes = kernel.New[float32](len(x), len(y))
	for i, slope := range sum.Data {
		slopes.Data[i] = rounded(w.amplitude * slope)
	}
	return y, slopes
}

// Truncated returns the process of the first k columns. Its sizes are the same.
func (p *Process) Truncated(k int) *Process {
	short := *p
	k = min(k, len(p.zero))
	short.zero = p.zero[:k]
	short.terms = nil
	for i, t := range p.terms {
		if t.from >= k && i > 0 {
			continue
		}
		t.from = min(t.from, k)
		t.weights = kernel.Convert[float64](t.weights.Columns(0, min(t.weights.Cols, k-t.from)))
		short.terms = append(short.terms, t)
	}
	return &short
}
