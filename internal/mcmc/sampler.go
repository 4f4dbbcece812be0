package mcmc

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// Sampler is a run on one target: FindModes, then Run. Its results do not depend on the number of threads.
type Sampler struct {
	teams  []*team
	modes  []mode
	tuning tuning
	draws  history
}

// team is the chains that one goroutine advances in lockstep, so that the target sees batches.
type team struct {
	*worker
	chains []*chain
}

type chain struct {
	state
	level float64 // its size is the uniform number of ridge's Metropolis rule
}

// state is where a chain is. Its arrays are never changed.
type state struct {
	z      []float64
	energy float64
	label  int

	// What a mover knows of the point, or nil.
	gradient []float64 // in y
	foothold *foothold
}

// chainsInTeam trades the target's gain from a batch against the warm-up that each chain needs.
const chainsInTeam = 4

// New returns a sampler with about that many chains. It calls both functions once for each goroutine.
func New(chains int, target func() Target, rng func(index int) *rand.Rand) *Sampler {
	const fewestTeams = 2
	s, size := new(Sampler), chainsInTeam
	if chains >= 2*fewestTeams*chainsInTeam {
		size *= 2
	}
	for index := range max(chains/size, fewestTeams) {
		t := &team{worker: &worker{target: target(), rng: rng(index)}}
		t.Shape, t.bounded = t.target.Shape(), t.target.Bounded()
		for range size {
			t.chains = append(t.chains, new(chain))
		}
		s.teams = append(s.teams, t)
	}
	return s
}

// Work returns what the sampler has asked of the target, in gradients.
func (s *Sampler) Work() (work float64) {
	for _, t := range s.teams {
		work += t.work
	}
	return work
}

func (s *Sampler) eachTeam(body func(index int, t *team)) {
	parallel.For(len(s.teams), 1, func(index, _ int) { body(index, s.teams[index]) })
}

func (s *Sampler) chains() (all []*chain) {
	for _, t := range s.teams {
		all = append(all, t.chains...)
	}
	return all
}

// FindModes descends from the given points, or else from draws of the prior, and from more of those for as long as
// they find new modes. It reports whether the density was finite anywhere.
func (s *Sampler) FindModes(starts Batch) bool {
	const mostRounds = 4
	first := s.teams[0]
	for round := range mostRounds {
		if round > 0 || starts.Rows == 0 {
			starts = first.promising()
		}
		found := make([][]mode, len(s.teams))
		s.eachTeam(func(index int, t *team) {
			var own [][]float64
			for i := index; i < starts.Rows; i += len(s.teams) {
				own = append(own, starts.Row(i))
			}
			found[index] = t.findModes(own, s.modes)
		})
		before := max(len(s.modes), 1)
		s.modes = first.distinct(slices.Concat(s.modes, slices.Concat(found...)))
		if len(s.modes) > 0 && len(s.modes) <= before {
			break
		}
	}
	return len(s.modes) > 0
}

// promising returns starts for descents: the best of some draws of the prior, and draws that reach further out. Each
// comes with its mirror image, since modes often come in such pairs.
func (w *worker) promising() Batch {
	const (
		fewest, most = 5, 12 // pairs
		effort       = 100   // pairs times unknowns
		candidates   = 24    // for each of the best
		further      = 1.5   // times the prior's spread
		loudNoise    = 1.5   // the scales at the start, where the posterior is wide
	)
	pairs, free := min(max(effort/w.Unknowns, fewest), most), w.Unknowns-w.Scales
	best := pairs / 2
	z := kernel.Reserve[float64](candidates*best, w.Unknowns)
	for range candidates * best {
		z.Append(append(w.normals(free), slices.Repeat([]float64{loudNoise}, w.Scales)...))
	}
	r, energies, order := w.residuals(z), make([]float64, z.Rows), make([]int, z.Rows)
	for i := range energies {
		energies[i] = w.energy(z.Row(i), r.Row(i))
	}
	floats.Argsort(energies, order)
	starts := kernel.Reserve[float64](2*pairs, w.Unknowns)
	for pair, i := range order[:pairs] {
		start := z.Row(i)
		if pair >= best {
			floats.ScaleTo(start[:free], further, w.normals(free))
		}
		starts.Append(start)
		floats.Scale(-1, start[:free])
		starts.Append(start)
	}
	return starts
}

// Modes returns the modes, the heaviest first, and the residuals at each.
func (s *Sampler) Modes() (z, r Batch) {
	z, r = kernel.New[float64](0, s.teams[0].Unknowns), kernel.New[float64](0, s.teams[0].Residuals)
	for _, m := range s.modes {
		z.Append(m.z)
		r.Append(m.r)
	}
	return z, r
}

// Sketch returns draws of Laplace's approximation. They cost no work.
func (s *Sampler) Sketch(count int) Batch {
	first := s.teams[0]
	z := kernel.Reserve[float64](count, first.Unknowns)
	for _, label := range s.allot(count) {
		z.Append(plus(s.modes[label].z, 1, times(first.normals(z.Cols), s.modes[label].root)))
	}
	return z
}

// allot shares some places among the modes by their masses. The lighter modes get one each, up to half of the places.
func (s *Sampler) allot(places int) (labels []int) {
	counts := make([]float64, len(s.modes))
	for place := range places {
		label := place
		if place >= min(len(s.modes), places/2) {
			claims := make([]float64, len(s.modes))
			for i, m := range s.modes {
				claims[i] = m.logMass() - math.Log(counts[i]+0.5)
			}
			label = floats.MaxIdx(claims)
		}
		counts[label]++
		labels = append(labels, label)
	}
	return labels
}

// place puts the chains at some points if those are likely enough, and else about the modes.
func (s *Sampler) place(points Batch) {
	labels := s.allot(len(s.chains()))
	s.eachTeam(func(index int, t *team) {
		t.box = t.bounded.loose(s.modes)
		for i, c := range t.chains {
			at := i*len(s.teams) + index
			m := s.modes[labels[at]]
			if points.Rows > 0 {
				c.state = t.stateAt(points.Row(at * points.Rows / len(labels)))
			}
			if points.Rows == 0 || !t.plausible(c.energy, s.modes[0]) {
				c.state = t.stateAt(t.near(m))
			}
			if !t.plausible(c.energy, m) && !t.plausible(c.energy, s.modes[0]) {
				c.state = t.stateAt(m.z)
			}
			c.label = t.drawLabel(s.modes, c.z)
		}
	})
}

func (w *worker) stateAt(z []float64) state {
	return state{z: slices.Clone(z), energy: w.energy(z, w.residuals(kernel.Vector(z)).Data)}
}

// plausible reports whether a draw from about a mode could have some energy. A normal one has half the unknowns more.
func (w *worker) plausible(energy float64, m mode) bool {
	const margin = 10
	return energy < m.energy+2*float64(w.Unknowns)+margin
}
