package report

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/table"
)

//go:embed posterior.html
var posteriorLayout string

// PosteriorPage is the report on one case of a posterior.
type PosteriorPage struct {
	infer.Posterior
	index  int
	status model.Status

	values   []marginal // the parameters but for random fields, and then the noise
	fields   []inferredField
	readings []reading
}

// NewPosterior returns the page for one case of a batch.
func NewPosterior(p infer.Posterior, index int) (*PosteriorPage, error) {
	cases := p.Parameters.Cases
	if index < 0 || index >= len(cases) {
		return nil, fault.Argument.Errorf("there is no case %d among the posterior's %d, counted from 0. "+
			"Choose one of them",
			index, len(cases))
	}
	if cases[index] == nil {
		return nil, fault.Argument.Errorf("case %d has no posterior. %s", index, infer.Remedy(model.Invalid, p.Sensors))
	}
	page := &PosteriorPage{Posterior: p, index: index, status: cases[index].Status()}
	page.values, page.fields = marginalsOf(p, index)
	page.readings = readingsOf(p, index)
	return page, nil
}

// PosteriorVerdict returns a line for each status among the cases, with what to do about it.
func PosteriorVerdict(p infer.Posterior) string {
	counts := map[model.Status]int{}
	for _, c := range p.Parameters.Cases {
		if c == nil {
			counts[model.Invalid]++
		} else {
			counts[c.Status()]++
		}
	}
	var lines []string
	for status := model.OK; status <= model.Failing; status++ {
		if counts[status] == 0 {
			continue
		}
		line := fmt.Sprintf("%s: %d of %d cases.", status, counts[status], len(p.Parameters.Cases))
		if remedy := remedyFor(p, status); remedy != "" {
			line += " " + remedy + "."
		}
		lines = append(lines, line)
	}
	if p.Check != nil {
		lines = append(lines, checkFinding(p.Check))
	}
	return strings.Join(lines, "\n")
}

func remedyFor(p infer.Posterior, status model.Status) string {
	if p.Cause != "" {
		return strings.ToUpper(p.Cause[:1]) + p.Cause[1:]
	}
	return infer.Remedy(status, p.Sensors)
}

// checkFinding says how a posterior was held to the host, or is "" if there was none at hand.
func checkFinding(c *model.HostCheck) (text string) {
	switch {
	case c == nil:
		return ""
	case c.Method == model.ByWeights:
		text = fmt.Sprintf("The solver itself weighed %s of the draws, which leaves them worth %s.",
			whole(float64(c.Solves)), whole(math.Round(float64(c.Effective))))
	case c.Method == model.ByError:
		text = fmt.Sprintf("At %d fresh solves the model missed the readings by %.2g times the noise. "+
			"The answer counts its error.", c.Solves, float64(c.ModelError))
	default:
		return "No fresh solve has checked the answer. It counts the model's error as the solved cases show it."
	}
	if shift := float64(c.Shift); !math.IsNaN(shift) {
		text += fmt.Sprintf(" That check moved a mean by at most %.2f standard deviations.", shift)
	}
	return text
}

// Write writes the page.
func (p *PosteriorPage) Write(out io.Writer) error {
	page, err := template.New("page").Parse(layout)
	if err == nil {
		page, err = page.New("posterior").Parse(posteriorLayout)
	}
	if err != nil {
		return err
	}
	m := p.View.Whole()
	sections := []section{p.marginalSection(), p.fieldSection(), p.pairSection(), p.readingSection(), p.chainSection()}
	draws, chains := p.Values(p.Parameters, p.index)
	counts := fmt.Sprintf("Inferred values: %s. Draws: %s, in %d chains.",
		whole(float64(p.Parameters.Width)), whole(float64(draws.Rows)), chains)
	if cases := len(p.Parameters.Cases); cases > 1 {
		counts = fmt.Sprintf("Case %d of %d, counted from 0. %s", p.index, cases, counts)
	}
	warnings := slices.DeleteFunc(m.Summary.Warnings.Texts(), func(text string) bool { return text == p.Cause })
	return page.Execute(out, map[string]any{
		"Name": m.Name, "Counts": counts, "Verdict": p.judge(), "Warnings": warnings,
		"Parameters": p.rows(), "Gradient": gradient(),
		"Sections": slices.DeleteFunc(sections, func(s section) bool { return len(s.Figures) == 0 }),
	})
}

