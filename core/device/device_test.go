package device

import (
	"cmp"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// target is the device that make test was given, or else the one named.
func target(t *testing.T, name string) Target {
	t.Helper()
	return Target{Device: cmp.Or(os.Getenv("PDDLVM_DEVICE"), name), Plugin: "../../build/lib/pddlvm/xla_cpu_pjrt.so"}
}

func open(t *testing.T) *Device {
	d, err := Open(target(t, spec.CPU), 1, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Close)
	return d
}

func evaluate(t *testing.T, input []float32, outputs int, build func(*Unpacker) *graph.Node) ([]float32, error) {
	p, err := open(t).Compile(t.Name(), []int{len(input)},
		func(in []*graph.Node) []*graph.Node { return []*graph.Node{build(Unpack(in[0]))} })
	if err != nil {
		return nil, err
	}
	defer p.Free()
	got := make([]float32, outputs)
	return got, p.Call(got, input)
}

func TestProductGradient(t *testing.T) {
	// The gradient of sum(w * (a b)) is w b' for a, and a' w for b.
	got, err := evaluate(t, []float32{1, 2, 3, 4, 5, 6, 7, 8, 1, 0, -1}, 8, func(in *Unpacker) *graph.Node {
		a, b, w := in.Next(1, 2), in.Next(2, 3), in.Next(1, 3)
		return Pack(graph.Gradient(graph.ReduceAllSum(graph.Mul(w, MatMul(a, b))), a, b)...)
	})
	if want := []float32{-2, -2, 1, 0, -1, 2, 0, -2}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}

func TestAnotherProductHasNoGradient(t *testing.T) {
	_, err := evaluate(t, []float32{1, 2, 3, 4}, 4, func(in *Unpacker) *graph.Node {
		a := in.Next(2, 2)
		return graph.Gradient(graph.ReduceAllSum(MatMulT(a, a)), a)[0]
	})
	if err == nil || !strings.Contains(err.Error(), "only device.MatMul") {
		t.Errorf("got %v", err)
	}
}

func TestScanTakesOnlyTheFirstRows(t *testing.T) {
	got, err := evaluate(t, []float32{2, 10, 0, 1, 2, 3, 4, 5, 6}, 1, func(in *Unpacker) *graph.Node {
		count, factor, start, rows := in.Next(), in.Next(), in.Next(), in.Next(3, 2)
		return Scan(rows, count, []*graph.Node{factor}, []*graph.Node{start},
			func(row *graph.Node, fixed, state []*graph.Node) []*graph.Node {
				return []*graph.Node{graph.Add(graph.Mul(state[0], fixed[0]), graph.ReduceAllSum(row))}
			})[0]
	})
	if err != nil || got[0] != 37 {
		t.Errorf("got %v and %v, want 37", got, err)
	}
}

func TestAMissingOrFalsePluginSaysHowToGetOne(t *testing.T) {
	impostor := filepath.Join(t.TempDir(), "plugin.so")
	if err := os.WriteFile(impostor, []byte("not a library"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{impostor, impostor + ".missing"} {
		if _, err := Open(Target{Plugin: path}, 1, 0); err == nil ||
			!strings.Contains(err.Error(), "pip install xla-cpu-pjrt") {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestTheHostsXLAFlagsAreNeitherUsedNorChanged(t *testing.T) {
	t.Setenv("XLA_FLAGS", "--a_flag_of_another_version")
	open(t)
	if got := os.Getenv("XLA_FLAGS"); got != "--a_flag_of_another_version" {
		t.Errorf("XLA_FLAGS is now %q", got)
	}
}

func TestSinCosAndTheirSlopes(t *testing.T) {
	angles := []float32{0, 1e-3, -1.5707, 1.571, 3.1416, -7, 100.3, -311}
	n := len(angles)
	got, err := evaluate(t, angles, 3*n, func(in *Unpacker) *graph.Node {
		z := in.Next(n)
		sin, cos := SinCos(z)
		return Pack(sin, cos, graph.Gradient(graph.ReduceAllSum(graph.Add(sin, graph.MulScalar(cos, 2))), z)[0])
	})
	if err != nil {
		t.Fatal(err)
	}
	for i, angle := range angles {
		sin, cos := math.Sincos(float64(angle))
		for j, want := range []float64{sin, cos, cos - 2*sin} {
			if !(math.Abs(float64(got[j*n+i])-want) < 6e-7) {
				t.Errorf("result %d at %g is %g, want %g", j, angle, got[j*n+i], want)
			}
		}
	}
}

func TestAModelConvolvesAsTheGraphDoes(t *testing.T) {
	rng, grid, channels := rand.New(rand.NewPCG(1, 2)), spec.Grid{{Points: 7}, {Points: 4}}, []int{3, 2}
	rows, features := model.Convolved(grid, 2, channels)
	filters, image := []model.Floats{random(rng, rows[0], 3), random(rng, rows[1], 2)}, random(rng, 1, 2*grid.Len())
	got, err := evaluate(t, slices.Concat(filters[0].Data, filters[1].Data, image.Data), features,
		func(in *Unpacker) *graph.Node {
			filters := NewNetwork([]*graph.Node{in.Next(rows[0], 3), in.Next(rows[1], 2)})
			return filters.Convolve(2, in.Next(1, image.Cols), grid.Sizes())
		})
	want := model.Convolve(filters, image.Data, grid.Sizes())
	if err != nil || !slices.EqualFunc(got, want, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-5 }) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}

func random(rng *rand.Rand, rows, cols int) model.Floats {
	m := kernel.New[float32](rows, cols)
	for i := range m.Data {
		m.Data[i] = rng.Float32() - 0.5
	}
	return m
}

func TestAModelRereadsAndStretchesAsTheGraphDoes(t *testing.T) {
	const cases, inputs, width, means = 7, 3, 9, 4
	rng := rand.New(rand.NewPCG(1, 2))
	n, x := model.Network{Anchor: random(rng, 1, means).Data}, random(rng, cases, inputs)
	packed := slices.Concat(x.Data, n.Anchor)
	for _, shape := range [][2]int{{inputs, width}, {width + inputs, width}, {width + inputs, width},
		{width + inputs, width}, {width, means + 2}} {
		n.Layers = append(n.Layers, random(rng, shape[0]+1, shape[1]))
		packed = append(packed, n.Layers[len(n.Layers)-1].Data...)
	}
	got, err := evaluate(t, packed, cases*(means+inputs), func(in *Unpacker) *graph.Node {
		x, anchor := in.Next(cases, inputs), in.Next(1, means)
		var layers []*graph.Node
		for _, layer := range n.Layers {
			layers = append(layers, in.Next(layer.Rows, layer.Cols))
		}
		outputs := NewNetwork(layers).Apply(x)
		mean := Stretch(Columns(outputs, 0, means), anchor, Columns(outputs, means+1, means+2))
		return graph.Concatenate([]*graph.Node{mean, graph.Gradient(graph.ReduceAllSum(Columns(mean, 1, 2)), x)[0]}, 1)
	})
	if err != nil {
		t.Fatal(err)
	}
	outputs, _ := n.Apply(x, new(model.Workspace))
	near := func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-5 }
	for i := range cases {
		value, slopes := n.Linearize(x.Row(i))
		want := kernel.View(got, cases, means+inputs).Row(i)
		if both := slices.Concat(outputs.Row(i)[:means], slopes.Transposed().Row(1)); !slices.EqualFunc(both, want,
			near) || !slices.EqualFunc(value, outputs.Row(i), near) {
			t.Errorf("case %d has the means and slopes %v, and the means %v when linearised; want %v", i, both, value,
				want)
		}
	}
}

func TestAProfilersSignalNeverReachesTheThreadsOfXLA(t *testing.T) {
	open(t)
	statuses, _ := filepath.Glob("/proc/self/task/*/status")
	ofXLA, seen := regexp.MustCompile(`(?s)^Name:\s*(tf_XLA\w*).*SigBlk:\s*(\w+)`), 0
	for _, path := range statuses {
		status, _ := os.ReadFile(path) // a thread may have ended
		if match := ofXLA.FindStringSubmatch(string(status)); match != nil {
			seen++
			if mask, _ := strconv.ParseUint(match[2], 16, 64); mask&(1<<(syscall.SIGPROF-1)) == 0 {
				t.Errorf("%s blocks only %s", match[1], match[2])
			}
		}
	}
	if seen == 0 {
		t.Error("XLA has no threads")
	}
}
