// Package tables reads and writes the tables of the two commands.
//
// It is part of pddlvm's implementation, not of its interface.
package tables

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
)

// Columns are those to read: some parameters, and then values of the solution or readings.
type Columns struct {
	Parameters, Values []string
	Optional           table.Optional
	Hints              table.Hints
	// Dofs is the length of a solution, or 0 if that is not known.
	Dofs int
	// Complex says that the solution's values go in pairs.
	Complex bool
	// Space and Outputs name the parameters and the outputs, which are never taken for labels.
	Space   *spec.Space
	Outputs []string
	// Solved says that the values are the results of solves. A row with none is a solve that failed, and is skipped.
	Solved bool
	Titles Titles
}

// Hints returns those of the flags --sheet and --column, for a table and the files that go with it.
func Hints(sheet string, columns []string, path string, others ...string) (table.Hints, error) {
	hints, err := table.NewHints(sheet, columns)
	if err != nil {
		return hints, cli.Misuse("%v", err)
	}
	if sheet != "" && path != "" && slices.Contains(others, path) {
		return hints, cli.Misuse("%s is given twice, and --sheet would choose the same sheet for both. "+
			"Save one of them in a file of its own", path)
	}
	return hints, nil
}

// Source is a table that is read a batch at a time.
type Source struct {
	*table.Reader
	Columns
	carried []table.Column // the unused columns that an answer repeats
	labels  [][]string     // their cells, for each row of the batch
	failed  int            // the rows that were skipped
	only    []float64      // the one case that a whole file has been read as, or nil
}

// With opens a table, and passes it to use.
func With(path string, c Columns, use func(*Source) error) error {
	reader, err := c.Hints.Open(path, slices.Concat(c.Parameters, c.Values), c.Optional)
	if err != nil {
		return err
	}
	defer reader.Close()
	if beyond := spec.ValueName("u", c.Dofs, c.Complex); c.wholeSolution() && !reader.Lacks(beyond) {
		return OtherMesh(reader.Name, beyond, c.Dofs/spec.PartsOf(c.Complex))
	}
	return use(&Source{Reader: reader, Columns: c})
}

func (c Columns) wholeSolution() bool { return c.Dofs > 0 && len(c.Values) == c.Dofs }

// OtherMesh refuses a table with a column beyond the end of the solution.
func OtherMesh(file, column string, unknowns int) error {
	return fmt.Errorf("%s has a column %s, but the model's solution ends at u_%d. "+
		"Its solutions are from another mesh", file, column, unknowns-1)
}

// OutputPattern returns the expression that the columns of some outputs match, in small letters.
func OutputPattern(outputs []string) string {
	var names []string
	for _, name := range outputs {
		names = append(names, regexp.QuoteMeta(strings.ToLower(name)))
	}
	return "(" + strings.Join(names, "|") + ")(_[0-9]+)?"
}

var (
	answerName   = regexp.MustCompile(`^([uy]_[0-9]+(_re|_im)?|du_[0-9]+(_re|_im)?/d.*|status)$`)
	answerEnding = regexp.MustCompile(`_(std|low|high|error)$`)
)

// carry chooses the labels of an answer with those names, and returns their titles. A column that is
// the model's own, as in a table of solved cases or an earlier answer, is no label.
func (s *Source) carry(names []string) (titles []string) {
	own := map[string]bool{}
	for _, name := range slices.Concat(s.Space.Names(spec.All), names) {
		own[strings.ToLower(name)] = true
	}
	outputName := regexp.MustCompile("^(" + OutputPattern(s.Outputs) + "|d" + OutputPattern(s.Outputs) + "/d.*)$")
	taken := func(name string) bool {
		stem := answerEnding.ReplaceAllString(name, "")
		ofOutput := s.Outputs != nil && (outputName.MatchString(name) || outputName.MatchString(stem))
		return name == "" || own[name] || own[stem] || answerName.MatchString(stem) || ofOutput
	}
	s.carried = nil
	for _, column := range s.Unused {
		if !column.Is(taken) {
			s.carried, titles = append(s.carried, column), append(titles, column.Title)
		}
	}
	return titles
}

