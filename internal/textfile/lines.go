package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/pddlvm/pddlvm/internal/fault"
)

const longestLine = 1 << 26

// EachLine passes the lines of a file, which may be gzipped, to use: trimmed, and with their numbers.
func EachLine(path string, use func(number int, line string) error) error {
	file, err := os.Open(path)
	if err != nil {
		return ReadError(path, err)
	}
	defer func() { _ = file.Close() }()
	buffered := bufio.NewReader(file)
	var source io.Reader = buffered
	if head, _ := buffered.Peek(2); bytes.Equal(head, []byte{0x1f, 0x8b}) {
		if source, err = gzip.NewReader(buffered); err != nil {
			return damaged(path, err)
		}
	}
	lines := bufio.NewScanner(NewReader(source))
	lines.Buffer(nil, longestLine)
	for number := 1; lines.Scan() && lines.Err() == nil; number++ {
		err := errors.New("this is not text. Export the file as text")
		if bytes.IndexByte(lines.Bytes(), 0) < 0 {
			err = use(number, strings.TrimSpace(lines.Text()))
		}
		if err != nil {
			return fault.File.Errorf("%s: line %d: %w", path, number, err)
		}
	}
	switch err := lines.Err(); {
	case err == nil:
		return nil
	case errors.Is(err, bufio.ErrTooLong):
		return fault.File.Errorf("%s has a line beyond the limit of %d bytes. "+
			"Check that it is the file you meant", path, longestLine)
	case source != buffered:
		return damaged(path, err)
	default:
		return ReadError(path, err)
	}
}

func damaged(path string, cause error) error {
	return fault.File.Errorf("%s is cut short or damaged (%w). Export or copy it again", path, cause)
}

// lineEnds turns CRLF, and the lone carriage returns of old Macintosh files, into line feeds.
type lineEnds struct {
	io.Reader
	afterReturn bool
}

func (l *lineEnds) Read(buffer []byte) (int, error) {
	n, err := l.Reader.Read(buffer)
	kept := 0
	for _, b := range buffer[:n] {
		skip := b == '\n' && l.afterReturn
		if l.afterReturn = b == '\r'; l.afterReturn {
			b = '\n'
		}
		if !skip {
			buffer[kept] = b
			kept++
		}
	}
	return kept, err
}
