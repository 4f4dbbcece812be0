package table

import (
	"io"
	"strconv"
	"strings"
)

// Writer writes answers: each name, each name with _std, and the status.
type Writer struct {
	out io.Writer
	row []byte
}

// NewWriter writes the header. The names need no quotes.
func NewWriter(out io.Writer, names []string) (*Writer, error) {
	_, err := io.WriteString(out, strings.Join(names, ",")+","+strings.Join(names, "_std,")+"_std,status\n")
	return &Writer{out: out}, err
}

// Write writes one case, with all the digits that it takes to read each number back.
func (w *Writer) Write(mean, std []float64, status string) error {
	w.row = w.row[:0]
	for _, values := range [][]float64{mean, std} {
		for _, v := range values {
			w.row = append(strconv.AppendFloat(w.row, v, 'g', -1, 64), ',')
		}
	}
	w.row = append(append(w.row, status...), '\n')
	_, err := w.out.Write(w.row)
	return err
}
