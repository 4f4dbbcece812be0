package sparse

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/memory"
)

// Stiffness is a Jacobian as the second derivative of an energy: its rows are weighted so that it is symmetric,
// whatever sign and scale a host gave them. A row that only fixes a value is cut loose from the others.
type Stiffness struct {
	matrix       *Matrix   // diag(unit * weight) J diag(unit), whose diagonal entries are 1, -1 or 0
	weight, unit []float64 // of each equation, and of each unknown
	multipliers  int       // the unknowns whose pivots are negative by nature, as a pressure's is
	factor       *cholesky
}

// DiagonalSigns returns 1, -1 or 0 for each row.
func (m *Matrix) DiagonalSigns() []float64 {
	const negligible = 1e-13 // of the row's largest entry
	signs := make([]float64, m.Size())
	for i := range signs {
		var diagonal float64
		for e, j := range m.Columns(i) {
			if int(j) == i {
				diagonal += m.Values(i)[e]
			}
		}
		if math.Abs(diagonal) > negligible*floats.Norm(m.Values(i), math.Inf(1)) {
			signs[i] = signOf(diagonal)
		}
	}
	return signs
}

// Stiffness returns nil unless weights make m symmetric to within the tolerance. unloaded is nil, or has the
// DiagonalSigns of a state without load, which show each equation's sign where the load has turned its diagonal.
func (m *Matrix) Stiffness(unloaded []float64, tolerance float64) *Stiffness {
	m = m.Canonical()
	fixed, present := m.fixedRows(), m.DiagonalSigns()
	signs := slices.Clone(present)
	if slices.Contains(present, 1) && slices.Contains(present, -1) {
		for i, sign := range unloaded {
			if sign*present[i] < 0 {
				signs[i] = sign
			}
		}
	}
	k := &Stiffness{weight: slices.Repeat([]float64{1}, m.Size())}
	if !k.scale(m, fixed, present, tolerance) {
		var symmetric bool
		if k.weight, symmetric = m.symmetrizingWeights(fixed); !symmetric || !k.scale(m, fixed, present, tolerance) {
			return nil
		}
	}
	k.orient(signs)
	return k
}

// scale sets unit and matrix from the weights, and reports whether the result is symmetric.
func (k *Stiffness) scale(m *Matrix, fixed []bool, signs []float64, tolerance float64) bool {
	k.unit = make([]float64, m.Size())
	for i, sign := range signs {
		if fixed[i] {
			k.weight[i] = 1
		}
		if sign != 0 {
			k.unit[i] = 1 / math.Sqrt(math.Abs(k.weight[i]*m.at(i, i)))
		}
	}
	for i, sign := range signs {
		if sign != 0 {
			continue
		}
		var largest float64
		for e, j := range m.Columns(i) {
			if !fixed[j] {
				largest = max(largest, math.Abs(k.weight[i]*m.Values(i)[e]*signs[j])*k.unit[j])
			}
		}
		if largest == 0 { // nothing tells which sign is natural to it
			return false
		}
		k.unit[i] = 1 / largest
	}
	var entries Triplets
	for i := range signs {
		entries.Add(i, i, signs[i]*signOf(k.weight[i]))
		for e, column := range m.Columns(i) {
			j := int(column)
			if j == i || fixed[i] || fixed[j] || m.Values(i)[e] == 0 {
				continue
			}
			forth := k.weight[i] * m.Values(i)[e] * k.unit[i] * k.unit[j]
			back := k.weight[j] * m.at(j, i) * k.unit[i] * k.unit[j]
			if !(math.Abs(forth-back) <= tolerance*max(1, math.Abs(forth))) {
				return false
			}
			entries.Add(i, j, forth/2)
			entries.Add(j, i, forth/2)
		}
	}
	k.matrix = entries.Matrix(m.Size()).Canonical()
	return true
}

