package train

import (
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/version"
)

// Why a run ended: the summary's "stop".
const (
	stopSteps       = "steps"
	stopSeconds     = "seconds"
	stopConverged   = "converged" // the error levelled off, and is small
	stopStalled     = "stalled"   // it levelled off, and is not
	stopDiverged    = "diverged"
	stopInterrupted = "interrupted"
	stopRunning     = "running" // in a checkpoint
)

// finish measures and calibrates the best networks. It calls no callback.
func (r *run) finish(stop string, saveErr error) (*model.Model, error) {
	parts := r.parts
	if r.pool.training.Rows > 0 {
		parts.FieldVariance = r.fieldVariances(kernel.Convert[float64](r.pool.training.first(1 << 14).c()))
	} else if r.solved.Len() >= fewestSolves && (parts.FieldVariance == nil || r.solved.Len() >= r.state.Drawn) {
		parts.FieldVariance = r.solved.FieldVariances(parts.Fields)
	}
	if r.pool.heldOut.Rows > 0 {
		parts.Tolerance = calibrate.Tolerance(r.state.ForwardError + float64(r.state.BasisError))
	}
	m, summary := model.New(parts), r.summary(stop)
	var err error
	switch {
	case r.solved.Len() >= 2 && r.options.Calibration != "none":
		summary.MeasuredOn = "solves"
		m, summary.Accuracy, err = calibrate.Fit(m, calibrate.Pool{HeldOut: r.pool.heldOut.forCalibration(), Training: r.pool.training.forCalibration()}, r.solved)
	case r.pool.heldOut.Rows > 0:
		summary.MeasuredOn = "pool"
		summary.Accuracy, err = r.scoreOnPool(m)
	}
	if err != nil {
		return nil, err
	}
	summary.Warnings = r.warnings(&summary, saveErr)
	if stop == stopConverged && r.poor(&summary) {
		summary.Stop = stopStalled
	}
	summary.Seconds = r.seconds()
	m.Summary = summary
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

// summary returns the counts of the run, with no accuracy yet.
func (r *run) summary(stop string) model.Summary {
	work, tally, options := r.session.Work, r.state.Tally, r.options
	options.Checkpoint, options.Plugin, options.Threads = "", "", r.threads // a model file gives away no path
	return model.Summary{
		Stop: stop, Steps: r.steps(), Seconds: r.seconds(),
		Accuracy: calibrate.NewScorer(model.New(r.parts)).Accuracy(), MeasuredOn: "nothing",
		HostCalls: work.Calls(), Solves: work.Solves, CentreSolves: work.CentreSolves,
		HostWork: map[string]int64{
			"residual": work.Residual, "jacobian": work.Jacobian, "tangent": work.Tangent, "adjoint": work.Adjoint,
			"preconditioner": work.Preconditioner,
		},
		FailedCalls: work.Failed, Factorizations: work.Factorizations,
		Draws: tally.Tried, FailedDraws: tally.Failed, UnconvergedDraws: tally.Unconverged,
		Pool:       r.pool.training.Rows + r.pool.heldOut.Rows,
		BasisError: r.state.BasisError, Options: options, Version: version.Number,
	}
}
