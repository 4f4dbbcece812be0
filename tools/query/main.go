// Command pddlvm-query answers queries from a model file. It links no XLA.
package main

import (
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/suggest"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/tools/tables"
)

const usage = `Answer queries from a trained model.

Usage:
  pddlvm-query forward     MODEL TABLE [-o FILE]   from parameters to solutions
  pddlvm-query inverse     MODEL TABLE [-o FILE]   from solutions and known parameters to the others
  pddlvm-query infer       MODEL TABLE --noise STD [--sensors MATRIX] [-o FILE]
                                                   from noisy readings to parameters and solutions
  pddlvm-query derivatives MODEL TABLE [-o FILE]   of the solution by the parameters
  pddlvm-query validate    MODEL TABLE [--json]    score the model on solved cases
  pddlvm-query calibrate   MODEL TABLE -o MODEL    fit its error bars to solved cases
  pddlvm-query report      MODEL [TABLE] -o FILE   a page that says whether to trust it
  pddlvm-query info        MODEL [--json]          its parameters, cost and measured accuracy
  pddlvm-query sensitivity MODEL [--each]          Sobol's indices, with their sampling errors
  pddlvm-query export      MODEL -o FILE           as .onnx, .fmu, .c or .h; or a view, as .pddlvm
  pddlvm-query serve       MODEL [--port 4242]     answer UM-Bridge clients until interrupted

A table has a header and a case on each row: CSV, .xlsx, or the text of TOA5, LabVIEW or COMSOL;
- is standard input. Its columns are matched by name, in any order: kappa_0, kappa_1, f, and u_0,
u_1, ... for the solution. Units are never converted. A NumPy .npy file has the same columns, in
that order. An answer has each name, each name with _std, and a status.
A complex unknown is u_0_re and u_0_im in text, and one column of a complex .npy file.
A model's outputs follow the solution, as peak, or force_0, force_1, ... for one of several values.
Other columns, such as an id or a time, are copied to the answer as text.

infer reads whichever u_ columns there are; or y_0, y_1, ... for --sensors or --points; or the
columns of --outputs. An empty cell is a missing reading. Without --noise, it uses the model's
observation network. If you do not know the noise, give a prior for it, and it is answered too:
--noise "loguniform(1e-4, 1e-2)". With --groups, give one for all groups or a list of one for each.

If the model has times, an answer has a row for each time. For infer, the table is then one case: a
logger's file, with a column of times and a column for each sensor.
`

var (
	flags  = pflag.NewFlagSet("pddlvm-query", pflag.ContinueOnError)
	output = flags.StringP("output", "o", "", "write to `FILE`: as CSV, or by its ending as .npy, .vtu or .pvd")
	asJSON = flags.Bool("json", false, "for info and validate: write JSON")

	sheet   = flags.String("sheet", "", "read the sheet `NAME` of a workbook")
	renames = flags.StringArray("column", nil, "read a column under our name, as `NAME=TITLE`; may be repeated")
	hints   table.Hints // from those two

	noiseFlag = flags.String("noise", "",
		"for infer: the readings' standard deviation `STD`, a file with one for each or their covariance, or a prior")
	groups = flags.IntSlice("groups", nil,
		"for a prior on the noise: the group of each reading in `LIST`, such as 0,0,1")
	effectiveDraws = flags.Int("effective-draws", 0, "for infer: sample until each parameter has `N` effective draws")
	maxGradients   = flags.Int("max-gradients", 0, "for infer: spend up to `N` gradients of the model on a case")
	diagnostics    = flags.Bool("diagnostics", false, "for infer: add _effective_draws and _r_hat for each parameter")
	reportFlag     = flags.String("report", "", "for infer: write the posterior of the first case to `FILE`, as HTML")

	sensorsFlag = flags.String("sensors", "", "read, or answer, y = H u for the `MATRIX` H in a file")
	pointsFlag  = flags.String("points", "",
		"read, or answer, at the points in `FILE`; the model needs cells, collocation or the Chebyshev basis")
	entries = flags.IntSlice("entries", nil, "answer only the unknowns in `LIST`, such as 3,9,27")
	outputs = flags.StringSlice("outputs", nil, "read, or answer, only the outputs in `LIST`, such as peak,drag")

	timesFlag = flags.Float64Slice("times", nil, "answer only at the times in `LIST`, such as 0.35,2")
	knownFlag = flags.StringArray("known", nil,
		"for infer from a logger's file: give a known parameter, as `NAME=VALUE`; may be repeated")

	level = flags.Float64("interval", 0,
		"add _low and _high, which hold the share `LEVEL` between them, such as 0.95")
	samples = flags.Int("samples", 0, "write `N` draws of each case, in place of its mean")
	derive  = flags.StringArray("derive", nil, "add a function of the answer, as `NAME=FORMULA`; may be repeated")
	seed    = flags.Int64("seed", 0, "seed the draws and the sampler with `N`")

	each  = flags.Bool("each", false, "for sensitivity: give the indices of each value by itself")
	draws = flags.Int("draws", 0, "for sensitivity: take `N` draws of the priors")

	precision = flags.String("precision", "double", "for export: the `PRECISION`: double, or single for a network")
	compiler  = flags.String("compiler", "", "for an FMU: make its binary with `PROGRAM` and not cc, or with none")

	host    = flags.String("host", "127.0.0.1", "for serve: listen at `ADDRESS`")
	port    = flags.Uint16("port", 4242, "for serve: listen at `PORT`; 0 takes any that is free")
	timeout = flags.Float64("timeout", 30, "for serve: give a request `SECONDS` to arrive, and as long for its turn")

	byNode = flags.Bool("by-node", false, tables.ByNodeUsage)
)

