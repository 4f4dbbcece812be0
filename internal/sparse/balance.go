package sparse

import "math"

// Balance returns a weight for each row that undoes how a host happened to write its equations.
// If m is a symmetric matrix with its rows scaled, the weights make it symmetric again, with a
// positive diagonal. A row that only fixes a value, as an identity row or by a penalty, gets the
// size of the others. Galerkin projection is only stable on a matrix so balanced.
func (m *Matrix) Balance() []float64 {
	m = m.Canonical()
	fixed := m.fixedRows()
	weight, symmetric := m.symmetrizingWeights(fixed)

	// A fixed row must outweigh the rows that refer to it, or their sum is not coercive.
	referred := make([]float64, m.Size())
	for i := range weight {
		if fixed[i] {
			continue
		}
		if !symmetric {
			weight[i] = signOf(m.at(i, i))
		}
		for e, j := range m.Columns(i) {
			referred[j] += math.Abs(weight[i] * m.Values(i)[e])
		}
	}
	var sum, count float64
	for i := range weight {
		if !fixed[i] {
			sum, count = sum+math.Abs(weight[i]*m.at(i, i)), count+1
		}
	}
	usual := 1.0
	if sum > 0 {
		usual = sum / count
	}
	for i := range weight {
		if fixed[i] {
			weight[i] = 10 * max(referred[i], usual) / m.at(i, i)
		}
	}
	return weight
}

// fixedRows marks the rows of a canonical matrix that only fix a value, as an identity row or a penalty does.
func (m *Matrix) fixedRows() []bool {
	fixed := make([]bool, m.Size())
	for i := range fixed {
		var others float64
		for e, j := range m.Columns(i) {
			if int(j) != i {
				others += math.Abs(m.Values(i)[e])
			}
		}
		fixed[i] = math.Abs(m.at(i, i)) > 1e5*others
	}
	return fixed
}

// symmetrizingWeights walks the graph of the rows that are not fixed, choosing weights with
// w_i m_ij = w_j m_ji, and reports whether that holds on every edge.
func (m *Matrix) symmetrizingWeights(fixed []bool) (weight []float64, symmetric bool) {
	const strong = 1e-2 // weaker couplings may be mostly rounding error
	weight = make([]float64, m.Size())
	for root := range weight {
		if fixed[root] || weight[root] != 0 {
			continue
		}
		weight[root] = 1
		if diagonal := m.at(root, root); diagonal != 0 {
			weight[root] = 1 / diagonal
		}
		for queue := []int{root}; len(queue) > 0; queue = queue[1:] {
			i := queue[0]
			diagonal := math.Abs(m.at(i, i))
			for e, column := range m.Columns(i) {
				j, forth := int(column), m.Values(i)[e]
				if fixed[j] {
					continue
				}
				back := m.at(j, i)
				switch {
				case weight[j] != 0:
					mismatch := math.Abs(weight[i]*forth - weight[j]*back)
					if mismatch > 1e-2*math.Abs(weight[i])*max(diagonal, math.Abs(forth)) {
						return weight, false
					}
				case math.Abs(forth) > strong*diagonal || math.Abs(back) > strong*math.Abs(m.at(j, j)):
					weight[j] = weight[i] * forth / back
					if size := math.Abs(weight[j] / weight[root]); !(size > 1e-50 && size < 1e50) {
						return weight, false
					}
					queue = append(queue, j)
				}
			}
		}
	}
	return weight, true
}

func signOf(v float64) float64 {
	if v < 0 {
		return -1
	}
	return 1
}
