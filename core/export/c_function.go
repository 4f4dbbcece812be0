package export

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/graph"
)

// cFunction is the body of a query in C: a loop for each node, which writes its part of the array w.
type cFunction struct {
	query
	program graph.Program
	offsets []int // of each node in w
	work    workArray
	body    strings.Builder
	solves  bool
}

func newCFunction(q query) *cFunction {
	f := &cFunction{query: q, program: graph.Order(q.Mean, q.Std, q.Status)}
	nodes := f.program.Nodes
	f.offsets = make([]int, len(nodes))
	lastUse := map[*graph.Node]*graph.Node{}
	for _, n := range nodes {
		for _, arg := range n.Args {
			lastUse[arg] = n
		}
	}
	for _, output := range []*graph.Node{q.Mean, q.Std, q.Status} {
		delete(lastUse, output)
	}
	for place, n := range nodes {
		if n.Op == graph.OpInput || n.Op == graph.OpConstant {
			continue
		}
		f.offsets[place] = f.work.take(n, n.Len())
		f.compute(n)
		f.work.free(func(owner *graph.Node) bool { return owner == nil || lastUse[owner] == n })
	}
	f.line("%smean[j] = %s;", loops(1, q.Mean.Cols), f.entry(q.Mean, "0", "j"))
	f.line("if (std) %sstd[j] = %s;", loops(1, q.Std.Cols), f.entry(q.Std, "0", "j"))
	f.line("return (int)%s;", f.entry(q.Status, "0", "0"))
	return f
}

func (f *cFunction) line(format string, args ...any) {
	_, _ = fmt.Fprintf(&f.body, "  "+format+"\n", args...) // it is in memory
}

func loop(index string, count int) string {
	return fmt.Sprintf("for (long %[1]s = 0; %[1]s < %[2]d; %[1]s++) ", index, count)
}

// loops returns those over the rows i, unless there is just one, and over the columns j.
func loops(rows, cols int) string {
	if rows == 1 {
		return loop("j", cols)
	}
	return loop("i", rows) + loop("j", cols)
}

// entry returns that of a node in a row and a column. A single row or column stands for all.
func (f *cFunction) entry(n *graph.Node, row, column string) string {
	var terms []string
	if n.Rows > 1 {
		terms = append(terms, fmt.Sprint(row, " * ", n.Cols))
	}
	if n.Cols > 1 {
		terms = append(terms, column)
	}
	return f.element(n, terms...)
}

// element returns the entry of a node whose place, row by row, is the sum of some terms.
func (f *cFunction) element(n *graph.Node, terms ...string) string {
	place := f.program.Place[n]
	array := "w"
	switch {
	case n.Op == graph.OpConstant && n.Len() == 1:
		return literal(n.Entry(0), f.single)
	case n.Op == graph.OpConstant:
		array = tableName(place)
	case n.Op == graph.OpInput:
		array = "p"
	}
	if f.offsets[place] > 0 || terms == nil {
		terms = append([]string{fmt.Sprint(f.offsets[place])}, terms...)
	}
	return array + "[" + strings.Join(terms, " + ") + "]"
}

// cExpressions are those of the operations that work entry by entry. In single precision, a # becomes an f.
var cExpressions = map[graph.Op]string{
	graph.OpExp: "exp#(%s)", graph.OpLog: "log#(%s)", graph.OpSqrt: "sqrt#(%s)", graph.OpAbs: "fabs#(%s)",
	graph.OpRound: "rint#(%s)", graph.OpSigmoid: "1 / (1 + exp#(-%s))",
	graph.OpAdd: "%s + %s", graph.OpSub: "%s - %s", graph.OpMul: "%s * %s", graph.OpDiv: "%s / %s",
	graph.OpMin: "%[1]s < %[2]s ? %[1]s : %[2]s", graph.OpMax: "%[1]s > %[2]s ? %[1]s : %[2]s",
	graph.OpIfAbove: "%s > %s ? %s : %s",
}