type command struct {
	flags []string // beside --output, and --sheet and --column if it reads a table
	run   func(out io.Writer, m *model.Model, table string) error
}

var (
	answerFlags  = []string{"interval", "samples", "derive", "seed"}
	inferFlags   = []string{"noise", "groups", "known", "effective-draws", "max-gradients", "diagnostics", "report"}
	viewFlags    = []string{"sensors", "points", "outputs", "by-node", "times"}
	oneViewFlags = []string{"entries", "sensors", "points", "outputs", "times"}
)

var commands = map[string]command{
	"forward":     {slices.Concat(answerFlags, viewFlags, []string{"entries"}), forward},
	"inverse":     {answerFlags, inverse},
	"infer":       {slices.Concat(answerFlags, viewFlags, inferFlags), inferFromReadings},
	"derivatives": {slices.Concat(viewFlags, []string{"entries"}), derivatives},
	"validate":    {[]string{"json"}, validate},
	"calibrate":   {nil, recalibrate},
	"report":      {nil, writeReport},
	"info":        {[]string{"json"}, info},
	"sensitivity": {slices.Concat(oneViewFlags, []string{"each", "draws", "seed"}), writeSensitivity},
	"export":      {slices.Concat(oneViewFlags, []string{"precision", "compiler"}), nil}, // it opens its own file
	"serve":       {slices.Concat(oneViewFlags, []string{"host", "port", "timeout"}), serve},
}

// tableless commands take a model alone.
var tableless = []string{"info", "sensitivity", "export", "serve"}

func main() { cli.Main("pddlvm-query", usage, flags, run) }

func run(args []string) error {
	names := slices.Sorted(maps.Keys(commands))
	if len(args) == 0 {
		return cli.Misuse("give a command: %s", strings.Join(names, ", "))
	}
	c, known := commands[args[0]]
	switch {
	case !known:
		return cli.Misuse("unknown command %q. %s", args[0], suggest.Hint(args[0], names))
	case slices.Contains(tableless, args[0]) && len(args) != 2:
		return cli.Misuse("%s takes a model, and nothing else", args[0])
	case len(args) == 2 && (slices.Contains(tableless, args[0]) || args[0] == "report"):
		args = append(args, "")
	case args[0] == "report" && len(args) != 3:
		return cli.Misuse("report takes a model, and perhaps a table of solved cases")
	case len(args) != 3:
		return cli.Misuse("%s takes a model and a table", args[0])
	}
	if err := checkFlags(args[0], c.flags); err != nil {
		return err
	}
	if args[0] == "calibrate" && (*output == "" || *output == "-") {
		return cli.Misuse("give the path of the calibrated model, as -o MODEL")
	}
	var err error
	if hints, err = tables.Hints(*sheet, *renames, args[2], *noiseFlag, *sensorsFlag, *pointsFlag); err != nil {
		return err
	}
	m, err := model.Load(args[1])
	if err != nil {
		return err
	}
	if slices.Contains(m.OutputNames(), *output) {
		return cli.Misuse("--output names a file, but %s is one of the model's outputs. "+
			"Give --outputs %[1]s to ask for it, or -o ./%[1]s for a file", *output)
	}
	inputs := append(args[1:], *noiseFlag, *sensorsFlag, *pointsFlag)
	if args[0] == "calibrate" { // it may replace its model
		inputs = inputs[1:]
	}
	if err := checkReport(inputs); err != nil {
		return err
	}
	if args[0] == "export" {
		return exportView(m, inputs)
	}
	return tables.Output(*output, inputs, func(out io.Writer) error { return c.run(out, m, args[2]) })
}

func checkFlags(name string, allowed []string) (err error) {
	if name != "info" {
		allowed = slices.Concat(allowed, []string{"sheet", "column"})
	}
	flags.Visit(func(f *pflag.Flag) {
		if f.Name != "output" && !slices.Contains(allowed, f.Name) {
			err = cli.Misuse("%s has no --%s", name, f.Name)
		}
	})
	for _, pair := range [][2]string{
		{"sensors", "points"}, {"sensors", "entries"}, {"points", "entries"},
		{"interval", "samples"}, {"interval", "derive"},
	} {
		if flags.Changed(pair[0]) && flags.Changed(pair[1]) {
			return cli.Misuse("give --%s or --%s, not both", pair[0], pair[1])
		}
	}
	if flags.Changed("outputs") && len(*outputs) == 0 {
		return cli.Misuse("--outputs needs the name of at least one")
	}
	if name == "infer" && len(*outputs) > 0 && *sensorsFlag+*pointsFlag != "" {
		return cli.Misuse("infer reads either --outputs, or --sensors or --points")
	}
	if flags.Changed("samples") && *samples < 1 {
		return cli.Misuse("--samples must be at least 1")
	}
	return err
}

func info(out io.Writer, m *model.Model, _ string) error {
	defer cli.Warn(m.Summary.Warnings.Texts()...)
	return show(out, m.Describe(), m.Describe().Text())
}

// show writes value as JSON if that was asked for, and else the text.
func show(out io.Writer, value any, text string) error {
	if *asJSON {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		return encoder.Encode(value)
	}
	_, err := io.WriteString(out, text)
	return err
}
