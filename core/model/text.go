package model

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/pddlvm/pddlvm/core/spec"
)

func (n Number) text(format string, factor float64) string {
	if n*0 != 0 {
		return "not measured"
	}
	return fmt.Sprintf(format, factor*float64(n))
}

// Measures are those of a solution, of the inferred parameters and of the outputs, with the names in their order.
type Measures struct {
	Accuracy
	// Fields is empty if no solution was measured, and Inferred if no inverse query was.
	Fields, Inferred []string

	Outputs                     []OutputHeader
	OutputError, OutputCoverage map[string]Number
}

// Text returns the measures as lines for a person.
func (a Measures) Text() string { return aligned(a.write) }

func (a Measures) write(w io.Writer) {
	if len(a.Fields) > 0 {
		a.writeForward(w)
	}
	if len(a.Inferred) > 0 {
		line(w, "inverse error", "%s", errorList(a.Inferred, a.InverseError))
		line(w, "inverse coverage", "%s", a.InverseCoverage.text("%.1f%%", 100))
	}
	for _, o := range a.Outputs {
		line(w, "output", "%s: error %s; coverage %s", o.Title(),
			a.OutputError[o.Name].text("%.2e of the variance", 1), a.OutputCoverage[o.Name].text("%.1f%%", 100))
	}
}

func (a Measures) writeForward(w io.Writer) {
	line(w, "forward MNSE", "%s", a.ForwardMNSE.text("%.2e", 1))
	line(w, "forward error", "%s", a.ForwardError.text("%.2e of the variance", 1))
	if len(a.Fields) > 1 {
		line(w, "by field", "%s", errorList(a.Fields, a.FieldError))
	}
	coverage := a.ForwardCoverage.text("%.1f%%", 100)
	if a.ForwardCoverage*0 == 0 {
		coverage += " within two standard deviations (95.4% is right)"
	}
	line(w, "forward coverage", "%s", coverage)
}

func errorList(names []string, errors map[string]Number) string {
	const most = 32
	var parts []string
	if len(names) > most {
		byError := func(a, b string) int { return cmp.Compare(errors[a], errors[b]) }
		names = slices.SortedStableFunc(slices.Values(names), byError)
		best, median, worst := names[0], names[len(names)/2], names[len(names)-1]
		return fmt.Sprintf("best %s, median %s, worst %s, of %d", errorList([]string{best}, errors),
			errors[median].text("%.2e", 1), errorList([]string{worst}, errors), len(names))
	}
	for _, name := range names {
		parts = append(parts, name+" "+errors[name].text("%.2e", 1))
	}
	return strings.Join(parts, ", ")
}

// Title returns the output's name, with its size if it has several values.
func (h OutputHeader) Title() string {
	if h.Size == 1 {
		return h.Name
	}
	return fmt.Sprintf("%s[%d]", h.Name, h.Size)
}

// Text returns the description as lines for a person, without the warnings.
func (d Description) Text() string {
	return aligned(func(w io.Writer) {
		d.writeProblem(w)
		d.writeWork(w)
		measures := Measures{Outputs: d.Outputs, OutputError: d.OutputError, OutputCoverage: d.OutputCoverage}
		if d.Cases > 0 {
			line(w, "measured on", "%s", d.Evidence())
			measures.Accuracy, measures.Inferred = d.Accuracy, d.inferredTitles
		}
		if d.Cases > 0 && (!d.OutputsAlone || len(d.Outputs) == 0) {
			measures.Fields = d.Fields
		}
		measures.write(w)
		if len(d.Outputs) > 0 && !d.CrossValidated {
			line(w, "outputs measured on", "the solves of the training, cross-validated")
		}
	})
}

