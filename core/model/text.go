package model

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

func (n Number) text(format string, factor float64) string {
	if n*0 != 0 {
		return "not measured"
	}
	return fmt.Sprintf(format, factor*float64(n))
}

// Text returns the measures as lines for a person. inferred gives the order of the parameters.
func (a Accuracy) Text(fields, inferred []string) string {
	return aligned(func(w io.Writer) { a.write(w, fields, inferred) })
}

func (a Accuracy) write(w io.Writer, fields, inferred []string) {
	list := func(names []string, errors map[string]Number) string {
		var parts []string
		for _, name := range names {
			parts = append(parts, name+" "+errors[name].text("%.2e", 1))
		}
		return strings.Join(parts, ", ")
	}
	line(w, "forward MNSE", "%s", a.ForwardMNSE.text("%.2e", 1))
	line(w, "forward error", "%s", a.ForwardError.text("%.2e of the variance", 1))
	if len(fields) > 1 {
		line(w, "by field", "%s", list(fields, a.FieldError))
	}
	coverage := a.ForwardCoverage.text("%.1f%%", 100)
	if a.ForwardCoverage*0 == 0 {
		coverage += " within two standard deviations (95.4% is right)"
	}
	line(w, "forward coverage", "%s", coverage)
	if len(inferred) > 0 {
		line(w, "inverse error", "%s", list(inferred, a.InverseError))
		line(w, "inverse coverage", "%s", a.InverseCoverage.text("%.1f%%", 100))
	}
}

// Text returns the description as lines for a person, without the warnings.
func (d Description) Text() string {
	return aligned(func(w io.Writer) {
		line(w, "problem", "%q: %d unknowns, in a basis of %d", d.Name, d.Dofs, d.BasisSize)
		for _, b := range d.Blocks {
			name, role := b.Name, "inferred"
			if b.Size > 0 {
				name = fmt.Sprintf("%s[%d]", b.Name, b.Size)
			}
			if b.Known {
				role = "known"
			}
			line(w, "parameter", "%s: %s(%s, %s), %s", name, b.Prior, numbers(b.A), numbers(b.B), role)
		}
		line(w, "training", "%d steps in %.1f s; stop: %s", d.Steps, d.Seconds, d.Stop)
		if d.Axes == nil {
			line(w, "host's work", "%d calls; %d full solves at the centre and %d held out; %d of %d draws dropped",
				d.HostCalls, d.CentreSolves, d.Solves, d.FailedDraws+d.UnconvergedDraws, d.Draws)
		} else {
			line(w, "mean residual", "%s", d.MeanResidual.text("%.2e", 1))
		}
		if d.Cases > 0 {
			line(w, "measured on", "%s", d.Evidence())
			d.write(w, d.Fields, d.Inferred)
		}
	})
}

// Evidence words what the accuracy was measured on.
func (s Summary) Evidence() string {
	return fmt.Sprintf(map[string]string{
		OnSolves: "%d held-out solves", OnPool: "%d held-out pool entries", OnNothing: "%d cases",
		OnResiduals: "no solved case; an estimate from the residuals of %d draws",
	}[s.MeasuredOn], s.Cases)
}

func numbers(values []float64) string {
	if len(values) == 1 {
		return fmt.Sprint(values[0])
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
