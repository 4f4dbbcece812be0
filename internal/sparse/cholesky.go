package sparse

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// cholesky is a supernodal factor L, of a matrix in a fill-reducing order. Eigen's own works a column
// at a time, which is ten times slower on a shell.
type cholesky struct {
	order, rank []int32 // the unknown at each position, and the position of each unknown
	panels      []panel
	owner       []int32 // the panel of each column
}

// panel is some adjacent columns of L that have the same rows, of which the first are those columns.
type panel struct {
	rows   []int32
	width  int
	values []float64 // row by row
	signs  []float64 // of its pivots, in a factorisation L S L'; nil in Cholesky's
}

const (
	widestPanel = 64
	smallPanel  = 128 // values, below which a call to a kernel costs more than it saves
)

func (p *panel) matrix() kernel.Matrix[float64] { return kernel.View(p.values, len(p.rows), p.width) }

// analyze finds the panels of a matrix with a symmetric pattern, without their values.
func analyze(m *Matrix, order []int32) *cholesky {
	c := &cholesky{order: order, rank: make([]int32, len(order)), owner: make([]int32, len(order))}
	for position, i := range order {
		c.rank[i] = int32(position)
	}
	// A column has the matrix's entries, and the rows of each panel whose next row it is.
	inherited, holder := map[int32][]int32{}, make([]int, len(order)) // holder is 1 + the last panel with that row
	var open panel
	var rows []int32
	for position, i := range order {
		column := int32(position)
		rows = append(rows[:0], inherited[column]...)
		delete(inherited, column)
		for _, j := range m.Columns(int(i)) {
			if c.rank[j] > column {
				rows = append(rows, c.rank[j])
			}
		}
		below, isNew := open.rows[open.width:], func(row int32) bool { return holder[row] != len(c.panels) }
		if len(below) == 0 || below[0] != column || open.width == widestPanel || slices.ContainsFunc(rows, isNew) {
			if len(below) > 0 && below[0] == column {
				rows = append(rows, below...)
			} else if len(below) > 0 {
				inherited[below[0]] = append(inherited[below[0]], below...)
			}
			rows = append(rows, column)
			slices.Sort(rows)
			open = panel{rows: slices.Clone(slices.Compact(rows))}
			c.panels = append(c.panels, open)
			for _, row := range open.rows {
				holder[row] = len(c.panels)
			}
		}
		open.width++
		c.panels[len(c.panels)-1], c.owner[column] = open, int32(len(c.panels)-1)
	}
	return c
}

// entries returns how many values the panels hold.
func (c *cholesky) entries() (count int) {
	for _, p := range c.panels {
		count += p.width * len(p.rows)
	}
	return count
}

// factorize sets the values from a canonical symmetric matrix, and reports whether that is positive definite.
func (c *cholesky) factorize(m *Matrix) bool { return c.eliminate(m, (*panel).factorize) }

// countNegative returns how many eigenvalues of a canonical symmetric matrix are negative, which by Sylvester's law
// is how many pivots are. The values that it leaves are not for solve.
func (c *cholesky) countNegative(m *Matrix) (count int) {
	c.eliminate(m, func(p *panel) bool {
		count += p.factorizeSigned()
		return true
	})
	return count
}

// eliminate sets the values, panel by panel, for as long as finish succeeds.
func (c *cholesky) eliminate(m *Matrix, finish func(*panel) bool) bool {
	room, place := make([]float64, c.entries()), make([]int, len(c.order))
	for n := range c.panels {
		p := &c.panels[n]
		p.values, room = room[:p.width*len(p.rows)], room[p.width*len(p.rows):]
		p.signs = nil
		for at, row := range p.rows {
			place[row] = at
		}
		for at, column := range p.rows[:p.width] {
			i := int(c.order[column])
			for e, j := range m.Columns(i) {
				if c.rank[j] >= column {
					p.values[place[c.rank[j]]*p.width+at] = m.Values(i)[e]
				}
			}
		}
	}
	for n := range c.panels {
		p := &c.panels[n]
		if !finish(p) {
			return false
		}
		var starts []int // of the runs of its lower rows that are columns of one later panel
		for at := p.width; at < len(p.rows); at++ {
			if c.owner[p.rows[at]] != c.owner[p.rows[at-1]] {
				starts = append(starts, at)
			}
		}
		together := len(starts)
		if starts = append(starts, len(p.rows)); len(p.rows) > 200 {
			together = 1
		}
		parallel.For(len(starts)-1, max(together, 1), func(from, to int) {
			for run := from; run < to; run++ {
				c.panels[c.owner[p.rows[starts[run]]]].subtract(p, starts[run], starts[run+1])
			}
		})
	}
	return true
}