func (d Description) writeProblem(w io.Writer) {
	if d.OutputsAlone {
		line(w, "problem", "%q: outputs alone, with no solution", d.Name)
	} else if last := len(d.Times) - 1; last >= 0 {
		line(w, "problem", "%q: %d unknowns at %d times from %g to %g, in a basis of %d",
			d.Name, d.Dofs, len(d.Times), d.Times[0], d.Times[last], d.BasisSize)
	} else {
		kind := ""
		if d.Complex {
			kind = "complex "
		}
		line(w, "problem", "%q: %d %sunknowns, in a basis of %d", d.Name, d.Dofs, kind, d.BasisSize)
	}
	if d.Readings != nil {
		const most = 12
		names := strings.Join(d.Readings[:min(len(d.Readings), most)], ", ")
		if len(d.Readings) > most {
			names += ", ..."
		}
		line(w, "view", "%s; the measures below are those of the model that it was made from", names)
	}
	if d.Nodes != nil {
		line(w, "unknowns", "%s", d.Sketch())
	}
	for _, b := range d.Blocks {
		name, role := b.Name, "inferred"
		if b.Size > 0 {
			name = fmt.Sprintf("%s[%d]", b.Name, b.Size)
		}
		if b.Known {
			role = "known"
		}
		line(w, "parameter", "%s: %s, %s", name, PriorText(b), role)
	}
}

func (d Description) writeWork(w io.Writer) {
	line(w, "forward map", "%s", d.ForwardMap)
	switch {
	case d.ForwardMap == spec.Network:
		line(w, "training", "%d steps in %.1f s; stop: %s", d.Steps, d.Seconds, d.Stop)
	case d.Steps > 0:
		line(w, "training", "%.1f s, with %d steps of the inverse network; stop: %s", d.Seconds, d.Steps, d.Stop)
	default:
		line(w, "training", "%.1f s; stop: %s", d.Seconds, d.Stop)
	}
	dropped := d.FailedDraws + d.UnconvergedDraws
	switch {
	case d.Axes != nil:
		line(w, "mean residual", "%s", d.MeanResidual.text("%.2e", 1))
	case d.fromSolves:
		line(w, "full solves", "%s", d.solvesText(dropped))
	default:
		line(w, "host's work", "%d calls; %d full solves at the centre and %d held out; %d of %d draws dropped",
			d.HostCalls, d.CentreSolves, d.Solves, dropped, d.Draws)
	}
}

func (s Summary) solvesText(failed int) string {
	text := fmt.Sprint(s.FullSolves)
	if given := s.GivenSolves(); given > 0 {
		text += fmt.Sprintf("; %d were there before the run", given)
	}
	if failed > 0 {
		text += fmt.Sprintf("; %d failed", failed)
	}
	if s.SolveSeconds > 0 {
		text += fmt.Sprintf("; a solve takes %.3g s", s.SolveSeconds)
	}
	return text
}

// GivenSolves returns how many of the full solves the run began with.
func (s Summary) GivenSolves() int64 { return max(s.FullSolves-s.Solves-s.CentreSolves, 0) }

// Evidence words what the accuracy was measured on.
func (s Summary) Evidence() string {
	if s.CrossValidated {
		return fmt.Sprintf("%d of its own solves, cross-validated", s.Cases)
	}
	return fmt.Sprintf(map[string]string{
		OnSolves: "%d held-out solves", OnPool: "%d held-out pool entries", OnNothing: "%d cases",
		OnResiduals: "no solved case; an estimate from the residuals of %d draws",
	}[s.MeasuredOn], s.Cases)
}

// PriorText words the prior of a block.
func PriorText(b spec.Block) string {
	if b.Prior == spec.Quantiles {
		return fmt.Sprintf("a table of %d quantiles", len(b.A))
	}
	text := fmt.Sprintf("%s(%s, %s)", b.Prior, numbers(b.A), numbers(b.B))
	switch {
	case b.Periodic:
		return "periodic " + text
	case b.IsField():
		return fmt.Sprintf("%s field of length %s and smoothness %g; %d modes keep %.2f%% of its variance",
			text, numbers(b.Joint.Length), b.Joint.Smoothness, b.Joint.Modes, 100*b.Joint.VarianceKept)
	case b.Joint != nil:
		return "correlated " + text
	}
	return text
}

func numbers(values []float64) string {
	const most = 16
	if len(values) == 1 {
		return fmt.Sprint(values[0])
	}
	if len(values) > most {
		return fmt.Sprintf("%.4g to %.4g", slices.Min(values), slices.Max(values))
	}
	return fmt.Sprint(values)
}

func line(w io.Writer, label, format string, args ...any) {
	_, _ = fmt.Fprintf(w, label+"\t"+format+"\n", args...) // w is in memory
}

func aligned(write func(io.Writer)) string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	write(w)
	_ = w.Flush()
	return text.String()
}
