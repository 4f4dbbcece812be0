package export

import (
	"bufio"
	_ "embed"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/template"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/graph"
	"github.com/pddlvm/pddlvm/internal/version"
)

var (
	//go:embed source/header.tmpl
	headerLayout string
	//go:embed source/solve.c
	solveSource string
)

// mostCNumbers is about what a compiler takes in minutes and gigabytes.
const mostCNumbers = 1 << 24

func writeHeader(out io.Writer, q query) error {
	return newCFunction(q).writeHeader(out)
}

func writeC(out io.Writer, q query) error { return newCFunction(q).write(out) }

// quoted returns a user's text as it may stand in a comment: on one line, with no star and no trigraph.
func quoted(text string) string {
	return strings.NewReplacer("*", `\x2a`, "?", `\x3f`).Replace(strconv.Quote(text))
}

func (f *cFunction) real() string {
	if f.single {
		return "float"
	}
	return "double"
}

func (f *cFunction) writeHeader(out io.Writer) error {
	const mostListed = 1000
	m := f.model
	var parameters, values []string
	for _, span := range m.Space.Part(spec.All).Spans {
		line := fmt.Sprintf("p[%d] is %s", span.Value, quoted(span.Name))
		if span.Len() > 1 {
			line = fmt.Sprintf("p[%d] to p[%d] are %s", span.Value, span.Value+span.Len()-1, quoted(span.Name))
		}
		parameters = append(parameters, line)
	}
	names := m.SensorNames()
	for i, name := range names[:min(len(names), mostListed)] {
		values = append(values, fmt.Sprintf("mean[%d] is %s", i, quoted(name)))
	}
	if len(names) > mostListed {
		values = append(values, fmt.Sprintf("and %d more", len(names)-mostListed))
	}
	layout, err := template.New("header").Funcs(template.FuncMap{"quoted": quoted}).Parse(headerLayout)
	if err != nil {
		return err
	}
	return layout.Execute(out, map[string]any{
		"Title": m.Name, "Release": version.Number, "Name": f.name, "Macro": strings.ToUpper(f.name),
		"Real": f.real(), "Parameters": parameters, "Values": values, "Times": m.Times(),
		"Width": f.P.Cols, "Dofs": m.Dofs(), "Work": f.work.size,
	})
}

// write writes the source, which begins with its own header.
func (f *cFunction) write(out io.Writer) error {
	if count, _ := f.program.Constants(); count > mostCNumbers {
		return tooLarge("it has %d numbers, but C source may have %d", count, mostCNumbers)
	}
	w := bufio.NewWriter(out) // it keeps the first error
	if err := f.writeHeader(w); err != nil {
		return err
	}
	say := func(format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }
	say("\n#include <math.h>\n\n")
	macro := strings.ToUpper(f.name)
	if times := f.model.Times(); times != nil {
		writeDoubles(w, fmt.Sprintf("const double %s_times", f.name), times)
	}
	for i, n := range f.program.Nodes {
		f.writeTable(w, i, n)
	}
	if f.solves {
		say("\n%s", strings.ReplaceAll(solveSource, "real", f.real()))
	}
	say("\nint %[1]s_forward(const %[2]s p[%[3]s_PARAMETERS], %[2]s mean[%[3]s_VALUES], %[2]s *std,\n"+
		"    %[2]s w[%[3]s_WORK]) {\n%[4]s}\n", f.name, f.real(), macro, f.body.String())
	return w.Flush()
}

// writeTable writes the array that a node reads, if it has one.
func (f *cFunction) writeTable(w *bufio.Writer, place int, n *graph.Node) {
	name := tableName(place)
	switch {
	case n.Op == graph.OpPick:
		index := func(at int) string { return strconv.Itoa(n.Indices[at]) }
		writeArray(w, "static const long "+name, len(n.Indices), index)
	case n.Op == graph.OpSolve && n.Doubles != nil:
		writeDoubles(w, "static const double "+name, n.Doubles)
	case n.Op != graph.OpConstant || n.Len() == 1:
	case n.Singles != nil || f.single:
		writeArray(w, "static const float "+name, n.Len(), func(at int) string { return literal(n.Entry(at), true) })
	default:
		writeDoubles(w, "static const double "+name, n.Doubles)
	}
}

func tableName(place int) string { return fmt.Sprint("table", place) }

func writeDoubles(w *bufio.Writer, declaration string, values []float64) {
	writeArray(w, declaration, len(values), func(at int) string { return literal(values[at], false) })
}

func writeArray(w *bufio.Writer, declaration string, length int, entry func(at int) string) {
	const widest = 120
	_, _ = fmt.Fprintf(w, "%s[%d] = {", declaration, length) // w keeps its first error
	for at, column := 0, widest; at < length; at++ {
		text := " " + entry(at) + ","
		if column += len(text); column > widest {
			text, column = "\n "+text, 1+len(text)
		}
		_, _ = w.WriteString(text)
	}
	_, _ = w.WriteString("\n};\n")
}

// literal returns a number that a compiler reads back exactly.
func literal(value float64, single bool) string {
	bits, suffix := 64, ""
	value = min(max(value, -math.MaxFloat64), math.MaxFloat64)
	if single {
		value, bits, suffix = float64(narrowed(value)), 32, "f"
	}
	text := strconv.FormatFloat(value, 'g', -1, bits)
	if !strings.ContainsAny(text, ".e") {
		text += ".0"
	}
	return text + suffix
}
