package model

import (
	"cmp"
	"math"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Inverse answers with the inferred parameters for each solution and its known parameters.
func (m *Model) Inverse(u, known Batch, answer Answer) error {
	wrongWidth := m.checkParameters("the inferred parameters", answer.Mean.Cols, spec.Inferred, m.InferredValues())
	if err := cmp.Or(m.checkInverse(u, known), wrongWidth); err != nil {
		return err
	}
	return m.eachPosterior(u, m.vectors.known, known, func(i int, z normalParameters) {
		if m.vectors.inferred.HasModes {
			m.inValues(z).Moments(answer.Mean.Row(i), answer.stdRow(i))
		} else { // an interface would allocate
			z.Moments(answer.Mean.Row(i), answer.stdRow(i))
		}
		answer.finish(i, z.status)
	})
}

// InverseAt is Inverse for the known and the inferred entries. The caller vouches for the shapes.
func (m *Model) InverseAt(u, known Batch, answer Answer) error {
	if err := m.RequireWhole("inverted"); err != nil {
		return err
	}
	return m.eachPosterior(u, asEntries, known, func(i int, z normalParameters) {
		z.Moments(answer.Mean.Row(i), answer.stdRow(i))
		answer.finish(i, z.status)
	})
}

func (m *Model) checkInverse(u, known Batch) error {
	if len(m.Inferred) == 0 {
		return fault.Argument.Errorf("every parameter of this model is known, so there is none to infer. " +
			"Declare one as inferred, and train again")
	}
	return cmp.Or(m.RequireWhole("inverted"), CheckValues("the solution", u.Cols, m.Dofs(), m.Fields.Complex),
		m.CheckKnown(known))
}

// eachPosterior passes the inverse map's answer to each case to use. It lasts until use returns.
func (m *Model) eachPosterior(u Batch, part spec.Part, known Batch, use func(i int, z normalParameters)) error {
	s := m.takeScratch()
	defer m.scratch.Put(s)
	chunk := m.chunk()
	for from := 0; from < u.Rows; from += chunk {
		count := min(chunk, u.Rows-from)
		c, lengths := m.project(u.Slice(from, from+count), s)
		x := resized(&s.x, count, len(m.Varying))
		entries, jointExcess := entriesOf(part, known.Slice(from, from+count), s)
		for i := range count {
			m.encodeKnown(x.Row(i), entries.Row(i))
		}
		rows := m.invert(c, x, s)
		if s.main.err != nil {
			return s.main.err
		}
		for i := range count {
			z, excess := m.posterior(rows.Row(i), s), jointExcess[i]+m.excess(entries.Row(i), m.Known)
			z.status = StatusOf(!math.IsNaN(lengths[i]) && kernel.Finite(known.Row(from+i)), excess)
			if z.status != Invalid {
				m.judge(&z, observed{lengths[i], c.Row(i), x.Row(i), excess}, s)
			}
			if m.Failures != nil {
				for at, input := range m.InferredInputs {
					x.Row(i)[input] = float32(z.mean[at])
				}
				z.status = m.Failures.Judge(z.status, x.Row(i), &s.native)
			}
			use(from+i, z)
		}
	}
	return nil
}

// project returns the coefficients of some solutions, and their squared lengths once standardised. That
// of one that is not finite is NaN.
func (m *Model) project(u Batch, s *scratch) (c Floats, lengths []float64) {
	field := resized(&s.field, u.Rows, u.Cols)
	lengths = resized(&s.lengths, 1, u.Rows).Data
	for i := range u.Rows {
		m.Standardize(field.Row(i), u.Row(i))
		lengths[i] = squaredNorm(field.Row(i))
		if !kernel.Finite(u.Row(i)) {
			lengths[i] = math.NaN()
		}
	}
	c = resized(&s.coefficients, u.Rows, m.Size())
	m.Decoder.Project(c, field, &s.main)
	m.Owners().Sum32(c.Data)
	m.Owners().Sum(lengths)
	return c, lengths
}

// invert is InverseMap.Apply, with empty rows for a model that has no such map.
func (m *Model) invert(c, x Floats, s *scratch) Floats {
	if m.InverseMap == nil {
		return Floats{Rows: c.Rows}
	}
	return m.InverseMap.Apply(c, x, &s.main)
}

// posterior decodes a row from invert.
func (m *Model) posterior(row []float32, s *scratch) normalParameters {
	d := len(m.InferredInputs)
	values := resized(&s.posterior, d+1, d).Data
	z := normalParameters{model: m, mean: values[:d], factor: kernel.View(values[d:], d, d)}
	if m.InverseMap != nil {
		m.InverseMap.Posterior(row, z.mean, z.factor)
	}
	return z
}

// widen adds an independent spread to each input, up to that of the prior.
func (z normalParameters) widen(spread float64) {
	for i := range z.mean {
		row := z.factor.Row(i)
		if !kernel.Finite(row) || spread >= 1 {
			clear(row)
		}
		row[i] = math.Hypot(row[i], min(spread, 1))
		if z.mean[i]*0 != 0 {
			z.mean[i] = 0
		}
	}
}
