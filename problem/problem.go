// Package problem turns a problem file into a built-in host or a collocation problem, and its options.
//
// It is part of pddlvm's implementation, not of its interface.
package problem

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/focus"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/fem"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/settings"
	"github.com/pddlvm/pddlvm/internal/suggest"
	"github.com/pddlvm/pddlvm/internal/textfile"
	"github.com/pddlvm/pddlvm/pinn"
)

const maxBytes = 16 << 20

// File is a parsed problem file.
type File struct {
	// Host of a collocation problem has its name, size and parameters, but no residual.
	Host    *host.Problem
	Options spec.Options
	// One of these may hold the definition.
	Collocation *pinn.Problem
	Poisson     *fem.Poisson
	Shell       *fem.Shell
}

// Train trains the problem, whatever its kind. It answers as train.Train does.
func (f *File) Train(options spec.Options, monitor train.Monitor) (*model.Model, error) {
	if f.Collocation == nil {
		return train.Train(f.Host, options, monitor)
	}
	var m *model.Model
	err := f.Host.Ranks.Call(func() (err error) {
		if err = f.Host.Agree(); err == nil {
			m, err = f.Collocation.Train(f.Host.Name, options, monitor, f.Host.Peers())
		}
		return err
	})
	return m, f.Host.Explain(err)
}

// Infer finds one posterior. It answers as train.Infer does.
func (f *File) Infer(readings focus.Readings, o train.InferOptions, monitor train.Monitor) (*train.Inference, error) {
	if f.Collocation != nil {
		return nil, f.Host.Explain(fault.Argument.Errorf("a collocation problem has no solver " +
			"to check a posterior with. Train it, and infer with the model"))
	}
	return train.Infer(f.Host, readings, o, monitor)
}

// Check looks for what would stop the training. It calls poll often, and stops at an error from it.
func (f *File) Check(poll func() error) error {
	if f.Collocation == nil {
		return host.Check(f.Host, poll)
	}
	return f.Host.Explain(f.Collocation.Check(poll))
}

// Solver returns a session that solves the problem in full.
func (f *File) Solver() (*host.Session, error) {
	if f.Collocation != nil {
		return nil, fault.Argument.Errorf("a collocation problem has no solver. Train it, and ask the model")
	}
	return host.NewSession(f.Host)
}

// kinds set a file's host, without its name and parameters.
var kinds = map[string]func(*source, *File) error{
	"poisson": parsePoisson, "shell": parseShell, "affine": parseAffine, "collocation": parseCollocation,
	"program": parseProgram,
}

// source is what a kind is made from.
type source struct {
	name    string // of the problem file, without its extension
	folder  string
	problem settings.Table // [problem]
	tables  settings.Table // the whole file
	space   spec.Space
	used    []int // the entries of the parameter vector that the host depends on
}

// resolve takes a path as relative to the problem file.
func (s *source) resolve(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(s.folder, path)
}

// assign fills a kind's structs for the keys of [problem], and for its own tables.
func (s *source) assign(keys, tables any) error {
	if err := settings.Assign(keys, s.problem, "kind"); err != nil {
		return inProblem(err)
	}
	return settings.Assign(tables, s.tables, "problem", "parameter", "train")
}

// inProblem and inTable say where a mistake is: in [problem], or in one [[table]] of several.
func inProblem(err error) error { return settings.In("problem", 0, fmt.Errorf("[problem]: %w", err)) }

func inTable(table string, index int, err error) error {
	return settings.In(table, index, fmt.Errorf("[[%s]] number %d: %w", table, index+1, err))
}

// Load reads the problem file at path.
func Load(path string) (*File, error) {
	text, err := textfile.Read(path, maxBytes)
	if err != nil {
		return nil, err
	}
	file, err := parse(text, path)
	if err != nil {
		return nil, fault.Argument.Errorf("%s: %w", path, err)
	}
	return file, nil
}

func parse(text, path string) (*File, error) {
	if strings.Contains(text, "\x00") {
		return nil, fmt.Errorf("it is not text. A problem file is TOML, like those in examples/")
	}
	table, err := settings.Parse(text)
	if err != nil {
		return nil, err
	}
	file, err := build(table, path)
	if err != nil {
		if line := settings.Line(text, err); line > 0 {
			err = fmt.Errorf("line %d: %w", line, err)
		}
	}
	return file, err
}

func build(table settings.Table, path string) (file *File, err error) {
	var sections struct {
		Problem    settings.Table   `json:"problem"`
		Parameters []settings.Table `json:"parameter"`
		Train      settings.Table   `json:"train"`
	}
	repeated := []string{"matrix", "load", "support", "point_load", "axis", "condition", "field", "output"}
	if err := settings.Assign(&sections, table, repeated...); err != nil {
		return nil, err
	}
	if sections.Problem == nil {
		return nil, fmt.Errorf(`it has no [problem] table. Start with the lines [problem] and kind = "poisson"`)
	}
	kind, _ := sections.Problem["kind"].(string)
	if kinds[kind] == nil {
		hint := suggest.Hint(kind, slices.Sorted(maps.Keys(kinds)))
		return nil, inProblem(fmt.Errorf("kind = %.60q is not known. %s", kind, hint))
	}
	s := &source{folder: filepath.Dir(path), problem: sections.Problem, tables: table}
	s.name = strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	for i, table := range sections.Parameters {
		block, err := s.parseBlock(table)
		if err != nil {
			return nil, inTable("parameter", i, err)
		}
		if err := s.space.Add(block); err != nil {
			return nil, settings.In("parameter", i, err)
		}
	}
	file = &File{}
	if file.Options, err = spec.DefaultOptions().With(sections.Train); err != nil {
		return nil, settings.In("train", 0, err)
	}
	file.Options.Checkpoint, file.Options.Plugin = s.resolve(file.Options.Checkpoint), s.resolve(file.Options.Plugin)
	file.Options.Cases = s.resolve(file.Options.Cases)
	file.Options.Solved, file.Options.CUDAPlugin = s.resolve(file.Options.Solved), s.resolve(file.Options.CUDAPlugin)
	if err := kinds[kind](s, file); err != nil {
		return nil, err
	}
	file.Host.Name, file.Host.Space = s.name, s.space
	return file, nil
}
