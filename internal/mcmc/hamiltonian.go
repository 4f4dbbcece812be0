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
	f := h.launch(t, step)
	before := f.totals()
	leaps := min(int(math.Ceil(h.duration/step*(0.5+t.rng.Float64()))), mostLeaps)
	h.transform(f.pushes, f.gradient, t.chains, kernel.Dots)
	for range leaps {
		f.kick()
		f.drift()
		f.evaluate()
		f.kick()
	}
	for i, after := range f.totals() {
		if f.steps[i] == 0 {
			continue
		}
		accepted := chance(after - before[i])
		meanChance += accepted / float64(len(t.chains))
		if c := t.chains[i]; t.rng.Float64() < accepted {
			c.state = state{z: f.z.Row(i), energy: f.energies[i], gradient: f.gradient.Row(i), label: c.label}
		}
	}
	return meanChance
}

// flight is the leapfrog trajectories of a team, with a row for each chain.
type flight struct {
	*hamiltonian
	team *team

	z, y, momenta, velocities Batch
	gradient, pushes          Batch // the second is the first as it changes a momentum
	energies                  []float64
	steps                     []float64 // 0 for a trajectory that has diverged, and idles until the end
}

func (h *hamiltonian) launch(t *team, step float64) *flight {
	count := len(t.chains)
	room := func() Batch { return kernel.New[float64](count, t.Unknowns) }
	f := &flight{
		hamiltonian: h, team: t, z: room(), velocities: room(), gradient: room(), pushes: room(),
		momenta: kernel.View(t.normals(count*t.Unknowns), count, t.Unknowns), energies: make([]float64, count),
	}
	for i, c := range t.chains {
		c.label = t.drawLabel(h.modes, c.z)
		copy(f.z.Row(i), c.z)
		copy(f.gradient.Row(i), c.gradient)
		f.energies[i] = c.energy
		f.steps = append(f.steps, step*jitter(t.rng.Float64()))
	}
	if slices.ContainsFunc(t.chains, func(c *chain) bool { return c.gradient == nil }) {
		t.gradients(f.energies, f.gradient, f.z)
		for i, c := range t.chains {
			c.gradient, c.energy = slices.Clone(f.gradient.Row(i)), f.energies[i]
		}
	}
	f.y = t.box.toY(f.z)
	return f
}

// totals returns the energy of each chain's y, momentum and label together.
func (f *flight) totals() (totals []float64) {
	for i, c := range f.team.chains {
		z := f.z.Row(i)
		potential := f.energies[i] - f.team.box.priorEnergy(z) - logShares(f.modes, z)[c.label]
		totals = append(totals, potential+squared(f.momenta.Row(i))/2)
	}
	return totals
}

// kick changes the momenta for half a step.
func (f *flight) kick() {
	for i, step := range f.steps {
		floats.AddScaled(f.momenta.Row(i), -step/2, f.pushes.Row(i))
	}
}

func (f *flight) drift() {
	t := f.team
	f.transform(f.velocities, f.momenta, t.chains, kernel.Mul)
	for i, c := range t.chains {
		if !t.box.drift(f.y.Row(i), f.momenta.Row(i), f.velocities.Row(i), f.steps[i], &f.metrics[c.label]) {
			f.steps[i] = 0
		}
	}
	t.box.toZ(f.z, f.y)
}

func (f *flight) evaluate() {
	t := f.team
	t.gradients(f.energies, f.gradient, f.z)
	for i, c := range t.chains {
		if f.energies[i] > c.energy+divergent || !kernel.Finite(f.gradient.Row(i)) {
			f.steps[i] = 0
			clear(f.y.Row(i))
			clear(f.gradient.Row(i))
		}
	}
	f.transform(f.pushes, f.gradient, t.chains, kernel.Dots)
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

// gradients sets the energy at each row of z, and the derivatives by y of the energy in y.
func (w *worker) gradients(energies []float64, gradient, z Batch) {
	w.pull(gradient, z, func(r Batch) {
		for i := range r.Rows {
			energies[i] = w.energy(z.Row(i), r.Row(i))
		}
	})
	for i := range z.Rows {
		floats.Add(gradient.Row(i), z.Row(i))
		w.target.Penalty(gradient.Row(i), z.Row(i))
		w.box.pull(gradient.Row(i), z.Row(i))
	}
}
