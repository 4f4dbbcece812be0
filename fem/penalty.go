package fem

import (
	"math/cmplx"
	"slices"

	"github.com/pddlvm/pddlvm/internal/matrixfile"
)

// A code may fix an unknown by a huge diagonal entry: Abaqus writes 1e36, and FreeFEM 1e30. A load of that size beside
// it prescribes a value. Such rows would swamp every norm of the residual, and a reduced system would lose the others.
const (
	leastPenalty = 1e30
	// leastContrast is the factor by which a penalty exceeds every other entry.
	leastContrast = 1e12
	// negligibleValue is the largest value of a fixed unknown that stands for zero.
	negligibleValue = 1e-18
)

// removePenalties returns the same system with rows of an ordinary size. An unknown that is fixed at zero leaves all
// terms, and gets a diagonal entry in a new one. The row of any other is scaled down. It changes the terms' entries.
func removePenalties(matrices, loads []Term) ([]Term, []Term) {
	penalties, ordinary := findPenalties(matrices)
	if len(penalties) == 0 {
		return matrices, loads
	}
	prescribed := map[int32]bool{}
	for _, term := range loads {
		for _, e := range term.Entries {
			if penalty, fixed := penalties[e.Row]; fixed && cmplx.Abs(e.Value) > negligibleValue*penalty {
				prescribed[e.Row] = true
			}
		}
	}
	atZero := func(unknown int32) bool { return penalties[unknown] > 0 && !prescribed[unknown] }
	rewrite := func(terms []Term, drop func(matrixfile.Entry) bool) {
		for t := range terms {
			entries := slices.DeleteFunc(terms[t].Entries, drop)
			for i, e := range entries {
				if prescribed[e.Row] {
					entries[i].Value *= complex(ordinary/penalties[e.Row], 0)
				}
			}
			terms[t].Entries = entries
		}
	}
	rewrite(matrices, func(e matrixfile.Entry) bool { return atZero(e.Row) || atZero(e.Col) })
	rewrite(loads, func(e matrixfile.Entry) bool { return atZero(e.Row) })
	supports := Term{Coefficient: func([]float64) complex128 { return complex(ordinary, 0) }}
	for unknown := range penalties {
		if atZero(unknown) {
			supports.Entries = append(supports.Entries, matrixfile.Entry{Row: unknown, Col: unknown, Value: 1})
		}
	}
	return append(matrices, supports), loads
}

// findPenalties returns the size of each fixed unknown's penalty, and that of the largest other entry.
func findPenalties(matrices []Term) (penalties map[int32]float64, ordinary float64) {
	penalties = map[int32]float64{}
	for _, term := range matrices {
		for _, e := range term.Entries {
			if size := cmplx.Abs(e.Value); e.Row == e.Col && size >= leastPenalty {
				penalties[e.Row] = max(penalties[e.Row], size)
			} else {
				ordinary = max(ordinary, size)
			}
		}
	}
	for unknown, penalty := range penalties {
		if ordinary == 0 || penalty < leastContrast*ordinary {
			delete(penalties, unknown)
		}
	}
	return penalties, ordinary
}
