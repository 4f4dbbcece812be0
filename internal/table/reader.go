// Package table streams tables, whose columns are matched by name: text as spreadsheets and loggers write it,
// workbooks, and NumPy arrays. Each format has a file of its own, and format.go lists them.
//
// It is part of pddlvm's implementation, not of its interface.
package table

import (
	"bufio"
	"errors"
	"io"
	"os"
	"regexp"
	"slices"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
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

	file     io.Closer
	rows     rows
	named    bool              // the columns are those that were asked for, and not all of a bare matrix
	text     *io.SectionReader // the stored bytes, if they are lines of text
	rowLimit *memory.Limit     // or nil
}

// Column is one of a header.
type Column struct {
	Index int
	Title string
}

// Is reports whether the title spells a name that the test accepts, which is given it in small letters.
func (c Column) Is(test func(name string) bool) bool { return test(plain(c.Title)) }

// Optional describes columns of which a table must have at least one.
type Optional struct {
	Pattern *regexp.Regexp
	// All are those that a file with no header has, after the wanted.
	All []string
}

// Open is NewReader for a path, or for standard input if that is "-".
func (h Hints) Open(path string, wanted []string, optional Optional) (*Reader, error) {
	if path == "-" {
		return h.NewReader(os.Stdin, "standard input", wanted, optional)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, textfile.ReadError(path, err)
	}
	want := request{Hints: h, wanted: wanted, optional: optional}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		want.stored = io.NewSectionReader(file, 0, info.Size())
	}
	r, err := newReader(file, path, want)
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
func (h Hints) NewReader(source io.Reader, name string, wanted []string, optional Optional) (*Reader, error) {
	return newReader(source, name, request{Hints: h, wanted: wanted, optional: optional})
}

func newReader(source io.Reader, name string, want request) (*Reader, error) {
	r, buffered := &Reader{Name: name, rowLimit: want.rows}, bufio.NewReader(source)
	f := formatOf(buffered)
	h, rows, err := f.open(buffered, want)
	if err != nil {
		return nil, r.explain(err)
	}
	r.rows, r.Extra = rows, h.extra
	r.named = h.titles != nil || !want.bare
	if f != (numPy{}) && f != (workbook{}) {
		r.text = want.stored
	}
	used := make([]bool, len(h.titles))
	for _, column := range h.columns {
		used[column] = true
	}
	for column, title := range h.titles {
		if !used[column] {
			r.Unused = append(r.Unused, Column{column, title})
		}
	}
	return r, nil
}

// Read sets values to the next row's wanted cells, with NaN for a missing one. It returns io.EOF at the end.
func (r *Reader) Read(values []float64) error { return r.explain(r.rows.read(values)) }

// Line returns the line of the last row read.
func (r *Reader) Line() int { return r.rows.line() }

// Cell returns the text of the last row in a column.
func (r *Reader) Cell(c Column) string { return r.rows.cell(c.Index) }

// Notes returns those on the rows so far.
func (r *Reader) Notes() Notes { return r.rows.notes() }

// Lacks reports whether no unused column has that name.
func (r *Reader) Lacks(name string) bool {
	return !slices.ContainsFunc(r.Unused, func(c Column) bool { return plain(c.Title) == name })
}

func (r *Reader) explain(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	return fault.File.Errorf("%s: %w", r.Name, err)
}
