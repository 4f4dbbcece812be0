package train

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"sync/atomic"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
)

// pooled is the default estimator. Alpha, beta and the host do not wait for each other within a
// round, so they run side by side on the threads that there are.
type pooled struct {
	*run
	alpha, beta *learner      // beta is nil if nothing is inferred
	resident    *residentPool // nil if the batches are made in Go
}

func newPooled(r *run, weights *rand.Rand) *pooled {
	e, opt := &pooled{run: r}, newOptimizer(r.options.Optimizer)
	if opt.soap {
		r.usualRate, r.squareFall = 6e-3, true
	}
	alpha, beta := r.elbo.alphaObjective(), r.elbo.betaObjective()
	if r.target.Remote() {
		e.resident = newResidentPool(r.pool.training, max(r.poolDraws(), r.pool.training.Rows), r.options.Seed)
		alpha, beta = e.resident.forAlpha(alpha), e.resident.forBeta(beta)
	}
	e.alpha = r.assign(newLearner(alpha, opt, cmp.Or(r.options.Batch, 256), r.period(), weights), 0)
	if len(r.layout.Sought) > 0 {
		e.beta = r.assign(newLearner(beta, opt, cmp.Or(r.options.Batch, 128), r.period(), weights), 1)
	}
	return e
}

func (e *pooled) learners() []*learner {
	if e.beta == nil {
		return []*learner{e.alpha}
	}
	return []*learner{e.alpha, e.beta}
}

func (e *pooled) compile() error {
	var tasks []func() error
	var halted atomic.Bool
	own := e.ownLearners()
	for _, l := range own {
		tasks = append(tasks, func() error {
			if halted.Load() {
				return nil
			}
			return l.compile(e.opener(e.deviceThreads(l, len(own))))
		})
	}
	return e.await(launch(tasks, e.threads), func() { halted.Store(true) })
}

func (e *pooled) round() error {
	if err := e.resident.update(e.visible(), e.ownLearners()); err != nil {
		return err
	}
	if err := e.work(); err != nil {
		return err
	}
	return e.collectShares()
}

func (e *pooled) work() error {
	lastStep, own := e.lastStep(), e.ownLearners()
	hostOver, rate := e.roundOver(e.seconds), e.rate(e.ownSeconds)
	sources := map[*learner]source{e.alpha: e.alphaSource(), e.beta: e.betaSource()}
	busy, spare := e.hostHasWork(lastStep), e.threads
	if busy {
		spare--
	}
	if spare == 0 {
		if err := e.hostWork(lastStep, hostOver); err != nil {
			return err
		}
		busy, spare = false, 1
	}

	// Learners go on while the host does, since one entry can outlast a round.
	var hostActive, halted atomic.Bool
	hostActive.Store(busy)
	over := e.roundOver(e.ownSeconds)
	work := func(learners ...*learner) func() error {
		return func() error {
			for more := true; more && !halted.Load(); more = more && (!over() || (hostActive.Load() && e.doneBy(0, e.ownSeconds()) < 1)) {
				more = false
				for _, l := range learners {
					if l.current.steps >= lastStep {
						continue
					}
					if err := l.block(lastStep, rate, sources[l]); err != nil {
						return err
					}
					more = true
				}
			}
			return nil
		}
	}
	tasks := []func() error{work(own...)}
	if spare > 1 && len(own) > 1 {
		tasks = []func() error{work(e.alpha), work(e.beta)}
	}
	finished := launch(tasks, len(tasks))
	var hostErr error
	if busy {
		hostErr = func() (err error) {
			defer fault.Recover(&err) // the learners must be awaited even then
			return e.hostWork(lastStep, hostOver)
		}()
		hostActive.Store(false)
	}
	if hostErr != nil {
		halted.Store(true)
		return errors.Join(hostErr, <-finished)
	}
	return e.await(finished, func() { halted.Store(true) })
}

// visible returns the entries that the steps of this round may use.
func (e *pooled) visible() entries { return e.pool.training.first(e.state.Visible) }

func (e *pooled) alphaSource() source {
	visible, precision := e.visible(), float32(1/e.state.Eps/e.state.Eps)
	return func(step int, cases model.Floats, _ device.Vector) error {
		rng := spec.StreamAlpha.Rand(e.options.Seed, step)
		for i := range cases.Rows {
			entry := rng.IntN(visible.Rows)
			if cases.Row(i)[0] = float32(entry); e.resident == nil {
				copy(cases.Row(i), visible.Row(entry))
			}
			cases.Row(i)[cases.Cols-1] = precision * float32(visible.weight(entry))
		}
		return nil
	}
}

// betaSource draws from N(target, eps^2 I), the q that maximises alpha's terms. Beta thus learns
// to bear an error of alpha's size, but not to rely on alpha's particular errors. While alpha is still
// rough, so much noise would drown the small coefficients that beta will need.
func (e *pooled) betaSource() source {
	visible, eps := e.visible(), e.state.Eps
	if e.options.Eps == 0 {
		eps = min(eps, max(1e-3, math.Sqrt(float64(e.state.BasisError)/float64(e.basis.Size()))))
	}
	return func(step int, cases model.Floats, _ device.Vector) error {
		rng := spec.StreamBeta.Rand(e.options.Seed, step)
		for i := range cases.Rows {
			entry := rng.IntN(visible.Rows)
			std := eps / math.Sqrt(visible.weight(entry))
			if e.resident != nil {
				copy(cases.Row(i), []float32{float32(entry), float32(rng.IntN(noiseRows)), float32(std)})
				continue
			}
			copy(cases.Row(i), visible.Row(entry))
			for j := visible.inputs; j < cases.Cols; j++ {
				cases.Row(i)[j] += float32(std * rng.NormFloat64())
			}
		}
		return nil
	}
}

// review judges the networks on the held-out entries, keeps the best of each so far, and lets eps
// follow alpha's error.
func (e *pooled) review() (healthy bool) {
	const wild = 1e3 // times the error of a constant answer
	heldOut := e.pool.heldOut
	alpha := e.elbo.alpha.network(e.alpha.weights()[0], e.elbo.outputScale)
	forward, inverse := e.forwardError(alpha, heldOut), errorMeasure{}
	var beta model.Network
	if e.beta != nil {
		beta = e.elbo.beta.network(e.beta.weights()[0], nil)
		inverse = e.inverseError(beta, heldOut)
	}
	if e.parts.Alpha.Layers != nil && !(forward.mean < wild*max(1, e.state.ForwardError) && inverse.mean < wild) {
		return false
	}
	e.state.ForwardError = keepBetter(&e.parts.Alpha, alpha, forward, func(n model.Network) errorMeasure { return e.forwardError(n, heldOut) })
	e.state.InverseError = keepBetter(&e.parts.Beta, beta, inverse, func(n model.Network) errorMeasure { return e.inverseError(n, heldOut) })
	if e.state.Eps = e.options.Eps; e.state.Eps == 0 {
		variance := (e.state.ForwardError + float64(e.state.BasisError)) / float64(e.basis.Size())
		e.state.Eps = min(max(math.Sqrt(variance)/2, 1e-6), 1e-1)
	}
	e.state.Visible = e.pool.training.Rows
	return true
}
