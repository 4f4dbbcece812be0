// Command pddlvm-query answers queries from a model file. It links no XLA.
package main

import (
	"bufio"
	"encoding/json"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/spf13/pflag"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/suggest"
)

const usage = `Answer queries from a trained model.

Usage:
  pddlvm-query forward  MODEL TABLE [-o FILE]   from parameters to solutions
  pddlvm-query inverse  MODEL TABLE [-o FILE]   from solutions and known parameters to the others
  pddlvm-query infer    MODEL TABLE --noise STD [--sensors MATRIX] [-o FILE]
                                                from noisy readings to parameters and solutions
  pddlvm-query validate MODEL TABLE [--json]    score the model on solved cases
  pddlvm-query info     MODEL [--json]          its parameters, cost and measured accuracy

A table is CSV with a header and a case on each row; - is standard input. Its columns are matched
by name, in any order: kappa_0, kappa_1, f, and u_0, u_1, ... for the solution.
An answer has each name, each name with _std, and a status.

infer reads whichever u_ columns there are, or y_0, y_1, ... for the rows of --sensors. An empty
cell is a missing reading. Without --noise, it uses the model's observation network.
`

var (
	flags  = pflag.NewFlagSet("pddlvm-query", pflag.ContinueOnError)
	output = flags.StringP("output", "o", "", "write to `FILE`, not to standard output")
	asJSON = flags.Bool("json", false, "for info and validate: write JSON")

	noiseFlag   = flags.String("noise", "", "for infer: the readings' standard deviation `STD`, or a file with one for each, or with their covariance")
	sensorsFlag = flags.String("sensors", "", "for infer: a file with the `MATRIX` H of readings y = H u")
	seed        = flags.Int64("seed", 0, "for infer: seed the sampler with `N`")
)

type command struct {
	takesTable, hasJSON bool
	run                 func(out io.Writer, m *model.Model, table string) error
}

var commands = map[string]command{
	"forward":  {takesTable: true, run: forward},
	"inverse":  {takesTable: true, run: inverse},
	"infer":    {takesTable: true, run: inferFromReadings},
	"validate": {takesTable: true, hasJSON: true, run: validate},
	"info":     {hasJSON: true, run: info},
}

func main() { cli.Main("pddlvm-query", usage, flags, run) }

func run(args []string) error {
	if len(args) == 0 {
		return cli.Misuse("give a command: forward, inverse, infer, validate or info")
	}
	c, known := commands[args[0]]
	switch {
	case !known:
		return cli.Misuse("unknown command %q. %s", args[0], suggest.Hint(args[0], slices.Sorted(maps.Keys(commands))))
	case c.takesTable && len(args) != 3:
		return cli.Misuse("%s takes a model and a table", args[0])
	case !c.takesTable && len(args) != 2:
		return cli.Misuse("%s takes a model, and nothing else", args[0])
	case args[0] != "infer" && slices.ContainsFunc([]string{"noise", "sensors", "seed"}, flags.Changed):
		return cli.Misuse("--noise, --sensors and --seed are for infer, not for %s", args[0])
	case *asJSON && !c.hasJSON:
		return cli.Misuse("%s writes CSV, and has no --json", args[0])
	}
	m, err := model.Load(args[1])
	if err != nil {
		return err
	}
	write := func(out io.Writer) error { return c.run(out, m, args[len(args)-1]) }
	if *output == "" || *output == "-" {
		out := bufio.NewWriter(os.Stdout)
		if err := write(out); err != nil {
			return err
		}
		return out.Flush()
	}
	if err := cli.RefuseOverwrite(*output, append(args[1:], *noiseFlag, *sensorsFlag)...); err != nil {
		return err
	}
	return atomicfile.Write(*output, write)
}

func info(out io.Writer, m *model.Model, _ string) error {
	defer cli.Warn(m.Summary.Warnings...)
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
