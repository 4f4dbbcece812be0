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
	lines := NewLines(source)
	for number := 1; ; number++ {
		line, err := lines.Next(longestLine)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, ErrTooLong):
			return fault.File.Errorf("%s has a line beyond the limit of %d bytes. "+
				"Check that it is the file you meant", path, longestLine)
		case err != nil && source != buffered:
			return damaged(path, err)
		case err != nil:
			return ReadError(path, err)
		case strings.Contains(line, "\x00"):
			err = errors.New("this is not text. Export the file as text")
		default:
			err = use(number, strings.TrimSpace(line))
		}
		if err != nil {
			return fault.File.Errorf("%s: line %d: %w", path, number, err)
		}
	}
}

// ErrTooLong is the error of a line beyond its limit.
var ErrTooLong = errors.New("the line is too long")

// Lines gives the decoded lines of a text, each in a time that is linear in its length.
type Lines struct {
	*Reader
	buffered *bufio.Reader
	pieces   []string // of a line that is not whole yet
	length   int      // of those
}

// NewLines decodes as NewReader does.
func NewLines(source io.Reader) *Lines {
	const bufferBytes = 1 << 16
	decoded := NewReader(source)
	return &Lines{Reader: decoded, buffered: bufio.NewReaderSize(decoded, bufferBytes)}
}

// Next returns a line without its end, or io.EOF. After ErrTooLong, a call with a higher limit goes on with that line.
func (l *Lines) Next(limit int) (string, error) {
	for l.length <= limit {
		piece, err := l.buffered.ReadSlice('\n')
		l.pieces = append(l.pieces, string(bytes.TrimSuffix(piece, []byte{'\n'})))
		l.length += len(piece)
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if err != nil && (l.length == 0 || !errors.Is(err, io.EOF)) {
			return "", err
		}
		line := strings.Join(l.pieces, "")
		clear(l.pieces)
		l.pieces, l.length = l.pieces[:0], 0
		return line, nil
	}
	return "", ErrTooLong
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
	if !l.afterReturn && bytes.IndexByte(buffer[:n], '\r') < 0 {
		return n, err
	}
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
