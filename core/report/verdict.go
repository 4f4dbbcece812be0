package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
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
	case s.Warnings.Has(warning.UnstableSolution{}):
		v.Headline = "This model holds an unstable solution. Check that it is the one you want."
	case (unconfirmed && s.Warnings.Ambiguous()) || s.Warnings.Has(warning.SeveralSolutions{}):
		v.Headline = "This model holds one of several solutions. Check that it is the one you want."
	case unconfirmed:
		v.Headline = "This model looks accurate, but no solved case has confirmed that."
	case calibrate.NarrowBands(&s).Names != nil:
		v.Headline = "This model is accurate, but its error bars are too narrow."
	case s.ForwardCoverage*0 != 0 || s.Cases < calibrate.EnoughCases:
		v.Headline = "This model looks accurate, but too few cases have tested it."
	case tooWide(s):
		v.Headline = "This model is accurate, but its error bars are too wide."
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
	if s.CrossValidated {
		v.Findings = append(v.Findings, unseen(s.Cases))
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

// unseen follows the rule of three: so many draws miss a region of 3 / cases once in twenty runs.
func unseen(cases int) string {
	return fmt.Sprintf("Limits: the model knows only its solves. If the solution does something else in less than "+
		"%.2g%% of the prior, they may all have missed that.", min(300/float64(cases), 99))
}

// tooWide reports whether one standard deviation holds what two should.
func tooWide(s model.Summary) bool {
	const oneDeviation, right = int(1/model.BandStep) - 1, 0.9545
	return s.Record != nil && s.Record.Within.Row(0)[oneDeviation] > right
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
	if text += ". 95.4% is right."; calibrate.NarrowBands(&s).Names != nil || tooWide(s) {
		text += " Fit them to solved cases with pddlvm-query calibrate."
	}
	return text
}

// Beyond this inverse error, a solution has hardly narrowed a parameter's prior.
const untold = 0.5

// identifiability blames the problem only where least squares has failed too, and otherwise the inverse network.
func identifiability(m *model.Model, s model.Summary) string {
	if len(m.InferredInputs) == 0 {
		return "Parameters: none is to be inferred."
	}
	_, measured, _ := warning.Find[warning.PoorInverse](s.Warnings)
	var told, rough, hidden, missed []string
	var worstTold float64
	for _, name := range m.Space.Titles(func(e spec.Entry) bool { return !e.Known && !e.Constant() }) {
		switch miss := float64(s.InverseError[name]); {
		case miss <= calibrate.PoorInverse:
			told, worstTold = append(told, name), max(worstTold, miss)
		case !slices.Contains(measured.Unfound, name):
			missed = append(missed, name)
		case miss <= untold:
			rough = append(rough, name)
		default:
			hidden = append(hidden, name)
		}
	}
	text := "Parameters:"
	say := func(names []string, format string, args ...any) {
		if names != nil {
			text += " " + fmt.Sprintf(format, append([]any{table.List(names)}, args...)...)
		}
	}
	say(told, "%s can be told from %s, typically within %s of the prior's spread.", nounsOf(m).whole,
		percent(math.Sqrt(worstTold)))
	say(rough, "%s can be told only roughly.")
	say(hidden, "%s cannot be told from %s by this model.", nounsOf(m).some)
	say(missed, "The inverse network is far off in %s.")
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
	const most, fewest, enough = 15, 2, 0.5 // queries, and their seconds; the first fills the model's caches
	p, answer := kernel.Vector(m.Space.Declared().Centre()), model.NewAnswer(1, m.Dofs())
	var times []float64
	for len(times) < fewest || (len(times) < most && floats.Sum(times) < enough) {
		began := time.Now()
		_ = m.Forward(p, answer) // the shapes are the model's own
		times = append(times, time.Since(began).Seconds())
	}
	slices.Sort(times)
	return times[(len(times)-1)/2]
}
