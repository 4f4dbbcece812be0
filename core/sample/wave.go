package sample

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/internal/clock"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/gp"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Wave is an order for some solves, which the peers share.
type Wave struct {
	Count int
	Guide Guide // or nil
	// LastStart is the time after which no solve begins, or 0.
	LastStart float64
	// ValuesAlone leaves out the slopes.
	ValuesAlone bool
}

// haul is what one peer has made of a wave.
type haul struct {
	Cases        []Case
	Costs        Costs  // without those of Solve, which the cases tell
	Disagreement string // between the residual and a solution
}

// Solve makes a wave of solves. Those that have ended are accepted even if it fails.
func (c *Campaign) Solve(w Wave) error {
	const hopeless = 8 // failures with no success
	if err := c.solveInTurn(c.points(min(w.Count, c.Left()), w.Guide), w); err != nil {
		return err
	}
	if len(c.Solved) == 0 && len(c.failures) >= hopeless {
		return fault.Host.Errorf("every solve fails: %s", c.host.Tally.Finding())
	}
	return nil
}

// solveInTurn takes as many points at a time as memory has room for.
func (c *Campaign) solveInTurn(points [][]float64, w Wave) error {
	together := max(len(points), 1)
	if c.Trajectories != nil {
		together = c.Trajectories.together(c.Workers())
	}
	for some := range slices.Chunk(points, together) {
		if err := c.solveAt(some, w); err != nil {
			return err
		}
	}
	return nil
}

func (c *Campaign) solveAt(points [][]float64, w Wave) error {
	peers := c.host.peers()
	var share [][]float64
	for i := peers.Rank(); i < len(points); i += peers.Size() {
		share = append(share, points[i])
	}
	var own haul
	err := c.solveShare(share, w, &own)
	all := c.gather(own)
	slices.SortStableFunc(all.Cases, func(a, b Case) int { // jobs end in any order
		place := func(of Case) int {
			return slices.IndexFunc(points, func(p []float64) bool { return slices.Equal(p, of.P) })
		}
		return cmp.Compare(place(a), place(b))
	})
	own = haul{}
	for i, made := range all.Cases {
		all.Cases[i] = Case{} // so that a trajectory is freed as soon as it is compressed
		err = cmp.Or(err, c.accept(made))
	}
	return c.conclude(all, err)
}

// gather joins the hauls of all peers.
func (c *Campaign) gather(own haul) (all haul) {
	for _, each := range ranks.Gather(c.host.peers(), own) {
		all.Cases = append(all.Cases, each.Cases...)
		all.Disagreement = cmp.Or(all.Disagreement, each.Disagreement)
		c.Costs.StandIn.join(each.Costs.StandIn)
		c.Costs.Slopes.join(each.Costs.Slopes)
		c.Costs.Outputs.join(each.Costs.Outputs)
	}
	c.meet()
	return all
}

// conclude ends a piece of shared work, in which this peer may have met an error.
func (c *Campaign) conclude(all haul, err error) error {
	if all.Disagreement != "" {
		err = cmp.Or(err, c.refuseResidual(all.Disagreement))
	}
	if err == nil {
		c.host.peers().Sync() // does not return if another has failed
	}
	return err
}

