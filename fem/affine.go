package fem

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/internal/matrixfile"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Term is a fixed matrix or vector, times a function of the parameters.
type Term struct {
	Entries     []matrixfile.Entry
	Coefficient func(p []float64) complex128
}

// Affine returns the problem (sum of matrices) u = sum of loads, without parameters. A load's
// entries are in its first column. It may change the terms, which must be real unless isComplex.
func Affine(size int, isComplex bool, matrices, loads []Term) *host.Problem {
	matrices, loads = removePenalties(matrices, loads)
	var all sparse.Triplets
	for _, term := range matrices {
		for _, e := range term.Entries {
			all.Add(int(e.Row), int(e.Col), 0)
		}
	}
	pattern, places := all.Matrix(size).Canonical(), make([][]int, len(matrices))
	for t, term := range matrices {
		for _, e := range term.Entries {
			at, _ := slices.BinarySearch(pattern.Columns(int(e.Row)), e.Col)
			places[t] = append(places[t], at)
		}
	}
	addEntry, addLoad := addRealEntry, addRealLoad
	if isComplex {
		pattern, addEntry, addLoad = pattern.RealPattern(), addComplexEntry, addComplexLoad
	}
	problem := linearHost(pattern, func(p []float64, a *sparse.Matrix, b []float64) error {
		for t, term := range matrices {
			factor := term.Coefficient(p)
			for i, e := range term.Entries {
				addEntry(a, int(e.Row), places[t][i], factor*e.Value)
			}
		}
		for _, term := range loads {
			factor := term.Coefficient(p)
			for _, e := range term.Entries {
				addLoad(b, int(e.Row), factor*e.Value)
			}
		}
		return nil
	})
	problem.Complex = isComplex
	return problem
}

// addRealEntry adds to the entry with that place in its row.
func addRealEntry(a *sparse.Matrix, row, place int, value complex128) {
	a.Value[a.Start[row]+int64(place)] += real(value)
}

// addComplexEntry does so in the real form, which has a whole block for each entry.
func addComplexEntry(a *sparse.Matrix, row, place int, value complex128) {
	upper, lower := a.Values(2 * row)[2*place:], a.Values(2*row + 1)[2*place:]
	upper[0] += real(value)
	upper[1] -= imag(value)
	lower[0] += imag(value)
	lower[1] += real(value)
}

func addRealLoad(b []float64, row int, value complex128) { b[row] += real(value) }

func addComplexLoad(b []float64, row int, value complex128) {
	b[2*row] += real(value)
	b[2*row+1] += imag(value)
}
