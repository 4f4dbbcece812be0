package train

import (
	"cmp"
	"math"

	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/spec"
)

// How a run on full solves shares its budget.
const (
	wavesShare = 0.9 // of its progress

	betaShare, longestBeta       = 0.12, 30 // of its seconds, and in seconds
	shortestBeta                 = 4        // seconds, of which its compilation takes half
	networkShare, longestNetwork = 0.5, 300
	betaSteps, networkSteps      = 4000, 20000 // where the clock may not decide

	// exactError is the one below which a model's single precision soon hides what more solves would gain.
	exactError = 1e-12
)

// usualSolves are those of a run whose budget leaves their number open.
func (r *solvedRun) usualSolves() int { return 20 * (r.inputs() + 1) }

// seconds returns the time of the whole run, or 0 if it does not go by the clock.
func (r *solvedRun) seconds() float64 {
	switch o := r.Options; {
	case o.Seconds > 0 || !r.timed():
		return o.Seconds
	case o.Tolerance > 0:
		return longestRun
	}
	return min(max(r.caseSeconds()*float64(r.usualSolves()), ShortestRun), longestRun)
}

// caseSeconds returns the time that each new case adds to the run.
func (r *solvedRun) caseSeconds() float64 {
	return r.campaign.CaseSeconds() / float64(r.campaign.Workers())
}

func (r *solvedRun) wantsNetwork() bool {
	o := r.Options
	many := len(r.campaign.Solved) > fit.MostKernelCases && o.ForwardMap != spec.Kernel
	return many || o.ForwardMap == spec.Network || o.NetworkOption() != ""
}

// networkSeconds returns the part of a timed run that its networks get.
func (r *solvedRun) networkSeconds() float64 {
	switch {
	case r.wantsNetwork():
		return min(networkShare*r.seconds(), longestNetwork)
	case len(r.outline.Space.Select(spec.Inferred)) == 0:
		return 0
	}
	return min(max(betaShare*r.seconds(), min(shortestBeta, networkShare*r.seconds())), longestBeta)
}

// closingSeconds returns what follows the networks' last step.
func (r *solvedRun) closingSeconds() float64 {
	const fixed, perValue, mostLeftOut = 0.25, 2e-7, 512
	const bandsShare, boundedBands = 0.25, 4 // a trajectory's bands have a part that grows, and one of bounded seconds
	compression := r.whole.compressionSeconds(len(r.campaign.Solved))
	bands := bandsShare*compression + min(compression, boundedBands)
	values := float64(r.outline.Fields.Longest() * min(len(r.campaign.Solved), mostLeftOut))
	return fixed + bands + perValue*values + r.outputSeconds() + float64(r.heldOutSolves())*r.caseSeconds()
}

func (r *solvedRun) heldOutSolves() int {
	if !r.campaign.CanSolve() {
		return 0
	}
	return r.Options.Solves
}

// fitSeconds returns about what the kernel would take to learn, with so many more cases than there are.
func (r *solvedRun) fitSeconds(more int) float64 {
	if r.learntCases == 0 {
		return 0
	}
	const mostGrowth = 4 // the tuning's share hardly grows
	growth := float64(min(len(r.campaign.Solved)+more, fit.MostKernelCases)) / float64(r.learntCases)
	return r.learnSeconds * min(max(growth, 1), mostGrowth)
}

// lastStart returns the time after which no solve of a wave of that size begins, or 0. Until there are enough for
// a model, none is late.
func (r *solvedRun) lastStart(wave int) float64 {
	const lastFit, earliest = 2, 1e-9 // it takes that many times a wave's
	enough := fewestCases + 1
	if r.Options.Seconds == 0 {
		enough = r.campaign.FirstDesign()
	}
	if !r.timed() || len(r.campaign.Solved) < enough {
		return 0
	}
	after := r.campaign.CaseSeconds() + lastFit*r.fitSeconds(wave) + r.networkSeconds() + r.closingSeconds()
	after += r.whole.compressionSeconds(len(r.campaign.Solved) + wave)
	return max(r.seconds()-after, earliest)
}

