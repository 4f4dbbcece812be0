package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// hamiltonian is Hamiltonian Monte Carlo, in coordinates that a metric for each mode whitens.
type hamiltonian struct {
	modes    []mode
	metrics  []metric // for each mode
	duration float64  // of an average trajectory
}

// mostLeaps bounds the steps of one trajectory.
const mostLeaps = 512

func (h *hamiltonian) wantedChance() float64 { return 0.75 }

// advance takes the chains along one trajectory each, in lockstep.
func (h *hamiltonian) advance(t *team, step float64) (meanChance float64) {
	count := len(t.chains)
	z, gradient := kernel.Reserve[float64](count, t.Unknowns), kernel.New[float64](count, t.Unknowns)
	energies := make([]float64, count)
	for _, c := range t.chains {
		z.Append(c.z)
	}
	if slices.ContainsFunc(t.chains, func(c *chain) bool { return c.gradient == nil }) {
		t.gradients(energies, gradient, z)
		for i, c := range t.chains {
			c.gradient, c.energy = slices.Clone(gradient.Row(i)), energies[i]
		}
	}
	momenta := kernel.View(t.normals(count*t.Unknowns), count, t.Unknowns)
	before, steps := make([]float64, count), make([]float64, count)
	for i, c := range t.chains {
		copy(gradient.Row(i), c.gradient)
		c.label = t.drawLabel(h.modes, c.z)
		before[i] = c.energy + squared(momenta.Row(i))/2 - logShares(h.modes, c.z)[c.label]
		steps[i] = step * jitter(t.rng.Float64())
	}

	leaps := min(int(math.Ceil(h.duration/step*(0.5+t.rng.Float64()))), mostLeaps)
	scratch := kernel.New[float64](count, t.Unknowns)
	add := func(sum Batch, factor float64) {
		for i, step := range steps {
			floats.AddScaled(sum.Row(i), factor*step, scratch.Row(i))
		}
	}
	h.transform(scratch, gradient, t.chains, kernel.Dots)
	for range leaps {
		add(momenta, -0.5)
		h.transform(scratch, momenta, t.chains, kernel.Mul)
		add(z, 1)
		t.gradients(energies, gradient, z)
		for i, c := range t.chains {
			if energies[i] > c.energy+divergent || !kernel.Finite(gradient.Row(i)) { // it idles until the end
				steps[i] = 0
				copy(z.Row(i), c.z)
				clear(gradient.Row(i))
			}
		}
		h.transform(scratch, gradient, t.chains, kernel.Dots)
		add(momenta, -0.5)
	}

	for i, c := range t.chains {
		if steps[i] == 0 {
			continue
		}
		after := energies[i] + squared(momenta.Row(i))/2 - logShares(h.modes, z.Row(i))[c.label]
		meanChance += chance(after-before[i]) / float64(count)
		if t.rng.Float64() < chance(after-before[i]) {
			c.state = state{z: z.Row(i), energy: energies[i], gradient: gradient.Row(i), label: c.label}
		}
	}
	return meanChance
}

// divergent is a rise in energy that only an unstable trajectory reaches.
const divergent = 1e4

// jitter turns a uniform number into a factor of the step. Its rare short steps take a chain through a narrow neck.
func jitter(uniform float64) float64 {
	const longest = 1.25
	return longest * math.Cbrt(uniform)
}

// transform applies a product with the steps of each chain's metric to that chain's row.
func (h *hamiltonian) transform(out, in Batch, chains []*chain, product func(c, a, b Batch)) {
	if len(h.metrics) == 1 {
		product(out, in, h.metrics[0].steps)
		return
	}
	for i, c := range chains {
		product(out.Slice(i, i+1), in.Slice(i, i+1), h.metrics[c.label].steps)
	}
}

// gradients sets the energy at each row of z, and its derivatives.
func (w *worker) gradients(energies []float64, gradient, z Batch) {
	w.pull(gradient, z, func(r Batch) {
		for i := range r.Rows {
			energies[i] = w.energy(z.Row(i), r.Row(i))
		}
	})
	for i := range z.Rows {
		floats.Add(gradient.Row(i), z.Row(i))
		w.target.Penalty(gradient.Row(i), z.Row(i))
	}
}
