package export

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/graph"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/version"
)

func writeONNX(out io.Writer, q query) error {
	const mostBytes, copies = 2e9, 4 // a protocol buffer holds 2 GiB
	program := graph.Order(q.Mean, q.Std)
	if _, bytes := program.Constants(); bytes > mostBytes || !memory.Fits(copies*float64(bytes)) {
		return tooLarge("it has %.1f GB, beyond ONNX's limit of 2 or this machine's memory", float64(bytes)/1e9)
	}
	g := &onnxGraph{kind: onnxDouble, count: new(int)}
	if q.single {
		g.kind = onnxFloat
	}
	m := q.model
	shape := []int{anyCases, m.Dofs()}
	metadata := [][2]string{
		{"name", strings.ToValidUTF8(m.Name, "?")},
		{"parameters", asJSON(m.Space.Names(spec.All))}, {"values", asJSON(m.SensorNames())},
	}
	if m.Times() != nil {
		shape = []int{anyCases, m.Levels(), m.Dofs() / m.Levels()}
		metadata = append(metadata, [2]string{"times", asJSON(m.Times())})
	}
	g.port(graphInput, "p", g.kind, anyCases, q.P.Cols)
	nameOf := g.add(program, map[*graph.Node]string{q.P: g.reshape("p", 1, q.P.Cols)})
	g.output("mean", g.reshape(nameOf(q.Mean), shape[1:]...), g.kind, shape...)
	g.output("std", g.reshape(nameOf(q.Std), shape[1:]...), g.kind, shape...)
	_, err := out.Write(modelProto(version.Number, g.proto.text(graphName, "forward"), metadata))
	return err
}

func asJSON(value any) string {
	text, _ := json.Marshal(value) // texts and finite numbers never fail
	return string(text)
}

// onnxGraph is a GraphProto while it is written. A constant is a matrix, and any other node has an axis of cases
// before those two.
type onnxGraph struct {
	proto message
	kind  int  // of a number
	count *int // of the names so far, which the graphs inside it share
}

func (g *onnxGraph) newName() string {
	*g.count++
	return fmt.Sprint("t", *g.count)
}

func (g *onnxGraph) port(field protowire.Number, name string, kind int, shape ...int) {
	g.proto = g.proto.bytes(field, valueInfoProto(name, kind, shape...))
}

func (g *onnxGraph) output(name, value string, kind int, shape ...int) {
	g.proto = g.proto.bytes(graphNode, nodeProto("Identity", []string{value}, name))
	g.port(graphOutput, name, kind, shape...)
}

// apply adds an operator, and returns the name of its result.
func (g *onnxGraph) apply(operator string, inputs []string, attributes ...message) string {
	name := g.newName()
	g.proto = g.proto.bytes(graphNode, nodeProto(operator, inputs, name, attributes...))
	return name
}

func (g *onnxGraph) call(operator string, inputs ...string) string { return g.apply(operator, inputs) }

func (g *onnxGraph) tensor(kind int, data []byte, shape ...int) string {
	name := g.newName()
	g.proto = g.proto.bytes(graphInitializer, tensorProto(name, kind, data, shape...))
	return name
}

func (g *onnxGraph) integers(values ...int) string {
	return g.tensor(onnxInt64, int64s(values), len(values))
}

func (g *onnxGraph) reshape(value string, shape ...int) string {
	const sameCases = 0
	return g.call("Reshape", value, g.integers(append([]int{sameCases}, shape...)...))
}

// constant stores single precision as it is, and has the runtime widen it once.
func (g *onnxGraph) constant(n *graph.Node) string {
	singles := n.Singles
	if singles == nil && g.kind == onnxDouble {
		return g.tensor(onnxDouble, kernel.Bytes(n.Doubles), n.Rows, n.Cols)
	}
	for _, value := range n.Doubles {
		singles = append(singles, narrowed(value))
	}
	name := g.tensor(onnxFloat, kernel.Bytes(singles), n.Rows, n.Cols)
	if g.kind == onnxDouble {
		name = g.apply("Cast", []string{name}, intAttribute("to", onnxDouble))
	}
	return name
}

// add writes a program whose inputs have those names, and returns the name of any of its nodes.
func (g *onnxGraph) add(program graph.Program, inputs map[*graph.Node]string) func(*graph.Node) string {
	names := make([]string, len(program.Nodes))
	nameOf := func(n *graph.Node) string { return names[program.Place[n]] }
	for i, n := range program.Nodes {
		var args []string
		for _, arg := range n.Args {
			args = append(args, nameOf(arg))
		}
		if names[i] = inputs[n]; n.Op != graph.OpInput {
			names[i] = g.node(n, args)
		}
	}
	return nameOf
}

