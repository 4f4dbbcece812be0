package host

import (
	"slices"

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
	d := j.derivatives
	weight := d.fields.Spread(d.scales.differenceSteps(j.u))
	first := 0
	for batch := range slices.Chunk(groups, d.calls.batchRows()) {
		v, sums := kernel.New[float64](len(batch), len(weight)), kernel.New[float64](len(batch), len(weight))
		for i, group := range batch {
			for _, column := range group {
				v.Row(i)[column] = weight[column]
			}
		}
		if err := j.matrixFree(sums, v); err != nil {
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
func (d *Derivatives) assemble(u, p, r []float64) (*sparse.Matrix, error) {
	if d.problem.Jacobian != nil {
		return d.calls.callJacobian(u, p)
	}
	if d.colouring == nil {
		if err := d.discoverPattern(u); err != nil {
			return nil, err
		}
	}
	return d.colouring.recover(d.at(u, p, r))
}

// discoverPattern probes every column once, at a generic state near u where no entry vanishes by
// chance. The pattern is made symmetric, which covers an upwind scheme whose wind turns.
func (d *Derivatives) discoverPattern(u []float64) error {
	const remedy = "Give the Jacobian, its sparsity pattern, or a preconditioner"
	n := d.problem.Dofs
	if n > maxDiscoveredDofs {
		return fault.Argument.Errorf("it has %d unknowns, but the Jacobian is found column by column only up to %d. %s",
			d.problem.Unknowns(), maxDiscoveredDofs/d.problem.Parts(), remedy)
	}
	groups := make([][]int, n)
	for i := range groups {
		groups[i] = []int{i}
	}
	var entries sparse.Triplets
	err := d.atGenericPoint(u, func(j *Jacobian) error {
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
				return fault.Argument.Errorf("its Jacobian has more than %d entries, too many to find by "+
					"differences. %s", maxDiscoveredEntries, remedy)
			}
			return nil
		})
	})
	if err == nil {
		d.colouring = newColouring(entries.Matrix(n), true)
	}
	return err
}

// assembleBlock returns the Jacobian's diagonal block on this rank, found column by column, or nil if it has no rows.
func (d *Derivatives) assembleBlock(u, p, r []float64) (*sparse.Matrix, error) {
	if d.fields.Dofs() > maxDiscoveredDofs {
		return nil, fault.Argument.Errorf("it has %d unknowns, but the Jacobian is found column by column only up to "+
			"%d. Give a preconditioner", d.fields.Unknowns(), maxDiscoveredDofs/d.fields.Parts())
	}
	own := make([][]int, d.fields.Dofs())
	for i, id := range d.fields.Rows.IDs {
		own[id] = []int{i}
	}
	var entries sparse.Triplets
	err := d.at(u, p, r).sumColumns(own, func(first int, columns Vectors, weight []float64) error {
		for c := range columns.Rows {
			for _, column := range own[first+c] {
				for i, value := range columns.Row(c) {
					if value != 0 || i == column {
						entries.Add(i, column, value/weight[column])
					}
				}
			}
		}
		if entries.Len() > maxDiscoveredEntries {
			return fault.Argument.Errorf("its Jacobian has more than %d entries, too many to find by differences. "+
				"Give a preconditioner", maxDiscoveredEntries)
		}
		return nil
	})
	if err != nil || len(u) == 0 {
		return nil, err
	}
	return entries.Matrix(len(u)), nil
}
