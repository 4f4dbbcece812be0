// Package tables reads and writes the tables of the two commands.
//
// It is part of pddlvm's implementation, not of its interface.
package tables

import (
	"errors"
	"fmt"
	"io"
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
	// Dofs is the length of a solution.
	Dofs int
	// Space names the parameters, which are never taken for labels.
	Space *spec.Space
}

// Source is a table that is read a batch at a time.
type Source struct {
	*table.Reader
	Columns
	carried []table.Column // the unused columns that an answer repeats
	labels  [][]string     // their cells, for each row of the batch
}

// With opens a table, and passes it to use.
func With(path string, c Columns, use func(*Source) error) error {
	reader, err := table.Open(path, slices.Concat(c.Parameters, c.Values), c.Optional)
	if err != nil {
		return err
	}
	defer reader.Close()
	if beyond := fmt.Sprintf("u_%d", c.Dofs); len(c.Values) == c.Dofs && !reader.Lacks(beyond) {
		return fmt.Errorf("%s has a column %s, but the model's solution ends at u_%d. "+
			"Its solutions are from another mesh", reader.Name, beyond, c.Dofs-1)
	}
	return use(&Source{Reader: reader, Columns: c})
}

var (
	answerName   = regexp.MustCompile(`^([uy]_[0-9]+|du_[0-9]+/d.*|status)$`)
	answerEnding = regexp.MustCompile(`_(std|low|high|error)$`)
)

// carry chooses the labels of an answer with those names, and returns their titles. A column that is
// the model's own, as in a table of solved cases or an earlier answer, is no label.
func (s *Source) carry(names []string) (titles []string) {
	own := map[string]bool{}
	for _, name := range slices.Concat(s.Space.Names(spec.All), names) {
		own[strings.ToLower(name)] = true
	}
	taken := func(name string) bool {
		stem := answerEnding.ReplaceAllString(name, "")
		return name == "" || own[name] || own[stem] || answerName.MatchString(stem)
	}
	for _, column := range s.Unused {
		if !column.Is(taken) {
			s.carried, titles = append(s.carried, column), append(titles, column.Title)
		}
	}
	return titles
}

// Warn names the unused columns of a file that was read whole, and what is in doubt.
func Warn(file string, titles table.Titles) {
	warnUnused(file, titles.Unused)
	warnDoubt(file, titles.Doubt)
}

func warnDoubt(file, doubt string) {
	if doubt != "" {
		cli.Warn(file + ": " + doubt)
	}
}

// warnUnused names the unused columns of a file. Those that are carried are some of them, in order.
func warnUnused(file string, unused []table.Column, carried ...table.Column) {
	var copied, dropped []string
	for _, column := range unused {
		switch {
		case len(copied) < len(carried) && column == carried[len(copied)]:
			copied = append(copied, printable(column.Title))
		case column.Title == "":
			dropped = append(dropped, fmt.Sprintf("column %d, which has no title", column.Index+1))
		default:
			dropped = append(dropped, printable(column.Title))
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

// printable keeps a title from steering the terminal.
func printable(title string) string {
	quoted := fmt.Sprintf("%.80q", title)
	return quoted[1 : len(quoted)-1]
}

// Each passes every batch to use, as its parameters and its other values. If whole, it refuses a missing value.
func (s *Source) Each(whole bool, use func(p, u model.Batch) error) error {
	warnUnused(s.Name, s.Unused, s.carried...)
	defer func() { warnDoubt(s.Name, s.Doubt()) }()
	names := slices.Concat(s.Parameters, s.Values, s.Extra)
	batch := kernel.New[float64](min(max((1<<18)/s.Dofs, 1), 256), len(names))
	s.labels = make([][]string, batch.Rows)
	for total := 0; ; {
		var count int
		var err error
		for ; count < batch.Rows; count++ {
			if err = s.Read(batch.Row(count)); err != nil {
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
		if total += count; total == 0 {
			return fmt.Errorf("%s has a header, but no cases. Put one on each row below it", s.Name)
		}
		rows := batch.Slice(0, count)
		given := rows.Columns(0, len(s.Parameters))
		if useErr := use(given, rows.Columns(len(s.Parameters), rows.Cols)); useErr != nil || err != nil {
			return useErr
		}
	}
}
