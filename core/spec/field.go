package spec

import (
	"slices"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Fields splits a solution into physical quantities, each with its own scale and its own error.
type Fields struct {
	Names []string
	Of    []int32 // the field of each unknown
	// Rows says which unknowns these are, if they are not all. Its ranks then take each sum together.
	Rows ranks.Rows
	// Complex says that the entries go in pairs: the real and the imaginary part of each unknown.
	Complex bool
}

// rest names the field of the unknowns that the host gave to no other.
const rest = "u"

// Declared is a field as the host declares it.
type Declared struct {
	Name    string
	Indices []int
}

// DeclareFields returns the fields of a solution. Unknowns in none of the declared form one more.
func DeclareFields(dofs int, declared []Declared, rows ranks.Rows) (Fields, error) {
	f := Fields{Of: slices.Repeat([]int32{-1}, dofs), Rows: rows}
	for number, d := range declared {
		if d.Name == "" || !rows.Any(len(d.Indices) > 0) || slices.Contains(f.Names, d.Name) {
			return f, fault.Argument.Errorf("field %q: a field needs a name of its own and at least one unknown",
				d.Name)
		}
		f.Names = append(f.Names, d.Name)
		for _, i := range d.Indices {
			if i < 0 || i >= dofs {
				return f, fault.Argument.Errorf("field %q: there is no unknown u_%d, as the solution has %d. "+
					"Check whether the indices count from 0 or 1", d.Name, i, dofs)
			}
			if other := f.Of[i]; other >= 0 && int(other) != number {
				return f, fault.Argument.Errorf("field %q: u_%d is in the field %q already. "+
					"Give each unknown to one field", d.Name, i, f.Names[other])
			}
			f.Of[i] = int32(number)
		}
	}
	if rows.Any(slices.Contains(f.Of, -1)) {
		name := rest
		for slices.Contains(f.Names, name) {
			name += "_rest"
		}
		for i, field := range f.Of {
			if field < 0 {
				f.Of[i] = int32(len(f.Names))
			}
		}
		f.Names = append(f.Names, name)
	}
	return f, nil
}

// Len returns the number of fields.
func (f Fields) Len() int { return len(f.Names) }

// Dofs returns the number of unknowns in the whole solution.
func (f Fields) Dofs() int { return max(len(f.Of), f.Rows.Count) }

// Longest returns the most unknowns that any rank holds, by which all size their work.
func (f Fields) Longest() int { return max(len(f.Of), f.Rows.Most, 1) }

// AddSquares adds the squares of v's entries to the sums of their fields.
func (f Fields) AddSquares(sums, v []float64) {
	if f.Rows.Rank() > 0 {
		clear(sums)
	}
	for i, x := range v {
		sums[f.Of[i]] += x * x
	}
	f.Rows.Sum(sums)
}

// Largest returns the largest magnitude of v in each field.
func (f Fields) Largest(v []float64) []float64 {
	largest := make([]float64, f.Len())
	for i, x := range v {
		if field := f.Of[i]; x > largest[field] || -x > largest[field] {
			largest[field] = max(x, -x)
		}
	}
	f.Rows.Max(largest)
	return largest
}

// Members returns the unknowns of each field, in order.
func (f Fields) Members() [][]int {
	members := make([][]int, f.Len())
	for i, field := range f.Of {
		members[field] = append(members[field], i)
	}
	return members
}

// Range returns the indices from..to-1.
func Range(from, to int) []int {
	indices := make([]int, to-from)
	for i := range indices {
		indices[i] = from + i
	}
	return indices
}

// Spread gives each unknown the value of its field.
func (f Fields) Spread(values []float64) []float64 {
	spread := make([]float64, len(f.Of))
	for i, field := range f.Of {
		spread[i] = values[field]
	}
	return spread
}
