package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// ridge follows a thin, curved ridge with steps that do not shrink with its width (Au, Graham and Thiery, "Manifold
// lifting", JRSS B 85, 2023). A point q is z and then the noise, which are standard normal together, and the
// readings confine it to the surface r(z) + noise = 0. Chains glide along that surface by constrained dynamics.
//
// On the surface, the energy is |q|^2 / 2 + penalty + logVolume. The first term turns q and its momentum in a
// circle, which is done exactly. The others give a force, which may be rough, since Metropolis's rule corrects it.
type ridge struct {
	// meanForce stands for the force everywhere, but for the box's part. If it is nil, the force is
	// found at each point.
	meanForce []float64
	seen      float64 // the points in that mean
}

// foothold is a point of the surface.
type foothold struct {
	linearization
	q, momentum, force []float64
	potential          float64 // the energy on the surface
	energy             float64 // the target's
}

func (g *ridge) wantedChance() float64 { return 0.8 }

// foothold returns the one at q, with no momentum. It sets the noise in q if asked.
func (g *ridge) foothold(w *worker, q []float64, setNoise bool) (*foothold, bool) {
	z := q[:w.Unknowns]
	r, slopes := w.slopes(z)
	l, ok := newLinearization(slopes)
	if !ok {
		return nil, false
	}
	if setNoise {
		floats.ScaleTo(q[w.Unknowns:], -1, r)
	}
	f := &foothold{linearization: l, q: q, energy: w.energy(z, r)}
	f.potential = squared(q)/2 + w.target.Penalty(nil, z) + l.logVolume
	if g.meanForce == nil {
		f.force = w.force(z, l)
	} else {
		f.force = plus(g.meanForce, 1, w.bounded.force(z, l))
	}
	return f, true
}

// force returns the derivatives of -(penalty + logVolume) by z. It takes a gradient for each row of the gain.
func (w *worker) force(z []float64, l linearization) []float64 {
	const nudge = 0.01 // single precision resolves it
	points := kernel.Reserve[float64](l.directions.Rows, w.Unknowns)
	for k := range l.directions.Rows {
		points.Append(plus(z, nudge, l.directions.Row(k)))
	}
	there, here := kernel.New[float64](points.Rows, w.Unknowns), kernel.ProductT(l.weights, l.slopes)
	w.pull(there, points, func(r Batch) { copy(r.Data, l.weights.Data) })
	force := make([]float64, w.Unknowns)
	w.target.Penalty(force, z)
	for k := range points.Rows {
		floats.AddScaled(force, 1/nudge, plus(there.Row(k), -1, here.Row(k)))
	}
	if floats.Scale(-1, force); !kernel.Finite(force) {
		clear(force)
	}
	return force
}

// tangent removes from a change of q its part across the surface.
func (l linearization) tangent(dq []float64) []float64 {
	dz, noise := dq[:l.slopes.Rows], dq[l.slopes.Rows:]
	floats.Add(dq, l.correction(plus(noise, 1, l.change(dz))))
	return dq
}

// correction returns the shortest change of q that changes r + noise by -miss.
func (l linearization) correction(miss []float64) []float64 {
	dz := l.gain(miss)
	floats.Scale(-1, dz)
	noise := plus(miss, 1, l.change(dz))
	floats.Scale(-1, noise)
	return append(dz, noise...)
}

// kick returns a momentum after the force has acted for a time.
func (f *foothold) kick(momentum []float64, time float64) []float64 {
	kicked := slices.Clone(momentum)
	floats.AddScaled(kicked[:len(f.force)], time, f.force)
	return f.tangent(kicked)
}

// turned returns where q comes to in a time, if nothing holds it to the surface.
func (f *foothold) turned(momentum []float64, time float64) []float64 {
	q := floats.ScaleTo(make([]float64, len(f.q)), math.Cos(time), f.q)
	floats.AddScaled(q, math.Sin(time), momentum)
	return q
}