// Warn names the unused columns of a file that was read whole, and gives the notes on its rows.
func Warn(file string, titles table.Titles) {
	warnUnused(file, titles.Unused)
	warnNotes(file, titles.Notes)
}

func warnNotes(file string, notes table.Notes) {
	if notes.Units != "" {
		cli.Warn(fmt.Sprintf("%s has units (%s). They are never converted: each number is taken as it stands",
			file, notes.Units))
	}
	if notes.Skipped != "" {
		cli.Warn(fmt.Sprintf("Rows of %s that were skipped: %s", file, notes.Skipped))
	}
	if notes.Doubt != "" {
		cli.Warn(file + ": " + notes.Doubt)
	}
}

// warnUnused names the unused columns of a file. Those that are carried are some of them, in order.
func warnUnused(file string, unused []table.Column, carried ...table.Column) {
	var copied, dropped []string
	for _, column := range unused {
		switch {
		case len(copied) < len(carried) && column == carried[len(copied)]:
			copied = append(copied, table.Printable(column.Title))
		case column.Title == "":
			dropped = append(dropped, fmt.Sprintf("column %d, which has no title", column.Index+1))
		default:
			dropped = append(dropped, table.Printable(column.Title))
		}
	}
	if copied != nil {
		cli.Warn(fmt.Sprintf("These columns of %s are not used, and are copied to the answer as text: %s",
			file, table.List(copied)))
	}
	if dropped != nil {
		cli.Warn(fmt.Sprintf("These columns of %s are not used: %s", file, table.List(dropped)))
	}
}

// readCase reads the next row that is not a failed solve.
func (s *Source) readCase(row []float64) error {
	present := func(value float64) bool { return !math.IsNaN(value) }
	for {
		if err := s.Read(row); err != nil || !s.Solved || slices.ContainsFunc(row[len(s.Parameters):], present) {
			return err
		}
		s.failed++
	}
}

func (s *Source) warnFailed() {
	if s.failed > 0 {
		cli.Warn(fmt.Sprintf("Rows of %s that have no result, and are left out: %d", s.Name, s.failed))
	}
}

// Each passes every batch to use, as its parameters and its other values. If whole, it refuses a missing value.
func (s *Source) Each(whole bool, use func(p, u model.Batch) error) error {
	if s.only != nil {
		s.labels = make([][]string, 1)
		return use(kernel.Vector(s.only[:len(s.Parameters)]), kernel.Vector(s.only[len(s.Parameters):]))
	}
	warnUnused(s.Name, s.Unused, s.carried...)
	defer func() { warnNotes(s.Name, s.Notes()) }()
	names := slices.Concat(s.Parameters, s.Values, s.Extra)
	batch := kernel.New[float64](min(max((1<<18)/max(s.Dofs, 1), 1), 256), len(names))
	s.labels = make([][]string, batch.Rows)
	defer s.warnFailed()
	for total := 0; ; {
		var count int
		var err error
		for ; count < batch.Rows; count++ {
			if err = s.readCase(batch.Row(count)); err != nil {
				break
			}
			s.labels[count] = s.labels[count][:0]
			for _, column := range s.carried {
				s.labels[count] = append(s.labels[count], s.Cell(column))
			}
			if at := kernel.FirstNonFinite(batch.Row(count)); whole && at >= 0 {
				return fmt.Errorf("%s: line %d, column %s is missing or not finite, but whole cases are needed. "+
					"Mend or remove that row", s.Name, s.Line(), names[at])
			}
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		total += count
		if total == 0 && s.failed > 0 {
			return fmt.Errorf("%s has no row with a result. Give cases that were solved", s.Name)
		} else if total == 0 {
			return fmt.Errorf("%s has a header, but no cases. Put one on each row below it", s.Name)
		}
		rows := batch.Slice(0, count)
		given := rows.Columns(0, len(s.Parameters))
		if useErr := use(given, rows.Columns(len(s.Parameters), rows.Cols)); useErr != nil || err != nil {
			return useErr
		}
	}
}
