package train

import (
	"fmt"
	"math"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// measurable returns the best maps, with the variances that their errors are relative to.
func (r *pooledRun) measurable() *model.Model {
	parts, solved := r.parts(), r.solves.Len()
	if r.pool.Training.Rows > 0 {
		parts.FieldVariance = r.pool.FieldVariances()
	} else if solved >= fewestSolves && (parts.FieldVariance == nil || solved >= r.pool.Drawn) {
		parts.FieldVariance = r.solves.FieldVariances(parts.Fields)
	}
	if r.pool.HeldOut.Rows > 0 {
		parts.ErrorModel = calibrate.WithTolerance(parts.ErrorModel, r.State.ForwardError+float64(r.pool.BasisError))
	}
	return model.New(parts)
}

// Measure makes the held-out solves that it needs. Beyond enough of them, it adds a quarter to the run's time.
func (r *pooledRun) Measure() (float64, error) {
	guide, deadline := model.New(r.parts()), r.Clock.At(1.25*r.Clock.Seconds())
	for r.solves.Lacking() {
		if r.terms.Timed() && r.Options.Solves == 0 && r.solves.Len() >= calibrate.EnoughCases && deadline.Passed() {
			break
		}
		if r.terms.Seconds > 0 && r.Clock.Seconds() > r.end() {
			return math.NaN(), nil
		}
		if err := r.solves.Add(guide); err != nil {
			return 0, err
		}
	}
	if r.solves.Len() < 2 {
		accuracy, err := r.pool.Score(r.measurable())
		return float64(accuracy.ForwardError + r.pool.BasisError), err
	}
	accuracy, err := calibrate.Score(r.measurable(), r.solves.Cases)
	return max(float64(accuracy.ForwardError), r.State.ForwardError), err
}

// fewestFailures make a region.
const fewestFailures = 3

func (r *pooledRun) Finish(stop string, saveErr error) (_ *model.Model, err error) {
	m, s := r.measurable(), r.summary(stop)
	switch {
	case r.solves.Len() >= 2 && r.Options.Calibration != "none":
		s.MeasuredOn = model.OnSolves
		m = calibrate.Polish(m, r.solves.Cases, r.Options)
		m, s.Accuracy, err = calibrate.Fit(m, r.pool.ForCalibration(), r.solves.Cases)
	case r.pool.HeldOut.Rows > 0:
		s.MeasuredOn = model.OnPool
		s.Accuracy, err = r.pool.Score(m)
	}
	if err != nil {
		return nil, err
	}
	s.SolveSeconds = r.solves.Seconds()
	parts := m.Parts
	if len(r.tally.Warnings()) > 0 && len(r.tally.Failures) >= fewestFailures {
		successes := kernel.Convert[float64](r.pool.Training.First(sample.MostHeldOut).X())
		if parts.Failures, err = fit.Failures(&parts, r.tally.Failures, successes); err != nil {
			return nil, err
		}
	}
	poor, rare := r.diagnose(&s), warning.RareErrors{Error: r.State.ForwardError, Entries: r.pool.HeldOut.Rows}
	if s.MeasuredOn == model.OnSolves && poor.Error <= calibrate.PoorForward {
		expected := float64(s.ForwardError) * calibrate.Unreached(m, r.solves.Cases)
		basisLimits := s.BasisError > s.ForwardError/2 // then the entries have errors of their own
		if expected > rare.Error || rare.Entries <= s.Cases || basisLimits {
			rare = warning.RareErrors{Error: expected}
		}
		s.Warnings.Add(calibrate.Understates(float64(s.ForwardError), rare.Error), rare)
	}
	return r.conclude(parts, s, r.evaluated, poor, saveErr)
}

// diagnose returns any error that makes the model poor, and its likeliest cause. The held-out entries count
// too: being many more than the solves, they catch a small region where the model fails.
func (r *pooledRun) diagnose(s *model.Summary) warning.Poor {
	poor := warning.Poor{Error: float64(s.ForwardError), Vectors: r.pool.Basis.Size(), Entries: s.Pool}
	if worse := r.State.ForwardError; !(poor.Error > min(worse, calibrate.PoorForward)) {
		poor.Error, poor.Cases = worse, r.pool.HeldOut.Rows
		poor.Evidence = fmt.Sprintf("%d held-out pool entries", poor.Cases)
	}
	if worse := float64(s.BasisError); worse > calibrate.PoorForward && poor.Error <= calibrate.PoorForward {
		poor.Error, poor.Cases, poor.Evidence = worse, 0, "the residuals that its basis leaves"
	}
	basisLimits := float64(s.BasisError) > min(poor.Error/10, calibrate.PoorForward)
	switch {
	case r.pool.Resonant && !basisLimits:
		poor.Cause = warning.Resonance
	case basisLimits && r.Options.Basis == "chebyshev":
		poor.Cause = warning.FewPolynomials
	case basisLimits && r.pool.BasisHurried:
		poor.Cause = warning.HurriedBasis
	case basisLimits:
		poor.Cause = warning.SmallBasis
	case !r.Options.Direct() && r.overfitted():
		poor.Cause = warning.FewEntries
		if p := r.session.Problem; p.Jacobian == nil && p.Tangent == nil {
			poor.Cause = warning.DearEntries
		}
	default:
		poor.Cause = warning.Undertrained
	}
	return poor
}

func (r *pooledRun) overfitted() bool {
	seen := fit.ForwardError(r.parts().ForwardMap, r.pool.Training.First(sample.MostHeldOut))
	return seen < r.State.ForwardError/10
}
