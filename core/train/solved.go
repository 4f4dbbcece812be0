package train

import (
	"cmp"
	"math"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/sample/store"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/archive"
)

// fewestCases make a model, since one can be left out.
const fewestCases = 2

// solvedRun learns from full solves:
//
//	check -> waves of solves, each followed by the kernel -> the networks -> outputs -> cross-validation
type solvedRun struct {
	*hosted
	whole        wholeRun
	kernel       *fit.Kernel
	learntCases  int     // that the kernel has learnt from, or 0 if it cannot guide
	learnSeconds float64 // that this took
	progress     float64 // of the waves, from 0 to 1

	// These are set once the waves have ended.
	regression *fit.Regression
	networks   fit.Sequel
	solves     *sample.Solves // held out, if the options ask for any
}

// wholeRun is the run that the waves are a part of: the solvedRun itself, or one that builds on it.
type wholeRun interface {
	Task
	// caseLimits returns the most cases that it can keep, and the solves that the waves must leave to it.
	caseLimits() (most, spare int)
	// compressionSeconds returns about what it takes, after the waves, to ready so many cases for the kernel.
	compressionSeconds(cases int) float64
	// prepareWave is called before each wave.
	prepareWave()
}

func (r *solvedRun) caseLimits() (most, spare int) { return r.mostCases(), 0 }

func (r *solvedRun) compressionSeconds(int) float64 { return 0 }

func (r *solvedRun) prepareWave() {}

func startSolved(h *hosted) (*solvedRun, error) {
	r := &solvedRun{hosted: h}
	r.whole, h.meter = r, r
	return r, refuseWithoutPool(h.Options)
}

// resumeSolved takes over the cases and the time. All else is soon learnt again.
func resumeSolved(h *hosted, saved *model.Model, a *archive.Archive) (*solvedRun, error) {
	cases, fingerprint := sample.RestoreCases(saved, a)
	if a.Err() != nil {
		return nil, nil
	}
	if err := h.resumeCampaign(cases, fingerprint, a); err != nil {
		return nil, err
	}
	return startSolved(h)
}

func (h *hosted) resumeCampaign(cases []store.Case, fingerprint string, a *archive.Archive) error {
	if fingerprint != h.session.Problem.Fingerprint {
		return h.CannotResume("its program, or one of the program's files, was another")
	}
	if err := h.check(cases); err != nil {
		return err
	}
	h.restoreWork(a)
	h.State = State{History: h.State.History}
	return nil
}

func (r *solvedRun) Train() (stop string, err error) {
	r.stage = StageTrain
	if stop, err = r.solve(); err != nil {
		return "", err
	}
	if err := r.regress(); err != nil {
		return "", err
	}
	if stop, err = r.trainNetworks(stop); err != nil || stop == StopDiverged {
		return stop, err
	}
	r.stage = StageSolves
	m := model.New(r.parts())
	for r.solves.Lacking() {
		if err := r.solves.Add(m); err != nil {
			return "", err
		}
	}
	if err := r.measureCut(r.regression.LeftOut.Cases); err != nil {
		return "", err
	}
	unseen, err := r.regression.Unseen()
	if err != nil {
		return "", err
	}
	return stop, r.imagineOutputs(m, r.campaign.Solved, r.regression.LeftOut.Cases, unseen)
}

// trainNetworks takes why the waves stopped, and returns why the run did.
func (r *solvedRun) trainNetworks(stop string) (string, error) {
	learners := r.networks.Learners(r.Machine)
	if len(learners) == 0 {
		return stop, nil
	}
	r.Begin(learners, r.networkTerms())
	ended, err := r.Optimize(r.whole)
	if err != nil || ended == StopDiverged || (ended == stopSteps && r.Options.Steps > 0) {
		return ended, err
	}
	return stop, nil
}

// solve makes waves until the budget ends, or until more would gain nothing.
func (r *solvedRun) solve() (stop string, err error) {
	if err := r.campaign.Enrich(r.lastStart(0) / 2); err != nil {
		return "", err
	}
	for {
		if stop = r.budgetStop(); stop != "" {
			return stop, nil
		}
		if err := r.learn(); err != nil {
			return "", err
		}
		if stop = cmp.Or(r.accuracyStop(), r.budgetStop()); stop != "" {
			return stop, nil
		}
		r.saveIfDue(r.whole)
		r.whole.prepareWave()
		wave := sample.Wave{Count: r.waveSize()}
		wave.LastStart = r.lastStart(wave.Count)
		if r.learntCases > 0 {
			wave.Guide = r.kernel
		}
		if err := r.campaign.Solve(wave); err != nil {
			return "", err
		}
	}
}

