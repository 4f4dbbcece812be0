// Package cli holds what the two commands share: flags, help, and how they end.
//
// It is part of pddlvm's implementation, not of its interface.
package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/suggest"
	"github.com/pddlvm/pddlvm/internal/version"
)

// Exit is an error with its own exit status.
type Exit struct {
	error
	Status int
}

// WithStatus returns err with an exit status.
func WithStatus(err error, status int) error { return Exit{err, status} }

// Misuse returns an error in the command line.
func Misuse(format string, args ...any) error {
	return Exit{fmt.Errorf(format+". See --help", args...), 2}
}

// Main parses the command line, answers --help and --version, calls run with the other arguments,
// and ends the process.
func Main(name, usage string, flags *pflag.FlagSet, run func(args []string) error) {
	err := func() (err error) {
		defer fault.Recover(&err)
		help := flags.BoolP("help", "h", false, "show this text")
		showVersion := flags.Bool("version", false, "show the version")
		flags.SortFlags = false
		flags.SetOutput(io.Discard)
		if err := flags.Parse(os.Args[1:]); err != nil {
			return Misuse("%s", explain(err, flags))
		}
		switch {
		case *help:
			_, err = fmt.Printf("%s\nFlags:\n%s", usage, flags.FlagUsagesWrapped(100))
		case *showVersion:
			_, err = fmt.Println(name, version.Number)
		default:
			err = run(flags.Args())
		}
		return err
	}()
	if err == nil {
		os.Exit(0)
	}
	fmt.Fprintf(os.Stderr, "%s: %s.\n", name, strings.TrimSuffix(err.Error(), "."))
	if exit, ok := errors.AsType[Exit](err); ok {
		os.Exit(exit.Status)
	}
	os.Exit(1)
}

func explain(err error, flags *pflag.FlagSet) string {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err.Error()
	}
	var names []string
	flags.VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
	return fmt.Sprintf("%v. %s", err, suggest.Hint("--"+unknown.GetSpecifiedName(), names))
}

// RefuseOverwrite returns an error if output is one of the inputs.
func RefuseOverwrite(output string, inputs ...string) error {
	target, err := os.Stat(output)
	if err != nil || !target.Mode().IsRegular() {
		return nil
	}
	for _, input := range inputs {
		if source, err := os.Stat(input); err == nil && os.SameFile(source, target) {
			return Misuse("writing %q would destroy the input %q. Choose another path", output, input)
		}
	}
	return nil
}

// Warn prints warnings to standard error.
func Warn(warnings ...string) {
	for _, warning := range warnings {
		fmt.Fprintf(os.Stderr, "warning: %s.\n", warning)
	}
}

// Note prints to standard error what helps to read an answer.
func Note(text string) { fmt.Fprintf(os.Stderr, "note: %s.\n", text) }
