// Command pddlvm-train trains a model from a problem file.
package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/settings"
	"github.com/pddlvm/pddlvm/problem"
	"github.com/pddlvm/pddlvm/tools/tables"
)

const usage = `Train a surrogate model from a problem file.

Usage:
  pddlvm-train PROBLEM.toml -o MODEL [--seed N] [--steps N] [--seconds S] [--set train.KEY=VALUE] [--resume]
               [--max-solves N] [--cases PATH] [--forward-map MAP]
  pddlvm-train PROBLEM.toml --check
  pddlvm-train MODEL --observations TABLE --noise STD [--sensors MATRIX | --points FILE] -o MODEL
  pddlvm-train PROBLEM.toml --solve TABLE [--start MODEL [--estimate]] [-o FILE]
  pddlvm-train PROBLEM.toml --infer TABLE --noise STD [--sensors MATRIX] [-o FILE] [--model MODEL] [--report FILE]

Without --steps, --seconds or --max-solves, training sizes itself: about a minute for a small problem.
Its state is saved in MODEL.checkpoint until it ends, so --resume goes on after Ctrl-C or a kill.

--infer finds the posterior for one set of readings, from solves where it lies. It reads the table as
pddlvm-query infer does, obeys --seconds, --max-solves and --cases, and writes a row for each parameter.
`

var (
	flags     = pflag.NewFlagSet("pddlvm-train", pflag.ContinueOnError)
	output    = flags.StringP("output", "o", "", "write the model to `MODEL`, or the table of --solve or --infer")
	_         = flags.String("seed", "", "seed the random numbers with `N`")
	_         = flags.String("steps", "", "take `N` steps; without --seconds, the run can be repeated exactly")
	_         = flags.String("seconds", "", "fit the whole run into `S` seconds")
	_         = flags.String("max-solves", "", "make at most `N` full solves, those in --cases included")
	cases     = flags.String("cases", "", "begin with the solves in `PATH`: a table, or a folder that gains each")
	_         = flags.String("forward-map", "", "choose the forward `MAP`: auto, network or kernel")
	overrides = flags.StringArray("set", nil, "set any option, as `train.KEY=VALUE`; may be repeated")
	resume    = flags.Bool("resume", false, "go on from the checkpoint, if there is one")
	checkOnly = flags.Bool("check", false, "check the problem, and do not train")

	observations = flags.String("observations", "",
		"add an observation network to a model, fitted to the readings in `TABLE`")
	noise        = flags.String("noise", "", "their standard deviation `STD`, or a file, as for pddlvm-query infer")
	sensorMatrix = flags.String("sensors", "", "a file with their `MATRIX`, as for pddlvm-query infer")
	sensorPoints = flags.String("points", "", "a `FILE` with the points of the sensors, likewise")

	solve    = flags.String("solve", "", "solve the cases in `TABLE` in full, and do not train")
	start    = flags.String("start", "", "begin each solve at the answer of `MODEL`")
	estimate = flags.Bool("estimate", false, "only estimate the error of that answer, from its residual")
	byNode   = flags.Bool("by-node", false, "with --solve: "+tables.ByNodeUsage)

	readingsPath = flags.String("infer", "", "find the posterior for the readings in `TABLE`, with the solver at hand")
	outputNames  = flags.StringSlice("outputs", nil, "with --infer: the readings are the outputs in `LIST`")
	groups       = flags.IntSlice("groups", nil,
		"with --infer and a prior as --noise: the group of each reading in `LIST`")
	knownValues = flags.StringArray("known", nil,
		"with --infer and a logger's file: a known parameter, as `NAME=VALUE`")
	modelPath  = flags.String("model", "", "with --infer: write the focused model to `MODEL`")
	reportPath = flags.String("report", "", "with --infer: write the posterior to `FILE`, as HTML")

	sheet   = flags.String("sheet", "", "read the sheet `NAME` of a workbook")
	renames = flags.StringArray("column", nil, "read a table's column under our name, as `NAME=TITLE`; may be repeated")
)

