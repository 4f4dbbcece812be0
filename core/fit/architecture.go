package fit

import (
	"math"
	"math/rand/v2"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Architecture is a Gaussian network without its weights.
type Architecture struct {
	Widths           []int // the input's, and then each layer's
	Means, Variances int   // the first outputs, and the next
	LogVariance      [2]float64
	StartVariance    float64   // 0 starts in the middle of the bounds
	rereads          bool      // each hidden layer reads the inputs too
	anchor           []float32 // as in model.Network, or nil
}

func (a Architecture) outputs() int { return a.Widths[len(a.Widths)-1] }

func (a Architecture) layerInputs(layer int) int {
	if a.rereads && layer > 0 && layer < len(a.Widths)-2 {
		return a.Widths[layer] + a.Widths[0]
	}
	return a.Widths[layer]
}

// large reports whether a step on a batch gains from several threads.
func (a Architecture) large(batch int) bool {
	const products, widest = 1 << 23, 1024 // of one layer
	width := a.Widths[1]
	return batch*width*width >= products || width >= widest
}

// stretchGain scales the last output, so that it moves the means no faster than the others do.
func (a Architecture) stretchGain() float64 {
	return 1 / math.Hypot(1, kernel.Norm(kernel.Convert[float64](kernel.Vector(a.anchor)).Data))
}

// follow takes the shape of a checkpoint's network, which a release with other defaults may have made.
func (a *Architecture) follow(n model.Network) {
	if n.Layers == nil {
		return
	}
	a.rereads, a.anchor = n.Rereads(), n.Anchor
	a.Widths = a.Widths[:1]
	for _, layer := range n.Layers {
		a.Widths = append(a.Widths, layer.Cols)
	}
}

// Start returns the first weights.
func (a Architecture) Start(rng *rand.Rand) (layers []model.Floats) {
	const lastGain = 0.1 // starts the means near 0, and the variances near StartVariance
	for i, outputs := range a.Widths[1:] {
		if i < len(a.Widths)-2 || a.StartVariance == 0 {
			layers = append(layers, optim.Glorot(rng, a.layerInputs(i), outputs, 1))
			continue
		}
		last := optim.Glorot(rng, a.Widths[i], outputs, lastGain)
		bias := model.Network{LogVariance: a.LogVariance}.OutputFor(math.Log(a.StartVariance))
		for j := range a.Variances {
			last.Row(a.Widths[i])[a.Means+j] = float32(bias)
		}
		layers = append(layers, last)
	}
	return layers
}

// Network returns a copy of the layers for a model, with the scales of its means folded in.
func (a Architecture) Network(layers []model.Floats, scales []float32) model.Network {
	n := model.Network{LogVariance: a.LogVariance, Anchor: a.anchor}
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

// Draw returns the mean, and std * noise, from a network with a diagonal covariance.
func (a Architecture) Draw(network device.Network, x, noise *graph.Node) (mean, scaled, logVariance *graph.Node) {
	outputs := network.Apply(x)
	logVariance = a.boundedLogVariance(device.Columns(outputs, a.Means, 2*a.Means))
	std := graph.Exp(graph.MulScalar(logVariance, 0.5))
	return device.Columns(outputs, 0, a.Means), graph.Mul(std, noise), logVariance
}

func (a Architecture) boundedLogVariance(output *graph.Node) *graph.Node {
	low, high := a.LogVariance[0], a.LogVariance[1]
	return graph.AddScalar(graph.MulScalar(graph.Logistic(output), high-low), low)
}
