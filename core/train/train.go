// Package train conducts a run: its budget, the order of its stages, its progress and its checkpoints.
// The stages do the numerics.
//
// It is part of pddlvm's implementation, not of its interface.
package train

import (
	"cmp"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Train returns a model of the problem. monitor may be nil.
//
// If the monitor or a callback stops the run after its first steps, Train returns the last good
// state as a model beside the error. Any failure from then on leaves that state in the checkpoint.
// The problem's ranks call it together.
func Train(problem *host.Problem, options spec.Options, monitor Monitor) (m *model.Model, err error) {
	if err := problem.Ranks.Call(func() error { return options.Validate(false) }); err != nil {
		return nil, err
	}
	err = problem.Ranks.Call(func() error {
		if err := problem.Agree(); err != nil {
			return err
		}
		c := NewConductor(options, monitor, cmp.Or(problem.Owners(), problem.Peers()))
		defer c.Close()
		defer memory.Tighten(problem.Length() >= largeDofs)()
		h, err := newHosted(c, problem)
		if err != nil {
			return err
		}
		defer h.session.Close()
		run, err := h.start()
		if err != nil {
			return err
		}
		m, err = c.Conduct(run)
		return err
	})
	if err != nil && fault.KindOf(err) != fault.Stopped {
		m = nil
	}
	return m, problem.Explain(err)
}

// hosted is a run's link to its host.
type hosted struct {
	*Conductor
	session  *host.Session
	tally    host.Tally
	campaign *sample.Campaign // from the check on
	outputs  fit.Outputs
	// cutEffects are what the modes that random fields leave out change in some solutions.
	cutEffects model.Batch

	trajectories *sample.Trajectories // nil for a steady host

	outline       model.Parts     // those that need no training
	given         calibrate.Cases // by the option solved
	givenWarnings warning.List
	room          float64 // the bytes of memory of the rank that has least
	mostVectors   int     // of a grown basis, as far as they fit in memory
}

// newHosted refuses what it can before any work is done.
func newHosted(c *Conductor, problem *host.Problem) (_ *hosted, err error) {
	const learningRanks = 2 // one for each network
	o, team := c.Options, c.Machine.Team
	if problem.Distributed && o.Solved != "" {
		return nil, fault.Argument.Errorf("options: the table in solved has whole solutions, which no rank may hold. " +
			"Leave it out, and calibrate the model afterwards")
	}
	if len(problem.Outputs) > 0 && o.Calibration == "none" {
		return nil, fault.Argument.Errorf(`options: outputs are learnt from solves, but calibration = "none" makes ` +
			"none. Leave it out, or declare no outputs")
	}
	if problem.Shape != nil && o.Solved != "" {
		return nil, fault.Argument.Errorf("options: a program's size is not known in time to read the table " +
			"in solved. Give it as cases, or calibrate the model afterwards")
	}
	h := &hosted{Conductor: c, outputs: fit.Outputs{Names: problem.OutputNames(), Seed: o.Seed}}
	c.meter = h
	if h.session, err = host.NewSession(problem); err != nil {
		return nil, err
	}
	h.session.Calls.Poll = c.Poll
	if len(problem.Space.Select(spec.Varying)) == 0 {
		return nil, ErrNothingVaries
	}
	h.outline = model.Parts{
		Name: problem.Name, Space: problem.Space, Fields: h.session.Fields,
		Priors: model.NewPriors(&problem.Space, o.Scale),
	}
	h.given, h.givenWarnings, err = calibrate.ReadCases(o, &problem.Space, problem.Length(), problem.Complex)
	if err != nil {
		return nil, err
	}
	room := memory.Share(team.Place().Count)
	if h.mostVectors, err = checkMemory(h.session, o, room); err != nil {
		return nil, err
	}
	h.room = -team.Largest(-room)
	h.mostVectors = -int(team.Largest(-float64(h.mostVectors)))
	return h, c.Probe(learningRanks)
}

// read implements meter.
func (h *hosted) read(p *Progress) {
	if h.campaign != nil {
		p.Solves = h.campaign.Count()
	}
}

func (h *hosted) sampler() sample.Host {
	return sample.Host{Session: h.session, Options: h.Options, Priors: h.outline.Priors, Tally: &h.tally,
		Clock: h.Clock}
}

// work returns that of the host, on all peers together.
func (h *hosted) work() (total host.Work) {
	for _, each := range ranks.Gather(h.session.Problem.Peers(), h.session.Calls.Work) {
		total.Add(each)
	}
	return total
}

// summary adds the counts of the host's work to the conductor's.
func (h *hosted) summary(parts model.Parts, stop string) model.Summary {
	s, work := h.Summary(parts, stop), h.work()
	s.HostCalls, s.FailedCalls, s.Factorizations = work.Calls(), work.Failed, work.Factorizations
	s.Solves, s.CentreSolves = work.Solves, work.CentreSolves
	s.FullSolves = work.Solves + work.CentreSolves + int64(h.campaign.Given())
	s.HostWork = map[string]int64{
		"residual": work.Residual, "jacobian": work.Jacobian, "tangent": work.Tangent, "adjoint": work.Adjoint,
		"preconditioner": work.Preconditioner,
	}
	s.Draws, s.FailedDraws, s.UnconvergedDraws = h.tally.Tried, h.tally.Failed, h.tally.Unconverged
	return s
}

const hostKey = "checkpoint.host"

type hostState struct {
	Tally host.Tally
	Work  host.Work
}

func (h *hosted) saveWork(a *archive.Archive) { a.PutJSON(hostKey, hostState{h.tally, h.work()}) }

// restoreWork follows check, and returns the tally. A failure may be left in the archive.
func (h *hosted) restoreWork(a *archive.Archive) host.Tally {
	var state hostState
	a.GetJSON(hostKey, &state)
	if h.session.Problem.Peers().Rank() == 0 {
		h.session.Calls.Work.Add(state.Work)
	}
	h.campaign.Resume(int(state.Work.Solves + state.Work.CentreSolves))
	return state.Tally
}
