package model

import (
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Device takes the products of a model's queries off the native kernels. Each method maps a batch, a
// case a row, and may be called from any goroutine.
type Device interface {
	// Forward returns, for alpha's inputs, its outputs and then their coefficients times Vectors.
	Forward(x Floats) (Floats, error)
	// Project returns the coefficients of standardised solutions.
	Project(fields Floats) (Floats, error)
	Beta(inputs Floats) (Floats, error)
}

// On returns the same model, whose forward and inverse queries run on a device.
func (m *Model) On(device Device) *Model {
	moved := New(m.Parts)
	if moved.device, moved.readings = device, m.readings; m.whole != m {
		moved.whole = m.whole
	}
	return moved
}

// deviceChunk returns how many cases go to a device at once.
func (m *Model) deviceChunk() int { return min(max((1<<24)/m.Fields.Longest(), 1), 4096) }

func (m *Model) forwardOnDevice(p Batch, answer Answer) error {
	s := m.scratch.Get().(*scratch)
	defer m.scratch.Put(s)
	for from := 0; from < p.Rows; from += m.deviceChunk() {
		x := resized(&s.input, min(m.deviceChunk(), p.Rows-from), len(m.Varying))
		for i := range x.Rows {
			m.Encode(x.Row(i), p.Row(from+i))
		}
		results, err := m.device.Forward(x)
		if err != nil {
			return err
		}
		for i := range x.Rows {
			variances, field := results.Row(i)[m.Vectors.Rows:m.Alpha.Outputs()], results.Row(i)[m.Alpha.Outputs():]
			mean, excess := answer.Mean.Row(from+i), m.Excess(p.Row(from+i), nil)
			for j, v := range field {
				mean[j] = m.Origin[j] + m.Scale[j]*float64(v)
			}
			if std := answer.stdRow(from + i); std != nil {
				m.modalStd(std, variances, excess, s)
			}
			answer.finish(from+i, StatusOf(kernel.Finite(p.Row(from+i)), excess))
		}
	}
	return nil
}