// solvesLeft returns how many more cases the kernel may get.
func (r *solvedRun) solvesLeft() int {
	most, spare := r.whole.caseLimits()
	left := min(r.campaign.Left()-r.heldOutSolves()-spare, most-len(r.campaign.Solved))
	if r.Options.Steps > 0 && r.Options.MaxSolves == 0 && !r.timed() {
		left = min(left, r.usualSolves()-r.campaign.Count())
	}
	if !r.campaign.CanSolve() {
		return 0
	}
	return max(left, 0)
}

func (r *solvedRun) budgetStop() string {
	if r.solvesLeft() == 0 {
		return stopSolves
	}
	if last := r.lastStart(0); last > 0 && r.Clock.Seconds() > last {
		return stopSeconds
	}
	return ""
}

// accuracyStop trusts a cross-validation only on a good many cases. The worst field may have all of the error.
func (r *solvedRun) accuracyStop() string {
	if r.learntCases < 2*r.campaign.FirstDesign() {
		return ""
	}
	worst := r.kernel.Error() * float64(r.outline.Fields.Len())
	switch {
	case worst < toleranceShare*toleranceShare*r.Options.Tolerance:
		return StopTolerance
	case worst < exactError && r.Options.MaxSolves == 0:
		return stopConverged
	}
	return ""
}

// waveSize returns as few solves as keep all workers busy and the kernel's share of the time small, since each
// wave is chosen with all that the ones before it have shown.
func (r *solvedRun) waveSize() int {
	const hostOverKernel, untimedGrowth = 9, 10 // a ratio of seconds, and of cases to new ones
	cases, workers := len(r.campaign.Solved), r.campaign.Workers()
	size := cases / untimedGrowth
	if r.timed() && r.caseSeconds() > 0 {
		size = int(min(hostOverKernel*r.learnSeconds/r.caseSeconds(), float64(cases)))
	}
	for size > 1 && r.lastStart(size) > 0 && r.Clock.Seconds() > r.lastStart(size) {
		size /= 2
	}
	return min(max((size+workers-1)/workers, 1)*workers, r.solvesLeft())
}

func (r *solvedRun) networkTerms() Terms {
	const leastShare = 0.06
	o := r.Options
	t := Terms{Rate: r.networks.Rate(), Watched: r.wantsNetwork(), Span: [2]float64{wavesShare, 1}}
	t.Rate.Peak = cmp.Or(o.LearningRate, t.Rate.Peak)
	t.Steps = o.Steps
	switch now := r.Clock.Seconds(); {
	case o.Seconds > 0:
		t.Seconds, t.LeastShare = o.Seconds-r.closingSeconds(), leastShare
		if !r.wantsNetwork() {
			t.Seconds = min(t.Seconds, now+longestBeta)
		}
		t.Seconds = max(t.Seconds, now)
	case r.timed() && r.campaign.CanSolve():
		t.Seconds = now + r.networkSeconds()
	case r.wantsNetwork():
		t.Steps = cmp.Or(o.Steps, networkSteps)
	default:
		t.Steps = betaSteps
	}
	return t
}

// read implements meter.
func (r *solvedRun) read(p *Progress) {
	r.hosted.read(p)
	if n := len(r.State.History); n > 0 && r.State.History[n-1].Solves > 0 {
		p.Error = float64(r.State.History[n-1].Forward)
	}
	if r.networks != nil {
		return
	}
	left := float64(r.solvesLeft())
	done := float64(p.Solves) / max(float64(p.Solves)+left, 1)
	p.SecondsLeft = math.NaN()
	if r.caseSeconds() > 0 {
		p.SecondsLeft = left * r.caseSeconds()
	}
	if r.timed() && (r.Options.Seconds > 0 || r.caseSeconds() > 0) {
		done = max(done, p.Seconds/r.seconds())
		if clocked := max(r.seconds()-p.Seconds, 0); !(p.SecondsLeft < clocked) {
			p.SecondsLeft = clocked
		}
	}
	r.progress = min(max(r.progress, done), 1)
	p.Done = wavesShare * r.progress
}
