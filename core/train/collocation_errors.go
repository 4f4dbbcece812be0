package train

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// estimate returns held-out draws with the solutions that their residuals point to.
func (r *collocationRun) estimate(alpha *model.Model, errorAt func(p []float64) []float64) (calibrate.Cases, error) {
	const together, mostValues = 8, 1 << 24
	wanted, cases := min(64, max(mostValues/alpha.Dofs(), together)), calibrate.Cases{P: kernel.New[float64](0, len(alpha.Space.Entries)), U: kernel.New[float64](0, alpha.Dofs())}
	if r.asked.Steps > 0 {
		wanted = min(wanted, max(r.asked.Steps/100, together))
	}
	deadline := r.seconds() + max(0.03*r.seconds(), 0.5)
	for first := 0; first < wanted && (first == 0 || !r.timed() || r.seconds() < deadline); first += together {
		var p, errs [together][]float64
		work := func() error {
			parallel.For(together, 1, func(i, _ int) {
				p[i] = alpha.Space.Draw(spec.StreamSolves.Rand(r.asked.Seed, first+i))
				errs[i] = errorAt(p[i])
			})
			return nil
		}
		err := cmp.Or(r.await(launch([]func() error{work}, 1), func() {}), r.poll())
		for i, u := range errs {
			if answer := kernel.New[float64](1, alpha.Dofs()); u != nil && err == nil {
				err = alpha.Forward(kernel.Vector(p[i]), model.Answer{Mean: answer})
				floats.Add(u, answer.Data)
				cases.P.Append(p[i])
				cases.U.Append(u)
			}
		}
		if err != nil {
			return cases, err
		}
		r.team.Sync()
	}
	return cases, nil
}

// coefficientErrors returns alpha's typical error in each coefficient, and no less than their average.
func coefficientErrors(alpha *model.Model, cases calibrate.Cases) []float64 {
	entries, errs := cases.Project(alpha), make([]float64, alpha.Vectors.Rows)
	outputs, _ := alpha.Alpha.Apply(entries.X, new(model.Workspace))
	for i := range cases.Len() {
		for j, target := range entries.C.Row(i) {
			errs[j] += math.Pow(float64(outputs.Row(i)[j]-target), 2) / float64(cases.Len())
		}
	}
	average := floats.Sum(errs) / float64(len(errs))
	for j, squared := range errs {
		errs[j] = min(math.Sqrt(max(squared, average, 1e-12)), 1)
	}
	return errs
}

// withGains whitens beta's input, without blowing up what is only alpha's error.
func withGains(parts model.Parts, spread, noise []float64) model.Parts {
	parts.Compress, parts.Gain = true, make([]float32, len(spread))
	for j, s := range spread {
		parts.Gain[j] = whitening(s, max(leastWhitened, 3*noise[j]))
	}
	return parts
}