// orient gives each connected part the sign for which most of its diagonal is naturally positive, and counts the rest.
func (k *Stiffness) orient(signs []float64) {
	m, seen := k.matrix, make([]bool, len(signs))
	for root := range signs {
		if seen[root] {
			continue
		}
		seen[root] = true
		part := []int{root}
		var balance, constrained float64
		for at := 0; at < len(part); at++ {
			i := part[at]
			balance += signs[i] * signOf(k.weight[i])
			for _, j := range m.Columns(i) {
				if signs[i] == 0 {
					constrained += signs[j] * signOf(k.weight[j])
				}
				if !seen[j] {
					seen[j] = true
					part = append(part, int(j))
				}
			}
		}
		turn := signOf(cmp.Or(constrained, balance)) // what a multiplier constrains is the positive block
		for _, i := range part {
			k.weight[i] *= turn
			floats.Scale(turn, m.Values(i))
			if signs[i]*k.weight[i] <= 0 {
				k.multipliers++
			}
		}
	}
}

// Saddle reports whether the matrix is indefinite by nature, as with a constraint or in a mixed form.
func (k *Stiffness) Saddle() bool { return k.multipliers > 0 }

// Index returns by how many the negative eigenvalues differ from those that are natural to the matrix. It is
// the number of directions in which an equilibrium is unstable.
func (k *Stiffness) Index() (int, error) {
	order, err := k.matrix.order()
	if err != nil {
		return 0, err
	}
	if k.Saddle() {
		k.delayZeros(order)
	}
	if k.factor, err = k.matrix.planIn(order, choleskyBytes, memory.Total()); err != nil {
		return 0, err
	}
	excess := k.factor.countNegative(k.matrix) - k.multipliers
	return max(excess, -excess), nil
}

// delayZeros moves each unknown with a zero diagonal behind its neighbours, whose elimination gives it a pivot.
func (k *Stiffness) delayZeros(order []int32) {
	rank := make([]int, len(order))
	for position, i := range order {
		rank[i] = 2 * position
	}
	delayed := slices.Clone(rank)
	for i := range rank {
		if k.matrix.at(i, i) == 0 {
			for _, j := range k.matrix.Columns(i) {
				delayed[i] = max(delayed[i], rank[j]+1)
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(delayed[a], delayed[b]) })
}

// Soften follows Index, unless the matrix is a Saddle. It factorises the matrix plus about the least multiple of the
// identity that makes it definite, and returns the eigenvector of the lowest eigenvalue. It returns nil if it fails.
func (k *Stiffness) Soften() (mode []float64) {
	const bisections, iterations = 8, 30
	low, high := 1e-14, 1e4
	for range bisections {
		if shift := math.Sqrt(low * high); k.factor.factorize(k.matrix.shifted(shift)) {
			high = shift
		} else {
			low = shift
		}
	}
	if !k.factor.factorize(k.matrix.shifted(2 * high)) {
		return nil
	}
	mode = inverseStart(len(k.unit))
	for range iterations {
		k.factor.solve(mode)
		floats.Scale(1/floats.Norm(mode, 2), mode)
	}
	floats.Mul(mode, k.unit)
	return mode
}

// Downhill follows Soften. It returns the Newton step of the softened matrix, along which the energy falls.
func (k *Stiffness) Downhill(residual []float64) []float64 {
	step := make([]float64, len(residual))
	for i, r := range residual {
		step[i] = -r * k.weight[i] * k.unit[i]
	}
	k.factor.solve(step)
	floats.Mul(step, k.unit)
	return step
}

// Slope returns the energy's derivative along a direction, at a state with that residual.
func (k *Stiffness) Slope(direction, residual []float64) (slope float64) {
	for i, r := range residual {
		slope += direction[i] * k.weight[i] * r
	}
	return slope
}

// Overlap is the inner product in which the eigenvectors are orthogonal.
func (k *Stiffness) Overlap(a, b []float64) (sum float64) {
	for i, unit := range k.unit {
		sum += a[i] / unit * b[i] / unit
	}
	return sum
}