func (f *cFunction) compute(n *graph.Node) {
	first, own := n.Args[0], f.entry(n, "i", "j")
	set := func(value string) {
		if n.Len() == 1 && n.Op != graph.OpPick && n.Op != graph.OpBlock {
			f.line("%s = %s;", own, value)
		} else {
			f.line("%s%s = %s;", loops(n.Rows, n.Cols), own, value)
		}
	}
	row := "0" // of n, where an argument may have more
	if n.Rows > 1 {
		row = "i"
	}
	switch n.Op {
	case graph.OpTimes:
		set("0")
		rows := strings.TrimSuffix(loops(n.Rows, 1), loop("j", 1))
		f.line("%s%s%s\n    %s += %s * %s;", rows, loop("k", first.Cols), loop("j", n.Cols), own,
			f.entry(first, "i", "k"), f.entry(n.Args[1], "k", "j"))
	case graph.OpSum:
		set("0")
		f.line("%s%s += %s;", loops(first.Rows, first.Cols), own, f.entry(first, "i", "j"))
	case graph.OpLargest:
		set(f.entry(first, "i", "0"))
		f.line("%sif (%[3]s > %[2]s) %[2]s = %[3]s;", loops(first.Rows, first.Cols), own, f.entry(first, "i", "j"))
	case graph.OpBlock:
		set(f.entry(first, fmt.Sprintf("(%d + %s)", n.Indices[0], row), fmt.Sprint(n.Indices[1], " + j")))
	case graph.OpPick:
		set(f.picked(n))
	case graph.OpJoin:
		column := 0
		for _, part := range n.Args {
			f.line("%s%s = %s;", loops(n.Rows, part.Cols), f.entry(n, "i", fmt.Sprint(column, " + j")),
				f.entry(part, "i", "j"))
			column += part.Cols
		}
	case graph.OpReshape:
		f.line("%s%s = %s;", loop("j", n.Len()), f.element(n, "j"), f.element(first, "j"))
	case graph.OpTranspose:
		set(f.entry(first, "j", "i"))
	case graph.OpSolve:
		f.solve(n)
	default:
		var args []any
		for _, arg := range n.Args {
			args = append(args, f.entry(arg, "i", "j"))
		}
		suffix := map[bool]string{true: "f"}[f.single]
		set(fmt.Sprintf(strings.ReplaceAll(cExpressions[n.Op], "#", suffix), args...))
	}
}

// picked reads the node's table even if there is one column to pick from, since an unused table draws a warning.
func (f *cFunction) picked(n *graph.Node) string {
	from, terms := n.Args[0], []string{tableName(f.program.Place[n]) + "[j]"}
	if from.Rows > 1 {
		terms = append(terms, fmt.Sprint("i * ", from.Cols))
	}
	return f.element(from, terms...)
}

func (f *cFunction) solve(n *graph.Node) {
	f.solves = true
	a, b := n.Args[0], n.Args[1]
	room, doubt := f.work.take(nil, a.Len()), f.element(n, fmt.Sprint(b.Len()))
	call := func(raise string, pivoting int) string {
		return fmt.Sprintf("solve(%d, %d, &%s, &%s, %s, %d, &w[%d], &%s)",
			a.Rows, b.Rows, f.element(a), f.element(b), raise, pivoting, room, f.element(n))
	}
	if n.Doubles == nil {
		f.line("%s = !%s;", doubt, call("0", 1))
		return
	}
	raise := tableName(f.program.Place[n]) + "[k]"
	f.line("%s = 1;", doubt)
	f.line("%s\n    if (%[2]s >= 1 && %[3]s) %[2]s = %[4]s;", loop("k", len(n.Doubles)), doubt, call(raise, 0), raise)
}

// workArray hands out parts of w, and reuses those that are no longer read.
type workArray struct {
	size  int
	parts []workPart // in order
}

type workPart struct {
	owner    *graph.Node
	from, to int
}

// take returns where the first gap of that length begins.
func (w *workArray) take(owner *graph.Node, length int) (from int) {
	at := 0
	for ; at < len(w.parts) && w.parts[at].from < from+length; at++ {
		from = w.parts[at].to
	}
	w.parts = slices.Insert(w.parts, at, workPart{owner, from, from + length})
	w.size = max(w.size, from+length)
	return from
}

func (w *workArray) free(done func(owner *graph.Node) bool) {
	w.parts = slices.DeleteFunc(w.parts, func(part workPart) bool { return done(part.owner) })
}
