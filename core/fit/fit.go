// Package fit turns entries into maps: the paper's two networks, by maximising its ELBO on XLA.
//
// It is part of pddlvm's implementation, not of its interface.
package fit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Errors are those of the best maps on what is held out: the forward one relative to the solution's
// variance, and the inverse one in units of the inputs. They are 0 until they are measured.
type Errors struct{ ForwardError, InverseError float64 }

// Fitter fits the maps of a model to a pool, round by round. It reads the pool only while it is called.
type Fitter interface {
	Learners() optim.Learners
	// Rate returns the usual schedule, without its warm-up.
	Rate() optim.Rate
	// Start begins a round's steps on that many threads.
	Start(round optim.Round, threads int) (optim.Steps, error)
	// Review takes in the learners' newest weights, unless those have diverged.
	Review(before Errors) (now Errors, healthy bool)
	// With returns the parts with the best maps so far, and the error model of their own variances.
	With(model.Parts) model.Parts
	// Save adds all but those maps and the learners to a checkpoint.
	Save(*archive.Archive)
}

// estimators are the ways to maximise the ELBO, by the value of that option.
var estimators = map[string]func(networks, *rand.Rand) Fitter{"pooled": newPooled, "direct": newDirect}

// Setting is what a Fitter is made for.
type Setting struct {
	Machine optim.Machine
	Options spec.Options
	Space   *spec.Space
	Priors  model.Priors
	Pool    *sample.Pool
	// MostEntries is as many as the pool can come to have.
	MostEntries int
}

// networks is what the estimators have in common.
type networks struct {
	Setting
	*elbo
	state               state
	bestAlpha, bestBeta model.Network
}

// state is what a checkpoint keeps as JSON.
type state struct {
	OutputScale []float32
	Eps         float64
	Visible     int // the training entries that the next round may use
}

const checkpointKey = "checkpoint.fit"

// New returns the Fitter that the options ask for. Review it before its first round.
func New(s Setting, pilot sample.Pilot) Fitter {
	scales := scalesOf(pilot.Spread, s.Pool, s.Options)
	return networks{Setting: s, state: state{OutputScale: scales.output}}.fitter(scales)
}

// Restore is the inverse of Save, for the checkpoint's model. It returns nil if the archive has a failure.
func Restore(s Setting, saved *model.Model, a *archive.Archive) Fitter {
	n := networks{Setting: s}
	a.GetJSON(checkpointKey, &n.state)
	alpha, isNetwork := saved.ForwardMap.(*model.Alpha)
	a.Require(isNetwork && len(n.state.OutputScale) == saved.Size(), "its scales are missing")
	if a.Err() != nil {
		return nil
	}
	n.bestAlpha = alpha.Network
	scales := scales{output: n.state.OutputScale}
	if beta, ok := saved.InverseMap.(*model.Beta); ok {
		n.bestBeta = beta.Network
		scales.Whitening = Whitening{beta.Gain, beta.Compress}
	}
	return n.fitter(scales)
}

func (n networks) fitter(scales scales) Fitter {
	n.elbo = newELBO(n.Space, scales, n.Options)
	return estimators[n.Options.Estimator](n, spec.StreamWeights.Rand(n.Options.Seed, 0))
}

func (n *networks) Save(a *archive.Archive) { a.PutJSON(checkpointKey, n.state) }

func (n *networks) With(parts model.Parts) model.Parts {
	factor := kernel.New[float32](n.size(), n.size())
	for j, scale := range n.output {
		factor.Row(j)[j] = 1
		if n.Options.Direct() {
			factor.Row(j)[j] = scale
		}
	}
	parts.ForwardMap = &model.Alpha{Network: n.bestAlpha, Size: n.size()}
	parts.ErrorModel = &model.Modal{Factor: factor, Variance: make([]float32, parts.Dofs())}
	if len(n.InferredInputs) > 0 {
		parts.InverseMap = n.inverseMap(n.bestBeta)
	}
	return parts
}

// scales bring alpha's outputs and beta's inputs near the size of 1.
type scales struct {
	output []float32 // c is alpha's output times this
	Whitening
}

// Whitening is how beta reads the coefficients, as in model.Beta.
type Whitening struct {
	Gain     []float32
	Compress bool
}

// leastWhitened is the spread below which a coefficient is not blown up, whatever the errors.
const leastWhitened = 2e-4

// gain returns beta's for a coefficient with some spread.
func gain(spread, floor float64) float32 {
	const whitenedSpread = 0.4 // leaves most values in the linear part of the compression
	return float32(whitenedSpread / math.Hypot(spread, floor))
}

// scalesOf returns those for the spread along each axis. With no spread they are the paper's: none.
func scalesOf(spread []float64, pool *sample.Pool, o spec.Options) scales {
	const leastShare = 1e-6 // of the first spread
	if spread == nil {
		ones := slices.Repeat([]float32{1}, pool.Basis.Size())
		return scales{ones, Whitening{Gain: ones}}
	}
	// Beta must not blow up what is only the error of the basis, or of the forward answer that a
	// user feeds back.
	floor := max(leastWhitened, math.Sqrt(float64(pool.BasisError)/float64(len(spread))))
	if o.Direct() {
		floor = max(floor, directEps(o))
	}
	s := scales{Whitening: Whitening{Compress: true}}
	for _, own := range spread {
		// The fourth root lies between raw outputs, whose small ones drown, and whitened ones,
		// whose small ones would take most of the network.
		s.output = append(s.output, float32(spread[0]*math.Pow(max(own/spread[0], leastShare), 0.25)))
		s.Gain = append(s.Gain, gain(own, floor))
	}
	return s
}
