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
	Coefficient func(p []float64) float64
}

// Affine returns the problem (sum of matrices) u = sum of loads, without parameters. A load's
// entries are in its first column. It may change the terms.
func Affine(size int, matrices, loads []Term) *host.Problem {
	matrices, loads = removePenalties(matrices, loads)
	var all sparse.Triplets
	for _, term := range matrices {
		for _, e := range term.Entries {
			all.Add(int(e.Row), int(e.Col), 0)
		}
	}
	pattern, places := all.Matrix(size).Canonical(), make([][]int64, len(matrices))
	for t, term := range matrices {
		for _, e := range term.Entries {
			at, _ := slices.BinarySearch(pattern.Columns(int(e.Row)), e.Col)
			places[t] = append(places[t], pattern.Start[e.Row]+int64(at))
		}
	}
	return linearHost(pattern, func(p []float64, a *sparse.Matrix, b []float64) error {
		for t, term := range matrices {
			factor := term.Coefficient(p)
			for i, e := range term.Entries {
				a.Value[places[t][i]] += factor * e.Value
			}
		}
		for _, term := range loads {
			factor := term.Coefficient(p)
			for _, e := range term.Entries {
				b[e.Row] += factor * e.Value
			}
		}
		return nil
	})
}
