package model

import (
	"cmp"
	"math"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

func (m *Model) checkForward(p Batch, dofs int) error {
	return cmp.Or(m.checkParameters("the parameters", p.Cols, spec.All, len(m.Space.Entries)), CheckWidth("the solution", dofs, m.Dofs()))
}

// Forward answers with the solution for each parameter vector. A large batch is shared among threads.
func (m *Model) Forward(p Batch, answer Answer) error {
	if err := m.checkForward(p, answer.Mean.Cols); err != nil {
		return err
	}
	if m.device != nil {
		return m.forwardOnDevice(p, answer)
	}
	if share := m.share(); p.Rows < 4*share {
		m.forward(p, answer)
	} else {
		parallel.For(p.Rows, share, func(from, to int) { m.forward(p.Slice(from, to), answer.slice(from, to)) })
	}
	return nil
}

func (m *Model) forward(p Batch, answer Answer) {
	s := m.scratch.Get().(*scratch)
	defer m.scratch.Put(s)
	size, field := m.Vectors.Rows, m.field()
	if answer.Std.Data != nil {
		field.Profile = m.spread().profile
	}
	for from := 0; from < p.Rows; from += chunkCases {
		part := answer.slice(from, min(from+chunkCases, p.Rows))
		x := resized(&s.input, part.Mean.Rows, len(m.Varying))
		for i := range x.Rows {
			m.Encode(x.Row(i), p.Row(from+i))
		}
		outputs, _ := m.Alpha.Apply(x, &s.network)
		var fused Batch // the standard deviations, if they are multiples of one profile
		for i := range x.Rows {
			excess := m.Excess(p.Row(from+i), nil)
			s.statuses[i] = StatusOf(kernel.Finite(p.Row(from+i)), excess)
			if field.Profile != nil {
				fused, s.sizes[i] = part.Std, m.errorSize(outputs.Row(i)[size], excess)
			} else if part.Std.Data != nil {
				m.modalStd(part.Std.Row(i), outputs.Row(i)[size:], excess, s)
			}
		}
		field.Expand(part.Mean, fused, outputs.Columns(0, size), s.sizes[:x.Rows])
		for i, status := range s.statuses[:x.Rows] {
			part.finish(i, status)
		}
	}
}

func (p *Parts) field() kernel.Field {
	return kernel.Field{Vectors: p.Vectors, Origin: p.Origin, Scale: p.Scale}
}

// modalStd sets std for an alpha with a variance for each coefficient.
func (m *Model) modalStd(std []float64, outputs []float32, excess float64, s *scratch) {
	variances, field := resized(&s.variance, 1, len(outputs)), resized(&s.field, 1, len(std))
	for j, output := range outputs {
		size := m.errorSize(output, excess)
		variances.Data[j] = float32(size * size)
	}
	kernel.Dense(field, variances, m.spread().variances, nil, false)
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
