package model

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
)

// Number is a measure that may be missing: NaN here, and null in JSON.
type Number float64

// Missing is the Number that was not measured.
var Missing = Number(math.NaN())

// MarshalJSON writes null for what is not finite.
func (n Number) MarshalJSON() ([]byte, error) {
	if n*0 != 0 {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON reads null as Missing.
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Missing
	return json.Unmarshal(text, (*float64)(n))
}

// Accuracy compares a model with solved cases. docs/summary.md defines each measure.
type Accuracy struct {
	Cases           int               `json:"cases"`
	ForwardMNSE     Number            `json:"forward_mnse"`
	ForwardError    Number            `json:"forward_error"`
	FieldError      map[string]Number `json:"field_error"`
	InverseError    map[string]Number `json:"inverse_error"`
	ForwardCoverage Number            `json:"forward_coverage"`
	InverseCoverage Number            `json:"inverse_coverage"`
	// ErrorByTime is ForwardError at each level, relative to the variance over all times, if there are any.
	ErrorByTime []Number `json:"error_by_time,omitempty"`
	Record      *Record  `json:"-"` // or nil
	// FittedError is InverseError for least squares through the forward map. It is measured only where that is large.
	FittedError map[string]float64 `json:"-"`
}

// What a summary's accuracy was measured on.
const (
	OnSolves    = "solves"
	OnPool      = "pool"
	OnResiduals = "residuals" // an estimate of the solutions, from a collocation problem's residuals
	OnNothing   = "nothing"
)

// Summary says how a model was trained, what that cost, and how good it is.
type Summary struct {
	Stop    string  `json:"stop"`
	Steps   int     `json:"steps"`
	Seconds float64 `json:"seconds"`

	Accuracy
	MeasuredOn string `json:"measured_on"`
	// CrossValidated says that the solves were the model's own, each left out in turn.
	CrossValidated bool              `json:"cross_validated"`
	OutputError    map[string]Number `json:"output_error"`
	OutputCoverage map[string]Number `json:"output_coverage"`
	// OutputsAlone says that the host gave no solution, so that the model's is its outputs, one after another.
	OutputsAlone bool         `json:"outputs_alone,omitzero"`
	Warnings     warning.List `json:"warnings"`

	HostCalls      int64            `json:"host_calls"`
	HostWork       map[string]int64 `json:"host_work"`
	FailedCalls    int64            `json:"failed_calls"`
	Factorizations int64            `json:"factorizations"`
	Solves         int64            `json:"solves"`
	CentreSolves   int64            `json:"centre_solves"`
	FullSolves     int64            `json:"full_solves"` // those two, and the cases that the run was given
	SolveSeconds   float64          `json:"solve_seconds,omitzero"`

	Draws            int `json:"draws"`
	FailedDraws      int `json:"failed_draws"`
	UnconvergedDraws int `json:"unconverged_draws"`
	Pool             int `json:"pool"`
	Emulated         int `json:"emulated"`

	Ranks           int   `json:"ranks"`
	Collectives     int64 `json:"collectives"`
	CollectiveBytes int64 `json:"collective_bytes"`

	MeanResidual Number `json:"mean_residual,omitzero"`

	// HostCheck is that of a model which was made for one posterior. Its accuracy then holds for that region alone.
	HostCheck *HostCheck `json:"host_check,omitempty"`

	BasisError Number       `json:"basis_error"`
	Options    spec.Options `json:"options"`
	Version    string       `json:"version"`
}

// Moment is a point of the training's history: the errors of the best networks on what was held out.
type Moment struct {
	Steps   int    `json:"steps"`
	Solves  int    `json:"solves,omitzero"` // if not 0, Forward is a kernel's cross-validated error after so many
	Forward Number `json:"forward"`
	Inverse Number `json:"inverse"` // 0 if it was not measured
}

// Description is the summary with what the model is: the JSON that users read.
type Description struct {
	Name       string       `json:"name"`
	Dofs       int          `json:"dofs"`
	Times      []float64    `json:"times,omitempty"`
	Complex    bool         `json:"complex"` // Dofs then counts complex unknowns
	Parameters []string     `json:"parameters"`
	Known      []string     `json:"known"`
	Inferred   []string     `json:"inferred"`
	Blocks     []spec.Block `json:"blocks"`
	Fields     []string     `json:"fields"`
	Axes       spec.Grid    `json:"axes,omitempty"`
	// Readings are the names of what a view answers, once it was saved.
	Readings []string `json:"readings,omitempty"`
	// Observed names the readings of the observation network, if there is one.
	Observed   []string       `json:"observed"`
	BasisSize  int            `json:"basis_size"`
	ForwardMap string         `json:"forward_map"`
	Outputs    []OutputHeader `json:"outputs"`
	spec.Numbering
	Summary
	// Warnings stand in the place of the summary's, as texts.
	Warnings     []string       `json:"warnings"`
	WarningCodes []warning.Code `json:"warning_codes"`

	fromSolves     bool
	inferredTitles []string
}

// FromSolves reports whether the forward map was learnt from full solves.
func (p *Parts) FromSolves() bool {
	counted := func(m Moment) bool { return m.Solves > 0 }
	return p.ForwardMap.Form() != spec.Network || slices.ContainsFunc(p.History, counted)
}

// Describe returns the model's description.
func (m *Model) Describe() Description {
	s := m.Summary
	s.FullSolves = max(s.FullSolves, s.Solves+s.CentreSolves) // a file of version 1 has only those
	if s.OutputError == nil {
		s.OutputError, s.OutputCoverage = map[string]Number{}, map[string]Number{}
	}
	var readings []string
	if m.Saved != nil {
		readings = m.readings
	}
	return Description{
		Name: m.Name, Dofs: m.Fields.Unknowns(), Complex: m.Fields.Complex, Times: m.Times(),
		Blocks: m.Space.Blocks, Fields: m.Fields.Names, Axes: m.Grid,
		Parameters: m.Space.Names(spec.All), Known: m.Space.Names(spec.Known), Inferred: m.Space.Names(spec.Inferred),
		Observed: m.Observed(), BasisSize: m.Size(), ForwardMap: m.ForwardMap.Form(), Outputs: m.OutputHeaders(),
		Summary: s, Warnings: s.Warnings.Texts(), WarningCodes: s.Warnings.Codes(), fromSolves: m.FromSolves(),
		inferredTitles: m.Space.Titles(spec.Inferred),
		Readings:       readings,
		Numbering:      m.Numbering,
	}
}
