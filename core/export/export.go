// Package export writes a model's forward query for other people's tools: as ONNX, as C, or as an FMU. The model
// traces the query as a graph, and each writer knows only the graph's operations.
//
// It is part of pddlvm's implementation, not of its interface.
package export

import (
	"cmp"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// Options are those of a call.
type Options struct {
	Precision string `json:"precision" choices:"double single"`
	// Compiler makes an FMU's binary. By default it is cc, if there is one.
	Compiler string `json:"compiler"`
}

// ParseOptions reads TOML text.
func ParseOptions(text string) (Options, error) { return settings.ParseOptions[Options](text) }

// query is what a writer is given.
type query struct {
	model.Trace
	model    *model.Model
	single   bool
	compiler string
	// name is an identifier of C, made from the file's name.
	name string
}

// writers are by the ending of the file.
var writers = map[string]func(io.Writer, query) error{
	".onnx": writeONNX, ".fmu": writeFMU, ".c": writeC, ".h": writeHeader,
}

const modelEnding = ".pddlvm"

// Write writes a model or a view in the format of the path's ending: whole, or not at all.
func Write(m *model.Model, path string, o Options) error {
	ending := strings.ToLower(filepath.Ext(path))
	q := query{model: m, single: o.Precision == "single", compiler: o.Compiler, name: identifier(path)}
	write, known := writers[ending]
	switch {
	case !known && ending != modelEnding:
		return fault.Argument.Errorf("cannot tell a format from the name %q. End it in .onnx, .fmu, .c, .h or %s",
			path, modelEnding)
	case o.Compiler != "" && ending != ".fmu":
		return fault.Argument.Errorf("only an .fmu file has a binary. Leave the compiler out")
	case ending == modelEnding && o.Precision != "":
		return fault.Argument.Errorf("a model file has no choice of precision. Leave that out")
	case m.Fields.Rows.Partial():
		return fault.Argument.Errorf("a model of some rows cannot be exported. Export a view, or load it whole")
	case ending == modelEnding:
		return m.Save(path)
	}
	if err := cmp.Or(q.check(), atomicfile.Probe(path)); err != nil {
		return err
	}
	q.Trace = m.Trace()
	return atomicfile.Write(path, func(out io.Writer) error { return write(out, q) })
}

func (q query) check() error {
	const mostValues = 1 << 26
	switch m := q.model; {
	case m.Dofs() > mostValues:
		return tooLarge("an answer has %d values, but may have %d", m.Dofs(), mostValues)
	case q.single && (m.ForwardMap.Form() != spec.Network || m.Failures != nil):
		return fault.Argument.Errorf("this model needs double precision: only a network keeps its accuracy in " +
			`single, and only if its solver never failed. Leave precision out, or train with forward_map = "network"`)
	}
	return nil
}

func tooLarge(format string, args ...any) error {
	return fault.Argument.Errorf("the model is too large for this format: "+format+". Export a view of the values "+
		"that you need, or train with a smaller basis_size", args...)
}

var notOfIdentifier = regexp.MustCompile(`[^A-Za-z0-9]+`)

func identifier(path string) string {
	const longest = 48
	stem := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	name := strings.Trim(notOfIdentifier.ReplaceAllString(stem, "_"), "_")
	if name == "" || name[0] <= '9' {
		name = strings.TrimSuffix("model_"+name, "_")
	}
	return name[:min(len(name), longest)]
}

// narrowed returns a constant in single precision. It stays finite, and does not become zero.
func narrowed(value float64) float32 {
	const smallestNormal = 0x1p-126
	if value == 0 {
		return 0
	}
	return float32(math.Copysign(min(max(math.Abs(value), smallestNormal), math.MaxFloat32), value))
}