// factorize finishes a panel from which all earlier ones have been subtracted.
func (p *panel) factorize() bool {
	l := p.matrix()
	for i := range l.Rows {
		row := l.Row(i)
		for j := range min(i, p.width) {
			row[j] = (row[j] - floats.Dot(row[:j], l.Row(j)[:j])) / l.Row(j)[j]
		}
		if i < p.width {
			if row[i] = math.Sqrt(row[i] - floats.Dot(row[:i], row[:i])); !(row[i] > 0) {
				return false
			}
		}
	}
	return true
}

// factorizeSigned is factorize for pivots of either sign. It returns how many are negative.
func (p *panel) factorizeSigned() (negative int) {
	const leastPivot = 1e-14 // beside entries near 1; a block that is singular by itself gets this one
	l := p.matrix()
	p.signs = make([]float64, p.width)
	signed := make([]float64, p.width) // a row of L S
	for i := range l.Rows {
		row := l.Row(i)
		for j := range min(i, p.width) {
			signed[j] = (row[j] - floats.Dot(signed[:j], l.Row(j)[:j])) / l.Row(j)[j]
			row[j] = signed[j] * p.signs[j]
		}
		if i < p.width {
			pivot := row[i] - floats.Dot(signed[:i], row[:i])
			p.signs[i] = signOf(pivot)
			row[i] = math.Sqrt(max(math.Abs(pivot), leastPivot))
			if pivot < 0 {
				negative++
			}
		}
	}
	return negative
}

// subtract takes off the outer product of an earlier panel, whose rows from..to-1 are columns of p.
func (p *panel) subtract(earlier *panel, from, to int) {
	const block = 32
	l, target, place := earlier.matrix(), p.matrix(), 0
	right, products := l.Slice(from, to).Transposed(), kernel.New[float64](min(block, l.Rows-from), to-from)
	for j, sign := range earlier.signs {
		floats.Scale(sign, right.Row(j))
	}
	for first := from; first < l.Rows; first += block {
		count := min(block, l.Rows-first)
		kernel.Mul(products.Slice(0, count), l.Slice(first, first+count), right)
		for i, row := range earlier.rows[first : first+count] {
			for p.rows[place] != row {
				place++
			}
			values := target.Row(place)
			for j, product := range products.Row(i) {
				values[earlier.rows[from+j]-p.rows[0]] -= product
			}
		}
	}
}

// solve overwrites b with the x for which L L' x = b.
func (c *cholesky) solve(b []float64) {
	room := make([]float64, 2*len(b))
	x, scratch := room[:len(b)], room[len(b):]
	for position, i := range c.order {
		x[position] = b[i]
	}
	for n := range c.panels {
		c.panels[n].forward(x, scratch)
	}
	for n := range slices.Backward(c.panels) {
		c.panels[n].backward(x, scratch)
	}
	for position, i := range c.order {
		b[i] = x[position]
	}
}

func dot(a, b []float64) (sum float64) {
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func (p *panel) forward(x, scratch []float64) {
	w, below := p.width, p.rows[p.width:]
	own := x[p.rows[0]:][:w]
	for i := range own {
		own[i] = (own[i] - dot(own[:i], p.values[i*w:])) / p.values[i*w+i]
	}
	if len(p.values) < smallPanel || len(below) == 0 {
		for i, row := range below {
			x[row] -= dot(own, p.values[(w+i)*w:])
		}
		return
	}
	kernel.Dots(kernel.Vector(scratch[:len(below)]), kernel.Vector(own), p.matrix().Slice(w, len(p.rows)))
	for i, row := range below {
		x[row] -= scratch[i]
	}
}

func (p *panel) backward(x, scratch []float64) {
	w, below := p.width, p.rows[p.width:]
	own := x[p.rows[0]:][:w]
	if len(p.values) < smallPanel || len(below) == 0 {
		for i, row := range below {
			for j, v := range p.values[(w+i)*w:][:w] {
				own[j] -= v * x[row]
			}
		}
	} else {
		for i, row := range below {
			scratch[w+i] = x[row]
		}
		kernel.Mul(kernel.Vector(scratch[:w]), kernel.Vector(scratch[w:len(p.rows)]), p.matrix().Slice(w, len(p.rows)))
		floats.Sub(own, scratch[:w])
	}
	for i := w - 1; i >= 0; i-- {
		own[i] /= p.values[i*w+i]
		for j, v := range p.values[i*w:][:i] {
			own[j] -= v * own[i]
		}
	}
}
