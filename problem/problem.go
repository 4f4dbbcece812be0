// Package problem turns a problem file into a built-in host and its options.
//
// It is part of pddlvm's implementation, not of its interface.
package problem

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/fem"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/settings"
	"github.com/pddlvm/pddlvm/internal/suggest"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

const maxBytes = 16 << 20

// File is a parsed problem file.
type File struct {
	Host    *host.Problem
	Options spec.Options
	// Poisson is the host's definition, if the kind is "poisson".
	Poisson *fem.Poisson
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
	var sections struct {
		Problem    settings.Table   `json:"problem"`
		Parameters []settings.Table `json:"parameter"`
		Train      settings.Table   `json:"train"`
	}
	header, _ := table["problem"].(settings.Table)
	if kind, _ := header["kind"].(string); header != nil && kind != "poisson" {
		return nil, fmt.Errorf("[problem]: kind = %q is not known. %s", kind, suggest.Hint(kind, []string{"poisson"}))
	}
	if err := settings.Assign(&sections, table); err != nil {
		return nil, err
	}
	if sections.Problem == nil {
		return nil, fmt.Errorf(`it has no [problem] table. Start with the lines [problem] and kind = "poisson"`)
	}
	var space spec.Space
	for i, table := range sections.Parameters {
		block, err := parseBlock(table)
		if err != nil {
			return nil, fmt.Errorf("[[parameter]] number %d: %w", i+1, err)
		}
		if err := space.Add(block); err != nil {
			return nil, err
		}
	}
	file := &File{}
	if file.Poisson, err = parsePoisson(sections.Problem, &space); err != nil {
		return nil, fmt.Errorf("[problem]: %w", err)
	}
	file.Host = file.Poisson.Host()
	file.Host.Name, file.Host.Space = strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), space

	if file.Options, err = spec.DefaultOptions().With(sections.Train); err != nil {
		return nil, err
	}
	for _, relative := range []*string{&file.Options.Checkpoint, &file.Options.Plugin} {
		if *relative != "" && !filepath.IsAbs(*relative) {
			*relative = filepath.Join(filepath.Dir(path), *relative)
		}
	}
	return file, nil
}

func parseBlock(table settings.Table) (spec.Block, error) {
	var keys struct {
		Name    string    `json:"name"`
		Size    int       `json:"size" min:"1"`
		Prior   string    `json:"prior"`
		Known   bool      `json:"known"`
		Low     []float64 `json:"low"`
		High    []float64 `json:"high"`
		Mean    []float64 `json:"mean"`
		Std     []float64 `json:"std"`
		LogMean []float64 `json:"log_mean"`
		LogStd  []float64 `json:"log_std"`
	}
	if err := settings.Assign(&keys, table); err != nil {
		return spec.Block{}, err
	}
	if keys.Name == "" || keys.Prior == "" {
		return spec.Block{}, fmt.Errorf(`it needs a name and a prior, such as name = "kappa" and prior = "uniform"`)
	}
	block := spec.Block{Name: keys.Name, Size: keys.Size, Prior: spec.Prior(keys.Prior), Known: keys.Known}
	first, second, err := block.Prior.Arguments()
	if err != nil {
		return block, err
	}
	arguments := map[string][]float64{
		"low": keys.Low, "high": keys.High, "mean": keys.Mean, "std": keys.Std, "log_mean": keys.LogMean, "log_std": keys.LogStd,
	}
	for name, values := range arguments {
		if (values != nil) != (name == first || name == second) {
			return block, fmt.Errorf("%q has a %s prior, which takes %s and %s, and no other argument", block.Name, block.Prior, first, second)
		}
	}
	block.A, block.B = arguments[first], arguments[second]
	return block, nil
}