func main() { cli.Main("pddlvm-train", usage, flags, run) }

func run(args []string) error {
	if len(args) != 1 {
		return cli.Misuse("give one problem file, not %d", len(args))
	}
	if *sensorMatrix != "" && *sensorPoints != "" {
		return cli.Misuse("give --sensors or --points, not both")
	}
	readings := cmp.Or(*observations, *readingsPath)
	hints, err := tables.Hints(*sheet, *renames, readings, *noise, *sensorMatrix, *sensorPoints)
	if err != nil {
		return err
	}
	if *readingsPath == "" && slices.ContainsFunc(inferFlags, flags.Changed) {
		return cli.Misuse("--%s go with --infer", strings.Join(inferFlags, ", --"))
	}
	if *readingsPath != "" && (*observations+*solve != "" || *checkOnly) {
		return cli.Misuse("--infer goes with none of --observations, --solve and --check")
	}
	if *observations != "" {
		return addObserver(args[0], hints)
	}
	if *readingsPath == "" && *noise+*sensorMatrix+*sensorPoints != "" {
		return cli.Misuse("--noise, --sensors and --points go with --observations or --infer")
	}
	if (*start != "" && *solve == "") || (*estimate && *start == "") {
		return cli.Misuse("--estimate goes with --start, and that with --solve")
	}
	if *solve != "" && (flags.Changed("cases") || flags.Changed("max-solves")) {
		return cli.Misuse("--solve solves every row of its table, and keeps them only in its answer. " +
			"Leave out --cases and --max-solves")
	}
	began := time.Now()
	file, err := problem.Load(args[0])
	if err != nil {
		return err
	}
	cli.Warn(file.Host.Warnings.Texts()...)
	if *readingsPath != "" {
		return inferWithHost(args[0], file, hints)
	}
	if *solve != "" {
		inputs := []string{args[0], *solve, *start}
		return tables.Output(*output, inputs, func(out io.Writer) error { return solveTable(out, file, hints) })
	}
	given, err := flagOptions()
	if err != nil {
		return err
	}
	options, err := file.Options.With(given)
	if err != nil {
		return err
	}
	options.Sheet = cmp.Or(*sheet, options.Sheet)
	if flags.Changed("column") {
		options.Columns = *renames
	}
	loading := time.Since(began).Truncate(time.Second).Seconds() // a large mesh takes a while
	options.Seconds -= min(loading, options.Seconds/2)
	if file.Collocation != nil {
		cli.Warn(file.Collocation.Warnings.Texts()...)
	}
	if *checkOnly {
		invalid := options.Validate(file.Collocation != nil)
		if err := errors.Join(invalid, file.Check(func() error { return nil })); err != nil {
			return err
		}
		finding := "the check passed"
		if file.Host.RunsProgram() {
			finding += ". " + checkedProgram(file.Host)
		}
		_, err := fmt.Printf("%s: %s\n", args[0], finding)
		return err
	}

	if *output == "" {
		return cli.Misuse("give the path of the model to write, as -o MODEL")
	}
	temporary := options.Checkpoint == ""
	if temporary {
		options.Checkpoint = *output + ".checkpoint"
	}
	if filepath.Clean(options.Checkpoint) == filepath.Clean(*output) {
		return cli.Misuse("the checkpoint and the model are both %q. Give them different paths", *output)
	}
	inputs := []string{args[0], options.Solved, options.Cases}
	if err := errors.Join(atomicfile.Probe(*output), cli.RefuseOverwrite(*output, inputs...),
		cli.RefuseOverwrite(options.Checkpoint, inputs...)); err != nil {
		return err
	}
	if _, err := os.Stat(options.Checkpoint); err != nil && options.Resume {
		cli.Warn(fmt.Sprintf("There is no checkpoint %q, so training starts from the beginning", options.Checkpoint))
	}
	if err := trainAndSave(file, options); err != nil {
		return err
	}
	if temporary {
		_ = os.Remove(options.Checkpoint) // one that stays does no harm
	}
	return nil
}

