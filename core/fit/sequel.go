package fit

import (
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Sequel is the networks that follow a kernel's regression.
type Sequel interface {
	// Learners makes them. There may be none.
	Learners(optim.Machine) optim.Learners
	// Rate and Review are as those of a Fitter.
	Rate() optim.Rate
	Review(before Errors) (now Errors, healthy bool)
	Round(optim.Round) error
	// Parts returns the model so far. Before the first round, its inverse map answers with the prior.
	Parts() model.Parts
	// Calibrate returns it with the error bars and the accuracy that the cross-validation shows.
	Calibrate() (*model.Model, model.Accuracy, error)
}

// imaginedEntries is how many of a kernel's answers a network learns from.
func imaginedEntries(inputs int) int { return 4096 * min(inputs, 4) }

// BetaAlone trains beta on the answers of a forward map that is finished. Its methods are those of a Sequel.
type BetaAlone struct {
	inverse *Inverse
	descent *optim.Descent
}

// NewBetaAlone takes the standard deviations of each coefficient, and of the forward map's error in it.
func NewBetaAlone(parts model.Parts, spread, noise []float64, o spec.Options) *BetaAlone {
	inverse := NewInverse(parts, Whiten(spread, noise), noise, o)
	inverse.elbo.enrichBeta(o)
	return &BetaAlone{inverse: inverse}
}

// Learners implements Sequel.
func (b *BetaAlone) Learners(m optim.Machine) optim.Learners {
	if !b.inverse.Needed() {
		return nil
	}
	b.inverse.tabulate(imaginedEntries(len(b.inverse.elbo.Varying)))
	b.descent = m.NewDescent(b.inverse.Loss(m.Team.Size()), b.inverse.Optimizer)
	return b.descent.Learners()
}

// Rate implements Sequel.
func (b *BetaAlone) Rate() optim.Rate { return pooledRate(b.inverse.Optimizer) }

// Review implements Sequel.
func (b *BetaAlone) Review(before Errors) (Errors, bool) { return before, true }

// Round implements Sequel.
func (b *BetaAlone) Round(round optim.Round) error { return b.descent.Round(round) }

// Parts implements Sequel.
func (b *BetaAlone) Parts() model.Parts {
	if b.descent == nil {
		return b.inverse.With(b.inverse.Start())
	}
	return b.inverse.With(b.descent.Weights())
}

// keptKernel keeps the kernel as the forward map.
type keptKernel struct {
	*BetaAlone
	regression *Regression
	options    spec.Options
}

// NewKeptKernel returns the sequel in which beta learns from the kernel's answers.
func NewKeptKernel(r *Regression, o spec.Options) Sequel {
	return keptKernel{NewBetaAlone(r.Parts, r.LeftOut.Spread, r.Noise, o), r, o}
}

func (k keptKernel) Calibrate() (*model.Model, model.Accuracy, error) {
	unseen, err := k.regression.Unseen()
	if err != nil {
		return nil, model.Accuracy{}, err
	}
	return calibrate.CrossValidate(calibrate.Polish(model.New(k.Parts()), unseen, k.options), k.regression.LeftOut)
}

// distilled trains both networks, on the kernel's answers or, where it could not take them all, on the cases.
type distilled struct {
	Sequel // the kernel with an untrained beta, until there are learners
	Fitter
	regression *Regression
	host       sample.Host
	solved     []sample.Case

	pool    *sample.Pool
	threads int
}

// NewDistilled returns the sequel in which alpha is trained too. The kernel stays if it is the better map, and
// the options do not ask for the network.
func NewDistilled(r *Regression, h sample.Host, solved []sample.Case) Sequel {
	return &distilled{Sequel: NewKeptKernel(r, h.Options), regression: r, host: h, solved: solved}
}

func (d *distilled) fromCases() bool { return len(d.solved) > MostKernelCases }

func (d *distilled) Learners(m optim.Machine) optim.Learners {
	r, o := d.regression, d.host.Options
	if d.fromCases() {
		d.pool = sample.PoolOf(d.host, r.Basis, r.BasisError)
		d.pool.AddSolved(d.solved, r.LeftOut.P)
	} else {
		d.pool = sample.PoolOf(d.host, r.Basis, r.Error) // beta must bear the kernel's error
		p := imagine(&r.Parts, o.Seed, imaginedEntries(len(processInputs(&r.Parts))))
		c := kernel.Convert[float64](answersOf(r.Parts.ForwardMap, encodedRows(&r.Parts, p), r.Parts.Size()))
		for i := range p.Rows {
			d.pool.Add(p.Row(i), c.Row(i))
		}
	}
	setting := Setting{
		Machine: m, Options: o, Space: &r.Parts.Space, Priors: r.Parts.Priors, Pool: d.pool, MostEntries: d.pool.Len(),
	}
	d.Fitter, d.threads = New(setting, sample.Pilot{Spread: r.LeftOut.Spread}), m.Threads
	d.Fitter.Review(Errors{})
	return d.Fitter.Learners()
}

func (d *distilled) Rate() optim.Rate { return d.Fitter.Rate() }

func (d *distilled) Review(before Errors) (Errors, bool) { return d.Fitter.Review(before) }

func (d *distilled) Round(round optim.Round) error {
	steps, err := d.Start(round, d.threads)
	return steps.Finish(err)
}

// keepsKernel compares both maps on the cases that neither has seen.
func (d *distilled) keepsKernel() bool {
	r, o := d.regression, d.host.Options
	if o.ForwardMap == spec.Network || o.NetworkOption() != "" {
		return false
	}
	answers := model.Coefficients(d.With(r.Parts).ForwardMap, encodedRows(&r.Parts, r.LeftOut.P))
	truth := r.LeftOut.Project(model.New(r.Parts)).C
	return squaredDistance(r.LeftOut.C, truth) < squaredDistance(answers, truth)
}

func squaredDistance(a, b model.Floats) (sum float64) {
	for i := range a.Rows {
		for j, value := range a.Row(i) {
			sum += float64((value - b.Row(i)[j]) * (value - b.Row(i)[j]))
		}
	}
	return sum
}

func (d *distilled) Parts() model.Parts {
	if d.Fitter == nil {
		return d.Sequel.Parts()
	}
	parts := d.With(d.regression.Parts)
	if d.keepsKernel() {
		parts.ForwardMap, parts.ErrorModel = d.regression.Parts.ForwardMap, d.regression.Parts.ErrorModel
	}
	return parts
}

func (d *distilled) Calibrate() (_ *model.Model, _ model.Accuracy, err error) {
	m, trial := model.New(d.Parts()), d.regression.LeftOut.Cases
	switch {
	case m.ForwardMap.Form() == spec.Kernel:
		return calibrate.CrossValidate(m, d.regression.LeftOut)
	case d.fromCases():
		return calibrate.Fit(m, d.pool.ForCalibration(), trial)
	}
	if trial, err = d.regression.Unseen(); err != nil {
		return nil, model.Accuracy{}, err
	}
	return calibrate.Fit(m, calibrate.Pool{}, trial) // the pool knows nothing of the kernel's error
}
