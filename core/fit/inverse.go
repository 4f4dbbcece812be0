package fit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The paper's convolutional beta: the channels of its filters, and the width of its dense layer.
var filterChannels = []int{8, 16, 32}

const convolvedWidth = 500

// Inverse is the ELBO's middle term for a forward map that is finished: beta learns from that map's draws.
type Inverse struct {
	// Optimizer is the one that suits this beta.
	Optimizer string

	elbo    *elbo
	forward model.Parts
	seed    int64
	noise   []float64 // the standard deviation of the forward map's error in each coefficient
	filters []int     // the rows of each
	batch   int
	table   calibrate.Entries // of the forward map's answers, if they are not made anew for each step
}

// Whiten returns beta's gains for coefficients with some spread, without blowing up what is only noise.
func Whiten(spread, noise []float64) Whitening {
	w := Whitening{Compress: true}
	for j, own := range spread {
		w.Gain = append(w.Gain, gain(own, max(leastWhitened, 3*noise[j])))
	}
	return w
}

// NewInverse takes the parts of a model but for the inverse map.
func NewInverse(forward model.Parts, whitening Whitening, noise []float64, o spec.Options) *Inverse {
	const denseBatch, convolvedBatch = 128, 16
	convolved := o.Beta == "convolutional"
	if convolved { // the paper's; with SOAP or correlations it learns far more slowly
		o.Optimizer, o.Covariance = "adam", "diagonal"
	}
	e := newELBO(&forward.Space, scales{make([]float32, forward.Size()), whitening}, o)
	f := &Inverse{Optimizer: o.Optimizer, elbo: e, forward: forward, seed: o.Seed, noise: noise, batch: denseBatch}
	if convolved {
		var features int
		f.filters, features = model.Convolved(forward.Grid, forward.Fields.Len(), filterChannels)
		e.beta.Widths = []int{features + len(e.KnownInputs), convolvedWidth, e.beta.outputs()}
		f.batch = convolvedBatch
	}
	return f
}

// Needed reports whether the model infers anything.
func (f *Inverse) Needed() bool { return len(f.elbo.InferredInputs) > 0 }

// Start returns the first weights, with which beta answers with the prior.
func (f *Inverse) Start() optim.Weights {
	rng := spec.StreamWeights.Rand(f.seed, 2)
	var layers []model.Floats
	for i, rows := range f.filters {
		layers = append(layers, optim.Glorot(rng, rows-1, filterChannels[i], math.Sqrt2))
	}
	return optim.Weights{append(layers, f.elbo.beta.Start(rng)...)}
}

// Loss returns beta's, for a step that is one of so many shares of a batch.
func (f *Inverse) Loss(shares int) optim.Loss {
	batch, inputs := (f.batch+shares-1)/shares, len(f.elbo.Varying)
	width := inputs + f.forward.Size()
	if f.filters != nil {
		width = inputs + f.forward.Dofs()
	}
	return optim.Loss{
		Name: "beta", Start: f.Start(), Width: batch * width, Large: f.filters != nil,
		Fill: func(step int, input []float32) { f.fill(step, kernel.View(input, batch, width)) },
		Graph: func(networks []device.Network, input *graph.Node) *graph.Node {
			if f.filters == nil {
				return f.elbo.betaLoss(networks, graph.Reshape(input, batch, width))
			}
			cases, beta := split(graph.Reshape(input, batch, width), inputs, width-inputs), networks[0]
			features := beta.Convolve(len(f.filters), cases[1], f.forward.Grid.Sizes())
			return device.HalfMean(f.elbo.devianceOfFeatures(beta.From(len(f.filters)), cases[0], features))
		},
	}
}

// fill draws parameters, and then solutions from the forward map with its error.
func (f *Inverse) fill(step int, cases model.Floats) {
	rng, x := spec.StreamBeta.Rand(f.seed, step), cases.Columns(0, len(f.elbo.Varying))
	u := f.draw(x, rng)
	for i := range u.Rows {
		for j, std := range f.noise {
			u.Row(i)[j] += float32(std * rng.NormFloat64())
		}
	}
	if f.filters != nil {
		u = f.convolution(nil).Images(u)
	}
	for i := range u.Rows {
		copy(cases.Row(i)[x.Cols:], u.Row(i))
	}
}

// draw sets x to draws from the prior, and returns the forward map's answers.
func (f *Inverse) draw(x model.Floats, rng *rand.Rand) model.Floats {
	if f.table.X.Rows == 0 {
		for i := range x.Rows {
			f.forward.Encode(x.Row(i), f.forward.Space.Draw(rng))
		}
		return model.Coefficients(f.forward.ForwardMap, x)
	}
	c := kernel.Reserve[float32](x.Rows, f.table.C.Cols)
	for i := range x.Rows {
		entry := rng.IntN(f.table.X.Rows)
		copy(x.Row(i), f.table.X.Row(entry))
		c.Append(f.table.C.Row(entry))
	}
	return c
}

// tabulate answers that many draws in advance, for a forward map that would take longer than the steps.
func (f *Inverse) tabulate(draws int) {
	x := encodedRows(&f.forward, imagine(&f.forward, f.seed, draws))
	f.table = calibrate.Entries{X: x, C: answersOf(f.forward.ForwardMap, x, f.forward.Size())}
}

func (f *Inverse) convolution(filters []model.Floats) *model.Convolution {
	return &model.Convolution{Filters: slices.Clone(filters), Grid: f.forward.Grid, Vectors: f.forward.Vectors()}
}

// With returns the parts with the beta that has those weights, if one is needed.
func (f *Inverse) With(weights optim.Weights) model.Parts {
	parts := f.forward
	if !f.Needed() {
		return parts
	}
	filters, layers := weights[0][:len(f.filters)], weights[0][len(f.filters):]
	beta := f.elbo.inverseMap(f.elbo.beta.Network(layers, nil))
	if f.filters != nil {
		beta.Convolution = f.convolution(filters)
	}
	parts.InverseMap = beta
	return parts
}
