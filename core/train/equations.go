package train

import (
	"cmp"
	"math"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// equationsRun keeps a linear host's equations as the forward map:
//
//	check -> full solves, which span the basis -> held-out solves -> systems and their fits -> beta -> error bars
//
// Where the equations prove hard to regress, a rival run gets the rest of the time, and the better model is kept.
type equationsRun struct {
	*hosted
	hint   fit.Hint
	slopes bool // are worth making, since solves are dear
	began  float64
	// startRival is nil if the options ask for the equations.
	startRival func() (Run, error)

	solves  *sample.Solves
	systems int
	hurried bool // its time ran out
	fitted  *fit.FittedEquations
	beta    *fit.BetaAlone
	rival   Run

	evaluated []sample.Case // the solves with their outputs, at the end
}

func (r *equationsRun) Train() (stop string, err error) {
	if r.fitted == nil {
		if err := r.learn(); err != nil {
			return "", err
		}
	}
	if err := r.examine(); err != nil {
		return "", err
	}
	if r.startRival != nil && !r.decisive() {
		if r.rival, err = r.startRival(); err != nil {
			return "", err
		}
		return r.rival.Train()
	}
	if r.fitted == nil {
		return "", fault.Host.Errorf(`its equations cannot be learnt: %s. Leave out forward_map = "equations"`,
			cmp.Or(r.tally.Finding(), "there are too few solves"))
	}
	stop = r.reason()
	if ended, err := r.trainBeta(); err != nil || ended == StopDiverged {
		return ended, err
	}
	return stop, r.imagineOutputs(model.New(r.beta.Parts()), r.evaluated, r.solves.Cases, r.solves.Cases)
}

// learn fits the equations, unless the residual turns out not to serve.
func (r *equationsRun) learn() error {
	r.stage, r.began = StageBasis, r.Clock.Seconds()
	r.outline.Geometry = r.sampler().Geometry()
	if r.slopes {
		if err := r.campaign.Enrich(r.by(screenShare)); err != nil {
			return err
		}
	}
	s, err := r.newSpanning()
	if err != nil {
		return err
	}
	if r.hint.Degree == 0 {
		if r.hint.Rates, err = r.sampler().Rates(); err != nil {
			return err
		}
	}
	share := spanShare
	if r.hint.Degree == 0 && r.wide() {
		share = wideSpanShare
	} else if r.hint.Degree == 0 && r.startRival != nil {
		if learnable, err := s.learnable(); err != nil || !learnable {
			return err
		}
	}
	if err := s.grow(math.MaxInt, share); err != nil || s.cases < fewestCases || !r.campaign.Reducible() {
		return err
	}
	if err := r.solveHeldOut(); err != nil || r.solves.Len() < fewestCases {
		return err
	}
	equations, err := fit.NewEquations(r.outline, s.span, r.solves.Cases, r.hint, r.Options)
	if err != nil {
		return err
	}
	r.stage = StagePool
	return r.regress(equations)
}

// examine asks the host all else that a model of the equations needs of the held-out solves.
func (r *equationsRun) examine() (err error) {
	if r.fitted == nil {
		return nil
	}
	if err := r.measureCut(r.solves.Cases); err != nil || len(r.outputs.Names) == 0 {
		return err
	}
	r.evaluated, err = r.sampler().Evaluated(r.solves.Cases)
	return err
}

func (r *equationsRun) adopt(fitted *fit.FittedEquations) {
	const leastNoise = 1e-4 // that beta must bear. Finer detail is left to the polish
	var noise []float64
	for _, own := range fitted.Noise {
		noise = append(noise, max(own, leastNoise))
	}
	r.fitted, r.beta = fitted, fit.NewBetaAlone(fitted.Parts, fitted.Spread, noise, r.Options)
	r.State.ForwardError = fitted.Error
}

// wide reports whether the parameters are too many for a kernel.
func (h *hosted) wide() bool { return h.inputs() > mostKernelInputs }

// nearBasis times the error of their basis is as good as equations get.
const nearBasis = 30

// decisive reports whether another map would hardly do better: none is more accurate than its basis, and none is
// good with many parameters.
func (r *equationsRun) decisive() bool {
	const excellent, rivalsShare = 1e-9, 0.35 // and the least that is worth giving to another map
	if r.fitted == nil {
		return false
	}
	bar := max(nearBasis*r.fitted.BasisError, excellent, r.Options.Tolerance)
	if r.wide() {
		bar = max(bar, calibrate.PoorForward)
	}
	return r.fitted.Error < bar || (r.Options.Seconds > 0 && r.deadline(1-rivalsShare).Passed())
}

// reason returns why the equations were not improved further.
func (r *equationsRun) reason() string {
	switch {
	case r.fitted.Error < toleranceShare*r.Options.Tolerance:
		return StopTolerance
	case r.hurried:
		return stopSeconds
	case r.Options.MaxSolves > 0 && r.campaign.Left() == 0:
		return stopSolves
	}
	return stopConverged
}

// trainBeta gives beta a short time, since its answers are polished. Without that time, they begin at the prior.
func (r *equationsRun) trainBeta() (ended string, err error) {
	const shortest, longest = 3, 5 // seconds, of which its compilation takes two
	const mostInputs = 128         // beyond which it learns nothing in that time
	if r.inputs() > mostInputs {
		return "", nil
	}
	t := Terms{Rate: r.beta.Rate(), Span: [2]float64{systemsShare, 1}}
	switch now := r.Clock.Seconds(); {
	case !r.timed():
		t.Steps = betaSteps / 4
	case r.Options.Seconds == 0:
		t.Seconds = now + longest
	default:
		t.Seconds = min(now+longest, r.Options.Seconds-r.closingSeconds(r.fitted.Parts.Size()))
		if t.Seconds < now+shortest {
			return "", nil
		}
	}
	learners := r.beta.Learners(r.Machine)
	if len(learners) == 0 {
		return "", nil
	}
	r.Begin(learners, t)
	return r.Optimize(r)
}

// read implements meter.
func (r *equationsRun) read(p *Progress) {
	r.hosted.read(p)
	if r.fitted != nil && r.rival == nil {
		p.Error = r.fitted.Error
	}
}

func (r *equationsRun) Trained() bool {
	return r.fitted != nil || (r.rival != nil && r.rival.Trained())
}

func (r *equationsRun) Round(round optim.Round) error { return r.beta.Round(round) }

func (r *equationsRun) Review(before fit.Errors) (fit.Errors, bool) { return before, true }

// Measure is never called, since the fits have seen to the tolerance.
func (r *equationsRun) Measure() (float64, error) { return math.NaN(), nil }

const equationsKey = "checkpoint.equations"

// savedEquations is what a checkpoint keeps of a run beside the model.
type savedEquations struct {
	fit.EquationsQuality
	Systems int
	Hurried bool
}

func (r *equationsRun) Save() error {
	if r.rival != nil {
		return r.rival.Save()
	}
	if r.Options.Checkpoint == "" || r.fitted == nil {
		return nil
	}
	a := r.NewCheckpoint(r.beta.Parts(), r.summary(StopRunning))
	r.saveWork(a)
	archive.PutPart(a, centreKey, kernel.Vector(r.session.Centre))
	r.solves.Save(a)
	a.PutJSON(equationsKey, savedEquations{r.fitted.EquationsQuality, r.systems, r.hurried || r.stage < StageTrain})
	return r.Write(a)
}

// resume takes over the equations of a checkpoint, and trains beta anew. Equations that were cut short are learnt
// again if the budget is now far larger. A failure may be left in the archive.
func (r *equationsRun) resume(saved *model.Model, a *archive.Archive) {
	const farLarger = 3 // times what has been spent
	var state savedEquations
	a.GetJSON(equationsKey, &state)
	a.Require(len(state.Spread) == saved.Size() && len(state.Noise) == saved.Size(), "its scales are missing")
	r.tally, r.State = r.restoreWork(a), State{}
	r.solves = sample.NewSolves(r.campaign.Ledger, r.given, 0)
	r.solves.Restore(a)
	if a.Err() != nil || (state.Hurried && r.seconds() > farLarger*r.Clock.Seconds()) {
		return
	}
	r.systems, r.hurried, r.startRival = state.Systems, state.Hurried, nil
	r.adopt(&fit.FittedEquations{Parts: saved.Parts, EquationsQuality: state.EquationsQuality})
}

func (r *equationsRun) summary(stop string) model.Summary {
	s := r.hosted.summary(r.beta.Parts(), stop)
	s.Pool, s.BasisError, s.SolveSeconds = r.systems, model.Number(r.fitted.BasisError), r.solves.Seconds()
	return s
}

func (r *equationsRun) Finish(stop string, saveErr error) (m *model.Model, err error) {
	const clearly = 2 // a rival's queries are faster
	if r.rival != nil && r.rival.Trained() {
		m, err = r.rival.Finish(stop, saveErr)
		if err != nil || r.fitted == nil || float64(m.Summary.ForwardError) < clearly*r.fitted.Error {
			return m, err
		}
	}
	s := r.summary(stop)
	s.MeasuredOn = model.OnSolves
	m = model.New(r.beta.Parts())
	if m, s.Accuracy, err = calibrate.FitPolished(m, r.solves.Cases, r.polishedCases(m.Size()), r.Options); err != nil {
		return nil, err
	}
	parts := m.Parts
	if len(r.tally.Warnings()) > 0 && len(r.tally.Failures) >= fewestFailures {
		if parts.Failures, err = fit.Failures(&parts, r.tally.Failures, fit.InputsOf(&parts, r.solves.P)); err != nil {
			return nil, err
		}
	}
	poor := warning.Poor{Error: float64(s.ForwardError), Vectors: m.Size(), Entries: s.Pool, Cause: r.cause()}
	return r.conclude(parts, s, r.evaluated, poor, saveErr)
}

func (r *equationsRun) cause() warning.Cause {
	switch basisLimits := r.fitted.Error < nearBasis*r.fitted.BasisError; {
	case basisLimits && r.hurried:
		return warning.HurriedBasis
	case basisLimits && r.Options.MaxSolves > 0:
		return warning.FewCases
	case basisLimits:
		return warning.SmallBasis
	}
	return warning.RoughEquations
}

func (h *hosted) inputs() int { return len(h.outline.Space.Select(spec.Varying)) }
