package model

import (
	"math"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Misses are a model's true errors on some solved cases, one a row, each in units of its own size. They show how
// an error hangs together from one unknown to the next, which variances cannot. The zero value has none.
type Misses struct {
	X      Floats // the cases' inputs
	Inside Floats // the error of the coefficients
	// Outside is the rest of the standardised error. It has no rows where that is not known.
	Outside Floats
}

// Len returns the number of cases.
func (s Misses) Len() int { return s.X.Rows }

// outsideVariance returns the mean square of the misses of one unknown outside the basis.
func (s Misses) outsideVariance(unknown int) (variance float64) {
	for i := range s.Outside.Rows {
		miss := float64(s.Outside.Row(i)[unknown])
		variance += miss * miss / float64(s.Outside.Rows)
	}
	return variance
}

// outsideModes returns rows whose outer products sum to the covariance of the standardised error outside the
// basis. They are the misses, scaled to the variances, which may rest on more cases. There may be none.
func outsideModes(e ErrorModel) Floats {
	misses := e.Misses()
	modes := kernel.Convert[float32](misses.Outside)
	for unknown := 0; unknown < modes.Cols && modes.Rows > 0; unknown++ {
		factor := misses.modeFactor(unknown, e.Outside()[unknown])
		for i := range modes.Rows {
			modes.Row(i)[unknown] = float32(factor * float64(modes.Row(i)[unknown]))
		}
	}
	return modes
}

// modeFactor turns the misses of one unknown into its part of those modes, given its variance.
func (s Misses) modeFactor(unknown int, variance float32) float64 {
	sum := max(s.outsideVariance(unknown)*float64(s.Outside.Rows), math.SmallestNonzeroFloat32)
	return math.Sqrt(float64(variance) / sum)
}

func (s Misses) put(a *archive.Archive, name string) {
	archive.Put(a, name+".inputs", s.X)
	archive.Put(a, name+".inside", s.Inside)
	archive.PutPart(a, name+".outside", s.Outside)
}

// getMisses reads those of so many coefficients, but for their part outside the basis.
func getMisses(f *file, name string, size int) Misses {
	x := archive.Get[float32](f.Archive, name+".inputs", archive.Any, len(f.Varying))
	return Misses{X: x, Inside: archive.Get[float32](f.Archive, name+".inside", x.Rows, size)}
}
