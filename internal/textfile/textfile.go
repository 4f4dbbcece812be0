// Package textfile decodes text as editors and spreadsheets save it.
//
// It is part of pddlvm's implementation, not of its interface.
package textfile

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// Reader gives plain UTF-8 whose lines end in line feeds.
type Reader struct {
	io.Reader
	codePage codePage
}

// Guessed reports whether any byte so far was not UTF-8, and was taken for Windows-1252.
func (r *Reader) Guessed() bool { return r.codePage.used }

// NewReader decodes UTF-8 and UTF-16, with or without a byte-order mark, and Windows code pages.
func NewReader(r io.Reader) *Reader {
	buffered := bufio.NewReader(r)
	var unmarked transform.Transformer = transform.Nop
	if head, _ := buffered.Peek(2); len(head) == 2 { // a failed read shows again at the next one
		switch {
		case head[0] != 0 && head[1] == 0:
			unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
		case head[0] == 0 && head[1] != 0:
			unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
		}
	}
	decoded := &Reader{}
	decoder := transform.Chain(unicode.BOMOverride(unmarked), &decoded.codePage)
	decoded.Reader = &lineEnds{Reader: transform.NewReader(buffered, decoder)}
	return decoded
}

// Read returns the text of a file of at most limit bytes.
func Read(path string, limit int64) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", ReadError(path, err)
	}
	defer func() { _ = file.Close() }()
	tooLarge := fault.File.Errorf("%q is larger than the limit of %d bytes. "+
		"Check that it is the file you meant", path, limit)
	if info, err := file.Stat(); err == nil && info.Size() > limit {
		return "", tooLarge
	}
	text, err := io.ReadAll(io.LimitReader(NewReader(file), limit+1))
	if err != nil {
		return "", ReadError(path, err)
	} else if int64(len(text)) > limit {
		return "", tooLarge
	}
	return string(text), nil
}

// ReadError words the failure to read any file.
func ReadError(path string, cause error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](cause); ok {
		cause = pathErr.Err
	}
	return fault.File.Errorf("cannot read %q: %w. Check the path and its permissions", path, cause)
}
