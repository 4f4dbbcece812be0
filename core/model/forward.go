package model

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

func (m *Model) checkForward(p Batch, dofs int) error {
	return cmp.Or(m.checkParameters("the parameters", p.Cols, spec.All, len(m.Space.Entries)), CheckWidth("the solution", dofs, m.Dofs()))
}

// Forward answers with the solution for each parameter vector.
func (m *Model) Forward(p Batch, answer Answer) error {
	if err := m.checkForward(p, answer.Mean.Cols); err != nil {
		return err
	}
	s := m.scratch.Get().(*scratch)
	defer m.scratch.Put(s)
	for from := 0; from < p.Rows; from += m.chunk() {
		to := min(from+m.chunk(), p.Rows)
		x := resized(&s.input, to-from, len(m.Varying))
		for i := range x.Rows {
			m.Encode(x.Row(i), p.Row(from+i))
		}
		outputs, _ := m.Alpha.Apply(x, &s.network)
		m.expand(answer.Mean.Slice(from, to), outputs.Columns(0, m.Vectors.Rows), s)
		for i := from; i < to; i++ {
			excess := m.Excess(p.Row(i), nil)
			if answer.Std.Data != nil {
				m.forwardStd(answer.Std.Row(i), outputs.Row(i - from)[m.Vectors.Rows:], excess, s)
			}
			answer.finish(i, StatusOf(kernel.Finite(p.Row(i)), excess))
		}
	}
	return nil
}

// expand sets each row of u to the solution with that row's coefficients.
func (m *Model) expand(u Batch, c Floats, s *scratch) {
	field := resized(&s.field, c.Rows, m.Dofs())
	kernel.Dense(field, c, m.Vectors, nil, false)
	for i := range c.Rows {
		mean := u.Row(i)
		origin, scale := m.Origin[:len(mean)], m.Scale[:len(mean)]
		for j, v := range field.Row(i)[:len(mean)] {
			mean[j] = origin[j] + scale[j]*float64(v)
		}
	}
}

func (m *Model) forwardStd(std []float64, outputs []float32, excess float64, s *scratch) {
	spread := m.spread()
	if spread.profile != nil {
		floats.ScaleTo(std, m.ErrorSize(outputs[0], excess), spread.profile)
		return
	}
	variances, field := resized(&s.variance, 1, len(outputs)), resized(&s.field, 1, len(std))
	for j, output := range outputs {
		size := m.ErrorSize(output, excess)
		variances.Data[j] = float32(size * size)
	}
	kernel.Dense(field, variances, spread.variances, nil, false)
	for j, variance := range field.Data {
		std[j] = m.Scale[j] * math.Sqrt(float64(variance))
	}
}

// Derivatives sets each row of out to the derivatives of the forward mean at that row of p: that of
// unknown i by parameter j is at i * parameters + j. It is 0 by a constant.
func (m *Model) Derivatives(p Batch, dofs int, out Batch) error {
	if err := m.checkForward(p, dofs); err != nil {
		return err
	}
	x, field := make([]float32, len(m.Varying)), kernel.New[float32](len(m.Varying), m.Dofs())
	for i := range p.Rows {
		m.Encode(x, p.Row(i))
		_, slopes := m.Alpha.Linearize(x)
		kernel.Dense(field, slopes.Columns(0, m.Vectors.Rows), m.Vectors, nil, false)
		result := kernel.View(out.Row(i), dofs, p.Cols)
		clear(result.Data)
		for input, entry := range m.Varying {
			slope := m.Coordinates[input].Slope(p.Row(i)[entry])
			for j, v := range field.Row(input) {
				result.Row(j)[entry] = m.Scale[j] * float64(v) * slope
			}
		}
		Answer{Mean: out}.finish(i, StatusOf(kernel.Finite(p.Row(i)), 0))
	}
	return nil
}
