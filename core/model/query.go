package model

import (
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Status judges one case of a query. The values are those of pddlvm.h.
type Status int32

// A case gets the first that applies of Invalid, Outside, Unexplained, Unconverged and OK.
const (
	OK          Status = iota
	Invalid            // an input is not finite; the answer is NaN
	Outside            // an input is beyond the trained range
	Unexplained        // no parameters fit the solution
	Unconverged        // an iteration failed
)

func (s Status) String() string {
	return [...]string{"ok", "invalid", "outside", "unexplained", "unconverged"}[s]
}

// Answer is where a query writes, a row for each case. Std and Status may be left without data.
type Answer struct {
	Mean, Std Batch
	Status    []Status
}

// NewAnswer makes room for a whole answer.
func NewAnswer(cases, width int) Answer {
	return Answer{kernel.New[float64](cases, width), kernel.New[float64](cases, width), make([]Status, cases)}
}

// finish records the status of case i, and blanks an answer that means nothing.
func (a Answer) finish(i int, status Status) {
	if a.Status != nil {
		a.Status[i] = status
	}
	if status != Invalid {
		return
	}
	for j := range a.Mean.Cols {
		if a.Mean.Row(i)[j] = math.NaN(); a.Std.Data != nil {
			a.Std.Row(i)[j] = math.NaN()
		}
	}
}

// scratch is the memory of one query, reused by later ones.
type scratch struct {
	network                Workspace
	input, field, variance []float32
	factor                 []float64
}

// chunk returns how many cases go through the networks together: enough to reuse each weight,
// few enough to stay in the cache.
func (m *Model) chunk() int { return min(max((1<<20)/m.Dofs(), 1), 64) }

// CheckWidth refuses an array whose cases have the wrong length.
func CheckWidth(what string, got, want int) error {
	if got == want {
		return nil
	}
	return fault.Argument.Errorf("each case of %s has %d values, but needs %d. Check the array's shape and order", what, got, want)
}

func (m *Model) checkParameters(what string, got int, test func(spec.Entry) bool, want int) error {
	if got == want {
		return nil
	}
	names := m.Space.Names(test)
	if len(names) > 12 {
		names = append(names[:11], "...")
	}
	return CheckWidth(what+" ("+strings.Join(names, ", ")+")", got, want)
}

// judge returns the status of some parameter values, given their positions in the vector.
func (m *Model) judge(values []float64, entry func(int) int) Status {
	status := OK
	for i, v := range values {
		if v*0 != 0 {
			return Invalid
		}
		if v < m.low[entry(i)] || v > m.high[entry(i)] {
			status = Outside
		}
	}
	return status
}

// Forward answers with the solution for each parameter vector.
func (m *Model) Forward(p Batch, answer Answer) error {
	if err := m.checkParameters("the parameters", p.Cols, spec.All, len(m.Space.Entries)); err != nil {
		return err
	}
	if err := CheckWidth("the solution", answer.Mean.Cols, m.Dofs()); err != nil {
		return err
	}
	s := m.scratch.Get().(*scratch)
	defer m.scratch.Put(s)
	for from := 0; from < p.Rows; from += m.chunk() {
		count := min(m.chunk(), p.Rows-from)
		x := resized(&s.input, count, len(m.Varying))
		for i := range count {
			m.Encode(x.Row(i), p.Row(from+i))
		}
		outputs, _ := m.Alpha.Apply(x, &s.network)
		field := resized(&s.field, count, m.Dofs())
		kernel.Dense(field, outputs.Columns(0, m.Vectors.Rows), m.Vectors, nil, false)
		for i := range count {
			mean := answer.Mean.Row(from + i)
			origin, scale := m.Origin[:len(mean)], m.Scale[:len(mean)]
			for j, v := range field.Row(i)[:len(mean)] {
				mean[j] = origin[j] + scale[j]*float64(v)
			}
		}
		if answer.Std.Data != nil {
			m.forwardStd(answer.Std.Slice(from, from+count), outputs.Columns(m.Vectors.Rows, outputs.Cols), s)
		}
		for i := from; i < from+count; i++ {
			answer.finish(i, m.judge(p.Row(i), func(entry int) int { return entry }))
		}
	}
	return nil
}

func (m *Model) forwardStd(std Batch, outputs Floats, s *scratch) {
	if m.profile != nil {
		for i := range std.Rows {
			floats.ScaleTo(std.Row(i), m.Alpha.Std(outputs.Row(i)[0]), m.profile)
		}
		return
	}
	variances, field := resized(&s.variance, outputs.Rows, outputs.Cols), resized(&s.field, std.Rows, std.Cols)
	for i := range outputs.Rows {
		for j, output := range outputs.Row(i) {
			variances.Row(i)[j] = float32(math.Pow(m.Alpha.Std(output), 2))
		}
	}
	kernel.Dense(field, variances, m.Spread, nil, false)
	for i := range std.Rows {
		for j, variance := range field.Row(i) {
			std.Row(i)[j] = m.Scale[j] * math.Sqrt(float64(variance))
		}
	}
}

// Inverse answers with the inferred parameters for each solution and its known parameters.
func (m *Model) Inverse(u, known Batch, answer Answer) error {
	if len(m.Inferred) == 0 {
		return fault.Argument.Errorf("every parameter of this model is known, so there is none to infer. Declare one as inferred, and train again")
	}
	for _, err := range []error{
		CheckWidth("the solution", u.Cols, m.Dofs()),
		m.checkParameters("the known parameters", known.Cols, spec.Known, len(m.Known)),
		m.checkParameters("the inferred parameters", answer.Mean.Cols, spec.Inferred, len(m.Inferred)),
	} {
		if err != nil {
			return err
		}
	}
	s := m.scratch.Get().(*scratch)
	defer m.scratch.Put(s)
	for from := 0; from < u.Rows; from += m.chunk() {
		to := min(from+m.chunk(), u.Rows)
		outputs := m.applyBeta(u.Slice(from, to), known.Slice(from, to), s)
		for i := from; i < to; i++ {
			var std []float64
			if answer.Std.Data != nil {
				std = answer.Std.Row(i)
			}
			m.decode(answer.Mean.Row(i), std, outputs.Row(i-from), s)
			status := m.judge(known.Row(i), func(at int) int { return m.Known[at] })
			if !kernel.Finite(u.Row(i)) {
				status = Invalid
			} else if status == OK && (!kernel.Finite(answer.Mean.Row(i)) || !kernel.Finite(std)) {
				status = Unexplained
			}
			answer.finish(i, status)
		}
	}
	return nil
}

func (m *Model) applyBeta(u, known Batch, s *scratch) Floats {
	if len(m.Sought) == 0 {
		return Floats{Rows: u.Rows}
	}
	size := m.Vectors.Rows
	field, x := resized(&s.field, u.Rows, u.Cols), resized(&s.input, u.Rows, size+len(m.Given))
	for i := range u.Rows {
		m.Standardize(field.Row(i), u.Row(i))
	}
	kernel.Dots32(x.Columns(0, size), field, m.Vectors)
	for i := range u.Rows {
		m.BetaInput(x.Row(i))
		given := 0
		for at, entry := range m.Known {
			if !m.Space.Entries[entry].Constant() {
				x.Row(i)[size+given] = m.Coordinates[m.Given[given]].Encode(known.Row(i)[at])
				given++
			}
		}
	}
	outputs, _ := m.Beta.Apply(x, &s.network)
	return outputs
}

// decode turns beta's outputs into the means and, unless std is nil, the standard deviations of the
// inferred entries.
func (m *Model) decode(mean, std []float64, outputs []float32, s *scratch) {
	factor, sought := m.posteriorFactor(outputs, s), 0
	for at, position := range m.Inferred {
		entry := m.Space.Entries[position]
		low, high := entry.Bounds()
		value, spread := low, 0.0
		if !entry.Constant() {
			value, spread = m.Coordinates[m.Sought[sought]].Decode(float64(outputs[sought]), kernel.Norm(factor.Row(sought)))
			sought++
		}
		// Nothing within the bounds can spread by more than half their distance.
		if mean[at] = min(max(value, low), high); std != nil {
			std[at] = min(spread, (high-low)/2)
		}
	}
}

// posteriorFactor returns the lower triangle F for which F F' is the covariance of the sought coordinates.
func (m *Model) posteriorFactor(outputs []float32, s *scratch) Batch {
	d := len(m.Sought)
	if len(s.factor) < d*d {
		s.factor = make([]float64, d*d)
	}
	factor, lower := kernel.View(s.factor, d, d), outputs[2*d:]
	clear(factor.Data)
	for i := range d { // (I + L)^-1, by forward substitution
		factor.Row(i)[i] = 1
		for j := 0; j < i && len(lower) > 0; j++ {
			floats.AddScaled(factor.Row(i)[:j+1], -float64(lower[i*(i-1)/2+j]), factor.Row(j)[:j+1])
		}
	}
	for i := range d {
		floats.Scale(m.Stretch[i]*m.Beta.Std(outputs[d+i]), factor.Row(i))
	}
	return factor
}
