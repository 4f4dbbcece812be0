package table

import (
	"archive/zip"
	"bufio"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/pddlvm/pddlvm/internal/kernel"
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
	const blockValues = 1 << 16
	var blocks [][]float64 // one slice that grew would leave several times its size behind
	var block []float64
	for count, row := 0, make([]float64, width); ; count++ {
		if err := r.Read(row); errors.Is(err, io.EOF) {
			return kernel.View(slices.Concat(append(blocks, block)...), count, width), nil
		} else if err != nil {
			return Values{}, err
		}
		if err := checkWhole(count+1, width); err != nil {
			return Values{}, r.explain(err)
		}
		if block = append(block, row...); len(block) >= blockValues {
			blocks, block = append(blocks, block), make([]float64, 0, len(block))
		}
	}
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