// flagOptions returns the options that the command line sets.
func flagOptions() (settings.Table, error) {
	table := settings.Table{}
	for _, override := range *overrides {
		key, value, found := strings.Cut(override, "=")
		key, inTrain := strings.CutPrefix(strings.TrimSpace(key), "train.")
		if !found || !inTrain {
			return nil, cli.Misuse("--set %s is not of the form train.KEY=VALUE", override)
		}
		table[key] = parseValue(value)
		isName := slices.Contains([]string{"checkpoint", "plugin", "cuda_plugin", "solved", "cases", "sheet"}, key)
		if _, isText := table[key].(string); !isText && isName {
			table[key] = value
		}
	}
	for _, key := range []string{"seed", "steps", "seconds", "max_solves", "forward_map"} {
		if flag := flags.Lookup(strings.ReplaceAll(key, "_", "-")); flag.Changed {
			table[key] = parseValue(flag.Value.String())
		}
	}
	if flags.Changed("cases") {
		table["cases"] = *cases
	}
	if *resume {
		table["resume"] = true
	}
	return table, nil
}

// parseValue reads a TOML value. The shell takes quotes away, so anything else is text.
func parseValue(text string) any {
	if table, err := settings.Parse("value = " + text); err == nil && len(table) == 1 {
		return table["value"]
	}
	if number, err := strconv.ParseFloat(text, 64); err == nil { // such as .5
		return number
	}
	return strings.TrimSpace(text)
}

// watch gives some work a monitor, which shows its progress and stops it at a signal. It returns that signal, or 0.
func watch(work func(train.Monitor) error) (caught syscall.Signal, err error) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	bar := newBar(os.Stderr)
	err = work(func(progress train.Progress) error {
		select {
		case s := <-signals:
			caught = s.(syscall.Signal)
			signal.Reset(syscall.SIGINT) // a second Ctrl-C ends the process at once
			return fault.Stopped.Errorf("interrupted")
		default:
			bar.show(progress)
			return nil
		}
	})
	bar.clear()
	return caught, err
}

func trainAndSave(file *problem.File, options spec.Options) error {
	var m *model.Model
	caught, err := watch(func(monitor train.Monitor) (err error) {
		m, err = file.Train(options, monitor)
		return err
	})
	if err != nil && caught != 0 {
		return cli.WithStatus(interrupted(m, options), 128+int(caught))
	}
	if err != nil {
		return err
	}
	if err := m.Save(*output); err != nil {
		return fmt.Errorf("%w. The training is kept in %q: run again with --resume", err, options.Checkpoint)
	}
	fmt.Fprintf(os.Stderr, "%swrote %s\n", m.Describe().Text(), *output)
	cli.Warn(m.Summary.Warnings.Texts()...)
	if m.Summary.Stop == "diverged" {
		return fmt.Errorf("training diverged; %q holds the last good state", *output)
	}
	return nil
}

// interrupted saves an unfinished model, unless that would replace a finished one, and says what was kept.
func interrupted(m *model.Model, options spec.Options) error {
	checkpoint := options.Checkpoint
	if _, err := os.Stat(checkpoint); err != nil {
		if folder, err := os.Stat(options.Cases); err == nil && folder.IsDir() {
			return fmt.Errorf("interrupted before there was a model. Any solves so far are kept in %q", options.Cases)
		}
		return errors.New("interrupted before the first step, so there is nothing to keep")
	}
	kept := fmt.Sprintf("interrupted. The state is kept in the checkpoint %q: "+
		"run the same command with --resume to go on", checkpoint)
	if m == nil {
		return errors.New(kept)
	}
	old, err := model.Load(*output)
	if !errors.Is(err, os.ErrNotExist) && (err != nil || old.Summary.Stop != m.Summary.Stop) {
		return fmt.Errorf("%s. %q is left as it was", kept, *output)
	}
	if err := m.Save(*output); err != nil {
		return fmt.Errorf("%s. Also, %w", kept, err)
	}
	return fmt.Errorf("%s. %q holds the model so far", kept, *output)
}
