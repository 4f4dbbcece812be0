package train

import (
	"errors"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/version"
)

// measurableParts returns the best networks with the variances that their errors are relative to.
func (r *run) measurableParts() model.Parts {
	parts := r.parts
	if r.pool.training.Rows > 0 {
		parts.FieldVariance = r.fieldVariances(kernel.Convert[float64](r.pool.training.first(1 << 14).c()))
	} else if r.solved.Len() >= fewestSolves && (parts.FieldVariance == nil || r.solved.Len() >= r.state.Drawn) {
		parts.FieldVariance = r.solved.FieldVariances(parts.Fields)
	}
	return parts
}

// finish measures and calibrates the best networks. It calls no callback.
func (r *run) finish(stop string, saveErr error) (*model.Model, error) {
	parts := r.measurableParts()
	if r.pool.heldOut.Rows > 0 {
		parts.Tolerance = calibrate.Tolerance(r.state.ForwardError + float64(r.state.BasisError))
	}
	m, summary := model.New(parts), r.summary(stop)
	var err error
	switch {
	case r.solved.Len() >= 2 && r.options.Calibration != "none":
		summary.MeasuredOn = model.OnSolves
		m, summary.Accuracy, err = calibrate.Fit(m, calibrate.Pool{HeldOut: r.pool.heldOut.forCalibration(), Training: r.pool.training.forCalibration()}, r.solved)
	case r.pool.heldOut.Rows > 0:
		summary.MeasuredOn = model.OnPool
		summary.Accuracy, err = r.scoreOnPool(m)
	}
	if err != nil {
		return nil, err
	}
	summary.Warnings = r.allWarnings(&summary, saveErr)
	if stop == stopConverged && r.poor(&summary) {
		summary.Stop = stopStalled
	}
	summary.SolveSeconds = r.team.Largest(r.state.SolverSeconds) / float64(max(r.state.SolvesDrawn, 1))
	r.team.Sync()
	summary.Seconds = r.seconds()
	m.Summary, m.History = summary, r.state.History
	return m, nil
}

// scoreOnPool takes held-out entries for the truth, which leaves out the error of the basis.
func (r *run) scoreOnPool(m *model.Model) (model.Accuracy, error) {
	scorer, entries := calibrate.NewScorer(m), r.pool.heldOut.first(256)
	coefficients := kernel.Convert[float64](entries.c())
	for i := range entries.Rows {
		p := m.Space.Centre()
		for input, entry := range m.Varying {
			p[entry] = m.Coordinates[input].Value(float64(entries.Row(i)[input]))
		}
		if err := scorer.Add(calibrate.Cases{P: kernel.Vector(p), U: kernel.Vector(r.basis.Expand(coefficients.Row(i)))}); err != nil {
			return model.Accuracy{}, err
		}
	}
	return scorer.Accuracy(), nil
}

// newSummary returns what any run tells of itself, with no accuracy yet.
func (l *loop) newSummary(parts model.Parts, stop string) model.Summary {
	options := l.options
	options.Checkpoint, options.Plugin, options.CUDAPlugin, options.Solved = "", "", "", "" // a model file gives away no path
	options.Threads, options.Device = l.threads, l.target.Device
	traffic := l.team.Traffic()
	return model.Summary{
		Ranks: l.team.Size(), Collectives: traffic.Collectives - l.traffic.Collectives, CollectiveBytes: traffic.Bytes - l.traffic.Bytes,
		Stop: stop, Steps: l.steps(), Seconds: l.seconds(), Options: options, Version: version.Number,
		Accuracy: calibrate.NewScorer(model.New(parts)).Accuracy(), MeasuredOn: model.OnNothing,
		HostWork: map[string]int64{}, BasisError: model.Missing,
	}
}

// work returns that of the host, on all peers together.
func (r *run) work() (total host.Work) {
	for _, each := range ranks.Gather(r.session.Problem.Peers(), r.session.Calls.Work) {
		total.Add(each)
	}
	return total
}

// summary adds the counts of the host's work.
func (r *run) summary(stop string) model.Summary {
	s, work, tally := r.newSummary(r.parts, stop), r.work(), r.state.Tally
	s.HostCalls, s.Solves, s.CentreSolves, s.FailedCalls, s.Factorizations = work.Calls(), work.Solves, work.CentreSolves, work.Failed, work.Factorizations
	s.HostWork = map[string]int64{
		"residual": work.Residual, "jacobian": work.Jacobian, "tangent": work.Tangent, "adjoint": work.Adjoint, "preconditioner": work.Preconditioner,
	}
	s.Draws, s.FailedDraws, s.UnconvergedDraws = tally.Tried, tally.Failed, tally.Unconverged
	s.Pool, s.Emulated, s.BasisError = r.pool.training.Rows+r.pool.heldOut.Rows, r.state.Emulated, r.state.BasisError
	return s
}

// conclude saves the checkpoint of a run that ended with err, and has finish make its model. Of the
// runs that failed, only one that was stopped after some steps has a model.
func (l *loop) conclude(stop string, err error, steps int, finish func(stop string, saveErr error) (*model.Model, error)) (*model.Model, error) {
	saveErr := l.save()
	if err != nil && (fault.KindOf(err) != fault.Stopped || steps == 0) {
		return nil, errors.Join(err, saveErr)
	}
	if err != nil {
		stop = stopInterrupted
	}
	m, finishErr := finish(stop, saveErr)
	if err == nil {
		l.stage = StageDone
		_ = l.poll() // there is nothing left to stop
	}
	return m, errors.Join(err, finishErr)
}
