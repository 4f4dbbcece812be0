// Package table streams CSV tables, whose columns are matched by name, and NumPy arrays.
//
// It is part of pddlvm's implementation, not of its interface.
package table

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// Reader gives the wanted columns of each row.
type Reader struct {
	// Extra are the names of the optional columns that were found. Read gives them after the wanted.
	Extra []string
	// Unused are the header's other columns.
	Unused []Column

	// Name is the file's, for messages.
	Name string

	file    io.Closer
	array   *array // or nil for text
	text    *textfile.Reader
	budget  budget
	header  header
	cells   []string // of the last row
	next    func() (cells []string, line int, err error)
	numbers numberFormat
	line    int
}

// Column is one of a header.
type Column struct {
	Index int
	Title string
}

// Is reports whether the title spells a name that the test accepts, which is given it in small letters.
func (c Column) Is(test func(name string) bool) bool { return test(plain(c.Title)) }

// A row may have mostRowBytes, and mostCellBytes more for each column.
const (
	mostRowBytes  = 1 << 22
	mostCellBytes = 100
)

var errTooLong = errors.New("too long")

// budget fails once its bytes are spent, so that no line can fill the memory.
type budget struct {
	io.Reader
	left int
}

func (b *budget) Read(buffer []byte) (int, error) {
	if b.left < 0 {
		return 0, errTooLong
	}
	n, err := b.Reader.Read(buffer)
	b.left -= n
	return n, err
}

// Optional describes columns of which a table must have at least one.
type Optional struct {
	Pattern *regexp.Regexp
	// All are those that a NumPy array has, after the wanted.
	All []string
}

// Open is NewReader for a path, or for standard input if that is "-".
func Open(path string, wanted []string, optional Optional) (*Reader, error) {
	if path == "-" {
		return NewReader(os.Stdin, "standard input", wanted, optional)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, textfile.ReadError(path, err)
	}
	r, err := NewReader(file, path, wanted, optional)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	r.file = file
	return r, nil
}

// Close closes the file that Open opened.
func (r *Reader) Close() {
	if r.file != nil {
		_ = r.file.Close() // it was only read
	}
}

// NewReader reads up to the header, which must have every wanted column.
func NewReader(source io.Reader, name string, wanted []string, optional Optional) (*Reader, error) {
	r, bytes := &Reader{Name: name}, bufio.NewReader(source)
	if magic, _ := bytes.Peek(len(npyMagic)); string(magic) == npyMagic {
		var err error
		if r.array, err = openArray(bytes); err == nil {
			r.Extra, err = optional.All, r.array.expect(slices.Concat(wanted, optional.All))
		}
		return r, r.explain(err)
	}
	r.text = textfile.NewReader(bytes)
	r.budget = budget{r.text, mostHeaderBytes}
	text := bufio.NewReader(&r.budget)
	var err error
	if r.header, err = findHeader(text, wanted, optional.Pattern); err != nil {
		return nil, r.explain(err)
	}
	used := make([]bool, len(r.header.titles))
	for _, column := range r.header.columns {
		used[column] = true
	}
	r.Extra = r.header.extra
	for column, title := range r.header.titles {
		if !used[column] {
			r.Unused = append(r.Unused, Column{column, title})
		}
	}
	r.line, r.numbers.commaAllowed = r.header.line, r.header.delimiter != ','
	r.next = rows(text, r.header.delimiter, r.header.line)
	return r, nil
}

// rows returns a function that gives each row after the line skipped, and its line number.
func rows(text *bufio.Reader, delimiter rune, skipped int) func() ([]string, int, error) {
	if delimiter == ' ' {
		return func() ([]string, int, error) {
			line, err := text.ReadString('\n')
			if skipped++; line != "" && errors.Is(err, io.EOF) {
				err = nil
			}
			return split(line, ' '), skipped, err
		}
	}
	records := newCSV(text, delimiter)
	return func() ([]string, int, error) {
		cells, err := records.Read()
		if parse, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, 0, fmt.Errorf("line %d: %w. Put that cell in quotes, with any quote inside it doubled",
				skipped+parse.StartLine, parse.Err)
		} else if err != nil {
			return nil, 0, err
		}
		line, _ := records.FieldPos(0)
		return cells, skipped + line, nil
	}
}

func newCSV(text io.Reader, delimiter rune) *csv.Reader {
	records := csv.NewReader(text)
	records.Comma, records.FieldsPerRecord, records.ReuseRecord = delimiter, -1, true
	records.TrimLeadingSpace = delimiter != '\t'
	return records
}

// Line returns the line of the last row read.
func (r *Reader) Line() int { return r.line }

// Cell returns the text of the last row in a column.
func (r *Reader) Cell(c Column) string { return strings.TrimSpace(r.cells[c.Index]) }

// Guessed reports whether any text so far was not Unicode, and was taken for Windows-1252.
func (r *Reader) Guessed() bool { return r.text != nil && r.text.Guessed() }

// Doubt says where the rows so far may have been misread, or is empty.
func (r *Reader) Doubt() string { return r.numbers.doubt }

// Lacks reports whether no unused column has that name.
func (r *Reader) Lacks(name string) bool {
	return !slices.ContainsFunc(r.Unused, func(c Column) bool { return plain(c.Title) == name })
}

// Read sets values to the next row's wanted cells, with NaN for a missing one. It returns io.EOF at the end.
func (r *Reader) Read(values []float64) error {
	if r.array != nil {
		r.line++
		return r.explain(r.array.readRow(values))
	}
	width := len(r.header.titles)
	for longest := mostRowBytes + mostCellBytes*width; ; {
		r.budget.left = longest
		cells, line, err := r.next()
		if errors.Is(err, io.EOF) {
			return io.EOF
		} else if err != nil && r.budget.left < 0 {
			return r.explain(fmt.Errorf("the row after line %d is beyond the limit of %d bytes. "+
				"Look for a quote that is not closed", r.line, longest))
		} else if err != nil {
			return r.explain(err)
		}
		filled := len(cells)
		for filled > 0 && strings.TrimSpace(cells[filled-1]) == "" {
			filled--
		}
		if filled == 0 || (cells[0] == "#" && (r.header.delimiter == ' ' || filled == 1)) ||
			r.isComment(cells, filled) {
			continue
		}
		r.line, r.cells = line, cells
		if len(cells) < width || filled > width {
			return r.explain(fmt.Errorf("line %d has %d cells, but the header has %d. "+
				"Look for a row cut short, or for decimal commas in a comma-separated file",
				line, len(cells), width))
		}
		for i, column := range r.header.columns {
			place := func() string { return fmt.Sprintf("line %d, column %s", line, r.header.titles[column]) }
			if values[i], err = r.numbers.parse(cells[column]); err != nil {
				return r.explain(fmt.Errorf("%s: %w", place(), err))
			}
			r.numbers.weigh(cells[column], r.header.delimiter == ';', place)
		}
		return nil
	}
}

// isComment tells one from a case whose label starts with #, and from a spreadsheet's #N/A or #DIV/0!.
func (r *Reader) isComment(cells []string, filled int) bool {
	if !strings.HasPrefix(cells[0], "#") {
		return false
	}
	return len(cells) != len(r.header.titles) || (filled == 1 && strings.HasPrefix(cells[0], "# "))
}

func (r *Reader) explain(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	return fault.File.Errorf("%s: %w", r.Name, err)
}
