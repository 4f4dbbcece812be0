package pinn

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// estimate returns held-out draws with the solutions that alpha's residuals point to.
func (r *run) estimate(forward *model.Model) (calibrate.Cases, error) {
	const (
		together, plenty        = 8, 64
		mostValues, stepsEach   = 1 << 24, 100
		timeShare, leastSeconds = 0.03, 0.5
	)
	wanted := min(plenty, max(mostValues/forward.Dofs(), together))
	if r.Options.Steps > 0 {
		wanted = min(wanted, max(r.Options.Steps/stepsEach, together))
	}
	errorAt := r.alpha.errorEstimator(r.descent.Weights())
	cases := calibrate.NewCases(len(forward.Space.Entries), forward.Dofs())
	deadline := r.Clock.At(r.Clock.Seconds() + max(timeShare*r.Clock.Seconds(), leastSeconds))
	for first := 0; first < wanted && (first == 0 || !r.Asked().Timed() || !deadline.Passed()); first += together {
		var p, errs [together][]float64
		work := parallel.Launch(1, func(context.Context) error {
			parallel.For(together, 1, func(i, _ int) {
				p[i] = forward.Space.Draw(spec.StreamSolves.Rand(r.Options.Seed, first+i))
				errs[i] = errorAt(p[i])
			})
			return nil
		})
		if err := cmp.Or(work.Await(r.Poll), r.Poll()); err != nil {
			return cases, err
		}
		for i, u := range errs {
			if u == nil {
				continue
			}
			answer := kernel.New[float64](1, forward.Dofs())
			if err := forward.ForwardAt(kernel.Vector(p[i]), model.Answer{Mean: answer}); err != nil {
				return cases, err
			}
			floats.Add(u, answer.Data)
			cases.P.Append(p[i])
			cases.U.Append(u)
		}
		r.Machine.Team.Sync()
	}
	return cases, nil
}

// coefficientErrors returns alpha's typical error in each coefficient, and no less than their average.
func coefficientErrors(forward *model.Model, cases calibrate.Cases) []float64 {
	const leastSquared = 1e-12
	entries, errs := cases.Project(forward), make([]float64, forward.Size())
	answers := model.Coefficients(forward.ForwardMap, entries.X)
	for i := range cases.Len() {
		for j, target := range entries.C.Row(i) {
			errs[j] += math.Pow(float64(answers.Row(i)[j]-target), 2) / float64(cases.Len())
		}
	}
	average := floats.Sum(errs) / float64(len(errs))
	for j, squared := range errs {
		errs[j] = min(math.Sqrt(max(squared, average, leastSquared)), 1)
	}
	return errs
}
