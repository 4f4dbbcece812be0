package train

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/sample/store"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
)

// steppedRun is a solvedRun for a host with times. Its waves see sketches of the trajectories, and its maps their
// coordinates:
//
//	waves -> compress in space and time -> the kernel -> the networks -> outputs -> a band for each time
type steppedRun struct {
	*solvedRun
	fitted *fit.Trajectories // once the waves have ended
	growth float64           // as from sample.Campaign.Growth, or 0
}

// startStepped begins with the cases of a checkpoint, if there is one.
func startStepped(h *hosted) (Run, error) {
	if err := h.keepTrajectories(); err != nil {
		return nil, err
	}
	resumed, err := h.Resume(&h.outline, h.resumeStepped)
	if !resumed && err == nil {
		err = h.check(nil)
	}
	if err != nil {
		return nil, err
	}
	solved, err := startSolved(h)
	r := &steppedRun{solvedRun: solved}
	solved.whole = r
	return r, err
}

// keepTrajectories readies a host with times for its check.
func (h *hosted) keepTrajectories() error {
	if h.Options.ForwardMap == spec.Equations {
		return fault.Argument.Errorf(`options: forward_map = "equations" is for steady problems, since a ` +
			`step's equations hold a state that only the host can read. Leave it out, or choose "kernel" or "network"`)
	}
	if sweeper := h.session.Sweeper; sweeper != nil {
		sweeper.Tolerance, sweeper.Checking, sweeper.Timed = host.LearningSweep, h.Options.Check, h.timed()
	}
	h.trajectories = sample.NewTrajectories(h.session, h.spaceVectors)
	return nil
}

func (h *hosted) resumeStepped(saved *model.Model, a *archive.Archive) (err error) {
	problem := h.session.Problem
	if !slices.Equal(saved.Times(), problem.Times) {
		return h.CannotResume("its problem has other times")
	}
	var cases []store.Case
	var fingerprint string
	if cases, fingerprint, err = h.trajectories.Restore(a, saved.Fields.Dofs()); err != nil || a.Err() != nil {
		return err
	}
	return h.resumeCampaign(cases, fingerprint, a)
}

// The values of a model's two bases, which keep its file below 100 MB.
const modelValues, spaceValues = 21_000_000, 10_000_000

// spaceVectors returns the most that each field may have in space.
func (h *hosted) spaceVectors() int {
	const fewest, most = 64, 512
	if h.Options.BasisSize != spec.DefaultOptions().BasisSize {
		return h.Options.BasisSize
	}
	return min(max(spaceValues/h.session.Problem.Dofs, fewest), most)
}

// modelLimits returns those of a model's size.
func (h *hosted) modelLimits() basis.Limits {
	limits := basis.Limits{Vectors: h.spaceVectors(), Values: modelValues}
	if h.Options.BasisSize != spec.DefaultOptions().BasisSize {
		limits.Values = math.MaxInt32
	}
	return limits
}

// trajectoryValues returns how many a case has, once it is in the basis in space.
func (h *hosted) trajectoryValues() float64 {
	if h.trajectories.Space == nil {
		return 1
	}
	return float64(h.session.Problem.Levels() * max(h.trajectories.Space.Width(), 1))
}

// mostTrajectories returns how many a run keeps.
func (h *hosted) mostTrajectories() int {
	const fewest, share, mostBytes = 16, 0.25, 1e9
	return min(max(int(min(share*h.room, mostBytes)/8/h.trajectoryValues()), fewest), fit.MostKernelCases)
}

// caseLimits implements wholeRun. A poor model keeps a solve, to tell whether its host is chaotic.
func (r *steppedRun) caseLimits() (most, spare int) {
	if r.learntCases >= r.campaign.FirstDesign() && r.kernel.Error() > chaoticError/10 {
		spare = 1
	}
	return r.mostTrajectories(), spare
}

// compressionSeconds implements wholeRun. The rates are those of bench/transient's hosts on one core.
func (r *steppedRun) compressionSeconds(cases int) float64 {
	const fixed, perValue, perProduct, longest = 0.5, 1.5e-7, 3.5e-10, 1000
	values := float64(cases) * r.trajectoryValues()
	return fixed + values*(perValue+perProduct*float64(min(cases, longest)))
}

// fastestOrder is that at which an error falls with the cases, if it is to be foretold.
const fastestOrder = 4

