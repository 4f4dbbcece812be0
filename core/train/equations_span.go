package train

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
)

// spanning grows the span of a linear host's solutions, in waves.
type spanning struct {
	*equationsRun
	span   *basis.Span
	wanted int         // the held-out solves, for which it leaves room
	aside  model.Batch // and their parameters

	taken, cases int       // of the campaign's; and in all
	misses       []float64 // each wave's distance from the span of those before it
	inFull       bool      // solves from reduced solutions may not be made, or have failed
}

func (r *equationsRun) newSpanning() (*spanning, error) {
	const mostVectors = 288
	vectors := r.spanVectors()
	if vectors != r.Options.BasisSize {
		vectors = min(vectors, mostVectors)
	}
	s := &spanning{
		equationsRun: r, span: basis.NewSpan(r.outline.Fields, r.campaign.Noise(), vectors), wanted: r.heldOut(),
		inFull: r.Options.MaxSolves > 0 || r.Options.Cases != "",
	}
	s.aside = sample.NewSolves(r.campaign.Ledger, r.given, s.wanted).Draws()
	return s, s.add(nil)
}

// add takes in some snapshots, and the campaign's new cases.
func (s *spanning) add(fresh []basis.Snapshot) error {
	fresh = append(fresh, sample.Snapshots(s.campaign.Solved[min(s.taken, len(s.campaign.Solved)):], s.aside)...)
	s.taken, s.cases = len(s.campaign.Solved), s.cases+len(fresh)
	if s.span.Size() > 0 && len(fresh) > 0 {
		s.misses = append(s.misses, s.span.Miss(fresh))
	}
	return s.span.Add(fresh)
}

// complete reports whether the last wave lay in the span, or the span is full and gains little from more.
func (s *spanning) complete() bool {
	const (
		finest          = 3e-14 // of the variance; a model's single precision hides less
		plenty          = 3e-8  // with many parameters, whose terms then limit
		toleranceMargin = 100
		twice, gain     = 3, 1.3 // waves, over which the cases more than double; and what that must bring
	)
	last, goal := len(s.misses)-1, max(finest, s.Options.Tolerance/toleranceMargin)
	if s.hint.Degree == 0 && s.wide() && s.Options.Tolerance == 0 {
		goal = plenty
	}
	if last >= 0 && s.misses[last] < goal {
		return true
	}
	return s.span.Lost > 0 && last >= twice && gain*s.misses[last] > slices.Max(s.misses[last-twice:last])
}

// grow makes waves until the span is complete or has so many cases, or until a share of the run has passed.
func (s *spanning) grow(cases int, share float64) error {
	const firstWave, growth, mostDraws = 8, 3, 4096 // growth: the cases so far, beside those of the next wave
	for drawn := 0; s.cases < cases && drawn < mostDraws && !s.complete() && s.campaign.Reducible(); {
		left := min(s.campaign.Left()-s.wanted, s.mostCases()-s.taken)
		if s.hurried = s.cases > fewestCases && s.deadline(share).Passed(); s.hurried || left <= 0 {
			break
		}
		count := min(max(firstWave, s.cases/growth, s.campaign.Workers()), left)
		if err := s.wave(count, share); err != nil {
			return err
		}
		drawn += count
	}
	return nil
}

// wave begins with exact solves, since the errors of others would take up vectors of a basis that gets far better.
func (s *spanning) wave(count int, share float64) error {
	const exactCases, startingVectors = 64, 128
	if s.inFull || s.cases < exactCases {
		wave := sample.Wave{Count: count, ValuesAlone: !s.slopes}
		if s.cases > fewestCases {
			wave.LastStart = s.by(share)
		}
		if err := s.campaign.Solve(wave); err != nil {
			return err
		}
		return s.add(nil)
	}
	aligned, err := s.span.Aligned(0)
	if err != nil {
		return err
	}
	made, err := s.campaign.Started(aligned.Leading(startingVectors), count, s.deadline(share))
	if err != nil {
		return err
	}
	const mostLost = 10 // one in so many; the lost draws are the hard ones, which the basis needs most
	s.inFull = mostLost*(count-len(made)) > count
	return s.add(made)
}

// learnable screens the equations in a first, short basis: terms must come near them, or be getting there fast.
func (s *spanning) learnable() (bool, error) {
	const (
		cases, vectors      = 9, 12
		first, growth, most = 24, 3, 648 // systems
		near, fair, fast    = 1e-9, 1e-4, 100
	)
	if err := s.grow(cases, screenShare/2); err != nil || s.cases < fewestCases {
		return false, err
	}
	aligned, err := s.span.Aligned(0)
	if err != nil {
		return false, err
	}
	short := aligned.Leading(vectors)
	source, err := sample.NewSystems(s.sampler(), short, calibrate.Cases{})
	var some []basis.System
	for wanted, before := first, 0.0; err == nil && wanted <= most; wanted *= growth {
		for err == nil && source.Drawn < wanted && !s.deadline(screenShare).Passed() {
			var more []basis.System
			more, err = source.Next()
			some = append(some, more...)
		}
		if err != nil || 2*len(some) < wanted {
			break
		}
		left := fit.Unexplained(s.outline, some, aligned.Spread()[:short.Size()], s.hint, s.Options.Seed)
		if left < near || (left < fair && fast*left < before) {
			return true, nil
		}
		before = left
	}
	return false, err
}
