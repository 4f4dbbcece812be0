package gp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Process predicts coefficients as a sum over its members. It never changes, so any number of goroutines may use it.
type Process struct {
	offset  []float64
	members []member // the one with the largest share comes first
	sizer   sizer    // sees a point as the first member does
}

// member predicts amplitude * shape. Its share of the sum is part of the shape's weights.
type member struct {
	shape        term
	logAmplitude *term      // nil where the amplitude is 1
	limits       [2]float64 // of the logarithm of the amplitude
}

// Workspace is the memory of one goroutine's predictions. Its zero value is ready for use.
type Workspace struct {
	at            location
	x, y, product []float64
	amplitude     float64
	block         predictions
	backward      backward
}

// together is how many rows share one reading of the weights from memory.
const together = 48

// Predict sets a row of y for each row of x. Unless sizes is nil, it also sets a positive number for each row,
// proportional to the expected length of its error. It allocates only at the first use of w.
func (p *Process) Predict(y kernel.Matrix[float32], sizes []float64, x kernel.Matrix[float32], w *Workspace) {
	for from := 0; from < x.Rows; from += together {
		to := min(from+together, x.Rows)
		var own []float64
		if sizes != nil {
			own = sizes[from:to]
		}
		sums := evaluateRows(p, w, x.Slice(from, to), own)
		for i := range sums.Rows {
			row := y.Row(from + i)
			for j, value := range sums.Row(i) {
				row[j] = rounded(value)
			}
		}
	}
}

// predictions is the memory for some rows that are evaluated together.
type predictions struct{ amplitudes, features, shapes, sums []float64 }

func resizedBatch(data *[]float64, rows, columns int) Batch {
	*data = resized(*data, rows*columns)
	return kernel.View(*data, rows, columns)
}

// evaluateRows returns what evaluate sets for each row of x, to the bit. It sets the sizes unless they are nil.
func evaluateRows[T kernel.Float](p *Process, w *Workspace, x kernel.Matrix[T], sizes []float64) Batch {
	b := &w.block
	sums, shapes := resizedBatch(&b.sums, x.Rows, len(p.offset)), resizedBatch(&b.shapes, x.Rows, len(p.offset))
	w.x, b.amplitudes = resized(w.x, x.Cols), resized(b.amplitudes, x.Rows)
	for i := range x.Rows {
		copy(sums.Row(i), p.offset)
	}
	for at := len(p.members) - 1; at >= 0; at-- {
		m := &p.members[at]
		features := resizedBatch(&b.features, x.Rows, m.shape.weights.Rows)
		for i := range x.Rows {
			kernel.Copy(w.x, x.Row(i))
			m.setAmplitude(w, w.x)
			m.shape.locate(&w.at, w.x)
			b.amplitudes[i] = w.amplitude
			copy(features.Row(i), w.at.features)
			if at == 0 && sizes != nil {
				sizes[i] = p.size(w)
			}
		}
		if shapes.Cols > 0 {
			kernel.Mul(shapes, features, m.shape.weights)
		}
		for i, amplitude := range b.amplitudes {
			floats.AddScaled(sums.Row(i), amplitude, shapes.Row(i))
		}
	}
	return sums
}

// evaluate sets w.y, and leaves w's amplitude and location as the first member sees them.
func (p *Process) evaluate(w *Workspace, x []float64) {
	w.y = append(w.y[:0], p.offset...)
	for i := len(p.members) - 1; i >= 0; i-- {
		m := &p.members[i]
		m.setAmplitude(w, x)
		floats.AddScaled(w.y, w.amplitude, w.value(&m.shape, x))
	}
}

func (m *member) setAmplitude(w *Workspace, x []float64) {
	w.amplitude = 1
	if m.logAmplitude != nil {
		w.amplitude = m.amplitude(w.value(m.logAmplitude, x)[0])
	}
}

func (m *member) amplitude(logarithm float64) float64 {
	return math.Exp(min(max(logarithm, m.limits[0]), m.limits[1]))
}

// value moves w's location to x, and returns the term's value there, which lasts until w is used again.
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
	return p.sizer.size(w.amplitude, p.sizer.level(w.at.squares, -1), p.sizer.variance(w, &p.members[0].shape))
}

// Linearize returns the prediction at x, and its slopes with a row for each input.
func (p *Process) Linearize(x []float32) (y []float32, slopes kernel.Matrix[float32]) {
	y = make([]float32, len(p.offset))
	slopes = kernel.New[float32](len(x), len(y))
	if len(y) == 0 {
		return y, slopes
	}
	var w Workspace
	p.Predict(kernel.Vector(y), nil, kernel.Vector(x), &w)
	sum := make([]float64, len(slopes.Data))
	for _, m := range p.members {
		floats.Add(sum, m.slopes(&w, w.x).Data)
	}
	for i, slope := range sum {
		slopes.Data[i] = rounded(slope)
	}
	return y, slopes
}

// slopes returns the derivatives of amplitude * shape, with a row for each input.
func (m *member) slopes(w *Workspace, x []float64) Batch {
	amplitude := 1.0
	var logSlopes []float64
	if m.logAmplitude != nil {
		logarithm := w.value(m.logAmplitude, x)[0]
		amplitude = m.amplitude(logarithm)
		if m.limits[0] < logarithm && logarithm < m.limits[1] {
			logSlopes = m.logAmplitude.slopes(&w.at).Data
		}
	}
	shape := w.value(&m.shape, x)
	slopes := m.shape.slopes(&w.at)
	for a, logSlope := range logSlopes {
		floats.AddScaled(slopes.Row(a), logSlope, shape)
	}
	floats.Scale(amplitude, slopes.Data)
	return slopes
}

// Truncated returns the process of the first k columns. Its sizes are the same.
func (p *Process) Truncated(k int) *Process {
	k = min(k, len(p.offset))
	short := &Process{offset: p.offset[:k], sizer: p.sizer}
	for _, m := range p.members {
		m.shape.weights = kernel.Convert[float64](m.shape.weights.Columns(0, k))
		short.members = append(short.members, m)
	}
	return short
}
