package table

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// NumPy's format is read and written here, and not by a library, so that its rows can stream.

const npyMagic = "\x93NUMPY"

var (
	npyType  = regexp.MustCompile(`'descr': *'([<>|])(f4|f8|i4|i8)'`)
	npyOrder = regexp.MustCompile(`'fortran_order': *True`)
	npyShape = regexp.MustCompile(`'shape': *\((\d{1,15})L?,? *(?:(\d{1,15})L?,?)? *\)`)

	errArrayCutShort = errors.New("the array is cut short. Save or copy it again")
)

// numPy is the format of numpy.save.
type numPy struct{}

func (numPy) knows(start fileStart) bool { return strings.HasPrefix(start.bytes, npyMagic) }

func (numPy) open(source *bufio.Reader, want request) (header, rows, error) {
	a, err := openArray(source)
	if err != nil {
		return header{}, nil, err
	}
	if !want.bare {
		return header{extra: want.optional.All}, a, a.expect(slices.Concat(want.wanted, want.optional.All))
	}
	if a.vector {
		a.rows, a.cols = 1, a.rows
	}
	return header{}, a, a.checkSize(want.fileBytes)
}

// array is a NumPy file of one or two dimensions, after its header.
type array struct {
	rows, cols int
	vector     bool // it has one dimension, which is taken for a column
	byColumns  bool
	size       int // of a value
	decode     func([]byte) float64
	source     *bufio.Reader

	given  int       // rows so far
	values []float64 // all of them, if they are stored by columns
}

func openArray(source *bufio.Reader) (*array, error) {
	start, _ := source.Peek(12)
	if len(start) < 12 {
		return nil, errArrayCutShort
	}
	length := 10 + int(binary.LittleEndian.Uint16(start[8:]))
	if start[6] > 1 {
		length = 12 + int(binary.LittleEndian.Uint32(start[8:]))
	}
	header := make([]byte, min(length, 1<<16))
	if _, err := io.ReadFull(source, header); err != nil {
		return nil, errArrayCutShort
	}
	kind, shape := npyType.FindSubmatch(header), npyShape.FindSubmatch(header)
	if kind == nil || shape == nil || length > len(header) {
		return nil, errors.New("only an array of one or two dimensions, of float64, float32, int64 or int32, " +
			"can be read. Convert it, and save it again")
	}
	var order binary.ByteOrder = binary.LittleEndian
	if kind[1][0] == '>' {
		order = binary.BigEndian
	}
	a := &array{cols: 1, vector: len(shape[2]) == 0, byColumns: npyOrder.Match(header), source: source}
	a.size = int(kind[2][1] - '0')
	a.decode = map[string]func([]byte) float64{
		"f4": func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) },
		"f8": func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) },
		"i4": func(b []byte) float64 { return float64(int32(order.Uint32(b))) },
		"i8": func(b []byte) float64 { return float64(int64(order.Uint64(b))) },
	}[string(kind[2])]
	if a.rows, _ = strconv.Atoi(string(shape[1])); !a.vector {
		a.cols, _ = strconv.Atoi(string(shape[2]))
	}
	return a, nil
}

// next appends count values as they are stored.
func (a *array) next(values []float64, count int) ([]float64, error) {
	for range count {
		bytes, err := a.source.Peek(a.size)
		if err != nil {
			return nil, errArrayCutShort
		}
		values = append(values, a.decode(bytes))
		_, _ = a.source.Discard(a.size) // they are in the buffer
	}
	return values, nil
}

// checkSize refuses to read the array whole if it is too large, or larger than a file whose size is known.
func (a *array) checkSize(fileBytes int64) error {
	if fileBytes > 0 && float64(a.rows)*float64(a.cols)*float64(a.size) > float64(fileBytes) {
		return fmt.Errorf("its header announces %d by %d values, but %w", a.rows, a.cols, errArrayCutShort)
	}
	return checkWhole(a.rows, a.cols)
}

func (a *array) read(row []float64) (err error) {
	if a.given++; a.given > a.rows {
		return io.EOF
	}
	if !a.byColumns {
		_, err = a.next(row[:0], a.cols)
		return err
	}
	if a.values == nil {
		if err = checkWhole(a.rows, a.cols); err != nil {
			return fmt.Errorf("an array in Fortran's order is read whole, and %w, or save it in C's order", err)
		}
		a.values, err = a.next(nil, a.rows*a.cols)
	}
	for j := 0; j < a.cols && err == nil; j++ {
		row[j] = a.values[j*a.rows+a.given-1]
	}
	return err
}

func (a *array) width() int      { return a.cols }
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
}

// NewArray returns a writer of a NumPy array, whose last column is the status's number.
func NewArray(out io.Writer, names []string) (Writer, error) {
	spool, err := os.CreateTemp("", "pddlvm")
	if err != nil {
		return nil, fmt.Errorf("%w. Set TMPDIR to a folder that can be written", err)
	}
	writer := &arrayWriter{out: out, spool: spool, buffer: bufio.NewWriter(spool), cols: len(names) + 1}
	return writer, os.Remove(spool.Name())
}

func (w *arrayWriter) Write(_ []string, values []float64, status Status) error {
	w.rows++
	return binary.Write(w.buffer, binary.LittleEndian, append(slices.Clip(values), float64(status.Code())))
}

func (w *arrayWriter) Close() error {
	defer func() { _ = w.spool.Close() }()
	if err := w.buffer.Flush(); err != nil {
		return err
	}
	const length = 118 // so that the values are aligned
	description := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d), }", w.rows, w.cols)
	if _, err := fmt.Fprintf(w.out, "%s\x01\x00%c\x00%-*s\n", npyMagic, length, length-1, description); err != nil {
		return err
	}
	_, err := io.Copy(w.out, io.NewSectionReader(w.spool, 0, math.MaxInt64))
	return err
}
