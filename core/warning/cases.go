package warning

import (
	"fmt"
	"strings"

	"github.com/pddlvm/pddlvm/internal/table"
)

// The warnings about solved cases, and about their sources.

// DroppedCases counts the given cases that could not be used.
type DroppedCases struct {
	Of, NotFinite, Repeated, Outside int
	Conflicting                      int // of the repeated ones, those with another solution
}

func (DroppedCases) Code() Code { return "dropped_cases" }
func (w DroppedCases) Text() string {
	var causes []string
	add := func(count int, cause string) {
		if count > 0 {
			causes = append(causes, fmt.Sprint(count, " ", cause))
		}
	}
	add(w.NotFinite, "with a value that is missing or not finite")
	add(w.Repeated-w.Conflicting, "repeated")
	add(w.Conflicting, "repeated with another solution, of which the first was kept")
	add(w.Outside, "outside the priors")
	return fmt.Sprintf("%d of the %d given cases were left out: %s. Mend or remove them, and check the priors",
		w.NotFinite+w.Repeated+w.Outside, w.Of, strings.Join(causes, "; "))
}

// IncompleteCases counts the given cases that lack an output, of a host that has nothing else.
type IncompleteCases struct{ Cases int }

func (IncompleteCases) Code() Code { return "incomplete_cases" }
func (w IncompleteCases) Text() string {
	return fmt.Sprintf("%d given cases were left out, since they lack one of the outputs. "+
		"To solve them again, give cases another folder", w.Cases)
}

// DamagedCases names the files of a store that could not be read.
type DamagedCases struct{ Files []string }

func (DamagedCases) Code() Code { return "damaged_cases" }
func (w DamagedCases) Text() string {
	return fmt.Sprintf("%d stored cases are damaged, and were left out: %s. Restore those files, or delete them",
		len(w.Files), firstFew(w.Files))
}

// DoubtfulTable is a table of cases whose numbers may have been misread.
type DoubtfulTable struct{ Doubt string }

func (DoubtfulTable) Code() Code     { return "doubtful_table" }
func (w DoubtfulTable) Text() string { return "in the table of cases, " + w.Doubt }

// SkippedRows counts the rows that were no cases, in the table of an option.
type SkippedRows struct{ Option, Rows string }

func (SkippedRows) Code() Code { return "skipped_rows" }
func (w SkippedRows) Text() string {
	return fmt.Sprintf("rows of the table in %s were skipped: %s", w.Option, w.Rows)
}

// TableUnits lists the units that the table of an option gives.
type TableUnits struct{ Option, Units string }

func (TableUnits) Code() Code { return "table_units" }
func (w TableUnits) Text() string {
	return fmt.Sprintf("the table in %s has units (%s), which are never converted. Check that they are the problem's",
		w.Option, w.Units)
}

// OfTable returns the warnings that the notes on an option's table call for.
func OfTable(option string, notes table.Notes) (l List) {
	l.Add(notes.Doubt != "", DoubtfulTable{Doubt: notes.Doubt})
	l.Add(notes.Skipped != "", SkippedRows{Option: option, Rows: notes.Skipped})
	l.Add(notes.Units != "", TableUnits{Option: option, Units: notes.Units})
	return l
}

// UnusedColumns names the columns of a table of cases that the problem has no use for.
type UnusedColumns struct{ Titles []string }

func (UnusedColumns) Code() Code { return "unused_columns" }
func (w UnusedColumns) Text() string {
	return fmt.Sprintf("the table of cases has columns that were not used: %s. Check their spelling, or remove them",
		firstFew(w.Titles))
}

func firstFew(texts []string) string {
	const most = 5
	if len(texts) > most {
		return fmt.Sprintf("%s and %d more", firstFew(texts[:most]), len(texts)-most)
	}
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = fmt.Sprintf("%.80q", text)
	}
	return strings.Join(quoted, ", ")
}

// ResidualUnused is a residual that disagrees with the host's own solutions, or fails at them.
type ResidualUnused struct{ Cause string }

func (ResidualUnused) Code() Code { return "residual_unused" }
func (w ResidualUnused) Text() string {
	return fmt.Sprintf("the residual disagrees with the host's own solutions, and was not used: %s. "+
		"Check that both state the same problem, and that the solver converges tightly", w.Cause)
}

// PoorOutput names the outputs whose errors are large.
type PoorOutput struct {
	Names  []string
	Errors []float64
}

func (PoorOutput) Code() Code { return "poor_output" }
func (w PoorOutput) Text() string {
	return "the error, relative to the variance, is large for the outputs " + withErrors(w.Names, w.Errors) +
		". Give more solves, or smooth an output that jumps or has kinks"
}

// LackingOutput is an output that some solved cases have no value of.
type LackingOutput struct {
	Name           string
	Lacking, Cases int
	Omitted        bool // too few have one
}

func (LackingOutput) Code() Code { return "lacking_output" }
func (w LackingOutput) Text() string {
	outcome := "It was learnt from the others, and is a guess near those"
	if w.Omitted {
		outcome = "The model does not have it"
	}
	return fmt.Sprintf("the output %q failed, or was missing, in %d of %d solved cases. %s",
		w.Name, w.Lacking, w.Cases, outcome)
}
