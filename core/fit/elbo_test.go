package fit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gomlx/gomlx/pkg/core/dtypes"
	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
)

// slopes returns, for each layer, the loss's derivative along a random direction: from the
// gradient, and from central differences. Both are computed in float64.
func slopes(t *testing.T, loss optim.Graph, width int, of ...Architecture) (analytic, differences []float32) {
	const batch, h = 5, 1e-6
	rng := rand.New(rand.NewPCG(1, 2))
	var shapes []model.Floats
	for _, a := range of {
		shapes = append(shapes, a.Start(rng)...)
	}
	size, layers := batch*width, len(shapes)
	for _, shape := range shapes {
		size += 2 * len(shape.Data)
	}
	input := make([]float32, size)
	for i := range input {
		input[i] = float32(0.25 * rng.NormFloat64())
	}
	d, err := device.Open(device.Target{Plugin: "../../build/lib/pddlvm/xla_cpu_pjrt.so"}, 1, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	program, err := d.Compile("slopes", []int{size}, func(in []*graph.Node) []*graph.Node {
		values := device.Unpack(graph.ConvertDType(in[0], dtypes.Float64))
		cases := values.Next(batch, width)
		var weights, directions, results []*graph.Node
		for _, shape := range shapes {
			weights = append(weights, values.Next(shape.Rows, shape.Cols))
			directions = append(directions, values.Next(shape.Rows, shape.Cols))
		}
		moved := func(layer int, step float64) (networks []device.Network) {
			all := slices.Clone(weights)
			all[layer] = graph.Add(all[layer], graph.MulScalar(directions[layer], step))
			for _, a := range of {
				networks, all = append(networks, device.NewNetwork(all[:len(a.Widths)-1])), all[len(a.Widths)-1:]
			}
			return networks
		}
		networks := moved(0, 0)
		for i, gradient := range device.Gradients(loss(networks, cases), networks...) {
			results = append(results, graph.ReduceAllSum(graph.Mul(gradient, directions[i])))
		}
		for i := range weights {
			results = append(results, graph.DivScalar(graph.Sub(loss(moved(i, h), cases), loss(moved(i, -h), cases)),
				2*h))
		}
		return []*graph.Node{graph.ConvertDType(device.Pack(results...), dtypes.Float32)}
	})
	if err != nil {
		t.Fatal(err)
	}
	defer program.Free()
	out := make([]float32, 2*layers)
	if err := program.Call(out, input); err != nil {
		t.Fatal(err)
	}
	return out[:layers], out[layers:]
}

func TestELBOGradientMatchesDifferences(t *testing.T) {
	space, o := hosttest.Default().Problem("residual").Space, spec.DefaultOptions()
	o.Width, o.Depth = 6, 2
	scales := scales{[]float32{1, 0.5, 0.2}, Whitening{[]float32{1, 2, 3}, true}}
	pooled := newELBO(&space, scales, o)
	pooled.enrichAlpha([]float64{-2, 1, 0.3})
	pooled.enrichBeta(o)
	pooled.emphasis = 0 // has no gradient, on purpose
	o.Estimator = "direct"
	direct := newELBO(&space, scales, o)
	check := func(name string, loss optim.Graph, width int, of ...Architecture) {
		analytic, differences := slopes(t, loss, width, of...)
		for layer, want := range differences {
			if got := analytic[layer]; want == 0 || !(math.Abs(float64(got/want-1)) < 1e-5) {
				t.Errorf("%s, layer %d: the gradient gives %g, and differences %g", name, layer, got, want)
			}
		}
	}
	check("alpha", pooled.alphaLoss, 7, pooled.alpha)
	check("beta", pooled.betaLoss, 6, pooled.beta)
	check("direct", direct.directLoss, 10, direct.alpha, direct.beta)
}
