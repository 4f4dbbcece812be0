package table

import (
	"bufio"
	"errors"
	"io"
	"strings"

	"github.com/pddlvm/pddlvm/internal/textfile"
)

var errNotText = errors.New("it is not text. Save the table as CSV or .xlsx")

// text gives lines by their numbers, from 1. It keeps them until they are forgotten, so that several readings of the
// first ones can be tried.
type text struct {
	decoded   *textfile.Reader
	source    *textfile.Lines
	kept      []string
	forgotten int
	ended     error
}

func newText(source io.Reader) *text {
	const bufferBytes = 1 << 16
	decoded := textfile.NewReader(source)
	return &text{decoded: decoded, source: textfile.NewLines(bufio.NewReaderSize(decoded, bufferBytes))}
}

// line fails with io.EOF past the end, and with textfile.ErrTooLong once it has read more than limit bytes of a line.
func (t *text) line(number, limit int) (string, error) {
	for t.forgotten+len(t.kept) < number {
		if t.ended != nil {
			return "", t.ended
		}
		line, err := t.source.Next(limit)
		switch {
		case errors.Is(err, textfile.ErrTooLong):
			return "", err
		case err != nil:
			t.ended = err
		case t.forgotten == 0 && strings.Contains(line, "\x00"):
			t.ended = errNotText
		default:
			t.kept = append(t.kept, line)
		}
	}
	return t.kept[number-t.forgotten-1], nil
}

// forgetBefore drops the lines above one.
func (t *text) forgetBefore(number int) {
	count := min(number-1-t.forgotten, len(t.kept))
	clear(t.kept[:count])
	if count == len(t.kept) {
		t.kept = t.kept[:0]
	} else {
		t.kept = t.kept[count:]
	}
	t.forgotten += count
}
