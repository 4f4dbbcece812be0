package gp

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// design returns the first n points to solve. A longer design begins with the shorter one.
func design(inputs []Input, n int, seed int64) Batch {
	// An additive recurrence, whose steps are the powers of the root of x^(d+1) = x + 1, from a random start.
	root := 2.0
	for range 64 {
		root = math.Pow(1+root, 1/float64(len(inputs)+1))
	}
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	x := kernel.New[float64](n, len(inputs))
	for a, in := range inputs {
		start := random.Float64()
		for i := range n {
			_, unit := math.Modf(start + float64(i)*math.Pow(root, -float64(a+1)))
			x.Row(i)[a] = in.quantile(unit)
		}
	}
	return x
}

func (in Input) quantile(unit float64) float64 {
	if in.Bounded {
		return in.Low + unit*(in.High-in.Low)
	}
	return distuv.UnitNormal.Quantile(min(max(unit, 1e-4), 1-1e-4))
}
