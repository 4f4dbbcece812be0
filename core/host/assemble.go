package host

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// The limits within which we find the Jacobian's pattern ourselves, column by column.
const (
	maxDiscoveredDofs    = 50_000
	maxDiscoveredEntries = 20_000_000
)

// colouring recovers a matrix with a known pattern from one product for each colour.
type colouring struct {
	pattern    *sparse.Matrix
	colour     []int   // of each column
	columns    [][]int // of each colour
	discovered bool    // the pattern is ours, not the host's
}

func newColouring(pattern *sparse.Matrix, discovered bool) *colouring {
	c := &colouring{pattern: pattern.Canonical(), discovered: discovered}
	var count int
	c.colour, count = c.pattern.Colour()
	c.columns = make([][]int, count)
	for column, colour := range c.colour {
		c.columns[colour] = append(c.columns[colour], column)
	}
	return c
}

func (c *colouring) recover(j *Jacobian) (*sparse.Matrix, error) {
	m := &sparse.Matrix{Start: c.pattern.Start, Column: c.pattern.Column, Value: make([]float64, len(c.pattern.Column))}
	return m, j.sumColumns(c.columns, func(first int, sums Vectors, weight []float64) error {
		for i := range m.Size() {
			for e, column := range m.Columns(i) {
				if row := c.colour[column] - first; row >= 0 && row < sums.Rows {
					m.Values(i)[e] = sums.Row(row)[i] / weight[column]
				}
			}
		}
		return nil
	})
}

// sumColumns passes to use, a batch at a time, the weighted sum of the columns in each group.
func (j *Jacobian) sumColumns(groups [][]int, use func(first int, sums Vectors, weight []float64) error) error {
	s := j.session
	weight := s.Fields.Spread(s.differenceSteps(j.u))
	first := 0
	for batch := range slices.Chunk(groups, s.batchRows()) {
		v, sums := kernel.New[float64](len(batch), len(weight)), kernel.New[float64](len(batch), len(weight))
		for i, group := range batch {
			for _, column := range group {
				v.Row(i)[column] = weight[column]
			}
		}
		if err := j.act(sums, v); err != nil {
			return err
		}
		if err := use(first, sums, weight); err != nil {
			return err
		}
		first += len(batch)
	}
	return nil
}

// assemble returns the Jacobian at u as a matrix, whatever the host offers.
func (s *Session) assemble(u, p, r []float64) (*sparse.Matrix, error) {
	if s.Problem.Jacobian != nil {
		return s.callJacobian(u, p)
	}
	if s.colouring == nil {
		if err := s.discoverPattern(u); err != nil {
			return nil, err
		}
	}
	return s.colouring.recover(&Jacobian{session: s, u: u, p: p, r: r})
}

// discoverPattern probes every column once, at a generic state near u where no entry vanishes by
// chance. The pattern is made symmetric, which covers an upwind scheme whose wind turns.
func (s *Session) discoverPattern(u []float64) error {
	const remedy = "Give the Jacobian, its sparsity pattern, or a preconditioner"
	n := s.Problem.Dofs
	if n > maxDiscoveredDofs {
		return fault.Argument.Errorf("it has %d unknowns, but the Jacobian is found column by column only up to %d. %s", n, maxDiscoveredDofs, remedy)
	}
	groups := make([][]int, n)
	for i := range groups {
		groups[i] = []int{i}
	}
	var entries sparse.Triplets
	err := s.atGenericPoint(u, func(j *Jacobian) error {
		entries.Reset()
		return j.sumColumns(groups, func(first int, columns Vectors, _ []float64) error {
			for c := range columns.Rows {
				entries.Add(first+c, first+c, 0)
				for i, value := range columns.Row(c) {
					if value != 0 {
						entries.Add(i, first+c, 0)
						entries.Add(first+c, i, 0)
					}
				}
			}
			if entries.Len() > 2*maxDiscoveredEntries {
				return fault.Argument.Errorf("its Jacobian has more than %d entries, too many to find by differences. %s", maxDiscoveredEntries, remedy)
			}
			return nil
		})
	})
	if err == nil {
		s.colouring = newColouring(entries.Matrix(n), true)
	}
	return err
}

// atGenericPoint calls use with a matrix-free Jacobian near u and at a draw from the prior. Where
// the host fails, it moves on to other draws, then to the centre, and last to u itself.
func (s *Session) atGenericPoint(u []float64, use func(*Jacobian) error) (err error) {
	const draws = 4
	for attempt := range draws + 2 {
		j := &Jacobian{session: s, u: slices.Clone(u), p: s.Problem.Space.Centre()}
		if attempt < draws {
			j.p = s.Problem.Space.Draw(s.rng)
		}
		if attempt <= draws { // upwards, since many hosts need u >= 0
			floats.AddScaled(j.u, 1e-3, s.probe(u, 0.5))
		}
		if j.r, err = s.Residual(j.u, j.p); err == nil {
			err = use(j)
		}
		if !IsFailure(err) {
			break
		}
	}
	return err
}
