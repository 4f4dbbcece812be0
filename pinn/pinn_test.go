package pinn

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gomlx/gomlx/pkg/core/dtypes"
	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/formula"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

const plugin = "../build/lib/pddlvm/xla_cpu_pjrt.so"

// define takes a problem with the one parameter a, from 1 to 2.
func define(t *testing.T, d Definition) *Problem {
	t.Helper()
	if err := d.Space.Add(spec.Block{Name: "a", Prior: "uniform", A: []float64{1}, B: []float64{2}}); err != nil {
		t.Fatal(err)
	}
	if d.Unknowns == nil {
		d.Unknowns = []string{"u"}
	}
	p, err := New(d)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func evaluate(t *testing.T, input []float32, outputs int, build func(*device.Unpacker) node) []float32 {
	t.Helper()
	d, err := device.Open(device.Target{Plugin: plugin}, 1, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	p, err := d.Compile("test", []int{len(input)},
		func(in []node) []node { return []node{build(device.Unpack(in[0]))} })
	if err != nil {
		t.Fatal(err)
	}
	defer p.Free()
	got := make([]float32, outputs)
	if err := p.Call(got, input); err != nil {
		t.Fatal(err)
	}
	return got
}

func TestCarriedDerivativesAgreeWithDifferences(t *testing.T) {
	const width, h = 5, 1e-4
	p := define(t, Definition{
		Grid: spec.Grid{{Name: "x", Low: -1, High: 1, Points: 2, Periodic: true},
			{Name: "y", Low: -1, High: 1, Points: 2}, {Name: "t", Low: -1, High: 1, Points: 2}},
		Equations: []string{"u_xx + u_yy + u_tt + u_xy + u_tx + a*d(u_y, t)"},
	})
	rng, x := rand.New(rand.NewPCG(1, 2)), []float64{0.3, -0.6, 0.8}
	layers := []model.Floats{optim.Glorot(rng, 4, width, 2), optim.Glorot(rng, width, width, 2)}
	layers[0].Row(4)[1], layers[1].Row(width)[2] = 7, -2
	at := points{Batch: kernel.Vector(x)}
	input := slices.Concat(layers[0].Data, layers[1].Data)
	for _, values := range p.inputs(at) {
		input = append(input, kernel.Convert[float32](values).Data...)
	}
	carried := evaluate(t, input, 10*width, func(in *device.Unpacker) node {
		n := device.NewNetwork([]node{in.Next(5, width), in.Next(width+1, width)})
		var jets []node
		for range p.jets {
			jets = append(jets, in.Next(1, 4))
		}
		for i := range 2 {
			weights, bias := n.Layer(i)
			jets = p.Carry(jets, weights, bias, sine)
		}
		return device.Pack(jets...)
	})

	var difference func(x []float64, j jet, feature int) float64
	difference = func(x []float64, j jet, feature int) float64 {
		d := slices.IndexFunc(j[:], func(order int) bool { return order > 0 })
		if d < 0 {
			return model.TrunkFeatures(p.Grid, nil, model.Network{Layers: layers}, kernel.Vector(x)).Data[feature]
		}
		above, below := slices.Clone(x), slices.Clone(x)
		above[d], below[d], j[d] = x[d]+h, x[d]-h, j[d]-1
		return (difference(above, j, feature) - difference(below, j, feature)) / 2 / h
	}
	for i, values := range p.features(layers, at) {
		for feature := range width {
			want := difference(x, p.jets[i], feature)
			plain, got := values.Data[feature],
				float64(carried[i*width+feature])
			if !(math.Abs(plain-want)+math.Abs(got-want) < 1e-4*(1+math.Abs(want))) {
				t.Errorf("derivative %v of feature %d is %g, and in the graph %g; want %g", p.jets[i], feature, plain,
					got, want)
			}
		}
	}
}

func TestEveryOperationIsTheSameInAGraph(t *testing.T) {
	texts := strings.Fields("-a +a not(a) a+b a-b a*b a/b b^a a^2 a^3 a<b a<=a a>b a>=b " +
		"a==b a!=b (a)and(b-b) (a)or(b-b) min(a,b) max(a,b) atan2(b,a) log(b) sqrt(b)")
	for _, name := range strings.Fields("sin cos tan asin acos atan sinh cosh tanh exp abs sigmoid softplus") {
		texts = append(texts, name+"(a)")
	}
	tape, values := new(formula.Tape), []float64{-0.375, 1.5}
	var terms []formula.Term
	for _, text := range texts {
		term, err := tape.Parse(text, formula.Scope{Variables: map[string]int{"a": 0, "b": 1}})
		if err != nil {
			t.Fatal(err)
		}
		terms = append(terms, term)
	}
	program := tape.Program(terms...)
	got := evaluate(t, []float32{-0.375, 1.5}, len(texts), func(in *device.Unpacker) node {
		variables := []node{double(in.Next(1, 1)), double(in.Next(1, 1))}
		return graph.ConvertDType(device.Pack(formula.Translate(program,
			algebra(variables[0], func(i int) node { return variables[i] }))...), dtypes.Float32)
	})
	for i, want := range program.Run(values, nil) {
		if !(math.Abs(float64(got[i])-want) < 1e-6) {
			t.Errorf("%s is %g, want %g", texts[i], got[i], want)
		}
	}
}

func TestScalesFollowTheUnits(t *testing.T) {
	scalesOf := func(length float64, equation, start string) *scales {
		s, err := define(t, Definition{
			Grid: spec.Grid{{Name: "x", High: length,
				Points: 2}}, Equations: []string{equation}, Conditions: []Condition{{Residual: start}},
		}).findScales(func() error { return nil })
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	plain, si := scalesOf(1, "u_x + a*u", "u - 1"), scalesOf(1e-3, "1e9*(u_x + 1e3*a*(u - 300))", "u - 300.01")
	for name, ratio := range map[string]float64{
		"offset": (si.offset[0] - 300) / plain.offset[0] / 0.01, "size": si.sizes[0][0] / plain.sizes[0][0] / 0.01,
		"equation": si.units[0] / plain.units[0] / 1e10, "condition": si.units[1] / plain.units[1] / 0.01,
	} {
		if !(math.Abs(ratio-1) < 0.02) {
			t.Errorf("the scale of the %s is off by a factor of %g", name, ratio)
		}
	}
}

func TestAFormulaThatIsNowhereFiniteIsNamed(t *testing.T) {
	p := define(t, Definition{Grid: spec.Grid{{Name: "x", High: 1, Points: 2}}, Equations: []string{"u_x - sqrt(-a)"},
		Conditions: []Condition{{Residual: "u"}}})
	if err := p.Check(func() error { return nil }); err == nil ||
		!strings.Contains(err.Error(), `equation 1, "u_x - sqrt(-a)", is nowhere finite`) {
		t.Errorf("got %v", err)
	}
}
