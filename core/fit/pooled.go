package fit

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
)

// pooled is the default estimator, which learns from the pool's entries. Alpha, beta and the host do not
// wait for each other within a round, so they run side by side on the threads that there are.
type pooled struct {
	networks
	learners  optim.Learners // alpha's, and beta's if anything is inferred
	resident  *residentPool  // nil if the batches are made in Go
	workspace model.Workspace
}

func newPooled(n networks, rng *rand.Rand) Fitter {
	const alphaBatch, betaBatch = 256, 128
	e := &pooled{networks: n}
	e.enrichAlpha(e.Pool.Zero)
	e.enrichBeta(e.Options)
	e.alpha.follow(e.bestAlpha)
	e.beta.follow(e.bestBeta)

	width := len(e.Varying) + e.size()
	alpha := optim.Objective{Name: "alpha", Batch: alphaBatch, Width: width + 1, Loss: e.alphaLoss}
	beta := optim.Objective{Name: "beta", Batch: betaBatch, Width: width, Loss: e.betaLoss}
	if e.Machine.Target.Remote() {
		e.resident = newResidentPool(e.Pool.Training, max(e.MostEntries, e.Pool.Training.Rows), e.Options.Seed)
		alpha, beta = e.resident.forAlpha(alpha), e.resident.forBeta(beta)
	}
	e.addLearner(alpha, e.alpha, rng)
	if len(e.InferredInputs) > 0 {
		e.addLearner(beta, e.beta, rng)
	}
	return e
}

// addLearner gives each a rank of its own, if there are several.
func (e *pooled) addLearner(o optim.Objective, a Architecture, rng *rand.Rand) {
	o.Start = optim.Weights{a.Start(rng)}
	o.Batch = cmp.Or(e.Options.Batch, o.Batch)
	o.Stride = e.Machine.BlockSteps()
	o.Large = a.large(o.Batch)
	e.learners = append(e.learners, e.Machine.NewLearner(o, e.Options.Optimizer).OnRank(len(e.learners)))
}

func (e *pooled) Learners() optim.Learners { return e.learners }

func (e *pooled) Rate() optim.Rate { return pooledRate(e.Options.Optimizer) }

func pooledRate(optimizer string) optim.Rate {
	const soapRate = 6e-3 // SOAP bears a higher peak, if the rate falls from it sooner
	if optimizer == "soap" {
		return optim.Rate{Peak: soapRate, Quadratic: true}
	}
	return optim.Rate{Peak: optim.DefaultRate(optimizer)}
}

func (e *pooled) Start(round optim.Round, threads int) (optim.Steps, error) {
	visible := e.Pool.Training.First(e.state.Visible)
	if err := e.resident.update(visible, e.learners.Here()); err != nil {
		return optim.Steps{}, err
	}
	jobs := []optim.Job{{Learner: e.learners[0], Fill: e.alphaFill(visible)}}
	if len(e.learners) > 1 {
		jobs = append(jobs, optim.Job{Learner: e.learners[1], Fill: e.betaFill(visible)})
	}
	return e.Machine.Start(round, threads, jobs...), nil
}

func (e *pooled) alphaFill(entries sample.Entries) optim.Fill {
	precision := float32(1 / e.state.Eps / e.state.Eps)
	return func(step int, cases model.Floats) error {
		rng := spec.StreamAlpha.Rand(e.Options.Seed, step)
		for i := range cases.Rows {
			entry := rng.IntN(entries.Rows)
			if e.resident == nil {
				copy(cases.Row(i), entries.Row(entry))
			} else {
				cases.Row(i)[0] = float32(entry)
			}
			cases.Row(i)[cases.Cols-1] = precision * float32(entries.Weight(entry))
		}
		return nil
	}
}

// betaFill draws from N(target, eps^2 I), the q that maximises alpha's terms. Beta thus learns
// to bear an error of alpha's size, but not to rely on alpha's particular errors.
func (e *pooled) betaFill(entries sample.Entries) optim.Fill {
	const roughest = 1e-3 // the noise of a rough alpha would drown the small coefficients that beta will need
	eps := e.state.Eps
	if e.Options.Eps == 0 {
		eps = min(eps, max(roughest, math.Sqrt(float64(e.Pool.BasisError)/float64(e.size()))))
	}
	return func(step int, cases model.Floats) error {
		rng := spec.StreamBeta.Rand(e.Options.Seed, step)
		for i := range cases.Rows {
			entry := rng.IntN(entries.Rows)
			std := eps / math.Sqrt(entries.Weight(entry))
			if e.resident != nil {
				copy(cases.Row(i), []float32{float32(entry), float32(rng.IntN(noiseRows)), float32(std)})
				continue
			}
			copy(cases.Row(i), entries.Row(entry))
			for j := entries.Inputs; j < cases.Cols; j++ {
				cases.Row(i)[j] += float32(std * rng.NormFloat64())
			}
		}
		return nil
	}
}

// Review judges the networks on the held-out entries, keeps the best of each so far, and lets eps
// follow alpha's error.
func (e *pooled) Review(before Errors) (now Errors, healthy bool) {
	const wild = 1e3 // times the error of a constant answer
	const leastEps, mostEps = 1e-6, 1e-1
	alpha := e.alpha.Network(e.learners[0].Weights()[0], e.output)
	forward := e.forwardError(alpha)
	var beta model.Network
	var inverse errorMeasure
	if len(e.learners) > 1 {
		beta = e.beta.Network(e.learners[1].Weights()[0], nil)
		inverse = e.inverseError(beta)
	}
	if e.bestAlpha.Layers != nil && !(forward.mean < wild*max(1, before.ForwardError) && inverse.mean < wild) {
		return before, false
	}
	now.ForwardError = keepBetter(&e.bestAlpha, alpha, forward, e.forwardError)
	now.InverseError = keepBetter(&e.bestBeta, beta, inverse, e.inverseError)
	variance := (now.ForwardError + float64(e.Pool.BasisError)) / float64(e.size())
	e.state.Eps = cmp.Or(e.Options.Eps, min(max(math.Sqrt(variance)/2, leastEps), mostEps))
	e.state.Visible = e.Pool.Training.Rows
	return now, true
}
