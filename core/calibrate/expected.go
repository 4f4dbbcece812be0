package calibrate

import (
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// ExpectedError returns the forward error that a calibrated model's own bands promise over the prior. Its many draws
// reach the tails and the edges, where a few rare errors may outweigh all that the solves have seen.
func ExpectedError(m *model.Model) (worst float64) {
	const draws, together = 16384, 256
	var squaredSize float64
	x, rng := kernel.New[float32](together, len(m.Varying)), spec.StreamScoring.Rand(0, 0)
	for range draws / together {
		for i := range together {
			m.Encode(x.Row(i), m.Space.Draw(rng))
		}
		size := m.ErrorSizes(x, 0)[0]
		squaredSize += size * size * together / draws
	}
	variances := make([]float64, m.Fields.Len())
	for i, std := range m.Profile() {
		variances[m.Fields.Of[i]] += std * std
	}
	m.Owners().Sum(variances)
	for field, variance := range m.FieldVariance {
		if variance > 0 {
			worst = max(worst, squaredSize*variances[field]/variance)
		}
	}
	return worst
}