// errorWith returns about the least error that so many cases may leave, or 0 if the guide cannot tell.
func (r *steppedRun) errorWith(cases float64) float64 {
	if r.learntCases == 0 || !(r.kernel.Error() < 1) {
		return 0
	}
	return r.kernel.Error() * math.Pow(min(float64(r.learntCases)/cases, 1), fastestOrder)
}

// prepareWave implements wholeRun. Against the clock, a sweep need be no more exact than the model can become.
// Those for a store stay exact, since other runs will use them.
func (r *steppedRun) prepareWave() {
	const unnoticed = 1e-3 // of the model's error, that of one step
	sweeper, known := r.session.Sweeper, r.learntCases >= 2*r.campaign.FirstDesign()
	if sweeper == nil || !known || !r.timed() || r.Options.Cases != "" || r.caseSeconds() == 0 {
		return
	}
	cases := float64(r.learntCases) + 2*max(r.seconds()-r.Clock.Seconds(), 0)/r.caseSeconds() // they may get cheaper
	miss := math.Sqrt(r.errorWith(cases)) * r.trajectories.Spread(r.campaign.Solved)
	sweeper.Tolerance = min(max(unnoticed*miss, host.LearningSweep), host.RoughestSweep)
}

func (r *steppedRun) Train() (stop string, err error) {
	r.stage = StageTrain
	if stop, err = r.solve(); err != nil {
		return "", err
	}
	if sweeper := r.session.Sweeper; sweeper != nil {
		sweeper.Tolerance = host.LearningSweep
	}
	if err := r.regress(); err != nil {
		return "", err
	}
	if r.fitted.Error > chaoticError/10 && r.campaign.CanSolve() && r.campaign.Left() > r.heldOutSolves() {
		if r.growth, err = r.campaign.Growth(r.campaign.Solved[r.fitted.Worst()]); err != nil {
			return "", err
		}
	}
	if stop, err = r.trainNetworks(stop); err != nil || stop == StopDiverged {
		return stop, err
	}
	r.stage = StageSolves
	if err := r.campaign.HoldOut(r.heldOutSolves(), &r.given); err != nil {
		return "", err
	}
	return stop, r.imagine()
}

// regress ends the waves. It calls no callback.
func (r *steppedRun) regress() (err error) {
	if r.fitted, err = r.fit(); err != nil {
		return err
	}
	r.regression = r.fitted.Regression
	r.State.recordSolves(r.campaign.Count(), r.regression.Error+r.fitted.Lost-r.regression.BasisError)
	if r.wantsNetwork() {
		r.networks = fit.NewDistilled(r.regression, r.sampler(), r.fitted.Cases)
	} else {
		r.networks = fit.NewKeptKernel(r.regression, r.Options)
	}
	return nil
}

// fit compresses the trajectories as far as the error allows, and fits the kernel. The guide foretells that error.
func (r *steppedRun) fit() (*fit.Trajectories, error) {
	if err := r.campaign.Require(fewestCases); err != nil {
		return nil, err
	}
	if err := r.collect(); err != nil {
		return nil, err
	}
	solved, outline := r.campaign.Solved, r.outline
	if r.learntCases == 0 {
		if err := r.kernel.Learn(); err != nil {
			return nil, err
		}
		r.learntCases = len(solved)
	}
	limits := r.modelLimits()
	limits.Error = min(r.errorWith(float64(len(solved))), calibrate.PoorForward) // a poor model may be good at first
	compressed, err := r.trajectories.Space.Compress(r.trajectories.Places(solved), limits)
	if err != nil {
		return nil, err
	}
	outline.Fields = r.session.Fields
	return fit.RegressTrajectories(outline, r.session.Problem.Times, solved, r.campaign.Failed(), compressed,
		r.Options.Seed)
}

