package sample

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/sample/store"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// residualState says what a campaign may do with the host's residual.
type residualState struct {
	usable  bool   // the session is started, and no solution has disagreed
	centred bool   // it was started at the prior's centre
	refusal string // why it is not usable, if the host has one
}

// Reducible reports whether the residual can give entries in a basis.
func (c *Campaign) Reducible() bool { return c.residual.usable && c.residual.centred }

// Noise returns the rounding error in each field, or nil where no residual tells it.
func (c *Campaign) Noise() []float64 {
	if c.Trajectories != nil {
		return c.Trajectories.noise()
	}
	if !c.residual.usable {
		return nil
	}
	return c.host.Session.Scales.Noise
}

// Start readies the residual, if there is one. Beside a solver or solved cases, it must agree with those.
func (c *Campaign) Start() error {
	session := c.host.Session
	switch problem := session.Problem; {
	case c.Trajectories != nil && c.Trajectories.disagreement != nil:
		session.DropSweeper()
		return c.refuseResidual(c.Trajectories.disagreement.Error())
	case problem.Residual == nil:
		c.residual.usable = session.Sweeper != nil && session.Sweeper.Beside
		return nil
	case problem.Solve != nil || len(c.Solved) > 0:
		return c.startBeside()
	}
	if err := session.Start(c.host.Options.Check); err != nil {
		return err
	}
	if err := session.Unite(); err != nil {
		return err
	}
	c.residual = residualState{usable: true, centred: true}
	c.meet()
	centre := store.Case{P: c.host.space().Centre(), U: session.Centre}
	c.tried[keyOf(centre.P)] = true
	c.Solved = append(c.Solved, Case{Case: centre})
	if c.host.peers().Rank() > 0 {
		return nil
	}
	return c.keep(centre)
}

// startBeside starts the session at the centre's solution or, failing that, at the nearest one.
func (c *Campaign) startBeside() error {
	ownSolver, centre := c.host.Session.Problem.Solve != nil, c.host.space().Centre()
	if !ownSolver {
		if err := c.startAtNearest(c.host.Options.Check); err != nil || !c.residual.usable {
			return err
		}
	}
	if !c.tried[keyOf(centre)] && c.Left() > 0 {
		if err := c.solveAt([][]float64{centre}, Wave{}); err != nil {
			return err
		}
	}
	for len(c.Solved) == 0 && c.Left() > 0 {
		if err := c.Solve(Wave{Count: c.Workers()}); err != nil {
			return err
		}
	}
	if err := c.Require(1); err != nil || c.residual.centred || c.residual.refusal != "" {
		return err
	}
	return c.startAtNearest(ownSolver && c.host.Options.Check)
}

func (c *Campaign) startAtNearest(check bool) error {
	session, centre := c.host.Session, c.host.space().Centre()
	distance := func(to Case) float64 {
		x := kernel.New[float32](2, c.host.inputs())
		c.host.Priors.Encode(x.Row(0), centre)
		c.host.Priors.Encode(x.Row(1), to.P)
		both := kernel.Convert[float64](x)
		return floats.Distance(both.Row(0), both.Row(1), 2)
	}
	distances := make([]float64, len(c.Solved))
	for i, solved := range c.Solved {
		distances[i] = distance(solved)
	}
	nearest := c.Solved[floats.MinIdx(distances)]
	err := session.StartAt(slices.Clone(nearest.U), nearest.P, check)
	_, disagrees := errors.AsType[host.Disagreement](err)
	if disagrees || host.IsFailure(err) || (err != nil && fault.KindOf(err) == fault.Numerics) {
		return c.refuseResidual(err.Error())
	}
	if err != nil {
		return err
	}
	c.residual = residualState{usable: true, centred: slices.Equal(nearest.P, centre)}
	return session.Unite()
}

// solveHeldOut has the host's own solver, if there is one, make the first few held-out solves.
func (c *Campaign) solveHeldOut(count int) error {
	var points [][]float64
	for i := 0; c.host.Session.Problem.Solve != nil && i < count && len(points) < c.Left(); i++ {
		if p := c.host.heldOutDraw(i); !c.tried[keyOf(p)] {
			points = append(points, p)
		}
	}
	return c.solveAt(points, Wave{})
}

// NewtonAgrees reports whether Newton's method finds what the host's own solver does, at so many draws. It may
// not, even with a right residual, where there are several solutions.
func (c *Campaign) NewtonAgrees(draws int) (bool, error) {
	if err := c.solveHeldOut(draws); err != nil || len(c.failures) > 0 {
		return false, err
	}
	session, peers, differ := c.host.Session, c.host.peers(), false
	recent := c.Solved[max(len(c.Solved)-draws, 0):]
	for i := peers.Rank(); i < len(recent) && !differ; i += peers.Size() {
		job := host.Job{P: recent[i].P}
		if err := session.RunNewton(&job); err != nil {
			return false, err
		}
		differ = job.Failure != nil || !session.Alike(job.U, recent[i].U)
	}
	c.meet()
	return !peers.Any(differ), nil
}

// Audit holds the residual to a few solutions away from the centre, before a run relies on it alone. A fault in an
// output shows here too.
func (c *Campaign) Audit() error {
	const audits = 3
	if err := c.solveHeldOut(audits); err != nil {
		return err
	}
	var own haul
	for _, solved := range c.Solved[max(len(c.Solved)-audits, 0):] {
		if err := c.enrich(&solved, false, c.isKnown(solved), &own); err != nil {
			return err
		}
	}
	return c.conclude(c.gather(own), nil)
}

// refuseResidual stops the use of the residual, and withdraws what it gave. It is an error if the residual is
// all that the host has, and the cases were kept from another run.
func (c *Campaign) refuseResidual(cause string) error {
	if c.host.Session.Problem.Solve == nil && c.resumed {
		return fault.Argument.Errorf("the solves that an earlier run kept do not solve its residual: %s. "+
			"If the problem has changed, give cases another folder, and train without resume", cause)
	}
	c.residual = residualState{refusal: cause}
	c.Solved = c.HostsOwn()
	for i := range c.Solved {
		c.Solved[i].Slopes = host.Vectors{}
	}
	c.sloped, c.handed = 0, 0
	return nil
}
