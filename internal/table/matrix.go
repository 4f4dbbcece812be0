package table

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/matrixfile"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// The limits of a file that is read whole.
const (
	mostBytes  = 1 << 30
	mostValues = 1 << 27
)

// Titles are those of a table that was read whole. A matrix with no header has none.
type Titles struct {
	Names  []string
	Unused []Column
	// Doubt is as that of a Reader.
	Doubt string
}

// ReadAll returns the columns of a whole table that Open would give.
func ReadAll(path string, wanted []string, optional Optional) (m kernel.Matrix[float64], titles Titles, err error) {
	r, err := Open(path, wanted, optional)
	if err != nil {
		return m, titles, err
	}
	defer r.Close()
	names := slices.Concat(wanted, r.Extra)
	m, err = r.Rest(len(names))
	return m, Titles{names, r.Unused, r.Doubt()}, err
}

// Rest returns the rows that are left, each of width values.
func (r *Reader) Rest(width int) (kernel.Matrix[float64], error) {
	m := kernel.New[float64](0, width)
	for row := make([]float64, width); len(m.Data) <= mostValues; m.Append(row) {
		if err := r.Read(row); errors.Is(err, io.EOF) {
			return m, nil
		} else if err != nil {
			return m, err
		}
	}
	return m, fault.File.Errorf("%s has more than the limit of %d values. Use fewer rows", r.Name, mostValues)
}

// ReadMatrix reads a file that says it is a matrix, or plain rows of numbers, which have no names; or a
// table as ReadAll does.
func ReadMatrix(path string, wanted []string, optional Optional) (m kernel.Matrix[float64], titles Titles, err error) {
	if strings.HasSuffix(strings.ToLower(path), ".npy") {
		m, err = readArray(path)
		return m, Titles{}, err
	}
	if sparse, err := matrixfile.ReadMarked(path, checkDense); err == nil {
		return dense(sparse), Titles{}, nil
	} else if !errors.Is(err, matrixfile.ErrUnknownFormat) {
		return m, Titles{}, err
	}
	text, err := textfile.Read(path, mostBytes)
	if err != nil {
		return m, Titles{}, err
	}
	lines := dataLines(text)
	if len(lines) == 0 || !strings.ContainsAny(fmt.Sprintf("%.1s", lines[0].text), "0123456789+-.\u2212") {
		if m, titles, err = ReadAll(path, wanted, optional); err != nil {
			err = fmt.Errorf("%w. Without a header, the file must hold nothing but numbers", err)
		}
		return m, titles, err
	}
	if strings.ContainsAny(text[:1], "#%") { // NumPy and MATLAB write the header as a comment
		if m, titles, err = ReadAll(path, wanted, optional); err == nil {
			return m, titles, nil
		}
	}
	format := numberFormat{commaAllowed: true}
	if m, err = plainMatrix(lines, &format); err != nil {
		return m, Titles{}, fault.File.Errorf("%s: %w", path, err)
	}
	return m, Titles{Doubt: format.doubt}, nil
}

type dataLine struct {
	number int
	text   string
}

// noData matches an empty row, a comment, or a spreadsheet's note of its separator; but not its #DIV/0!.
var noData = regexp.MustCompile(`^([,;\s]*$|%|#($|[^A-Z]|[A-Z][a-z ])|sep=.$)`)

func dataLines(text string) (lines []dataLine) {
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimSpace(strings.ReplaceAll(line, `"`, "")); !noData.MatchString(line) {
			lines = append(lines, dataLine{i + 1, line})
		}
	}
	return lines
}

// numbers splits a line at semicolons, blanks or commas: the first of these that it has.
func (l dataLine) numbers(format *numberFormat) (values []float64, err error) {
	cells, semicolons := strings.Split(strings.TrimRight(l.text, ","), ","), strings.Contains(l.text, ";")
	switch {
	case semicolons:
		cells = strings.Split(strings.TrimRight(l.text, ";"), ";")
	case strings.ContainsAny(l.text, " \t") && !strings.Contains(l.text, ", "):
		cells = strings.Fields(l.text)
	}
	for _, cell := range cells {
		value, err := format.parse(cell)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", l.number, err)
		}
		format.weigh(cell, semicolons, func() string { return fmt.Sprint("line ", l.number) })
		values = append(values, value)
	}
	return values, nil
}

func plainMatrix(lines []dataLine, format *numberFormat) (m kernel.Matrix[float64], err error) {
	for _, line := range lines {
		row, err := line.numbers(format)
		if err != nil {
			return m, err
		}
		if m.Rows == 0 {
			m = kernel.New[float64](0, len(row))
		} else if len(row) != m.Cols {
			return m, fmt.Errorf("line %d has %d numbers, but the lines before it have %d",
				line.number, len(row), m.Cols)
		}
		m.Append(row)
	}
	return m, nil
}

// denseLimit bounds the values of a matrix that is held whole. Its user may copy it a few times.
var denseLimit = memory.Limit{Most: mostValues, Bytes: 64}

func checkDense(rows, cols int) error {
	if float64(rows)*float64(cols) > float64(denseLimit.Count()) {
		return fmt.Errorf("it is %d by %d, which is more values than %s. Use fewer rows at a time",
			rows, cols, denseLimit)
	}
	return nil
}

func dense(sparse *matrixfile.Matrix) kernel.Matrix[float64] {
	m := kernel.New[float64](sparse.Rows, sparse.Cols)
	for _, e := range sparse.Entries {
		m.Row(int(e.Row))[e.Col] += e.Value
	}
	return m
}
