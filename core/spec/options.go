package spec

import (
	"cmp"
	"fmt"
	"maps"
	"os"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// Options are the keys of a problem file's [train] table, described in docs/options.md.
// A number left at zero is chosen automatically.
type Options struct {
	Seed    int64   `json:"seed"`
	Steps   int     `json:"steps" min:"1" max:"1e12"`
	Seconds float64 `json:"seconds" above:"0" max:"1e9"`
	// Tolerance is the forward_error at which training stops.
	Tolerance float64 `json:"tolerance" above:"0" max:"1"`

	Threads    int    `json:"threads" min:"1" max:"4096"`
	Device     string `json:"device"`
	Plugin     string `json:"plugin"`
	CUDAPlugin string `json:"cuda_plugin,omitempty"`
	Check      bool   `json:"check"`

	Checkpoint        string  `json:"checkpoint"`
	CheckpointSeconds float64 `json:"checkpoint_seconds" min:"0" max:"1e9"`
	Resume            bool    `json:"resume"`

	// MaxSolves bounds the full solves of the whole run, those in Cases included.
	MaxSolves  int    `json:"max_solves" min:"2" max:"1e6"`
	Cases      string `json:"cases"`
	ForwardMap string `json:"forward_map" choices:"auto network kernel equations"`

	Basis          string `json:"basis" choices:"grown chebyshev"`
	BasisSize      int    `json:"basis_size" min:"1" max:"2048"`
	ChebyshevTerms int    `json:"chebyshev_terms" min:"1" max:"512"`

	Estimator    string  `json:"estimator" choices:"pooled direct"`
	Pool         int     `json:"pool" min:"16" max:"1e7"`
	Eps          float64 `json:"eps" min:"1e-15" max:"1e15"`
	Precondition bool    `json:"precondition"`
	Scale        bool    `json:"scale"`

	Points   int    `json:"points" min:"8" max:"65536"`
	Sampling string `json:"sampling" choices:"fresh grid"`
	Beta     string `json:"beta" choices:"dense convolutional"`

	Width      int    `json:"width" min:"1" max:"4096"`
	Depth      int    `json:"depth" min:"1" max:"16"`
	Covariance string `json:"covariance" choices:"full diagonal"`
	Polish     string `json:"polish" choices:"auto always never"`

	Optimizer    string  `json:"optimizer" choices:"soap adam"`
	Batch        int     `json:"batch" min:"1" max:"16384"`
	LearningRate float64 `json:"learning_rate" above:"0" max:"1e30"`
	Halvings     int     `json:"halvings" min:"0" max:"100"`

	Calibration string `json:"calibration" choices:"solves none"`
	Solves      int    `json:"solves" min:"2" max:"1e5"`
	Solved      string `json:"solved"`

	// Sheet and Columns say how to read the tables in Cases and Solved. Each column is NAME=TITLE.
	Sheet   string   `json:"sheet,omitempty"`
	Columns []string `json:"columns,omitempty"`
}

// DefaultOptions returns the options of a problem that sets none.
func DefaultOptions() Options {
	return Options{
		Device: cmp.Or(os.Getenv("PDDLVM_DEVICE"), CPU), Check: true, CheckpointSeconds: 5,
		ForwardMap: Auto, Basis: "grown", BasisSize: 128, ChebyshevTerms: 10,
		Estimator: "pooled", Precondition: true, Scale: true,
		Sampling: "fresh", Beta: "dense",
		Covariance: "full", Polish: Auto,
		Optimizer: "soap", Calibration: "solves",
	}
}

// Hidden returns the width and the depth of a network that has no reason for others.
func (o Options) Hidden() (width, depth int) { return cmp.Or(o.Width, 64), cmp.Or(o.Depth, 4) }

// Direct reports whether the estimator is the paper's Algorithm 1.
func (o Options) Direct() bool { return o.Estimator == "direct" }

// The values of forward_map.
const (
	Network   = "network"
	Kernel    = "kernel"
	Equations = "equations"
)

// The values of polish, beside Auto.
const (
	Always = "always"
	Never  = "never"
)

// NetworkOption returns the key of an option that only the network can follow, or nothing.
func (o Options) NetworkOption() string {
	usual := DefaultOptions()
	for _, option := range []struct {
		key string
		set bool
	}{
		{"steps", o.Steps > 0}, {"width", o.Width > 0}, {"depth", o.Depth > 0}, {"batch", o.Batch > 0},
		{"estimator", o.Estimator != usual.Estimator}, {"optimizer", o.Optimizer != usual.Optimizer},
		{"learning_rate", o.LearningRate > 0}, {"halvings", o.Halvings > 0}, {"eps", o.Eps > 0},
		{"pool", o.Pool > 0}, {"calibration", o.Calibration != usual.Calibration}, {"basis", o.Basis != usual.Basis},
	} {
		if option.set {
			return option.key
		}
	}
	return ""
}

// With returns the options with the keys of table set. A table that gives steps or seconds
// replaces the whole budget, so that --steps on a file with seconds is still repeatable.
func (o Options) With(table settings.Table) (Options, error) {
	if table["steps"] != nil || table["seconds"] != nil {
		o.Steps, o.Seconds = 0, 0
	}
	if err := settings.Assign(&o, table); err != nil {
		return o, fmt.Errorf("options: %w", err)
	}
	if _, _, err := ParseDevice(o.Device); err != nil && table["device"] != nil {
		return o, err
	}
	return o, nil
}

// WithText is With for TOML text, whose keys may stand under a [train] line.
func (o Options) WithText(text string) (Options, error) {
	table, err := settings.Parse(text)
	if err != nil {
		return o, fmt.Errorf("options: %w", err)
	}
	if train, ok := table["train"].(settings.Table); ok {
		delete(table, "train")
		maps.Copy(table, train)
	}
	return o.With(table)
}

// Validate refuses options that contradict each other, or that mean nothing for the kind of problem.
func (o Options) Validate(collocation bool) error {
	usual, notNetwork := DefaultOptions(), o.ForwardMap == Kernel || o.ForwardMap == Equations
	if _, _, err := ParseDevice(o.Device); err != nil {
		return err
	}
	switch {
	case !collocation && (o.Points > 0 || o.Sampling != usual.Sampling || o.Beta != usual.Beta):
		return fault.Argument.Errorf("options: points, sampling and beta are for a collocation problem. Leave them out")
	case collocation && (o.Basis != usual.Basis || o.BasisSize != usual.BasisSize ||
		o.ChebyshevTerms != usual.ChebyshevTerms || o.Pool > 0 || o.Solves > 0 || !o.Precondition || !o.Scale):
		return fault.Argument.Errorf("options: a collocation problem has no host. " +
			"Leave out basis, basis_size, chebyshev_terms, pool, solves, precondition and scale")
	case collocation && (o.MaxSolves > 0 || o.Cases != "" || notNetwork || o.Polish == Always):
		return fault.Argument.Errorf(`options: a collocation problem makes no solves. ` +
			`Leave out max_solves, cases, forward_map and polish`)
	case notNetwork && o.NetworkOption() != "":
		return fault.Argument.Errorf("options: %s is for the network, but forward_map is %q. Leave out one",
			o.NetworkOption(), o.ForwardMap)
	case o.Solved != "" && (o.Solves > 0 || o.Calibration == "none"):
		return fault.Argument.Errorf("options: the table in solved takes the place of held-out solves. " +
			"Leave out solves and calibration")
	case (o.Sheet != "" || len(o.Columns) > 0) && o.Cases == "" && o.Solved == "":
		return fault.Argument.Errorf("options: sheet and columns are for a table in cases or solved. Leave them out")
	case o.Resume && o.Checkpoint == "":
		return fault.Argument.Errorf("options: resume = true needs checkpoint, the path of the file to resume from")
	case !o.Direct() && (!o.Precondition || !o.Scale):
		return fault.Argument.Errorf(`options: the pooled estimator always preconditions and scales. ` +
			`Leave out precondition and scale, or set estimator = "direct"`)
	case !o.Scale && o.Basis != "chebyshev":
		return fault.Argument.Errorf(`options: a grown basis is always scaled. ` +
			`Leave out scale, or set basis = "chebyshev"`)
	case o.Direct() && o.Pool > 0:
		return fault.Argument.Errorf("options: the direct estimator has no pool. Leave out pool")
	case o.Direct() && o.Tolerance > 0 && !collocation:
		return fault.Argument.Errorf("options: the direct estimator holds nothing out, so it cannot tell when the " +
			"tolerance is reached. Give steps or seconds in its place")
	case o.Calibration == "none" && o.Solves > 0:
		return fault.Argument.Errorf(`options: calibration = "none" makes no solves. Leave out solves`)
	}
	return nil
}
