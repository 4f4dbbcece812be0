package table

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// The limits of a file that is read whole.
const (
	mostBytes  = 1 << 30
	mostValues = 1 << 27
)

// ReadAll returns the columns of a whole table that NewReader would give, and their names.
func ReadAll(path string, wanted []string, optional *regexp.Regexp) (kernel.Matrix[float64], []string, error) {
	text, err := textfile.Read(path, mostBytes)
	if err != nil {
		return kernel.Matrix[float64]{}, nil, err
	}
	return readAll(text, path, wanted, optional)
}

func readAll(text, path string, wanted []string, optional *regexp.Regexp) (m kernel.Matrix[float64], names []string, err error) {
	r, err := NewReader(strings.NewReader(text), path, wanted, optional)
	if err != nil {
		return m, nil, err
	}
	names = slices.Concat(wanted, r.Extra)
	m = kernel.New[float64](0, len(names))
	for row := make([]float64, len(names)); ; m.Append(row) {
		if err := r.Read(row); errors.Is(err, io.EOF) {
			return m, names, nil
		} else if err != nil {
			return m, nil, err
		}
	}
}

// ReadMatrix reads a Matrix Market file, or plain rows of numbers, which have no names; or a table
// as ReadAll does.
func ReadMatrix(path string, wanted []string, optional *regexp.Regexp) (m kernel.Matrix[float64], names []string, err error) {
	text, err := textfile.Read(path, mostBytes)
	if err != nil {
		return m, nil, err
	}
	lines := dataLines(text)
	switch {
	case strings.HasPrefix(strings.ToLower(text), "%%matrixmarket"):
		m, err = marketMatrix(strings.Fields(strings.ToLower(text[:strings.IndexAny(text+"\n", "\r\n")])), lines)
	case len(lines) > 0 && strings.ContainsAny(lines[0].text[:1], "0123456789+-."):
		m, err = plainMatrix(lines)
	default:
		return readAll(text, path, wanted, optional)
	}
	if err != nil {
		return m, nil, fault.File.Errorf("%s: %w", path, err)
	}
	return m, nil, nil
}

type dataLine struct {
	number int
	text   string
}

func dataLines(text string) (lines []dataLine) {
	for i, line := range strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n") {
		if line = strings.TrimSpace(line); line != "" && line[0] != '%' && line[0] != '#' {
			lines = append(lines, dataLine{i + 1, line})
		}
	}
	return lines
}

// numbers splits a line at semicolons, blanks or commas: the first of these that it has.
func (l dataLine) numbers(format *numberFormat) (values []float64, err error) {
	cells := strings.Split(strings.TrimRight(l.text, ","), ",")
	switch {
	case strings.Contains(l.text, ";"):
		cells = strings.Split(strings.TrimRight(l.text, ";"), ";")
	case strings.ContainsAny(l.text, " \t") && !strings.Contains(l.text, ", "):
		cells = strings.Fields(l.text)
	}
	for _, cell := range cells {
		value, err := format.parse(cell)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", l.number, err)
		}
		values = append(values, value)
	}
	return values, nil
}

func plainMatrix(lines []dataLine) (m kernel.Matrix[float64], err error) {
	format := numberFormat{commaAllowed: true}
	for _, line := range lines {
		row, err := line.numbers(&format)
		if err != nil {
			return m, err
		}
		if m.Rows == 0 {
			m = kernel.New[float64](0, len(row))
		} else if len(row) != m.Cols {
			return m, fmt.Errorf("line %d has %d numbers, but the lines before it have %d", line.number, len(row), m.Cols)
		}
		m.Append(row)
	}
	return m, nil
}

func marketMatrix(banner []string, lines []dataLine) (m kernel.Matrix[float64], err error) {
	if len(banner) != 5 || len(lines) == 0 || !slices.Contains([]string{"coordinate", "array"}, banner[2]) ||
		!slices.Contains([]string{"real", "integer"}, banner[3]) || !slices.Contains([]string{"general", "symmetric"}, banner[4]) {
		return m, errors.New("only real or integer Matrix Market files, general or symmetric, can be read")
	}
	coordinate, symmetric := banner[2] == "coordinate", banner[4] == "symmetric"
	var sizes [3]int
	for i, word := range strings.Fields(lines[0].text) {
		sizes[min(i, 2)], _ = strconv.Atoi(word)
	}
	rows, cols, entries := sizes[0], sizes[1], sizes[2]
	if rows < 1 || cols < 1 || float64(rows)*float64(cols) > mostValues || (symmetric && rows != cols) {
		return m, fmt.Errorf("line %d gives no usable size. The limit is %d values", lines[0].number, mostValues)
	}
	if !coordinate {
		if entries = rows * cols; symmetric {
			entries = rows * (rows + 1) / 2
		}
	}
	if lines = lines[1:]; len(lines) != entries {
		return m, fmt.Errorf("it has %d of the %d entries that it announces. Export it again", len(lines), entries)
	}
	m = kernel.New[float64](rows, cols)
	i, j := 0, 0
	for _, line := range lines {
		values, err := line.numbers(&numberFormat{})
		if err != nil {
			return m, err
		}
		if coordinate && len(values) == 3 {
			i, j, values = int(values[0])-1, int(values[1])-1, values[2:]
		} else if coordinate {
			values = nil
		}
		if len(values) != 1 || i < 0 || i >= rows || j < 0 || j >= cols {
			return m, fmt.Errorf("line %d is not an entry of a %d by %d matrix", line.number, rows, cols)
		}
		if m.Row(i)[j] += values[0]; symmetric {
			m.Row(j)[i] = m.Row(i)[j]
		}
		if i++; i == rows { // an array goes down each column
			if i, j = 0, j+1; symmetric {
				i = j
			}
		}
	}
	return m, nil
}
