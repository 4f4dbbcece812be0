package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
)

type verdict struct {
	Grade, Headline string
	Findings        []string
}

// Verdict returns what the page opens with, a line each: the headline, the findings and the warnings.
func Verdict(m *model.Model) string {
	v := judge(m, m.Summary)
	lines := append([]string{v.Headline}, v.Findings...)
	for _, text := range m.Summary.Warnings.Texts() {
		lines = append(lines, text+".")
	}
	return strings.Join(lines, "\n")
}

// Below this share within two standard deviations, error bars are called too narrow.
const leastCoverage = 0.88

func judge(m *model.Model, s model.Summary) verdict {
	v := verdict{Grade: "doubtful"}
	measured := s.Cases > 0 && s.ForwardError*0 == 0
	unconfirmed := s.MeasuredOn != model.OnSolves
	unsound := unconfirmed && s.Warnings.Unsound()
	switch {
	case !measured:
		v.Headline = "This model's accuracy is not known."
	case s.ForwardError > calibrate.PoorForward || s.Warnings.Has(warning.Poor{}) || unsound:
		v.Grade, v.Headline = "poor", "Do not rely on this model yet."
	case unconfirmed && s.Warnings.Ambiguous():
		v.Headline = "This model holds one of several solutions. Check that it is the one you want."
	case unconfirmed:
		v.Headline = "This model looks accurate, but no solved case has confirmed that."
	case s.ForwardCoverage < leastCoverage || s.InverseCoverage < leastCoverage:
		v.Headline = "This model is accurate, but its error bars are too narrow."
	case len(s.Warnings) > 0:
		v.Headline = "This model's " + nounsOf(m).many + " are accurate, but read the warnings."
	case m.Failures != nil:
		v.Grade, v.Headline = "good", "This model can be trusted within its priors, where its solver works."
	default:
		v.Grade, v.Headline = "good", "This model can be trusted within its priors."
	}
	if measured {
		v.Findings = append(v.Findings, accuracy(m, s), coverage(m, s), identifiability(m, s))
	}
	if len(m.Outputs) > 0 {
		v.Findings = append(v.Findings, outputsFinding(m))
	}
	if m.Failures != nil {
		v.Findings = append(v.Findings, "Failures: "+newRegion(m).finding())
	}
	v.Findings = append(v.Findings, cost(s, querySeconds(m)))
	return v
}

func accuracy(m *model.Model, s model.Summary) string {
	if s.OutputsAlone {
		return fmt.Sprintf("Accuracy: in the joint map of all outputs, which inverse queries use, the worst typically "+
			"misses by %s of its variation across the priors (forward_error %.1e). Measured on %s.",
			typicalMiss(s.ForwardError), s.ForwardError, s.Evidence())
	}
	where := ""
	isWorst := func(name string) bool { return s.FieldError[name] == s.ForwardError }
	if worst := slices.IndexFunc(m.Whole().Fields.Names, isWorst); len(s.FieldError) > 1 && worst >= 0 {
		where = fmt.Sprintf(" in its worst field, %q", m.Whole().Fields.Names[worst])
	}
	return fmt.Sprintf("Accuracy: a solution typically misses by %s of its variation across the priors%s "+
		"(forward_error %.1e). Measured on %s.",
		typicalMiss(s.ForwardError), where, s.ForwardError, s.Evidence())
}

func coverage(m *model.Model, s model.Summary) string {
	if s.ForwardCoverage*0 != 0 {
		return "Error bars: the cases are too few, or too alike, to test them."
	}
	text := fmt.Sprintf("Error bars: two standard deviations hold %.1f%% of the %s' values",
		100*s.ForwardCoverage, nounsOf(m).many)
	if s.InverseCoverage*0 == 0 {
		text += fmt.Sprintf(", and %.1f%% of the parameters", 100*s.InverseCoverage)
	}
	if text += ". 95.4% is right."; s.ForwardCoverage < leastCoverage || s.InverseCoverage < leastCoverage {
		text += " Fit them to solved cases with pddlvm-query calibrate."
	}
	return text
}

// Beyond this inverse error, a solution has hardly narrowed a parameter's prior.
const untold = 0.5

func identifiability(m *model.Model, s model.Summary) string {
	var groups [3][]string
	var worstTold float64
	for _, input := range m.InferredInputs {
		name := m.Space.Entries[m.Varying[input]].Name
		switch miss := float64(s.InverseError[name]); {
		case miss <= calibrate.PoorInverse:
			groups[0], worstTold = append(groups[0], name), max(worstTold, miss)
		case miss <= untold:
			groups[1] = append(groups[1], name)
		default:
			groups[2] = append(groups[2], name)
		}
	}
	if len(m.InferredInputs) == 0 {
		return "Parameters: none is to be inferred."
	}
	text := "Parameters:"
	for i, words := range []string{
		"can be told from " + nounsOf(m).whole + ", typically within " + percent(math.Sqrt(worstTold)) +
			" of the prior's spread",
		"can be told only roughly", "cannot be told from " + nounsOf(m).some,
	} {
		if groups[i] != nil {
			text += fmt.Sprintf(" %s %s.", table.List(groups[i]), words)
		}
	}
	return text
}

func cost(s model.Summary, query float64) string {
	text := fmt.Sprintf("Cost: training took %s", duration(s.Seconds))
	made, given := s.Solves+s.CentreSolves, s.GivenSolves()
	if s.HostCalls > 0 {
		text += fmt.Sprintf(", with %s calls to the solver and %s full solves",
			whole(float64(s.HostCalls)), whole(float64(made)))
	} else if made > 0 {
		text += fmt.Sprintf(", with %s full solves", whole(float64(made)))
	}
	if given > 0 {
		text += fmt.Sprintf(". It began with %s solved cases", whole(float64(given)))
	}
	text += fmt.Sprintf(". A query takes %s here", duration(query))
	switch {
	case s.SolveSeconds == 0:
		return text + "."
	case s.SolveSeconds <= query:
		return text + fmt.Sprintf(", and a solve took only %s, so the model saves no time on forward queries.",
			duration(s.SolveSeconds))
	}
	spent := s.Seconds + float64(given)*s.SolveSeconds
	return text + fmt.Sprintf(" and a solve took %s, so the model pays after about %s queries.",
		duration(s.SolveSeconds), whole(rounded(spent/(s.SolveSeconds-query), 2)))
}

// querySeconds returns the median time of a forward query on this machine.
func querySeconds(m *model.Model) float64 {
	p, answer, times := kernel.Vector(m.Space.Centre()), model.NewAnswer(1, m.Dofs()), make([]float64, 15)
	for i := range times {
		began := time.Now()
		_ = m.Forward(p, answer) // the shapes are the model's own
		times[i] = time.Since(began).Seconds()
	}
	slices.Sort(times)
	return times[len(times)/2]
}
