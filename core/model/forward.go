package model

import (
	"cmp"
	"math"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

func (m *Model) checkForward(parameters, dofs int) error {
	return cmp.Or(
		m.checkParameters("the parameters", parameters, spec.All, m.vectors.all.Values),
		CheckValues("the solution", dofs, m.Dofs(), m.Fields.Complex),
	)
}

// Forward answers with the solution for each parameter vector. A large batch is shared among threads.
func (m *Model) Forward(p Batch, answer Answer) error {
	if err := m.checkForward(p.Cols, answer.Mean.Cols); err != nil {
		return err
	}
	if fused := m.fused(); fused != nil && p.Rows == 1 {
		m.forwardFused(fused, &p, &answer, 0, 1)
		return nil
	}
	return m.forwardShared(m.vectors.all, p, answer)
}

// ForwardAt is Forward for rows of entries.
func (m *Model) ForwardAt(p Batch, answer Answer) error {
	wrongEntries := CheckWidth("the entries", p.Cols, len(m.Space.Entries))
	if err := cmp.Or(wrongEntries, CheckWidth("the solution", answer.Mean.Cols, m.Dofs())); err != nil {
		return err
	}
	return m.forwardShared(asEntries, p, answer)
}

func (m *Model) forwardShared(part spec.Part, p Batch, answer Answer) error {
	const fewestShares = 4 // that are worth starting threads for
	if m.device != nil {
		return m.forward(part, p, answer, m.deviceChunk())
	}
	share := m.share()
	if p.Rows < fewestShares*share {
		m.forwardRows(part, p, answer, 0, p.Rows)
		return nil
	}
	parallel.For(p.Rows, share, func(from, to int) { m.forwardRows(part, p, answer, from, to) })
	return nil
}

// forwardRows answers the cases from..to-1 with the native kernels, which cannot fail.
func (m *Model) forwardRows(part spec.Part, p Batch, answer Answer, from, to int) {
	if fused := m.fused(); fused != nil {
		m.forwardFused(fused, &p, &answer, from, to)
		return
	}
	_ = m.forward(part, p.Slice(from, to), answer.slice(from, to), chunkCases)
}

func (m *Model) forward(part spec.Part, p Batch, answer Answer, chunk int) error {
	s := m.takeScratch()
	defer m.scratch.Put(s)
	for from := 0; from < p.Rows && s.main.err == nil; from += chunk {
		to := min(from+chunk, p.Rows)
		m.forwardChunk(part, p.Slice(from, to), answer.slice(from, to), s)
	}
	return s.main.err
}

func (m *Model) forwardChunk(part spec.Part, p Batch, answer Answer, s *scratch) {
	x, excess := m.encode(part, p, s)
	var sizes Batch
	if answer.Std.Data != nil {
		sizes = resized(&s.sizes, p.Rows, m.ForwardMap.Sizes())
	}
	c := m.ForwardMap.Apply(x, sizes, &s.main)
	m.closeSeams(x, c, sizes, s)
	for at, size := range sizes.Data {
		sizes.Data[at] = m.widen(size, excess[at/sizes.Cols])
	}

	var band Band
	if sizes.Cols == 1 {
		band = Band{answer.Std, m.spread().profile, sizes.Data}
	}
	m.Decoder.Expand(answer.Mean, c, band, &s.main)
	for i := range p.Rows {
		if sizes.Cols > 1 {
			m.modalStd(answer.Std.Row(i), sizes.Row(i), s)
		}
		status := StatusOf(kernel.Finite(p.Row(i)), excess[i])
		answer.finish(i, m.Failures.Judge(status, x.Row(i), &s.native))
	}
}

// modalStd sets std for a forward map with a size for each coefficient.
func (m *Model) modalStd(std, sizes []float64, s *scratch) {
	squares, variances := resized(&s.squares, 1, len(sizes)), resized(&s.field, 1, len(std))
	for j, size := range sizes {
		squares.Data[j] = float32(size * size)
	}
	kernel.Dense(variances, squares, m.spread().variances, nil, false)
	_, scale := m.Decoder.Frame()
	for j, variance := range variances.Data {
		std[j] = scale[j] * math.Sqrt(float64(variance))
	}
}

// Derivatives sets each row of out to the derivatives of the forward mean at that row of p: that of
// unknown i by parameter j is at i * parameters + j. It is 0 by a constant.
func (m *Model) Derivatives(p Batch, dofs int, out Batch) error {
	if err := m.checkForward(p.Cols, dofs); err != nil {
		return err
	}
	x, field := make([]float32, len(m.Varying)), kernel.New[float32](len(m.Varying), m.Dofs())
	_, scale := m.Decoder.Frame()
	entries := m.Space.EntriesOf(p)
	for i := range p.Rows {
		m.Encode(x, entries.Row(i))
		m.Decoder.Directions(field, m.slopesAt(x))
		result := kernel.View(out.Row(i), dofs, entries.Cols)
		clear(result.Data)
		for input, entry := range m.Varying {
			slope := m.Coordinate(input).Slope(entries.Row(i)[entry])
			for j, v := range field.Row(input) {
				result.Row(j)[entry] = scale[j] * float64(v) * slope
			}
		}
		if m.Space.HasModes() {
			m.byValues(kernel.View(out.Row(i), dofs, p.Cols), kernel.Convert[float64](result), p.Row(i))
		}
		Answer{Mean: out}.finish(i, StatusOf(kernel.Finite(p.Row(i)), 0))
	}
	return nil
}
