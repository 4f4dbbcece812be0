package sample

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/sample/store"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
)

// Case is a full solve, with what a run adds to it. It may have come from another rank.
type Case struct {
	store.Case
	Kind   fault.Kind   // of its Failure
	Slopes host.Vectors // as from host.Session.Slopes, or none
	// StandIn says that Newton's method made it in the place of the host's own solver.
	StandIn bool
}

func (c Case) outcome() host.Outcome {
	if c.Failure == "" {
		return host.Outcome{}
	}
	return host.Outcome{Kind: cmp.Or(c.Kind, fault.Host), Text: c.Failure}
}

// Ledger accounts for a run's full solves. It knows those that were made before, so that none is repeated, and
// puts each new one in the store as it ends.
type Ledger struct {
	// Trajectories is nil for a steady host. Otherwise the cases that it knows hold their sketches.
	Trajectories *Trajectories

	host     Host
	known    []Case // those that the run began with, and those of the host's own solver
	warnings warning.List
	store    *store.Store
	places   map[string]int // in known
	resumed  bool           // some of them are from a folder or a checkpoint
	given    int            // of them, those that the host's work does not count
	others   int            // the solves of the other peers, when they last met
	proven   bool           // some solve has succeeded
	withheld []store.Case   // failures before that
}

// OpenLedger reads the cases of the option and of the problem, after those of a checkpoint. It calls no callback,
// but for the outputs and the steps of trajectories, which may be nil.
func OpenLedger(h Host, checkpointed []store.Case, trajectories *Trajectories) (*Ledger, error) {
	problem, rows := h.Session.Problem, h.Session.Fields.Rows
	identity := store.Problem{
		Name: problem.Name, Fingerprint: problem.Fingerprint, Space: h.space().Declared(), Dofs: problem.Length(),
		Rows: rows, Times: problem.Times, Complex: problem.Complex,
	}
	if trajectories != nil {
		identity.Shrink = trajectories.addGiven
	}
	if problem.Shape != nil {
		identity.Dofs = store.Unknown
	}
	if problem.RunsProgram() { // any other output is evaluated anew, since its callback may have changed
		identity.Outputs = problem.OutputNames()
	}
	var err error
	if identity.Hints, err = table.NewHints(h.Options.Sheet, h.Options.Columns); err != nil {
		return nil, err
	}
	folder, contents, err := store.Open(h.Options.Cases, identity)
	if err != nil {
		return nil, err
	}
	if err := h.peers().Agree("the number of stored cases", len(contents.Cases)); err != nil {
		return nil, err
	}
	l := &Ledger{Trajectories: trajectories, host: h, store: folder, places: map[string]int{}}
	l.resumed = len(checkpointed) > 0 || (folder != nil && len(contents.Cases) > 0)
	cases := contents.Cases
	for i := range problem.Given.P.Rows {
		given := store.Case{P: problem.Given.P.Row(i), U: problem.Given.U.Row(i)}
		if cases, err = identity.Append(cases, given); err != nil {
			return nil, err
		}
	}
	for i, c := range cases {
		if rows.Partial() && rows.Any(!kernel.Finite(c.U)) { // so that all ranks drop it
			cases[i].P = slices.Repeat([]float64{math.NaN()}, len(c.P))
		}
	}
	kept, dropped := store.Screen(cases, identity.Space)
	l.warnings.Add(dropped != store.Dropped{}, warning.DroppedCases{
		Of: len(cases), NotFinite: dropped.NotFinite, Repeated: dropped.Repeated, Outside: dropped.Outside,
		Conflicting: int(rows.Largest(float64(dropped.Conflicting))),
	})
	l.warnings.Add(contents.Damaged != nil, warning.DamagedCases{Files: contents.Damaged})
	l.warnings = append(l.warnings, warning.OfTable("cases", contents.Notes)...)
	l.warnings.Add(contents.Unused != nil, warning.UnusedColumns{Titles: contents.Unused})
	kept, _ = store.Screen(slices.Concat(checkpointed, kept), identity.Space)
	for _, c := range kept {
		l.remember(Case{Case: h.inEntries(c)})
	}
	l.given = len(l.known)
	return l, nil
}

func keyOf(p []float64) string { return string(kernel.Bytes(p)) }

func (l *Ledger) remember(c Case) {
	l.places[keyOf(c.P)] = len(l.known)
	l.known = append(l.known, c)
	l.proven = l.proven || c.Failure == ""
}

func (l *Ledger) find(p []float64) (c Case, found bool) {
	place, found := l.places[keyOf(p)]
	if !found {
		return c, false
	}
	return l.known[place], true
}

func (l *Ledger) isKnown(c Case) bool {
	_, found := l.find(c.P)
	return found
}

// Resume counts the solves that a checkpoint's run had made, which the session's work now has too.
func (l *Ledger) Resume(made int) {
	l.given = max(l.given-made, 0)
	l.meet()
}

// Given returns the number of cases that no work of this run has made.
func (l *Ledger) Given() int { return l.given }

// Count returns the full solves so far, those that the run began with included. Peers agree on it once they have met.
func (l *Ledger) Count() int { return l.given + l.own() + l.others }

func (l *Ledger) own() int {
	work := l.host.Session.Calls.Work
	return int(work.Solves + work.CentreSolves)
}

// meet tells the peers of each other's solves.
func (l *Ledger) meet() { l.others = int(l.host.peers().Total(float64(l.own()))) - l.own() }

// Left returns how many more solves max_solves allows.
func (l *Ledger) Left() int { return max(cmp.Or(l.host.Options.MaxSolves, math.MaxInt32)-l.Count(), 0) }

// solve has the host's own solver, or else Newton's method, take each job that next returns until that is nil.
// It stores each case before it passes it to ended.
func (l *Ledger) solve(next func() *host.Job, ended func(Case) error) error {
	session := l.host.Session
	end := func(c Case) error {
		c.Seconds = session.Problem.Owners().Largest(c.Seconds)
		if err := l.keep(c.Case); err != nil {
			return err
		}
		return ended(c)
	}
	if session.Problem.Solve != nil {
		return session.RunJobs(next, func(job *host.Job) error { return end(caseOf(job)) })
	}
	for job := next(); job != nil; job = next() {
		if err := session.RunNewton(job); err != nil {
			return err
		}
		if err := end(caseOf(job)); err != nil {
			return err
		}
	}
	return nil
}

func caseOf(job *host.Job) Case {
	c := Case{Case: store.Case{P: job.P, U: job.U, Outputs: maps.Clone(job.Outputs), Seconds: job.Seconds}}
	if job.Failure != nil {
		c.Kind, c.Failure = fault.KindOf(job.Failure), job.Failure.Error()
	}
	return c
}

// keep stores a case. Failures wait for the first success: before it they tell of a solver that is not set up
// rightly, and a later run should try them again.
func (l *Ledger) keep(c store.Case) error {
	l.withheld = append(l.withheld, c)
	if l.proven = l.proven || c.Failure == ""; !l.proven {
		return nil
	}
	waiting := l.withheld
	l.withheld = nil
	for i := 0; i < len(waiting) && l.store != nil; i++ {
		if err := l.store.Add(l.host.inValues(waiting[i])); err != nil {
			return err
		}
	}
	return nil
}

// solveOne returns the known case at p, or else solves it.
func (l *Ledger) solveOne(p, start []float64) (c Case, err error) {
	if known, found := l.find(p); found {
		return known, nil
	}
	err = l.solve((&host.Job{P: p, Start: start}).Once(), func(made Case) error {
		c = made
		return nil
	})
	return c, err
}
