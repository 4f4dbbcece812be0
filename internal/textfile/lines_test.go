package textfile

import (
	"bufio"
	"errors"
	"io"
	"strings"
	"testing"
)

func TestALongLineGoesOnUnderAHigherLimit(t *testing.T) {
	long := strings.Repeat("é", 1<<19)
	lines := NewLines(bufio.NewReader(NewReader(strings.NewReader(long + "\r\n\nend"))))
	if _, err := lines.Next(1000); !errors.Is(err, ErrTooLong) {
		t.Fatal(err)
	}
	for _, want := range []string{long, "", "end"} {
		if got, err := lines.Next(len(long)); got != want || err != nil {
			t.Errorf("got %d bytes and %v, want %d", len(got), err, len(want))
		}
	}
	if _, err := lines.Next(1000); !errors.Is(err, io.EOF) {
		t.Error(err)
	}
}