// all returns the marginals of the fields' points too.
func (p *PosteriorPage) all() []marginal {
	all := slices.Clone(p.values)
	for _, field := range p.fields {
		all = append(all, field.points...)
	}
	return all
}

func (p *PosteriorPage) judge() verdict {
	v := verdict{Grade: "poor", Headline: fmt.Sprintf("Do not rely on this posterior: it is %s.", p.status)}
	if p.status == model.OK {
		v = verdict{Grade: "good", Headline: "The sampler has converged, and the model explains the readings."}
	}
	if len(p.readings) == 0 && p.status == model.OK {
		v.Headline = "This posterior was not checked against any readings."
		v.Grade = "doubtful"
	}
	if remedy := remedyFor(p.Posterior, p.status); remedy != "" {
		v.Findings = append(v.Findings, remedy+".")
	}
	fit, doubtful := p.fitFinding()
	if doubtful && p.status == model.OK {
		v.Grade, v.Headline = "doubtful", "The readings scatter more than their noise allows, "+
			"so the intervals may be too narrow."
	}
	v.Findings = append(v.Findings, fit, p.informedFinding(), p.samplerFinding(), checkFinding(p.Check))
	v.Findings = slices.DeleteFunc(v.Findings, func(text string) bool { return text == "" })
	return v
}

func (p *PosteriorPage) informedFinding() string {
	var uninformed, sentences []string
	for _, v := range p.values {
		if !v.informed() {
			uninformed = append(uninformed, v.Name)
		}
	}
	if len(uninformed) > 0 {
		sentences = append(sentences,
			"The readings say next to nothing of "+table.List(uninformed)+": the answer is the prior's.")
	} else if len(p.values) > 0 {
		widest := slices.MaxFunc(p.values, func(a, b marginal) int { return cmp.Compare(a.widthLeft, b.widthLeft) })
		sentences = append(sentences, fmt.Sprintf("The readings say least of %s, which keeps %s of its prior's width.",
			widest.Name, percent(widest.widthLeft)))
	}
	for _, field := range p.fields {
		informed := slices.DeleteFunc(slices.Clone(field.points), func(v marginal) bool { return !v.informed() })
		sentences = append(sentences, fmt.Sprintf("They inform the field %s at %s of its points.",
			field.Name, percent(float64(len(informed))/float64(len(field.points)))))
	}
	return strings.Replace(strings.Join(sentences, " "), "They", "The readings", 1)
}

func (p *PosteriorPage) samplerFinding() string {
	effective, rHat := worstDiagnostics(p.all())
	if math.IsInf(effective, 0) {
		return ""
	}
	return fmt.Sprintf("Each value has at least %s effective draws, and an R-hat of at most %.3f.",
		whole(math.Floor(effective)), rHat)
}

// worstDiagnostics ignores those that are NaN.
func worstDiagnostics(values []marginal) (effective, rHat float64) {
	effective, rHat = math.Inf(1), 0
	for _, v := range values {
		if !math.IsNaN(v.effective + v.rHat) {
			effective, rHat = min(effective, v.effective), max(rHat, v.rHat)
		}
	}
	return effective, rHat
}

// rows returns the cells of the table of parameters.
func (p *PosteriorPage) rows() (rows [][]string) {
	diagnostics := func(values ...marginal) []string {
		if effective, rHat := worstDiagnostics(values); !math.IsInf(effective, 0) {
			return []string{whole(math.Floor(effective)), fmt.Sprintf("%.3f", rHat)}
		}
		return []string{"", ""}
	}
	for _, field := range p.fields {
		var widths []float64
		for _, v := range field.points {
			widths = append(widths, v.widthLeft)
		}
		row := []string{fmt.Sprintf("%s[%d]", field.Name, field.Len()), string(field.Prior) + " field", "", "", "",
			percent(slices.Min(widths)) + " to " + percent(slices.Max(widths))}
		rows = append(rows, append(row, diagnostics(field.points...)...))
	}
	for _, v := range p.values {
		number := func(value float64) string { return within(value, 10*v.std) }
		row := []string{v.Name, v.prior, number(v.mean), within(v.std, v.std), number(v.low) + " to " + number(v.high),
			percent(v.widthLeft)}
		rows = append(rows, append(row, diagnostics(v)...))
	}
	return rows
}
