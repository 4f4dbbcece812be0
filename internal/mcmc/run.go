package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Goal says when a run ends. Work is in gradients, and includes the search for modes.
type Goal struct {
	// Effective is the number of effective draws that every unknown should have.
	Effective float64
	// After the work Ample, it is enough that the chains have converged. After Most, the run ends in any case.
	Ample, Most float64
	// Stop is asked between rounds, and may be nil.
	Stop func() bool
}

// Start is what a run may take from an earlier one, on a similar target. The zero Start has nothing.
type Start struct {
	Points Batch // draws of that run
	Tuning Tuning
}

// Result is the outcome of a run.
type Result struct {
	// Draws holds chains of equal length, one after another.
	Draws  Batch
	Chains int
	// Effective and RHat are the worst among the unknowns. They are NaN if the run was too short to tell.
	Effective, RHat float64
	Tuning          Tuning
}

// Chains count as converged from this number of effective draws, and up to this R-hat.
const (
	LeastEffective = 50
	MostRHat       = 1.1
)

// Converged reports whether the draws can be trusted.
func (r Result) Converged() bool { return r.Effective >= LeastEffective && r.RHat <= MostRHat }

// Run goes in rounds of growing length, and tunes the chains between them. So the tuning improves for as long as the
// run lasts, and yet changes ever more rarely (Chimisov, Latuszynski and Roberts, arXiv 1801.09309).
func (s *Sampler) Run(goal Goal, start Start) Result {
	const mostChanges = 2
	s.place(start.Points)
	s.warmUp(start)
	for changes := 0; ; changes++ {
		result, cost, done := s.sample(goal, changes < mostChanges)
		if done {
			return result
		}
		s.changeMover(cost)
	}
}

// sample runs rounds with one mover. If it may, it gives up one that proves far dearer than the other should be, and
// returns what an effective draw has cost.
func (s *Sampler) sample(goal Goal, mayChange bool) (result Result, cost float64, done bool) {
	const (
		shortestRound = 16
		settledRHat   = 1.05
		trial         = 6e3 // the work before a mover is judged
		dearer        = 4
	)
	s.draws = newHistory(len(s.chains()), s.teams[0].Unknowns, goal.Effective)
	for first, length := s.Work(), shortestRound; ; {
		before := s.Work()
		round := s.advance(length, false)
		s.draws.add(round.paths)
		result = s.result()
		reached := result.Effective >= goal.Effective && result.RHat <= settledRHat
		if reached || (result.Converged() && s.Work() >= goal.Ample) {
			return result, 0, true
		}
		transition := (s.Work() - before) / float64(length)
		if s.Work()+transition > goal.Most || (goal.Stop != nil && goal.Stop()) {
			return result, 0, true
		}
		spent := s.Work() - first
		cost = spent / result.Effective
		hopeless := spent > trial && result.Effective < LeastEffective && cost > dearer*s.tuning.otherCost
		if mayChange && hopeless && s.Work() < goal.Most/2 {
			return result, cost, false
		}
		s.retune(round, result.Draws)
		length = s.nextLength(result, goal, transition)
	}
}

// nextLength returns the transitions of the next round, each of which has a cost. It aims just beyond the goal.
func (s *Sampler) nextLength(result Result, goal Goal, cost float64) int {
	const (
		least, most = 0.15, 0.6 // of the run so far
		mostWork    = 2e4       // so that Stop is asked now and then
	)
	wanted, done := goal.Effective, float64(s.draws.transitions)
	length := most * done
	if result.Effective > 0 {
		length = min(length, (1.1*wanted/result.Effective-1)*done)
	}
	length = min(length, max(goal.Ample-s.Work(), s.Work()-goal.Ample)/cost)
	length = min(max(length, least*done), max(mostWork, s.Work()/20)/cost, (goal.Most-s.Work())/cost)
	return max(int(math.Ceil(length)), 1) // retuning may have taken the last of the work
}

func (s *Sampler) result() Result {
	r := Result{Draws: s.draws.kept(), Chains: len(s.draws.chains), Tuning: Tuning{s.tuning}}
	effective, rHat := Diagnose(r.Draws, r.Chains)
	r.Effective, r.RHat = slices.Min(effective), slices.Max(rHat)
	return r
}

// round is what the chains did in some transitions.
type round struct {
	paths  []Batch // one for each chain
	chance float64 // of a move to be accepted
}

// advance makes that many transitions. With adapt, each team also changes its step after each of them.
func (s *Sampler) advance(transitions int, adapt bool) round {
	paths := make([][]Batch, len(s.teams))
	logSteps, chances := make([]float64, len(s.teams)), make([]float64, len(s.teams))
	mover := s.tuning.mover
	s.eachTeam(func(index int, t *team) {
		for range t.chains {
			paths[index] = append(paths[index], kernel.Reserve[float64](transitions, t.Unknowns))
		}
		logStep := math.Log(s.tuning.step)
		for transition := range transitions {
			chance := mover.advance(t, math.Exp(logStep))
			if len(s.modes) > 1 {
				t.jump(s.modes)
			}
			for i, c := range t.chains {
				paths[index][i].Append(c.z)
			}
			if adapt {
				logStep = adapted(logStep, chance-mover.wantedChance(), 1/math.Sqrt(1+float64(transition)/2))
			}
			logSteps[index] += logStep * 2 * float64(transition+1) / float64(transitions*(transitions+1))
			chances[index] += chance / float64(transitions)
		}
	})
	teams := float64(len(s.teams))
	s.tuning.step = math.Exp(floats.Sum(logSteps) / teams)
	return round{slices.Concat(paths...), floats.Sum(chances) / teams}
}

// history holds the draws of each chain. It thins them when they grow too many.
type history struct {
	chains      []Batch
	room        int // in each chain
	every       int // transition is kept
	transitions int
}

func newHistory(chains, unknowns int, effective float64) history {
	const least, most, forEach = 4096, 16384, 8 // draws in all, and for each effective one
	room := int(min(max(forEach*effective, least), most)) / chains
	return history{chains: slices.Repeat([]Batch{kernel.New[float64](0, unknowns)}, chains), room: room, every: 1}
}

func (h *history) add(paths []Batch) {
	for at := range paths[0].Rows {
		if h.transitions%h.every == 0 {
			for i := range h.chains {
				h.chains[i].Append(paths[i].Row(at))
			}
		}
		if h.transitions++; h.chains[0].Rows > h.room {
			for i, c := range h.chains {
				c.Rows, c.Stride = (c.Rows+1)/2, 2*c.Stride
				h.chains[i] = kernel.Convert[float64](c)
			}
			h.every *= 2
		}
	}
}

// kept returns the draws but for the first of a long run, whose warm-up was too short for chains so slow.
func (h *history) kept() Batch {
	const trusted, dropped = 128, 0.1 // transitions, and the share of the later ones
	from := int(dropped*float64(max(h.transitions-trusted, 0))) / h.every
	all := kernel.Reserve[float64](len(h.chains)*h.chains[0].Rows, h.chains[0].Cols)
	for _, c := range h.chains {
		for i := from; i < c.Rows; i++ {
			all.Append(c.Row(i))
		}
	}
	return all
}
