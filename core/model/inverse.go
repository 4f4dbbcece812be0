package model

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Inverse answers with the inferred parameters for each solution and its known parameters.
func (m *Model) Inverse(u, known Batch, answer Answer) error {
	if err := cmp.Or(m.checkInverse(u, known), m.checkParameters("the inferred parameters", answer.Mean.Cols, spec.Inferred, len(m.Inferred))); err != nil {
		return err
	}
	return m.eachPosterior(u, known, func(i int, z normalParameters) {
		z.Moments(answer.Mean.Row(i), answer.stdRow(i))
		answer.finish(i, z.status)
	})
}

func (m *Model) checkInverse(u, known Batch) error {
	if len(m.Inferred) == 0 {
		return fault.Argument.Errorf("every parameter of this model is known, so there is none to infer. Declare one as inferred, and train again")
	}
	return cmp.Or(m.RequireWhole("inverted"), CheckWidth("the solution", u.Cols, m.Dofs()), m.CheckKnown(known))
}

// eachPosterior passes beta's answer to each case to use. It lasts until use returns.
func (m *Model) eachPosterior(u, known Batch, use func(i int, z normalParameters)) error {
	s := m.scratch.Get().(*scratch)
	defer m.scratch.Put(s)
	chunk := m.chunk()
	if m.device != nil {
		chunk = m.deviceChunk()
	}
	for from := 0; from < u.Rows; from += chunk {
		count := min(chunk, u.Rows-from)
		c, sizes, err := m.project(u.Slice(from, from+count), s)
		if err != nil {
			return err
		}
		x := resized(&s.x, count, len(m.Varying))
		for i := range count {
			m.EncodeKnown(x.Row(i), known.Row(from+i))
		}
		var outputs Floats
		if m.device == nil || len(m.Sought) == 0 {
			outputs, _ = m.applyBeta(c, x, s)
		} else if outputs, err = m.device.Beta(m.betaInputs(c, x, s)); err != nil {
			return err
		}
		for i := range count {
			z, excess := m.posterior(outputs.Row(i), s), m.Excess(known.Row(from+i), m.Known)
			if z.status = StatusOf(!math.IsNaN(sizes[i]) && kernel.Finite(known.Row(from+i)), excess); z.status != Invalid {
				m.judge(&z, observed{sizes[i], c.Row(i), x.Row(i), excess}, s)
			}
			use(from+i, z)
		}
	}
	return nil
}

// project returns the coefficients of some solutions, and their squared lengths once standardised. That
// of one that is not finite is NaN.
func (m *Model) project(u Batch, s *scratch) (c Floats, sizes []float64, err error) {
	field := resized(&s.field, u.Rows, u.Cols)
	s.lengths = s.lengths[:0]
	for i := range u.Rows {
		m.Standardize(field.Row(i), u.Row(i))
		if s.lengths = append(s.lengths, squaredNorm(field.Row(i))); !kernel.Finite(u.Row(i)) {
			s.lengths[i] = math.NaN()
		}
	}
	if c = resized(&s.coefficients, u.Rows, m.Vectors.Rows); m.device == nil || u.Cols == 0 {
		kernel.Dots32(c, field, m.Vectors)
	} else if c, err = m.device.Project(field); err != nil {
		return c, nil, err
	}
	m.Owners().Sum32(c.Data)
	m.Owners().Sum(s.lengths)
	return c, s.lengths, nil
}

// EncodeKnown sets those of alpha's inputs x that are known.
func (m *Model) EncodeKnown(x []float32, known []float64) {
	given := m.Given
	for at, entry := range m.Known {
		if !m.Space.Entries[entry].Constant() {
			x[given[0]], given = m.Coordinates[given[0]].Encode(known[at]), given[1:]
		}
	}
}

// applyBeta is Beta.Apply for some coefficients and the known entries of alpha's inputs x.
func (m *Model) applyBeta(c, x Floats, s *scratch) (outputs, hidden Floats) {
	if len(m.Sought) == 0 {
		return Floats{Rows: c.Rows}, hidden
	}
	return m.Beta.Apply(m.betaInputs(c, x, s), &s.network)
}

func (m *Model) betaInputs(c, x Floats, s *scratch) Floats {
	input := resized(&s.input, c.Rows, m.Beta.Layers[0].Rows-1)
	for i := range c.Rows {
		if m.Filters != nil {
			copy(input.Row(i), Convolve(m.Filters, m.Image(c.Slice(i, i+1)).Data, m.Grid.Sizes()))
		} else {
			copy(input.Row(i), c.Row(i))
			m.BetaInput(input.Row(i))
		}
		for at, given := range m.Given {
			input.Row(i)[input.Cols-len(m.Given)+at] = x.Row(i)[given]
		}
	}
	return input
}

// BetaRatios returns, for alpha's inputs x and the coefficients that go with them, the mean ratio of
// beta's squared errors to its variances; and its last hidden layer.
func (m *Model) BetaRatios(x, c Floats) (ratios []float64, hidden Floats) {
	s := new(scratch)
	outputs, hidden := m.applyBeta(c, x, s)
	ratios = make([]float64, x.Rows)
	for i := range ratios {
		z := m.posterior(outputs.Row(i), s)
		for sought, input := range m.Sought {
			ratio := (z.mean[sought] - float64(x.Row(i)[input])) / kernel.Norm(z.factor.Row(sought))
			ratios[i] += ratio * ratio / float64(len(m.Sought))
		}
	}
	return ratios, hidden
}

// posterior decodes beta's outputs.
func (m *Model) posterior(outputs []float32, s *scratch) normalParameters {
	d := len(m.Sought)
	if len(s.posterior) < d*d+d {
		s.posterior = make([]float64, d*d+d)
	}
	z, lower := normalParameters{model: m, mean: s.posterior[:d], factor: kernel.View(s.posterior[d:], d, d)}, outputs[2*d:]
	kernel.Copy(z.mean, outputs[:d])
	clear(z.factor.Data)
	for i := range d { // (I + L)^-1, by forward substitution
		z.factor.Row(i)[i] = 1
		for j := 0; j < i && len(lower) > 0; j++ {
			floats.AddScaled(z.factor.Row(i)[:j+1], -float64(lower[i*(i-1)/2+j]), z.factor.Row(j)[:j+1])
		}
	}
	for i := range d {
		floats.Scale(m.Stretch[i]*m.Beta.Std(outputs[d+i]), z.factor.Row(i))
	}
	return z
}

// widen adds an independent spread to each coordinate, up to that of the prior.
func (z normalParameters) widen(spread float64) {
	for i := range z.mean {
		row := z.factor.Row(i)
		if !kernel.Finite(row) || spread >= 1 {
			clear(row)
		}
		if row[i] = math.Hypot(row[i], min(spread, 1)); z.mean[i]*0 != 0 {
			z.mean[i] = 0
		}
	}
}
