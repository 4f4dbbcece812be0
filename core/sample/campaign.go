package sample

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample/store"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Campaign gathers the full solves that a kernel learns from, in waves. It chooses where to solve, and from
// which source. All peers hold the same cases between two waves.
type Campaign struct {
	*Ledger
	// Solved are the successes, in order. For a host that gives outputs alone, those stand as the solution.
	Solved []Case
	Costs  Costs

	failures    []store.Case
	timed       bool // choices may go by the clock
	residual    residualState
	handed      int            // of Solved, those that Fresh has returned
	sloped      int            // cases with slopes
	incomplete  int            // cases of a host with outputs alone that lack some
	outputSizes map[string]int // by name
	tried       map[string]bool
	sequence    *spec.Sequence
	drawn       int // of the sequence
}

// Guide is what has been learnt so far.
type Guide interface {
	// Guess returns the solution at p.
	Guess(p []float64) []float64
	// Error returns the mean squared error of a guess, relative to the variance.
	Error() float64
	// Choose returns the indices of the draws from the prior, at most count, whose solves would help most.
	Choose(draws model.Batch, count int) []int
	// Failing reports whether the solver is likely to fail at p.
	Failing(p []float64) bool
}

// NewCampaign begins with the ledger's cases.
func NewCampaign(l *Ledger, timed bool) (*Campaign, error) {
	c := &Campaign{
		Ledger: l, timed: timed, outputSizes: map[string]int{}, tried: map[string]bool{},
		sequence: l.host.space().Sequence(spec.StreamPool, l.host.Options.Seed),
	}
	for _, known := range l.known {
		if err := c.accept(known); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// accept counts a case that has ended.
func (c *Campaign) accept(made Case) error {
	c.tried[keyOf(made.P)] = true
	if c.Trajectories != nil && made.Failure == "" && !c.isKnown(made) {
		if err := c.Trajectories.add(&made.Case); err != nil {
			return err
		}
	}
	if c.host.Session.Problem.Solve != nil && !made.StandIn && !c.isKnown(made) {
		c.remember(Case{Case: made.Case, Kind: made.Kind})
	}
	c.host.Tally.Count(c.host.space(), made.P, made.outcome().Err())
	if made.Failure != "" {
		c.failures = append(c.failures, made.Case)
		return nil
	}
	c.Costs.add(made)
	session := c.host.Session
	if err := cmp.Or(session.Shape(len(made.U)), c.checkSizes(made)); err != nil {
		return err
	}
	if c.OutputsAlone() {
		for _, name := range session.Problem.OutputNames() {
			if made.Outputs[name] == nil {
				c.incomplete++
				return nil
			}
			made.U = append(made.U, made.Outputs[name]...)
		}
	}
	if made.Slopes.Rows > 0 {
		c.sloped++
	}
	c.Solved = append(c.Solved, made)
	return nil
}

func (c *Campaign) checkSizes(made Case) error {
	problem := c.host.Session.Problem
	if len(made.U) != problem.Dofs && !c.OutputsAlone() && c.Trajectories == nil {
		return fault.Host.Errorf("the solution at %s has %d values, but the others have %d. Give it at fixed points, "+
			"or give outputs alone", problem.Space.Describe(made.P), len(made.U), problem.Dofs)
	}
	for _, name := range problem.OutputNames() {
		size := len(made.Outputs[name])
		c.outputSizes[name] = cmp.Or(c.outputSizes[name], size)
		if size > 0 && size != c.outputSizes[name] {
			return fault.Host.Errorf("the output %q has %d values at %s, but had %d before. Give as many in every case",
				name, size, problem.Space.Describe(made.P), c.outputSizes[name])
		}
	}
	return nil
}

// OutputsAlone reports whether the host has shown that it gives no solution.
func (c *Campaign) OutputsAlone() bool {
	problem := c.host.Session.Problem
	return problem.RunsProgram() && problem.Shape == nil && problem.Dofs == 0
}

// Fields returns those of the solutions in Solved, of which there must be one.
func (c *Campaign) Fields() spec.Fields {
	if c.Trajectories != nil {
		return c.Trajectories.fields()
	}
	if !c.OutputsAlone() {
		return c.host.Session.Fields
	}
	fields := spec.Fields{Names: c.host.Session.Problem.OutputNames()}
	for field, name := range fields.Names {
		fields.Of = append(fields.Of, slices.Repeat([]int32{int32(field)}, c.outputSizes[name])...)
	}
	return fields
}

// Fresh hands over the cases that it has not before, with their slopes. If anew, they replace all earlier ones.
func (c *Campaign) Fresh() (cases []Case, anew bool) {
	cases, anew = slices.Clone(c.Solved[c.handed:]), c.handed == 0
	for ; c.handed < len(c.Solved); c.handed++ {
		c.Solved[c.handed].Slopes = host.Vectors{}
	}
	return cases, anew
}

// HostsOwn returns the successes that did not come from Newton's method in this run.
func (c *Campaign) HostsOwn() []Case {
	return slices.DeleteFunc(slices.Clone(c.Solved), func(solved Case) bool { return !c.isKnown(solved) })
}

// Failed returns the parameters of the cases that failed.
func (c *Campaign) Failed() (p [][]float64) {
	for _, failure := range c.failures {
		p = append(p, failure.P)
	}
	return p
}

// CanSolve reports whether the host has a way to solve a new case.
func (c *Campaign) CanSolve() bool { return c.host.Session.Problem.Solve != nil || c.residual.usable }

// Workers returns how many solves run at once.
func (c *Campaign) Workers() int { return c.host.peers().Size() * max(c.host.Session.Problem.Jobs, 1) }

// FirstDesign returns how many cases are spread evenly, before a guide can tell where the next helps most.
func (c *Campaign) FirstDesign() int { return 2*c.host.inputs() + 4 }

// candidates are the draws from the prior among which a guide chooses.
const candidates = 512

// toChoose returns how many points of a wave the guide chooses. The rest are spread evenly. A model that is
// already good gets some of those, since a cross-validation on chosen points alone can miss its true error by far.
func (c *Campaign) toChoose(count int, guide Guide) int {
	const good, evenEvery = 1e-3, 3
	if guide == nil || len(c.Solved) < c.FirstDesign() || count > candidates/4 {
		return 0
	}
	if guide.Error() > good {
		return count
	}
	return count - ((len(c.tried)+count)/evenEvery - len(c.tried)/evenEvery)
}

// points returns the parameters of at most count cases that have not been tried. guide may be nil.
func (c *Campaign) points(count int, guide Guide) (points [][]float64) {
	const mostSkips = 100 // for each point, in the region that fails
	if centre := c.host.space().Centre(); !c.tried[keyOf(centre)] && len(c.Solved) == 0 {
		points = append(points, centre)
	}
	fresh := func(p []float64) bool { return !c.tried[keyOf(p)] && (guide == nil || !guide.Failing(p)) }
	if chosen := c.toChoose(count, guide); chosen > 0 {
		rng := spec.StreamCandidates.Rand(c.host.Options.Seed, len(c.tried))
		draws := kernel.New[float64](0, len(c.host.space().Entries))
		for range candidates {
			if p := c.host.space().Draw(rng); fresh(p) {
				draws.Append(p)
			}
		}
		for _, i := range guide.Choose(draws, chosen) {
			points = append(points, c.host.whole(slices.Clone(draws.Row(i))))
		}
	}
	for skips := 0; len(points) < count; c.drawn++ {
		p := c.sequence.At(c.drawn)
		if fresh(p) || (skips > mostSkips*count && !c.tried[keyOf(p)]) {
			points = append(points, c.host.whole(p))
		} else if !c.tried[keyOf(p)] {
			skips++
		}
	}
	return points
}

// Require refuses to go on with fewer successes than that.
func (c *Campaign) Require(fewest int) error {
	if len(c.Solved) >= fewest {
		return nil
	}
	found := fmt.Sprintf("a model needs at least %d solved cases, but there are %d", fewest, len(c.Solved))
	if w := c.Warnings(); len(w) > 0 {
		return fault.Argument.Errorf("%s. %s", found, w[0].Text)
	}
	if len(c.failures) > 0 {
		return fault.Host.Errorf("%s: %s", found, c.host.Tally.Finding())
	}
	return fault.Argument.Errorf("%s. Give more cases, a residual, or a solver of its own", found)
}

// Warnings returns those about the cases and their sources.
func (c *Campaign) Warnings() warning.List {
	w := slices.Clone(c.warnings)
	w.Add(c.incomplete > 0, warning.IncompleteCases{Cases: c.incomplete})
	w.Add(c.residual.refusal != "", warning.ResidualUnused{Cause: c.residual.refusal})
	return w
}

// CaseSeconds returns about what a worker takes for the next case, or 0 if none has been timed.
func (c *Campaign) CaseSeconds() float64 {
	seconds := c.Costs.cheapestSolve()
	if seconds > 0 && c.wantsSlopes() {
		seconds += c.Costs.Slopes.Seconds()
	}
	if seconds > 0 {
		seconds += c.Costs.Outputs.Seconds()
	}
	if seconds > 0 && c.Trajectories != nil {
		seconds += c.Trajectories.seconds.Seconds()
	}
	return seconds
}

// Costs are the mean seconds of each piece of work, which are 0 until it has been timed.
type Costs struct {
	Solve   mean // by the host's own solver, or by Newton's method if it has none
	StandIn mean // by Newton's method beside the host's own solver, whether it succeeds or not
	Slopes  mean
	Outputs mean // all of them, for one solution
}

func (c *Costs) add(made Case) {
	if !made.StandIn {
		c.Solve.add(made.Seconds)
	}
}

func (c *Costs) cheapestSolve() float64 {
	if standIn := c.StandIn.Seconds(); standIn > 0 {
		return min(c.Solve.Seconds(), standIn)
	}
	return c.Solve.Seconds()
}

type mean struct{ Sum, Count float64 }

func (m *mean) add(seconds float64) {
	if seconds > 0 {
		m.join(mean{seconds, 1})
	}
}

func (m *mean) join(other mean) {
	m.Sum += other.Sum
	m.Count += other.Count
}

// Seconds returns the mean.
func (m mean) Seconds() float64 { return m.Sum / math.Max(m.Count, 1) }
