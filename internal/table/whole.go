package table

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
)

const (
	// mostValues is the limit of a file that is read whole.
	mostValues = 1 << 27
	// valueBytes is the memory that one may take, since they are copied as they grow.
	valueBytes = 64
)

// Values are the numbers of a file that was read whole.
type Values = kernel.Matrix[float64]

// Titles are those of a table that was read whole. A matrix with no header has none.
type Titles struct {
	Names  []string
	Unused []Column
	Notes
}

// ReadAll returns the columns of a whole table that Open would give.
func (h Hints) ReadAll(path string, wanted []string, optional Optional) (Values, Titles, error) {
	return h.readWhole(path, request{wanted: wanted, optional: optional})
}

// ReadMatrix is that of Hints, with none.
func ReadMatrix(path string, wanted []string, optional Optional) (Values, Titles, error) {
	return Hints{}.ReadMatrix(path, wanted, optional)
}

func (h Hints) readWhole(path string, want request) (m Values, titles Titles, err error) {
	want.Hints = h
	r, err := open(path, want)
	if err != nil {
		return m, titles, err
	}
	defer r.Close()
	m, err = r.Rest(r.rows.width())
	if titles.Notes = r.Notes(); r.headed || !want.bare {
		titles.Names, titles.Unused = slices.Concat(want.wanted, r.Extra), r.Unused
	}
	return m, titles, err
}

// Rest returns the rows that are left, each of width values.
func (r *Reader) Rest(width int) (Values, error) {
	m := kernel.New[float64](0, width)
	for row := make([]float64, width); ; m.Append(row) {
		if err := r.Read(row); errors.Is(err, io.EOF) {
			return m, nil
		} else if err != nil {
			return m, err
		}
		if err := checkWhole(m.Rows+1, width); err != nil {
			return m, r.explain(err)
		}
	}
}

// checkWhole refuses a size that is beyond the limit, or beyond the memory.
func checkWhole(rows, columns int) error {
	values := float64(max(rows, 1)) * float64(max(columns, 1))
	switch {
	case values > mostValues:
		return fmt.Errorf("%d by %d values are beyond the limit of %d. Use fewer rows", rows, columns, mostValues)
	case !memory.Fits(values * valueBytes):
		return fmt.Errorf("%d by %d values are beyond the limit of %.0f that %.3g GB of memory allow. Use fewer rows",
			rows, columns, memory.Total()/valueBytes, memory.Total()/1e9)
	}
	return nil
}

// isBinaryTable reports whether a file is a NumPy array or a workbook. Another zip may hold a matrix.
func isBinaryTable(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() { // a look at a pipe would use it up
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	switch formatOf(bufio.NewReader(file)).(type) {
	case numPy:
		return true
	case workbook:
		archive, err := zip.NewReader(file, info.Size())
		return err != nil || holdsWorkbook(archive)
	}
	return false
}
