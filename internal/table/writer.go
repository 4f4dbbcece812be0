package table

import (
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Status ends a row: as a word in text, and as a number in an array.
type Status interface {
	String() string
	Code() int
}

// Writer writes rows of named values, each with a status. Only text keeps the labels. Close ends the file.
type Writer interface {
	Write(labels []string, values []float64, status Status) error
	Close() error
}

type textWriter struct {
	out io.Writer
	row []byte
}

// NewText returns a writer of CSV, with all the digits that it takes to read each number back. The
// labels come first.
func NewText(out io.Writer, labels, names []string) (Writer, error) {
	_, err := out.Write(append(appendTexts(nil, slices.Concat(labels, names)), "status\n"...))
	return &textWriter{out: out}, err
}

var signedNumber = regexp.MustCompile(`^[+-][0-9]*[.,]?[0-9]+([eE][+-]?[0-9]+)?$`)

// appendTexts puts an apostrophe before what a spreadsheet would run as a formula, and quotes what any
// reader might split or take for a comment.
func appendTexts(row []byte, cells []string) []byte {
	for _, cell := range cells {
		if cell != "" && strings.ContainsAny(cell[:1], "=+-@\t\r") && !signedNumber.MatchString(cell) {
			cell = "'" + cell
		}
		if strings.ContainsAny(cell, ",;\"\t\n\r#%") {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		row = append(append(row, cell...), ',')
	}
	return row
}

func (w *textWriter) Write(labels []string, values []float64, status Status) error {
	w.row = appendTexts(w.row[:0], labels)
	for _, v := range values {
		w.row = append(strconv.AppendFloat(w.row, v, 'g', -1, 64), ',')
	}
	w.row = append(append(w.row, status.String()...), '\n')
	_, err := w.out.Write(w.row)
	return err
}

func (w *textWriter) Close() error { return nil }
