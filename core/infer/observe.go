package infer

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Observe is Infer by the model's observation network: the solution from phi, and the parameters by
// passing its draws through the inverse map. It needs every reading and every known parameter.
func Observe(m *model.Model, y, known model.Batch, o Options) (Posterior, error) {
	m = m.Whole()
	if m.Observer == nil {
		return Posterior{}, fault.Argument.Errorf("the model has no observation network. " +
			"Give the sensors and their noise, or train such a network")
	}
	draws, size := cmp.Or(o.Particles, 128), m.Size()
	if err := cmp.Or(model.CheckWidth("the readings", y.Cols, len(m.Observer.Names)), m.CheckKnown(known),
		model.CheckRoom(y.Rows+64, draws*len(m.Varying)+size*size)); err != nil {
		return Posterior{}, err
	}
	noise, rng := kernel.New[float64](draws, size), spec.StreamInfer.Rand(o.Seed, 0)
	for i := 0; i+1 < draws; i += 2 { // mirrored pairs
		for j := range size {
			noise.Row(i)[j] = rng.NormFloat64()
			noise.Row(i + 1)[j] = -noise.Row(i)[j]
		}
	}
	result := newPosterior(m, y, known, Noise{})
	for i := range y.Rows {
		mean, modes := m.Observer.Posterior(y.Row(i))
		if !kernel.Finite(known.Row(i)) || !kernel.Finite(kernel.Convert[float32](kernel.Vector(mean)).Data) {
			continue
		}
		c, x := kernel.Product(noise, modes), kernel.New[float32](draws, len(m.Varying))
		for draw := range draws {
			floats.Add(c.Row(draw), mean)
			m.EncodeKnown(x.Row(draw), known.Row(i))
		}
		m.DrawInverse(x, kernel.Convert[float32](c), spec.StreamInfer.Rand(o.Seed, 1))
		status, excess := model.OK, m.Excess(known.Row(i), m.Known)
		if excess > 0 {
			status = model.Outside
		} else if mostlyFailing(m, x) {
			status = model.Failing
		}
		result.draws[i] = &Draws{X: x, Status: status, chains: particleChains, mostEffective: float64(draws)}
		result.Parameters.Cases[i], result.Parameters.Chains[i] = m.ParametersOf(x, status), particleChains
		sizes := m.ErrorSizes(thinned(x, 8), excess)
		inputs := model.Inputs{X: x, Excess: excess, Normal: true}
		result.Solution.Cases[i] = m.SolutionOf(inputs, mean, modes, sizes, status)
	}
	return result, nil
}
