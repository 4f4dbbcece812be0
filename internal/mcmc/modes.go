package mcmc

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// mode is a local maximum of the density, with Laplace's approximation about it.
type mode struct {
	frame
	z, r   []float64
	slopes Batch
	energy float64
}

// logMass returns the logarithm of the mode's share of the posterior, but for a constant.
func (m mode) logMass() float64 { return -m.energy - m.logDet }

func (m mode) whiten(z []float64) []float64 { return times(plus(z, -1, m.z), m.inverse) }

// holds reports whether a descent that has come to z would end at this mode.
func (m mode) holds(z []float64, scales int) bool {
	const reach = 2 // standard deviations
	free := len(z) - scales
	return squared(m.whiten(slices.Concat(z[:free], m.z[free:]))) < reach*reach
}

// findModes descends from each start, and returns the modes that are not among those already known.
func (w *worker) findModes(starts [][]float64, known []mode) (found []mode) {
	const steps, tolerance = 40, 0.05
	d := descent{
		worker: w, centre: make([]float64, w.Unknowns), noise: make([]float64, w.Residuals),
		steps: steps, tolerance: tolerance, fitScales: true,
	}
	d.arrived = func(z []float64) bool {
		return slices.ContainsFunc(slices.Concat(known, found), func(m mode) bool { return m.holds(z, w.Scales) })
	}
	for _, start := range starts {
		z, r := d.from(start)
		if d.arrived(z) {
			continue
		}
		_, slopes := w.slopes(z)
		if f, ok := newFrame(hessian(slopes)); ok && !math.IsInf(w.energy(z, r), 0) {
			found = append(found, mode{frame: f, z: z, r: r, slopes: slopes, energy: w.energy(z, r)})
		}
	}
	return found
}

// distinct returns the modes that matter and that a barrier parts from each other, the heaviest first.
func (w *worker) distinct(modes []mode) (kept []mode) {
	const negligible, most = 9, 16 // in the logarithm of the mass; and modes
	slices.SortStableFunc(modes, func(a, b mode) int { return cmp.Compare(b.logMass(), a.logMass()) })
	for _, m := range modes {
		if len(kept) == most || m.logMass() < modes[0].logMass()-negligible {
			break
		}
		if !slices.ContainsFunc(kept, func(k mode) bool { return k.holds(m.z, w.Scales) || w.joined(k, m) }) {
			kept = append(kept, m)
		}
	}
	return kept
}

// joined reports whether a chain would easily walk the straight line between two modes.
func (w *worker) joined(a, b mode) bool {
	const points, barrier = 5, 1
	line := kernel.Reserve[float64](points, w.Unknowns)
	for i := range points {
		line.Append(plus(a.z, float64(i+1)/(points+1), plus(b.z, -1, a.z)))
	}
	r := w.residuals(line)
	for i := range points {
		if w.energy(line.Row(i), r.Row(i)) > max(a.energy, b.energy)+barrier {
			return false
		}
	}
	return true
}

// near returns a point about as far from a mode as a draw of the posterior would be.
func (w *worker) near(m mode) []float64 {
	const steps = 8
	d := descent{
		worker: w, centre: w.normals(w.Unknowns), noise: w.normals(w.Residuals),
		steps: steps, tolerance: float64(w.Unknowns) / 10,
	}
	// This is where the descent would end if the residuals were linear.
	pull := plus(d.centre, -1, dots(d.noise, m.slopes))
	z, _ := d.from(plus(m.z, 1, times(dots(pull, m.root), m.root)))
	return z
}

// Where there are several modes, each chain has a label: the mode that it counts as being in. Given z, the label
// is random, so the chains still sample the target (Pompe, Holmes and Latuszynski, Annals of Statistics 48, 2020).

// logShares returns the logarithm of each label's probability at z. Student's t lets the modes overlap.
func logShares(modes []mode, z []float64) []float64 {
	const freedom = 5
	shares := make([]float64, len(modes))
	if len(modes) == 1 {
		return shares
	}
	for i, m := range modes {
		shares[i] = m.logDet - float64(freedom+len(z))/2*math.Log1p(squared(m.whiten(z))/freedom)
	}
	floats.AddConst(-floats.LogSumExp(shares), shares)
	return shares
}

// drawLabel returns a label for z.
func (w *worker) drawLabel(modes []mode, z []float64) int {
	left := w.rng.Float64()
	for label, share := range logShares(modes, z) {
		if left -= math.Exp(share); left < 0 {
			return label
		}
	}
	return 0
}

// jump offers each chain the point that lies in another mode as it lies in its own.
func (t *team) jump(modes []mode) {
	trials, to := kernel.Reserve[float64](len(t.chains), t.Unknowns), make([]int, len(t.chains))
	for i, c := range t.chains {
		c.label = t.drawLabel(modes, c.z)
		to[i] = (c.label + 1 + t.rng.IntN(len(modes)-1)) % len(modes)
		trials.Append(plus(modes[to[i]].z, 1, times(modes[c.label].whiten(c.z), modes[to[i]].root)))
	}
	r := t.residuals(trials)
	for i, c := range t.chains {
		z := trials.Row(i)
		energy := t.energy(z, r.Row(i))
		after := energy - logShares(modes, z)[to[i]] + modes[to[i]].logDet
		before := c.energy - logShares(modes, c.z)[c.label] + modes[c.label].logDet
		if t.rng.Float64() < chance(after-before) {
			c.state = state{z: z, energy: energy, label: to[i]}
		}
	}
}
