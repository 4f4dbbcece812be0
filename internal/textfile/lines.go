package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
)

// ErrTooLong is the error of a line beyond its limit.
var ErrTooLong = errors.New("the line is too long")

// Lines gives lines, each in a time that is linear in its length.
type Lines struct {
	source  *bufio.Reader
	pieces  []string // of a line that is not whole yet
	length  int      // of those
	unended bool
}

// NewLines takes no more from its source than the lines that it gives, so binary numbers may stand between them.
func NewLines(source *bufio.Reader) *Lines { return &Lines{source: source} }

// Next returns a line without its line feed, or io.EOF. After ErrTooLong, a call with a higher limit goes on with
// that line.
func (l *Lines) Next(limit int) (string, error) {
	for l.length <= limit {
		piece, err := l.source.ReadSlice('\n')
		l.pieces = append(l.pieces, string(bytes.TrimSuffix(piece, []byte{'\n'})))
		l.length += len(piece)
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if l.unended = errors.Is(err, io.EOF); err != nil && (l.length == 0 || !l.unended) {
			return "", err
		}
		line := strings.Join(l.pieces, "")
		clear(l.pieces)
		l.pieces, l.length = l.pieces[:0], 0
		return line, nil
	}
	return "", ErrTooLong
}

// Unended reports whether the source ended within the last line.
func (l *Lines) Unended() bool { return l.unended }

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
