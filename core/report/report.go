// Package report writes the page that says whether a model can be trusted: one HTML file, with no
// script and nothing to fetch.
//
// It is part of pddlvm's implementation, not of its interface.
package report

import (
	"cmp"
	_ "embed"
	"html/template"
	"io"
	"slices"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

//go:embed page.html
var layout string

// Page is the report on a model: by what it measured in training, or by the solved cases that are added.
type Page struct {
	model  *model.Model
	scorer *calibrate.Scorer
	shown  calibrate.Cases // the first solved cases
}

// New starts a page with no solved cases.
func New(m *model.Model) (*Page, error) {
	if m != m.Whole() || m.Saved != nil || m.Fields.Rows.Partial() {
		return nil, fault.Argument.Errorf("a report needs the whole model, not a view or some rows. " +
			"Load its file whole")
	}
	return &Page{model: m, scorer: calibrate.NewScorer(m)}, nil
}

// Add scores the model on more solved cases, in the user's values.
func (p *Page) Add(cases calibrate.Cases) error {
	err := cmp.Or(model.CheckWidth("the parameters", cases.P.Cols, p.model.Space.Width()),
		model.CheckWidth("the solution", cases.U.Cols, p.model.Dofs()))
	if err != nil {
		return err
	}
	for i := range cases.Len() {
		if !kernel.Finite(cases.P.Row(i)) || !kernel.Finite(cases.U.Row(i)) {
			return fault.Argument.Errorf("case %d of %d has a value that is missing or not finite. Mend or remove it",
				i+1, cases.Len())
		}
		if p.shown.Len() < shownCases {
			p.shown.Append(calibrate.Cases{P: cases.P.Slice(i, i+1), U: cases.U.Slice(i, i+1)})
		}
	}
	return p.scorer.Add(cases.InEntries(&p.model.Space))
}

// section is a heading with its plots. One with none says why in its text, and an empty one is left out.
type section struct {
	ID, Title, Text string
	Figures         []figure
}

// figure is a chart, or a picture with the ends of its colour scale.
type figure struct {
	Caption   string
	Chart     template.HTML
	Picture   template.URL
	Low, High string
}

// Write writes the page.
func (p *Page) Write(out io.Writer) error {
	m, summary := p.model, p.model.Summary
	if p.shown.Len() > 0 {
		summary = calibrate.Remeasured(m, p.scorer.Accuracy())
	}
	solutions, err := lastSolutions(m, p.shown)
	if err != nil {
		return err
	}
	overTime, err := timeSection(m, summary, p.shown)
	if err != nil {
		return err
	}
	fields, err := randomFieldSection(m, p.shown)
	if err != nil {
		return err
	}
	indices, description := sobolIndices(m), m.Describe()
	shares := varianceShares(m, indices)
	description.Summary = summary
	page, err := template.New("page").Parse(layout)
	if err != nil {
		return err
	}
	sections := []section{
		solvesSection(m), historySection(m), failureSection(m, summary.Record), overTime, solutions, fields,
		inverseSection(m, summary), calibrationSection(m, summary), rangeSection(m, summary, shares),
		shareSection(m, indices),
	}
	return page.Execute(out, map[string]any{
		"Model": description, "Verdict": judge(m, summary),
		"Parameters": parameterRows(m, summary, shares), "Gradient": gradient(),
		"Outputs": outputRows(m), "Sections": slices.DeleteFunc(sections, func(s section) bool { return s.ID == "" }),
	})
}
