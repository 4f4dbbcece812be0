package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// mover is a Markov transition that leaves the target as it is. It never changes, so teams share it.
type mover interface {
	// advance moves each chain of a team, and returns their mean chance of acceptance.
	advance(t *team, step float64) float64
	wantedChance() float64
	// tuned returns the mover that suits the chains of a sampler, after a round and with the draws so far.
	tuned(s *Sampler, last round, draws Batch) mover
	// resumed returns the mover for another sampler, given its survey and the draws of this one's run.
	resumed(s *Sampler, points survey, draws Batch) mover
}

// Tuning is what a run has learnt of how to move its chains.
type Tuning struct{ tuning }

type tuning struct {
	mover   mover
	step    float64
	bending float64 // of the target
	// otherCost is what an effective draw is thought to cost with the other mover, in gradients.
	otherCost float64
}

// adapted returns the logarithm of a step after a surplus in the chance of acceptance.
func adapted(logStep, surplus, gain float64) float64 {
	const shortest, longest = 1e-4, math.Pi / 2
	return min(max(logStep+gain*surplus, math.Log(shortest)), math.Log(longest))
}

// survey holds the residuals' derivatives by y at the chains, by their labels.
type survey [][]Batch

func (s *Sampler) survey() survey {
	found := make([][]Batch, len(s.teams))
	s.eachTeam(func(index int, t *team) {
		for _, c := range t.chains {
			_, slopes := t.slopes(c.z)
			found[index] = append(found[index], t.box.slopes(slopes, c.z))
		}
	})
	points, chains := make(survey, len(s.modes)), s.chains()
	for i, slopes := range slices.Concat(found...) {
		if kernel.Finite(slopes.Data) {
			points[chains[i].label] = append(points[chains[i].label], slopes)
		}
	}
	return points
}

// bending returns about how many times wider the posterior is, along some direction, than the best single metric
// lets a step be. It takes the derivatives at some points of one mode, and is 1 if they are all the same.
func (w *worker) bending(points []Batch) float64 {
	const iterations = 12
	var whole []linearization
	for _, slopes := range points {
		if l, ok := newLinearization(slopes); ok {
			whole = append(whole, l)
		}
	}
	// The power method, on the mean Hessian times the mean of its inverses.
	v, growth := w.normals(w.Unknowns), 1.0
	for i := 0; i < iterations && len(whole) > 0; i++ {
		floats.Scale(1/kernel.Norm(v), v)
		stiff := slices.Clone(v)
		for _, l := range whole {
			floats.AddScaled(stiff, 1/float64(len(whole)), dots(l.change(v), l.slopes))
		}
		v = slices.Clone(stiff)
		for _, l := range whole {
			floats.AddScaled(v, -1/float64(len(whole)), l.gain(l.change(stiff)))
		}
		growth = kernel.Norm(v)
	}
	return math.Sqrt(growth)
}

// warmUp chooses the mover, and tunes it. It takes over an earlier tuning if the target bends about as much.
func (s *Sampler) warmUp(start Start) {
	const (
		alike = 2 // times the bending
		brief = 4 // transitions
		// What an effective draw of the slowest unknown costs, in gradients, as measured on flows through random media.
		// hamiltonian's cost is this times the bending, and ridge's is this over the square of its step.
		hamiltonianCost, ridgeCost = 18, 45
		ridgeLeast                 = 40
	)
	points, earlier := s.survey(), start.Tuning.tuning
	bending := s.teams[0].bending(points[0])
	if start.Points.Cols == s.teams[0].Unknowns && bending < alike*earlier.bending && earlier.bending < alike*bending {
		s.tuning = earlier
		s.tuning.mover = earlier.mover.resumed(s, points, start.Points)
		s.advance(brief, true)
		return
	}
	s.tuning.bending, s.tuning.otherCost = bending, ridgeLeast
	if hamiltonianCost*bending > ridgeLeast {
		s.warmRidge()
		s.tuning.otherCost = ridgeCost / (s.tuning.step * s.tuning.step)
		if s.tuning.otherCost < hamiltonianCost*bending {
			s.tuning.otherCost = hamiltonianCost * bending
			return
		}
	}
	s.warmHamiltonian(points)
}

// changeMover takes the other one, after an effective draw has cost so much with this one.
func (s *Sampler) changeMover(cost float64) {
	s.tuning.otherCost = cost
	if _, isRidge := s.tuning.mover.(*ridge); isRidge {
		s.warmHamiltonian(s.survey())
	} else {
		s.warmRidge()
	}
}

func (s *Sampler) warmRidge() {
	const firstStep, transitions, settled = 1, 6, 0.7
	s.tuning.mover, s.tuning.step = new(ridge).tuned(s, round{}, Batch{}), firstStep
	if s.advance(transitions, true); s.tuning.step < settled {
		s.advance(transitions, true)
	}
}

func (s *Sampler) warmHamiltonian(points survey) {
	const firstStep, firstLeaps = 0.5, 32
	duration := min(math.Pi/2*math.Sqrt(s.tuning.bending), firstLeaps*firstStep)
	s.tuning.mover, s.tuning.step = newHamiltonian(s, points, duration), firstStep
	for _, transitions := range []int{5, 8} {
		last := s.advance(transitions, true)
		s.tuning.mover = s.tuning.mover.tuned(s, last, Batch{})
	}
	s.advance(5, true)
}

// retune learns from the last round, and from all draws so far.
func (s *Sampler) retune(last round, draws Batch) {
	const gain = 1
	s.tuning.step = math.Exp(adapted(math.Log(s.tuning.step), last.chance-s.tuning.mover.wantedChance(), gain))
	s.tuning.mover = s.tuning.mover.tuned(s, last, draws)
}
