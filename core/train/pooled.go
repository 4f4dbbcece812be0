package train

import (
	"cmp"
	"math"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// pooledRun learns from the host's equations in a basis:
//
//	check -> basis -> pilot -> rounds of entries and steps -> held-out solves -> error bars
//
// It is a Run, and its own Task.
type pooledRun struct {
	*hosted
	pool   *sample.Pool
	fitter fit.Fitter
	solves *sample.Solves

	evaluated []sample.Case // the solves with their outputs, at the end
}

// startPooled brings a run to its first step.
func startPooled(h *hosted) (*pooledRun, error) {
	r := &pooledRun{hosted: h}
	pilot, err := r.prepare()
	if err != nil {
		return nil, err
	}
	r.solves = sample.NewSolves(r.campaign.Ledger, r.given, r.wantedSolves())
	if !r.Options.Direct() {
		r.pool.AddSolved(r.campaign.HostsOwn(), r.solves.Draws())
	}
	r.fitter = fit.New(r.setting(), pilot)
	r.begin()
	r.State.Errors, _ = r.fitter.Review(fit.Errors{})
	return r, r.Save()
}

// prepare builds the basis and begins the pool.
func (r *pooledRun) prepare() (pilot sample.Pilot, err error) {
	began := r.Clock.Seconds()
	r.stage = StageBasis
	builder := basis.Builder{
		Session: r.session, Options: r.Options, Tally: &r.tally, Deadline: r.after(basisShare, began),
	}
	builder.Options.BasisSize = r.mostVectors
	built, err := builder.Build()
	if err != nil {
		return pilot, err
	}
	if r.Options.Scale {
		r.stage = StagePool
	}
	r.pool, pilot, err = sample.NewPool(r.sampler(), built, r.pilotDraws(built.Size()), r.after(pilotShare, began))
	if err != nil {
		return pilot, err
	}
	r.outline.FieldVariance = pilot.FieldVariance
	r.outline.Decoder, r.outline.Geometry, err = sample.Decoder(r.sampler(), r.pool.Basis)
	return pilot, err
}

const centreKey = "checkpoint.centre"

// checkResumed is check for a checkpoint that has learnt from the residual. A failure may be left in the archive.
func (h *hosted) checkResumed(saved *model.Model, a *archive.Archive) error {
	const unchanged = 1e-4 // of a value and of its scale
	if err := h.check(nil); err != nil {
		return err
	}
	if !h.campaign.Reducible() {
		return h.CannotResume("it learnt from a residual, which the host now lacks or disagrees with")
	}
	_, scale := saved.Decoder.Frame()
	for i, was := range archive.GetPart[float64](a, centreKey, 1, saved.Fields.Dofs()).Data {
		if math.Abs(h.session.Centre[i]-was) > unchanged*(scale[i]+math.Abs(was)) {
			return h.CannotResume("the host's solution at the prior's centre has changed, so it is another problem")
		}
	}
	return nil
}

// resumePooled brings a run to the step at which it was saved. A failure may be left in the archive.
func resumePooled(h *hosted, saved *model.Model, a *archive.Archive) (r *pooledRun, err error) {
	if err := h.checkResumed(saved, a); err != nil {
		return nil, err
	}
	h.tally, h.outline = h.restoreWork(a), saved.Parts
	r = &pooledRun{hosted: h}
	if r.pool, err = sample.RestorePool(r.sampler(), saved, a); r.pool == nil || err != nil {
		return nil, err
	}
	if r.fitter = fit.Restore(r.setting(), saved, a); r.fitter != nil {
		r.solves = sample.NewSolves(r.campaign.Ledger, r.given, r.wantedSolves())
		r.begin()
		r.solves.Restore(a)
	}
	return r, nil
}

func (r *pooledRun) setting() fit.Setting {
	return fit.Setting{
		Machine: r.Machine, Options: r.Options, Space: &r.outline.Space, Priors: r.outline.Priors,
		Pool: r.pool, MostEntries: r.poolDraws(),
	}
}

func (r *pooledRun) begin() {
	terms := Terms{
		Budget: r.Asked(), Rate: r.fitter.Rate(), Watched: !r.Options.Direct(),
		Tolerance: r.Options.Tolerance, FirstGate: 1, Span: [2]float64{0, 1},
		Reserve: r.finishingSeconds(), Patience: usefulPool * r.pool.EntrySeconds / poolShare,
	}
	terms.Rate.Peak = cmp.Or(r.Options.LearningRate, terms.Rate.Peak)
	r.Begin(r.fitter.Learners(), terms)
}

// parts returns the model so far, with the ELBO's own variances.
func (r *pooledRun) parts() model.Parts { return r.fitter.With(r.outline) }

func (r *pooledRun) Train() (stop string, err error) {
	stop, err = r.Optimize(r)
	if err == nil && stop != StopTolerance {
		err = r.finishSolves()
	}
	if err == nil {
		err = r.measureCut(r.solves.Cases)
	}
	if err != nil || len(r.outputs.Names) == 0 {
		return stop, err
	}
	if r.evaluated, err = r.sampler().Evaluated(r.solves.Cases); err != nil {
		return stop, err
	}
	return stop, r.imagineOutputs(model.New(r.parts()), r.evaluated, r.solves.Cases, r.solves.Cases)
}

func (r *pooledRun) Trained() bool { return r.steps > 0 }

// Round has the host work beside the learners, or before them if there is only one thread.
func (r *pooledRun) Round(round optim.Round) error {
	order, threads := r.hostOrder(round), r.Machine.Threads
	order.Guide = model.New(r.parts())
	if threads == 1 && len(r.learners.Here()) == 0 { // the other ranks take their steps after their shares
		order.Seconds *= 2
	}
	var share sample.Share
	var err error
	if threads == 1 {
		if share, err = r.sampler().Work(order, round.Deadline()); err != nil {
			return err
		}
	} else if order.Due() {
		threads--
	}
	steps, err := r.fitter.Start(round, threads)
	if err == nil && r.Machine.Threads > 1 {
		share, err = r.sampler().Work(order, round.Deadline())
	}
	if err := steps.Finish(err); err != nil {
		return err
	}
	return share.Collect()
}

func (r *pooledRun) Review(before fit.Errors) (fit.Errors, bool) { return r.fitter.Review(before) }

func (r *pooledRun) Save() error {
	if r.Options.Checkpoint == "" {
		return nil
	}
	a := r.NewCheckpoint(r.parts(), r.summary(StopRunning))
	r.saveWork(a)
	archive.PutPart(a, centreKey, kernel.Vector(r.session.Centre))
	r.pool.Save(a)
	r.solves.Save(a)
	r.fitter.Save(a)
	return r.Write(a)
}

func (r *pooledRun) summary(stop string) model.Summary {
	s := r.hosted.summary(r.parts(), stop)
	s.Pool, s.Emulated, s.BasisError = r.pool.Len(), r.pool.Emulated, r.pool.BasisError
	return s
}
