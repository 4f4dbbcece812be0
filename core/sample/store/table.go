package store

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

const (
	standardInput = "-"
	columnBytes   = 200 // roughly what a column's name costs in a reader's lists and maps
	caseBytes     = 100 // a Case, without its values
)

// layout says what a row holds: the parameters, the unknowns, and then the outputs that have columns.
type layout struct {
	parameters []string
	dofs       int
	isComplex  bool
	outputs    []outputColumns
}

type outputColumns struct {
	name   string
	titles []string
}

func (l layout) titles() []string {
	titles := slices.Concat(l.parameters, spec.ValueNames("u", l.dofs, l.isComplex))
	for _, output := range l.outputs {
		titles = append(titles, output.titles...)
	}
	return titles
}

// source is a table whose header can be read more than once, even from a pipe.
type source struct {
	path  string
	hints table.Hints
	file  io.Reader
	seen  bytes.Buffer // all that was read of the file
}

// header returns a reader that serves only to list the columns beside the wanted.
func (s *source) header(wanted []string) (*table.Reader, error) {
	replay := io.MultiReader(bytes.NewReader(s.seen.Bytes()), io.TeeReader(s.file, &s.seen))
	return s.hints.NewReader(replay, s.path, wanted, table.Optional{})
}

// rows returns the last reader.
func (s *source) rows(wanted []string) (*table.Reader, error) {
	return s.hints.NewReader(io.MultiReader(&s.seen, s.file), s.path, wanted, table.Optional{})
}

func readTable(path string, problem Problem) (contents Contents, err error) {
	from := &source{path: path, hints: problem.Hints, file: os.Stdin}
	if path != standardInput {
		file, err := os.Open(path)
		if err != nil {
			return contents, textfile.ReadError(path, err)
		}
		defer func() { _ = file.Close() }()
		from.file = file
	}
	l, err := from.layout(problem)
	if err != nil {
		return contents, err
	}
	titles := l.titles()
	reader, err := from.rows(titles)
	if err != nil {
		return contents, err
	}
	row := make([]float64, len(titles))
	kept := len(row)
	if problem.Rows.Partial() {
		kept += len(problem.Rows.IDs) - l.dofs
	}
	for err = reader.Read(row); err == nil; err = reader.Read(row) {
		if err := checkMemory(path, float64(len(contents.Cases)+1)*float64(caseBytes+valueBytes*kept)); err != nil {
			return contents, err
		}
		if contents.Cases, err = problem.Append(contents.Cases, l.caseOf(row, problem)); err != nil {
			return contents, err
		}
	}
	if !errors.Is(err, io.EOF) {
		return contents, err
	}
	if len(contents.Cases) == 0 {
		return contents, fault.File.Errorf("%s has a header, but no cases. Put one on each row below it", path)
	}
	contents.Notes = reader.Notes()
	for _, column := range reader.Unused {
		contents.Unused = append(contents.Unused, column.Title)
	}
	return contents, nil
}

// layout finds which of the problem's columns the table has.
func (s *source) layout(problem Problem) (l layout, err error) {
	l = layout{parameters: problem.Space.Names(spec.All), dofs: problem.Dofs, isComplex: problem.Complex}
	if l.dofs == Unknown {
		if l.dofs, err = s.countUnknowns(l.parameters); err != nil {
			return l, err
		}
	}
	if err := checkMemory(s.path, columnBytes*float64(l.dofs)); err != nil {
		return l, err
	}
	reader, err := s.header(l.titles())
	if err != nil {
		return l, err
	}
	if beyond := spec.ValueName("u", l.dofs, l.isComplex); l.dofs > 0 && !reader.Lacks(beyond) {
		return l, fault.Argument.Errorf("%s has a column %s, but the solution ends at u_%d. "+
			"Its solutions are from another mesh", s.path, beyond, l.dofs/spec.PartsOf(l.isComplex)-1)
	}
	for _, name := range problem.Outputs {
		if !reader.Lacks(strings.ToLower(name)) {
			l.outputs = append(l.outputs, outputColumns{name, []string{name}})
		} else if count := countNumbered(reader, name); count > 0 {
			l.outputs = append(l.outputs, outputColumns{name, spec.Numbered(name, count)})
		}
	}
	if l.dofs == 0 && l.outputs == nil {
		needed := problem.Outputs
		if problem.Dofs == Unknown {
			needed = slices.Concat([]string{"the solution (u_0, u_1, ...)"}, needed)
		}
		return l, fault.File.Errorf("%s has parameters, but no results. Add columns for %s", s.path, table.List(needed))
	}
	return l, nil
}

// countUnknowns returns the number of u_ columns, or of all that follow the parameters in a NumPy array.
func (s *source) countUnknowns(parameters []string) (int, error) {
	if strings.EqualFold(filepath.Ext(s.path), ".npy") {
		return countArrayUnknowns(s.path, len(parameters))
	}
	// With u_0 wanted too, a title that mentions the parameters is not taken for the header.
	if reader, err := s.header(slices.Concat(parameters, []string{"u_0"})); err == nil {
		return 1 + countNumbered(reader, "u"), nil
	}
	reader, err := s.header(parameters)
	if err != nil {
		return 0, err
	}
	return countNumbered(reader, "u"), nil
}

func countArrayUnknowns(path string, parameters int) (int, error) {
	const growth = 4 // single precision is widened, and the values are copied as they grow
	if info, err := os.Stat(path); err == nil {
		if err := checkMemory(path, growth*float64(info.Size())); err != nil {
			return 0, err
		}
	}
	values, _, err := table.ReadMatrix(path, nil, table.Optional{})
	return max(values.Cols-parameters, 1), err
}

// countNumbered counts the unused columns stem_0, stem_1, ...
func countNumbered(reader *table.Reader, stem string) (count int) {
	numbered := regexp.MustCompile(`^` + regexp.QuoteMeta(strings.ToLower(stem)) + `_[0-9]+$`)
	for _, column := range reader.Unused {
		if column.Is(numbered.MatchString) {
			count++
		}
	}
	return count
}

// caseOf copies a row, in which a missing value is NaN.
func (l layout) caseOf(row []float64, problem Problem) Case {
	c := Case{P: slices.Clone(row[:len(l.parameters)])}
	results := row[len(l.parameters):]
	u, rest := results[:l.dofs], results[l.dofs:]
	if allMissing(results) || (l.dofs > 0 && allMissing(u)) {
		c.Failure = "the table has no result for it"
		return c
	}
	switch rows := problem.Rows; {
	case !rows.Partial():
		c.U = append(c.U, u...)
	case kernel.Finite(u):
		c.U = make([]float64, len(rows.IDs))
		for i, id := range rows.IDs {
			c.U[i] = u[id]
		}
	default: // so that Screen drops the case on every rank, even one without rows
		c.U = slices.Repeat([]float64{math.NaN()}, max(len(rows.IDs), 1))
	}
	for _, output := range l.outputs {
		values := rest[:len(output.titles)]
		rest = rest[len(values):]
		if !allMissing(values) {
			c.setOutput(output.name, slices.Clone(values))
		}
	}
	return c
}

func allMissing(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) })
}
