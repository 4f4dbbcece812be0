package gp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// backward is the memory of AddGradient.
type backward struct{ weights, byFeature, byU, offset, byZ, byX []float64 }

// AddGradient adds to gradient the derivatives by x of the inner product of the prediction with some weights.
// It allocates only at the first use of w.
func (p *Process) AddGradient(gradient, x, weights []float32, w *Workspace) {
	a := &w.backward
	w.x = resized(w.x, len(x))
	a.weights = resized(a.weights, len(weights))
	a.byX = resized(a.byX, len(x))
	kernel.Copy(w.x, x)
	kernel.Copy(a.weights, weights)
	clear(a.byX)
	for i := range p.members {
		m := &p.members[i]
		amplitude, free := 1.0, false
		if m.logAmplitude != nil {
			logarithm := w.value(m.logAmplitude, w.x)[0]
			amplitude = m.amplitude(logarithm)
			free = m.limits[0] < logarithm && logarithm < m.limits[1]
		}
		m.shape.locate(&w.at, w.x)
		a.byFeature = resized(a.byFeature, m.shape.weights.Rows)
		kernel.Dots(kernel.Vector(a.byFeature), kernel.Vector(a.weights), m.shape.weights)
		m.shape.pull(a, &w.at, amplitude)
		if free {
			value := amplitude * floats.Dot(a.byFeature, w.at.features)
			m.logAmplitude.locate(&w.at, w.x)
			a.byFeature = append(a.byFeature[:0], m.logAmplitude.weights.Data...)
			m.logAmplitude.pull(a, &w.at, value)
		}
	}
	for j, slope := range a.byX {
		gradient[j] += rounded(slope)
	}
}

// pull adds to a.byX a factor times the derivatives of the inner product of the features with a.byFeature.
func (t *term) pull(a *backward, at *location, factor float64) {
	a.byU = resized(a.byU, t.d)
	a.offset = resized(a.offset, t.d)
	clear(a.byU)
	for i, s := range at.squares {
		_, f1, f2, _ := t.order.at(s)
		for j, u := range at.u {
			a.offset[j] = u - t.points.Data[j*t.cases+i]
		}
		by := a.byFeature[t.first(i):]
		along := f1 * by[0]
		if i < t.sloped {
			along -= f2 * floats.Dot(by[1:1+t.d], a.offset)
			floats.AddScaled(a.byU, -f1, by[1:1+t.d])
		}
		floats.AddScaled(a.byU, along, a.offset)
	}
	a.byZ = append(a.byZ[:0], a.byFeature[t.equations()+1:]...)
	for j, by := range a.byU {
		floats.AddScaled(a.byZ, by, t.axes.Row(j))
	}
	for j, by := range a.byZ {
		a.byX[j] += factor * by * at.dz[j]
	}
}
