package table

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/npy"
)

// NumPy's format is written here, and not by a library, so that its rows can stream.

// numPy is the format of numpy.save.
type numPy struct{}

func (numPy) knows(start fileStart) bool { return strings.HasPrefix(start.bytes, npy.Magic) }

func (numPy) open(source *bufio.Reader, want request) (header, rows, error) {
	a, err := openArray(source)
	if err != nil {
		return header{}, nil, err
	}
	if !want.bare && a.Complex {
		rows, err := newComplexRows(a, slices.Concat(want.wanted, want.optional.All))
		return header{extra: want.optional.All}, rows, err
	}
	if !want.bare {
		return header{extra: want.optional.All}, a, a.expect(slices.Concat(want.wanted, want.optional.All))
	}
	if a.vector {
		a.rows, a.cols = 1, a.rows
	}
	return header{}, a, a.checkSize(want.fileBytes())
}

// array is a NumPy file of one or two dimensions, after its header.
type array struct {
	*npy.Array
	rows, cols int
	vector     bool // it has one dimension, which is taken for a column

	given  int       // rows so far
	values []float64 // all of them, if they are stored by columns
}

func openArray(source *bufio.Reader) (*array, error) {
	stored, err := npy.Open(source)
	switch {
	case err != nil:
		return nil, err
	case len(stored.Shape) < 1 || len(stored.Shape) > 2 || stored.Letters > 0:
		return nil, errors.New("only an array of one or two dimensions, of floats, complex numbers or integers, " +
			"can be read. Convert it, and save it again")
	case len(stored.Shape) == 1:
		return &array{Array: stored, rows: stored.Shape[0], cols: 1, vector: true}, nil
	}
	return &array{Array: stored, rows: stored.Shape[0], cols: stored.Shape[1]}, nil
}

// next appends count values as they are stored, each as its parts.
func (a *array) next(values []float64, count int) ([]float64, error) {
	for range count * a.Parts() {
		value, err := a.Next()
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

// checkSize refuses to read the array whole if it is too large, or larger than a file whose size is known.
func (a *array) checkSize(fileBytes int64) error {
	if fileBytes > 0 && a.Bytes() > float64(fileBytes) {
		return fmt.Errorf("its header announces %d by %d values, but %w", a.rows, a.cols, npy.ErrCutShort)
	}
	return checkWhole(a.rows, a.width())
}

func (a *array) read(row []float64) (err error) {
	if a.given++; a.given > a.rows {
		return io.EOF
	}
	if !a.ByColumns {
		_, err = a.next(row[:0], a.cols)
		return err
	}
	if a.values == nil {
		if err = checkWhole(a.rows, a.width()); err != nil {
			return fmt.Errorf("an array in Fortran's order is read whole, and %w, or save it in C's order", err)
		}
		a.values, err = a.next(nil, a.rows*a.cols)
	}
	for j := 0; j < a.cols && err == nil; j++ {
		at := (j*a.rows + a.given - 1) * a.Parts()
		copy(row[j*a.Parts():], a.values[at:at+a.Parts()])
	}
	return err
}

func (a *array) width() int      { return a.cols * a.Parts() }
func (a *array) line() int       { return a.given }
func (a *array) cell(int) string { return "" }
func (a *array) notes() Notes    { return Notes{} }

// expect checks that the columns, which have no names, can be the wanted. A vector that long is one row.
func (a *array) expect(wanted []string) error {
	if a.vector && a.rows == len(wanted) {
		a.rows, a.cols = 1, a.rows
	}
	if a.cols != len(wanted) {
		return fmt.Errorf("the array is %d by %d, but each row must be %s, in that order", a.rows, a.cols, List(wanted))
	}
	return nil
}

// arrayWriter keeps its rows in a temporary file, since the header must give their number.
type arrayWriter struct {
	out        io.Writer
	spool      *os.File
	buffer     *bufio.Writer
	rows, cols int
	numbers    []number // the columns of a complex array, or nil
}

// NewArray returns a writer of a NumPy array, whose last column is the status's number. It is complex if the
// names have real and imaginary parts.
func NewArray(out io.Writer, names []string) (Writer, error) {
	spool, err := os.CreateTemp("", "pddlvm")
	if err != nil {
		return nil, fmt.Errorf("%w. Set TMPDIR to a folder that can be written", err)
	}
	writer := &arrayWriter{out: out, spool: spool, buffer: bufio.NewWriter(spool), cols: len(names) + 1}
	if writer.numbers = complexColumns(names); writer.numbers != nil {
		writer.cols = len(writer.numbers) + 1
	}
	return writer, os.Remove(spool.Name())
}

func (w *arrayWriter) Write(_ []string, values []float64, status Status) error {
	w.rows++
	if w.numbers != nil {
		row := make([]complex128, w.cols)
		for column, n := range w.numbers {
			row[column] = complex(values[n.re], 0)
			if n.im != none {
				row[column] = complex(values[n.re], values[n.im])
			}
		}
		row[w.cols-1] = complex(float64(status.Code()), 0)
		return binary.Write(w.buffer, binary.LittleEndian, row)
	}
	return binary.Write(w.buffer, binary.LittleEndian, append(slices.Clip(values), float64(status.Code())))
}

func (w *arrayWriter) Close() error {
	defer func() { _ = w.spool.Close() }()
	if err := w.buffer.Flush(); err != nil {
		return err
	}
	const length = 118 // so that the values are aligned
	kind := "<f8"
	if w.numbers != nil {
		kind = "<c16"
	}
	description := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%d, %d), }", kind, w.rows, w.cols)
	if _, err := fmt.Fprintf(w.out, "%s\x01\x00%c\x00%-*s\n", npy.Magic, length, length-1, description); err != nil {
		return err
	}
	_, err := io.Copy(w.out, io.NewSectionReader(w.spool, 0, math.MaxInt64))
	return err
}
