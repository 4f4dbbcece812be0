package table

import (
	"io"
	"strconv"
	"strings"
)

// Status ends a row: as a word in text, and as a number in an array.
type Status interface {
	String() string
	Code() int
}

// Writer writes rows of named values, each with a status. Close ends the file.
type Writer interface {
	Write(values []float64, status Status) error
	Close() error
}

type textWriter struct {
	out io.Writer
	row []byte
}

// NewText returns a writer of CSV, with all the digits that it takes to read each number back. The
// names need no quotes.
func NewText(out io.Writer, names []string) (Writer, error) {
	_, err := io.WriteString(out, strings.Join(names, ",")+",status\n")
	return &textWriter{out: out}, err
}

func (w *textWriter) Write(values []float64, status Status) error {
	w.row = w.row[:0]
	for _, v := range values {
		w.row = append(strconv.AppendFloat(w.row, v, 'g', -1, 64), ',')
	}
	w.row = append(append(w.row, status.String()...), '\n')
	_, err := w.out.Write(w.row)
	return err
}

func (w *textWriter) Close() error { return nil }
