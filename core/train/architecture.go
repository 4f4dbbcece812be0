package train

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// architecture is a network without its weights.
type architecture struct {
	widths           []int // the input's, and then each layer's
	means, variances int   // the first outputs, and the next
	logVariance      [2]float64
	startVariance    float64        // 0 starts in the middle of the bounds
	start            []model.Floats // in place of widths
	rereads          bool           // each hidden layer reads the inputs too
	anchor           []float32      // as in model.Network, or nil
}

// givenArchitecture is that of some first weights, whose shapes need not follow from each other.
func givenArchitecture(layers []model.Floats) architecture { return architecture{start: layers} }

// shapes returns the rows and the columns of each layer.
func (a architecture) shapes() (shapes [][2]int) {
	for _, layer := range a.start {
		shapes = append(shapes, [2]int{layer.Rows, layer.Cols})
	}
	for i := 1; i < len(a.widths); i++ {
		shapes = append(shapes, [2]int{a.layerInputs(i-1) + 1, a.widths[i]})
	}
	return shapes
}

func (a architecture) layerInputs(layer int) int {
	if a.rereads && layer > 0 && layer < len(a.widths)-2 {
		return a.widths[layer] + a.widths[0]
	}
	return a.widths[layer]
}

// stretchGain scales the last output, so that it moves the means no faster than the others do.
func (a architecture) stretchGain() float64 {
	return 1 / math.Hypot(1, kernel.Norm(kernel.Convert[float64](kernel.Vector(a.anchor)).Data))
}

// alphaHidden returns alpha's hidden layers. Its means span no more directions than the last has
// units, so it is wider for a larger basis. The widest are shallower, to keep the cost of a step.
func alphaHidden(o spec.Options, size int) []int {
	width, depth := o.Hidden()
	if o.Width == 0 && !o.Direct() {
		if width = max(width, (max(min(7*size/3, 128), min(3*size/2, 192))+8)/16*16); width > 128 {
			depth = cmp.Or(o.Depth, depth-1)
		}
	}
	return slices.Repeat([]int{width}, depth)
}

// follow takes the shape of a checkpoint's network, which a release with other defaults may have made.
func (a *architecture) follow(n model.Network) {
	if n.Layers == nil {
		return
	}
	a.widths, a.rereads, a.anchor = a.widths[:1], n.Rereads(), n.Anchor
	for _, layer := range n.Layers {
		a.widths = append(a.widths, layer.Cols)
	}
}

// mostCorrelated is the most parameters with a full covariance, whose size grows as their square.
const mostCorrelated = 32

// newELBO sizes the two networks for a model whose basis and coordinates are settled.
func newELBO(parts *model.Parts, outputScale []float32, o spec.Options) *elbo {
	e := &elbo{Layout: model.NewLayout(&parts.Space), outputScale: outputScale, gain: parts.Gain, compress: parts.Compress}
	network := func(inputs int, hidden []int, means, variances, more int, lowest, start float64) architecture {
		a := architecture{widths: slices.Concat([]int{inputs}, hidden, []int{means + variances + more}), means: means, variances: variances, logVariance: [2]float64{math.Log(1e-6), 0}}
		if o.Scale { // the paper's bounds suit its units, not errors of 1e-4
			a.logVariance, a.startVariance = [2]float64{math.Log(lowest), math.Log(10)}, start
		}
		return a
	}
	k, d := e.size(), len(e.Sought)
	variances, correlations := 1, 0
	if o.Direct() {
		variances = k
	}
	if o.Covariance == "full" && d <= mostCorrelated {
		correlations = d * (d - 1) / 2
	}
	width, depth := o.Hidden()
	e.alpha = network(len(e.Varying), alphaHidden(o, k), k, variances, 0, 1e-14, 1e-4)
	e.beta = network(k+len(e.Given), slices.Repeat([]int{width}, depth), d, d, correlations, 1e-11, 1)
	return e
}

// enrich gives the pooled estimator's networks what the paper's lack. zero is the coefficients of u = 0.
func (e *elbo) enrich(zero []float64, o spec.Options) {
	const farthest, narrow, deep = 100, 48, 6
	if e.alpha.rereads = true; kernel.Norm(zero) < farthest { // a solution near 300 K does not scale
		e.alpha.anchor = kernel.Convert[float32](kernel.Vector(zero)).Data
		e.alpha.widths[len(e.alpha.widths)-1]++
	}
	e.emphasis = 0.25
	inputs, outputs := e.beta.widths[0], e.beta.widths[len(e.beta.widths)-1]
	if e.beta.rereads = inputs <= narrow; e.beta.rereads && outputs <= 2*narrow && o.Width+o.Depth == 0 {
		e.beta.widths = slices.Concat([]int{inputs}, slices.Repeat([]int{narrow}, deep), []int{outputs})
	}
}

// Glorot returns a layer of uniform weights with that gain, and with a last row of zero biases.
func Glorot(rng *rand.Rand, inputs, outputs int, gain float64) model.Floats {
	layer, limit := kernel.New[float32](inputs+1, outputs), gain*math.Sqrt(6/float64(inputs+outputs))
	for at := range layer.Slice(0, inputs).Data {
		layer.Data[at] = float32(limit * (2*rng.Float64() - 1))
	}
	return layer
}

func (a architecture) initialLayers(rng *rand.Rand) (layers []model.Floats) {
	if a.start != nil {
		return a.start
	}
	for i, outputs := range a.widths[1:] {
		if i < len(a.widths)-2 || a.startVariance == 0 {
			layers = append(layers, Glorot(rng, a.layerInputs(i), outputs, 1))
			continue
		}
		last := Glorot(rng, a.widths[i], outputs, 0.1)
		for j := range a.variances {
			last.Row(a.widths[i])[a.means+j] = float32(model.Network{LogVariance: a.logVariance}.OutputFor(math.Log(a.startVariance)))
		}
		layers = append(layers, last)
	}
	return layers
}

// network returns a copy of the layers for a model, with the scales of its means folded in.
func (a architecture) network(layers []model.Floats, scales []float32) model.Network {
	n := model.Network{LogVariance: a.logVariance, Anchor: a.anchor}
	for _, layer := range layers {
		n.Layers = append(n.Layers, kernel.Convert[float32](layer))
	}
	last, gain := n.Layers[len(layers)-1], float32(a.stretchGain())
	for i := range last.Rows {
		if a.anchor != nil {
			last.Row(i)[last.Cols-1] *= gain
		}
		for j, scale := range scales {
			last.Row(i)[j] *= scale
		}
	}
	return n
}