// collect gives the kernel the campaign's new cases.
func (r *solvedRun) collect() error {
	cases, anew := r.campaign.Fresh()
	if len(cases) == 0 {
		return nil
	}
	if anew {
		r.outline.Fields, r.outline.Geometry = r.campaign.Fields(), r.sampler().Geometry()
		r.kernel, r.learntCases = fit.NewKernel(r.outline, r.campaign.Noise(), r.spanVectors(), r.Options.Seed), 0
	}
	return r.kernel.Add(cases)
}

func (r *solvedRun) learn() error {
	began := r.Clock.Seconds()
	if err := r.collect(); err != nil || !r.Trained() {
		return err
	}
	if err := r.kernel.Avoid(r.campaign.Failed()); err != nil {
		return err
	}
	if err := r.kernel.Learn(); err != nil {
		return err
	}
	r.Machine.Team.Sync()
	r.learntCases, r.learnSeconds = r.kernel.Len(), r.Clock.Seconds()-began
	r.State.recordSolves(r.campaign.Count(), r.kernel.Error())
	return r.Poll()
}

// regress ends the waves. It calls no callback.
func (r *solvedRun) regress() (err error) {
	if err := cmp.Or(r.campaign.Require(fewestCases), r.collect()); err != nil {
		return err
	}
	if err := r.kernel.Avoid(r.campaign.Failed()); err != nil {
		return err
	}
	if r.regression, err = r.kernel.Regress(true); err != nil {
		return err
	}
	if !r.regression.Varies {
		return basis.ErrConstant
	}
	r.State.recordSolves(r.campaign.Count(), r.regression.Error)
	r.solves = sample.NewSolves(r.campaign.Ledger, r.given, r.heldOutSolves())
	if r.wantsNetwork() {
		r.networks = fit.NewDistilled(r.regression, r.sampler(), r.campaign.Solved)
	} else {
		r.networks = fit.NewKeptKernel(r.regression, r.Options)
	}
	return nil
}

func (r *solvedRun) parts() model.Parts { return r.networks.Parts() }

func (r *solvedRun) Trained() bool { return len(r.campaign.Solved) >= fewestCases }

func (r *solvedRun) Round(round optim.Round) error { return r.networks.Round(round) }

func (r *solvedRun) Review(before fit.Errors) (fit.Errors, bool) { return r.networks.Review(before) }

// Measure is never called, since the waves have seen to the tolerance.
func (r *solvedRun) Measure() (float64, error) { return math.NaN(), nil }

func (r *solvedRun) Save() error {
	if r.Options.Checkpoint == "" || !r.Trained() {
		return nil
	}
	networks := r.networks
	if networks == nil {
		if err := r.collect(); err != nil {
			return err
		}
		regression, err := r.kernel.Regress(false)
		if err != nil {
			return err
		}
		networks = fit.NewKeptKernel(regression, r.Options)
	}
	parts := networks.Parts()
	a := r.NewCheckpoint(parts, r.summary(parts, StopRunning))
	r.saveWork(a)
	r.campaign.Save(a)
	return r.Write(a)
}

func (r *solvedRun) summary(parts model.Parts, stop string) model.Summary {
	s := r.hosted.summary(parts, stop)
	s.Pool, s.OutputsAlone = len(r.campaign.Solved), r.campaign.OutputsAlone()
	s.SolveSeconds = r.campaign.Costs.Solve.Seconds()
	return s
}

func (r *solvedRun) Finish(stop string, saveErr error) (m *model.Model, err error) {
	if r.networks == nil {
		if err := r.regress(); err != nil {
			return nil, err
		}
	}
	s := r.summary(r.parts(), stop)
	s.BasisError = model.Number(r.regression.BasisError)
	if r.Options.Calibration == "none" {
		m = model.New(r.parts())
	} else if m, s.Accuracy, err = r.networks.Calibrate(); err != nil {
		return nil, err
	}
	if r.Options.Calibration != "none" {
		s.MeasuredOn, s.CrossValidated = model.OnSolves, true
	}
	if r.solves.Len() >= fewestCases {
		m.Summary = s
		if m, err = calibrate.Refit(m, r.solves.Cases); err != nil {
			return nil, err
		}
		s.Accuracy, s.CrossValidated = m.Summary.Accuracy, false
	}
	poor := warning.Poor{Error: float64(s.ForwardError), Cause: warning.FewCases, Entries: s.Pool, Vectors: m.Size()}
	if r.regression.BasisError > poor.Error/2 {
		poor.Cause = warning.SmallBasis
	}
	return r.conclude(m.Parts, s, r.campaign.Solved, poor, saveErr)
}
