package train

import (
	"math"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The paper's convolutional beta: the channels of its filters, and the width of its dense layer.
var filterChannels = []int{8, 16, 32}

const convolvedWidth = 500

// inverseFit is the ELBO's middle term for an alpha that is finished.
type inverseFit struct {
	*elbo
	forward *model.Model
	options spec.Options
	noise   []float64 // the standard deviation of alpha's error in each coefficient
	filters []int     // the rows of each
	batch   int
}

// newInverseFit takes the parts with beta's gains already set.
func newInverseFit(parts model.Parts, noise []float64, o spec.Options) *inverseFit {
	if o.Beta == "convolutional" { // the paper's; with SOAP or correlations it learns far more slowly
		o.Optimizer, o.Covariance = "adam", "diagonal"
	}
	f := &inverseFit{elbo: newELBO(&parts, make([]float32, parts.Vectors.Rows), o), forward: model.New(parts), options: o, noise: noise, batch: 128}
	if o.Beta == "convolutional" {
		var features int
		f.filters, features = model.Convolved(parts.Grid, parts.Fields.Len(), filterChannels)
		f.beta.widths, f.batch = []int{features + len(f.Given), convolvedWidth, f.beta.widths[len(f.beta.widths)-1]}, 16
	}
	return f
}

func (f *inverseFit) start() (layers []model.Floats) {
	rng := spec.StreamWeights.Rand(f.options.Seed, 2)
	for i, rows := range f.filters {
		layers = append(layers, Glorot(rng, rows-1, filterChannels[i], math.Sqrt2))
	}
	return append(layers, f.beta.initialLayers(rng)...)
}

func (f *inverseFit) objective(shares int) Objective {
	f.batch = (f.batch + shares - 1) / shares
	inputs, width := len(f.Varying), len(f.Varying)+f.size()
	if f.filters != nil {
		width = inputs + f.forward.Dofs()
	}
	return Objective{
		Name: "beta", Start: Weights{f.start()}, Width: f.batch * width, Large: f.filters != nil,
		Fill: func(step int, input []float32) { f.fill(step, kernel.View(input, f.batch, width)) },
		Loss: func(networks []device.Network, input *graph.Node) *graph.Node {
			cases, beta := graph.Reshape(input, f.batch, width), networks[0]
			x, u := device.Columns(cases, 0, inputs), device.Columns(cases, inputs, width)
			if f.filters == nil {
				return halfMean(f.betaDeviance(beta, x, u))
			}
			return halfMean(f.devianceOfFeatures(beta.From(len(f.filters)), x, beta.Convolve(len(f.filters), u, f.forward.Grid.Sizes())))
		},
	}
}

// fill draws parameters, and then solutions from alpha with its error.
func (f *inverseFit) fill(step int, cases model.Floats) {
	m, rng, x := f.forward, spec.StreamBeta.Rand(f.options.Seed, step), cases.Columns(0, len(f.Varying))
	for i := range x.Rows {
		m.Encode(x.Row(i), m.Space.Draw(rng))
	}
	outputs, _ := m.Alpha.Apply(x, new(model.Workspace))
	u := outputs.Columns(0, f.size())
	for i := range u.Rows {
		for j, std := range f.noise {
			u.Row(i)[j] += float32(std * rng.NormFloat64())
		}
	}
	if f.filters != nil {
		u = m.Image(u)
	}
	for i := range u.Rows {
		copy(cases.Row(i)[x.Cols:], u.Row(i))
	}
}

// with returns the parts with beta's layers.
func (f *inverseFit) with(layers []model.Floats) model.Parts {
	parts := f.forward.Parts
	if len(f.Sought) > 0 {
		parts.Beta, parts.Stretch = f.beta.network(layers[len(f.filters):], nil), slices.Repeat([]float64{1}, len(f.Sought))
		parts.Filters = append([]model.Floats(nil), layers[:len(f.filters)]...)
	}
	return parts
}