func (c *Campaign) solveShare(points [][]float64, w Wave, own *haul) error {
	const (
		auditEvery = 8   // of the cases, one is still left to the host's own solver
		worstGuess = 0.5 // of the variance; a worse one might lead a solver astray
	)
	var lastStart clock.Deadline
	if w.LastStart > 0 {
		lastStart = c.host.ownClock().At(w.LastStart)
	}
	slopes, standIn := !w.ValuesAlone && c.wantsSlopes(), c.wantsStandIn(w.Guide)
	ended := func(made Case) (err error) {
		if made.Failure == "" {
			first := c.Trajectories != nil && c.residual.usable && len(c.Solved)+len(own.Cases) == 0
			err = c.enrich(&made, slopes, first || (standIn && !made.StandIn), own)
		}
		own.Cases = append(own.Cases, made)
		return err
	}
	jobAt := func(p []float64) *host.Job {
		if w.Guide == nil || w.Guide.Error() > worstGuess || c.host.Session.Problem.RunsProgram() ||
			c.Trajectories != nil {
			return &host.Job{P: p}
		}
		return &host.Job{P: p, Start: w.Guide.Guess(p)}
	}
	if !standIn {
		return c.solve(func() (job *host.Job) {
			if len(points) > 0 && !lastStart.Passed() {
				job, points = jobAt(points[0]), points[1:]
			}
			return job
		}, ended)
	}
	for i := 0; i < len(points) && !lastStart.Passed() && own.Disagreement == ""; i++ {
		job, audited := jobAt(points[i]), (len(c.Solved)+i)%auditEvery == 0
		made, err := Case{}, error(nil)
		if !audited {
			made, err = c.standIn(*job, own)
		}
		if err == nil && made.StandIn {
			err = ended(made)
		} else if err == nil {
			err = c.solve(job.Once(), ended)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// standIn tries a job by Newton's method, and returns the zero Case if that fails. A success is not stored,
// since the residual may yet be found to disagree with the host's own solver.
func (c *Campaign) standIn(job host.Job, own *haul) (Case, error) {
	if err := c.host.Session.RunNewton(&job); err != nil {
		return Case{}, err
	}
	own.Costs.StandIn.add(c.host.Session.Problem.Owners().Largest(job.Seconds))
	if job.Failure != nil {
		return Case{}, nil
	}
	made := caseOf(&job)
	made.StandIn = true
	return made, nil
}

// wantsStandIn reports whether Newton's method should be tried before the host's own solver. It is, once the
// guesses are near enough to keep it on the same branch, and for as long as it proves clearly faster.
func (c *Campaign) wantsStandIn(guide Guide) bool {
	const nearEnough, clearly, trials = 1e-3, 0.7, 2
	offered := c.timed && c.host.Options.MaxSolves == 0 && c.residual.usable && c.host.Session.Problem.Solve != nil
	near := guide != nil && len(c.Solved) >= c.FirstDesign() && guide.Error() <= nearEnough
	if !offered || guide == nil || !(near || c.Trajectories != nil) { // a sweep needs no guess
		return false
	}
	return c.Costs.StandIn.Count < trials || c.Costs.StandIn.Seconds() < clearly*c.Costs.Solve.Seconds()
}

// wantsSlopes reports whether the kernel has room for more slopes, and whether they are worth their time.
func (c *Campaign) wantsSlopes() bool {
	const worth, trials = 0.5, 2 // of a slope, beside a solution
	inputs := c.host.inputs()
	if !c.residual.usable || c.Trajectories != nil || len(c.Solved)+(c.sloped+1)*inputs >= gp.MostEquations {
		return false
	}
	solve := c.Costs.cheapestSolve()
	judged := c.timed && c.host.Options.MaxSolves == 0 && c.Costs.Slopes.Count >= trials && solve > 0
	return !judged || c.Costs.Slopes.Seconds() < worth*float64(inputs)*solve
}

// enrich adds the outputs to a success, and the slopes if asked. Those also confirm that it solves the residual.
func (c *Campaign) enrich(made *Case, slopes, confirm bool, own *haul) error {
	session, clock := c.host.Session, c.host.ownClock()
	began := clock.Seconds()
	outputs, err := session.Outputs(made.U, made.P)
	if err != nil {
		return err
	}
	if len(outputs) > 0 {
		maps.Copy(outputs, made.Outputs)
		made.Outputs = outputs
		own.Costs.Outputs.add(clock.Seconds() - began)
	}
	began = clock.Seconds()
	switch {
	case own.Disagreement != "":
	case slopes:
		if made.Slopes, err = session.Slopes(made.U, made.P); err != nil {
			made.Slopes = host.Vectors{}
		}
		own.Costs.Slopes.add(clock.Seconds() - began)
	case confirm:
		err = session.Confirm(made.U, made.P)
	}
	if _, disagrees := errors.AsType[host.Disagreement](err); disagrees {
		if (session.Problem.Solve != nil && !made.StandIn) || c.isKnown(*made) { // or else Newton's method made it
			own.Disagreement = err.Error()
		}
		return nil
	}
	_, err = host.OutcomeOf(err)
	return err
}

// Enrich gives the cases so far their outputs and, until a time that may be 0, their slopes.
func (c *Campaign) Enrich(until float64) error {
	if c.Trajectories != nil { // they got theirs while they were whole
		c.Costs.Outputs.join(c.Trajectories.outputs)
		return nil
	}
	peers := c.host.peers()
	for first := 0; first < len(c.Solved); first += peers.Size() {
		slopes := c.wantsSlopes() && (until == 0 || c.host.Clock.Seconds() < until)
		if !slopes && !c.host.Session.Problem.EvaluatesOutputs() {
			break
		}
		var own haul
		var err error
		if i := first + peers.Rank(); i < len(c.Solved) {
			made := c.Solved[i]
			err = c.enrich(&made, slopes && made.Slopes.Rows == 0, false, &own)
			made.U = nil // all peers have it
			own.Cases = []Case{made}
		}
		all := c.gather(own)
		for i, made := range all.Cases {
			old := &c.Solved[first+i]
			if made.Slopes.Rows > old.Slopes.Rows {
				c.sloped++
			}
			old.Outputs, old.Slopes = made.Outputs, made.Slopes
			err = cmp.Or(err, c.checkSizes(*old))
		}
		if err := c.conclude(all, err); err != nil {
			return err
		}
	}
	return nil
}
