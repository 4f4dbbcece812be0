package calibrate

import (
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Unreached returns the mean squared size of a calibrated model's error over the prior, beside that over some
// solved cases. Its many draws reach the tails and the edges, where a few rare errors may outweigh all the others.
func Unreached(m *model.Model, solved Cases) float64 {
	const draws, together = 16384, 256
	var overPrior float64
	p, rng := kernel.New[float64](together, solved.P.Cols), spec.StreamScoring.Rand(0, 0)
	for range draws / together {
		for i := range together {
			copy(p.Row(i), m.Space.Draw(rng))
		}
		overPrior += meanSquaredSize(m, p) * together / draws
	}
	return overPrior / meanSquaredSize(m, solved.P)
}

func meanSquaredSize(m *model.Model, p model.Batch) float64 {
	x := kernel.New[float32](p.Rows, len(m.Varying))
	for i := range p.Rows {
		m.Encode(x.Row(i), p.Row(i))
	}
	size := m.ErrorSizes(x, 0)[0]
	return size * size
}