// advance takes one step with each chain. A chain keeps most of its momentum, so that its steps add up.
func (g *ridge) advance(t *team, step float64) (meanChance float64) {
	const memory = 2.5 // the time in which a momentum is forgotten
	step = min(step, math.Pi/2)
	kept := math.Exp(-step / memory)
	var moves []*move
	for _, c := range t.chains {
		if !g.prepare(t.worker, c, kept) {
			continue
		}
		time := step * jitter(t.rng.Float64())
		moves = append(moves, &move{chain: c, time: time})
		m := moves[len(moves)-1]
		m.projection = newProjection(c.foothold, c.foothold.kick(c.foothold.momentum, time/2), time)
		floats.Scale(-1, c.foothold.momentum) // which stays if the move fails
	}
	moves = t.project(moves)
	moves = slices.DeleteFunc(moves, func(m *move) bool { return !g.land(t.worker, m) })
	// A move is valid only if the same rule leads back. Those that Metropolis's rule refuses need no such check.
	moves = slices.DeleteFunc(moves, func(m *move) bool { return !m.chain.accepts(m.rise) })
	for _, m := range t.project(moves) {
		const same = 0.1
		if c := m.chain; floats.Distance(m.projection.q, c.foothold.q, 2) < same {
			c.level *= math.Exp(m.rise)
			c.state = state{z: m.end.q[:t.Unknowns], energy: m.end.energy, label: c.label, foothold: m.end}
			meanChance += 1 / float64(len(t.chains))
		}
	}
	return meanChance
}

// move is a step under way.
type move struct {
	chain      *chain
	time       float64
	projection *projection
	end        *foothold
	rise       float64 // in the energy, the kinetic one included
}

// prepare gives a chain a foothold if it has none, and refreshes its momentum but for a share that is kept.
func (g *ridge) prepare(w *worker, c *chain, kept float64) (ok bool) {
	size := w.Unknowns + w.Residuals
	if c.foothold == nil {
		if c.foothold, ok = g.foothold(w, slices.Concat(c.z, make([]float64, w.Residuals)), true); !ok {
			return false
		}
		c.foothold.momentum, kept = make([]float64, size), 0
		c.level = 2*w.rng.Float64() - 1
	}
	f := c.foothold
	floats.Scale(kept, f.momentum)
	floats.AddScaled(f.momentum, math.Sqrt(1-kept*kept), f.tangent(w.normals(size)))
	return true
}

// accepts is Metropolis's rule with a uniform number that drifts, so that refusals come together and leave long
// runs without one (Neal, arXiv 2001.11950).
func (c *chain) accepts(rise float64) bool {
	const drift = 0.12
	if c.level += drift; c.level > 1 {
		c.level -= 2
	}
	return math.Abs(c.level) < math.Exp(-rise)
}

// land completes a move that has reached the surface, and sets out the way back.
func (g *ridge) land(w *worker, m *move) (ok bool) {
	start := m.chain.foothold
	if m.end, ok = g.foothold(w, m.projection.q, false); !ok {
		return false
	}
	back := plus(start.q, -math.Cos(m.time), m.end.q) // the momentum that turns the end into the start
	floats.Scale(1/math.Sin(m.time), back)
	m.projection = newProjection(m.end, m.end.tangent(back), m.time)
	floats.Scale(-1, back)
	m.end.momentum = m.end.kick(back, m.time/2)
	m.rise = m.end.potential - start.potential + (squared(m.end.momentum)-squared(start.momentum))/2
	return true
}

// tuned adds the forces at the chains to the mean force, unless the true one is cheap.
func (g *ridge) tuned(s *Sampler, _ round, _ Batch) mover {
	const cheap, share = 8, 0.08 // gradients for a force; and of all work, for the mean force
	first, chains := s.teams[0], float64(len(s.chains()))
	cost := min(first.Unknowns, first.Residuals)
	if cost <= cheap || (g.seen > 0 && (g.seen+chains)*float64(cost) > share*s.Work()) {
		return g
	}
	sums := kernel.New[float64](len(s.teams), first.Unknowns)
	s.eachTeam(func(index int, t *team) {
		for _, c := range t.chains {
			_, slopes := t.slopes(c.z)
			if l, ok := newLinearization(slopes); ok {
				floats.Add(sums.Row(index), plus(t.force(c.z, l), -1, t.bounded.force(c.z, l)))
			}
			c.foothold = nil // it has the old force
		}
	})
	next := &ridge{meanForce: make([]float64, first.Unknowns), seen: g.seen + chains}
	for index := range sums.Rows {
		floats.AddScaled(next.meanForce, 1/next.seen, sums.Row(index))
	}
	if g.seen > 0 {
		floats.AddScaled(next.meanForce, g.seen/next.seen, g.meanForce)
	}
	return next
}

func (g *ridge) resumed(s *Sampler, _ survey, _ Batch) mover {
	return new(ridge).tuned(s, round{}, Batch{})
}