// imagine evaluates the outputs at the model's answers. Each must first be expanded, which bounds their number.
func (r *steppedRun) imagine() error {
	const mostProducts = 3e10
	d, solved := r.fitted.Decoder, r.fitted.Cases
	products := len(d.Core.Data) * 8 // it is read from memory for one case at a time
	for _, field := range d.Space {
		products += len(d.Times) * (len(field.Vectors.Data) + 32*len(field.Unknowns))
	}
	count := min(r.outputEvaluations(), mostProducts/products)
	if count <= len(solved) {
		return nil
	}
	unseen, err := r.regression.Unseen()
	if err != nil {
		return err
	}
	evaluate := func(coordinates, p []float64) (map[string][]float64, error) {
		isIt := func(c sample.Case) bool { return slices.Equal(c.U, coordinates) }
		if at := slices.IndexFunc(solved, isIt); at >= 0 {
			return solved[at].Outputs, nil
		}
		return r.session.Outputs(r.fitted.Expand(coordinates), p)
	}
	return r.outputs.Imagine(evaluate, model.New(r.parts()), r.regression.LeftOut.Cases, unseen, count)
}

func (r *steppedRun) Save() (err error) {
	if r.Options.Checkpoint == "" || !r.Trained() {
		return nil
	}
	fitted := r.fitted
	if fitted == nil {
		if fitted, err = r.fit(); err != nil {
			return err
		}
	}
	maps := fit.NewKeptKernel(fitted.Regression, r.Options).Parts()
	if r.networks != nil && !r.wantsNetwork() {
		maps = r.parts()
	}
	m, _ := fitted.Whole(maps, model.Accuracy{})
	a := r.NewCheckpoint(m.Parts, r.summary(maps, StopRunning))
	r.saveWork(a)
	r.campaign.Save(a)
	return r.Write(a)
}

func (r *steppedRun) Finish(stop string, saveErr error) (*model.Model, error) {
	if r.networks == nil {
		if err := r.regress(); err != nil {
			return nil, err
		}
	}
	maps, accuracy, err := r.networks.Calibrate()
	if err != nil {
		return nil, err
	}
	s := r.summary(maps.Parts, stop)
	s.BasisError, s.MeasuredOn, s.CrossValidated = model.Number(r.fitted.Lost), model.OnSolves, true
	m, accuracy := r.fitted.Whole(maps.Parts, accuracy)
	s.Accuracy = accuracy
	if r.given.Len() >= fewestCases {
		m.Summary = s
		if m, err = calibrate.Refit(m, r.given); err != nil {
			return nil, err
		}
		s.Accuracy, s.CrossValidated = m.Summary.Accuracy, false
	}
	poor := warning.Poor{Error: float64(s.ForwardError), Cause: warning.FewCases, Entries: s.Pool, Vectors: m.Size()}
	if r.fitted.Lost > poor.Error/2 {
		poor.Cause = warning.SmallBasis
	}
	s.Warnings = r.diagnose(s.Accuracy)
	return r.conclude(m.Parts, s, r.campaign.Solved, poor, saveErr)
}

// chaoticError is the least that a chaotic host leaves at the last times, relative to the variance.
const chaoticError = 0.1

// diagnose says from what time on a poor model is so, if the cause is one that more time brings.
func (r *steppedRun) diagnose(accuracy model.Accuracy) (w warning.List) {
	const (
		chaoticGrowth = 1000 // a wave's grows only as fast as its phase
		lostTrack     = 0.5  // of the variance
		tellingShare  = 0.2  // of the error
		onsetShare    = 0.1  // of its peak, since a short basis spreads a little of it over all times
	)
	d, errors := r.fitted.Decoder, accuracy.ErrorByTime
	large := max(calibrate.PoorForward, onsetShare*slices.Max(errors))
	poorFrom := slices.IndexFunc(errors, func(e model.Number) bool { return e > large })
	if !(accuracy.ForwardError > calibrate.PoorForward) || poorFrom < 0 {
		return nil
	}
	from, late := d.Times[poorFrom], float64(slices.Max(errors[len(errors)*3/4:]))
	if r.growth > chaoticGrowth && late > chaoticError {
		w.Add(true, warning.Chaos{From: from, Growth: r.growth})
		return w
	}
	front := warning.MovingFront{
		From: from, Share: max(r.fitted.Lost, r.fitted.Novelty), InSpace: d.Width(), ForRuns: d.Size(),
	}
	telling := tellingShare * float64(accuracy.ForwardError)
	front.Limited = r.fitted.Lost > telling
	w.Add(front.Share > telling, front)
	untested := r.growth == 0 && len(r.campaign.Solved) >= calibrate.EnoughCases
	w.Add(untested && late > lostTrack && errors[0] < chaoticError, warning.Chaos{From: from})
	return w
}