// onnxOperators are those that take a node's arguments as they are.
var onnxOperators = map[graph.Op]string{
	graph.OpExp: "Exp", graph.OpLog: "Log", graph.OpSqrt: "Sqrt", graph.OpAbs: "Abs", graph.OpRound: "Round",
	graph.OpSigmoid: "Sigmoid", graph.OpAdd: "Add", graph.OpSub: "Sub", graph.OpMul: "Mul", graph.OpDiv: "Div",
	graph.OpMin: "Min", graph.OpMax: "Max", graph.OpTimes: "MatMul",
}

func (g *onnxGraph) node(n *graph.Node, args []string) string {
	const rows, columns = 1, 2 // the axes
	switch n.Op {
	case graph.OpConstant:
		return g.constant(n)
	case graph.OpIfAbove:
		return g.call("Where", g.call("Greater", args[0], args[1]), args[2], args[3])
	case graph.OpSum:
		return g.call("ReduceSum", args[0], g.integers(columns))
	case graph.OpLargest:
		return g.apply("ReduceMax", args, intsAttribute("axes", columns))
	case graph.OpBlock:
		ends := g.integers(n.Indices[0]+n.Rows, n.Indices[1]+n.Cols)
		return g.call("Slice", args[0], g.integers(n.Indices...), ends, g.integers(rows, columns))
	case graph.OpPick:
		return g.apply("Gather", []string{args[0], g.integers(n.Indices...)}, intAttribute("axis", columns))
	case graph.OpJoin:
		return g.apply("Concat", args, intAttribute("axis", columns))
	case graph.OpReshape:
		return g.reshape(args[0], n.Rows, n.Cols)
	case graph.OpTranspose:
		return g.apply("Transpose", args, intsAttribute("perm", 0, columns, rows))
	case graph.OpSolve:
		return g.solve(n, args)
	}
	return g.apply(onnxOperators[n.Op], args)
}

// solve writes the elimination out, since ONNX has no solver. With raises, it is the body of a loop, which tries the
// next for as long as any case has failed.
func (g *onnxGraph) solve(n *graph.Node, args []string) string {
	a, b := graph.Input(n.Args[0].Rows, n.Args[0].Cols), graph.Input(n.Args[1].Rows, n.Args[1].Cols)
	inputs := map[*graph.Node]string{a: args[0], b: args[1]}
	if n.Doubles == nil {
		solved := graph.SolveRegular(a, b)
		return g.add(graph.Order(solved), inputs)(solved)
	}
	body := &onnxGraph{kind: g.kind, count: g.count}
	raise, before, one := graph.Input(1, 1), graph.Input(1, n.Cols), graph.Scalar(1)
	round := g.newName()
	inputs[before] = g.newName()
	body.port(graphInput, round, onnxInt64)
	body.port(graphInput, g.newName(), onnxBool)
	body.port(graphInput, inputs[before], g.kind, anyCases, 1, n.Cols)
	inputs[raise] = body.apply("Gather", []string{body.constant(graph.Row(n.Doubles)), round}, intAttribute("axis", 1))

	doubtOf := func(solved *graph.Node) *graph.Node { return solved.Columns(n.Cols-1, n.Cols) }
	after := one.IfAbove(doubtOf(before), before, graph.SolveDefinite(a, b, raise))
	failed := one.IfAbove(doubtOf(after), graph.Scalar(0), one)
	nameOf := body.add(graph.Order(after, failed), inputs)
	failures := body.apply("ReduceSum", []string{nameOf(failed)}, intAttribute("keepdims", 0))
	body.output(g.newName(), body.apply("Cast", []string{failures}, intAttribute("to", onnxBool)), onnxBool)
	body.output(g.newName(), nameOf(after), g.kind, anyCases, 1, n.Cols)

	unsolved := b.Reshape(1).Columns(0, 1).IfAbove(one, one, one).Pick(make([]int, n.Cols)) // ones, for each case
	start := g.add(graph.Order(unsolved), inputs)(unsolved)
	rounds, always := g.tensor(onnxInt64, int64s([]int{len(n.Doubles)})), g.tensor(onnxBool, []byte{1})
	return g.apply("Loop", []string{rounds, always, start}, graphAttribute("body", body.proto.text(graphName, "solve")))
}
