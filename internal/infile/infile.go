// Package infile reads the lines, words and binary numbers of a file whose format is known by its first bytes.
//
// A File keeps its first failure, and gives zeros from then on. So a parser checks OK in its loops, and Err at its end.
//
// It is part of pddlvm's implementation, not of its interface.
package infile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

const (
	headBytes   = 1 << 16
	longestLine = 1 << 26
	gzipMagic   = "\x1f\x8b"
)

// File is read once from its start, as text or as binary. If it is gzipped, it stands for what it expands to.
type File struct {
	Path string
	// Size is the number of bytes, or -1 for a pipe or a gzipped file.
	Size int64
	// Head is the first bytes, and HeadText the same as UTF-8 with line feeds.
	Head, HeadText string

	file   *os.File
	zipped bool
	in     *bufio.Reader
	lines  *textfile.Lines  // of in
	order  binary.ByteOrder // nil for text
	line   int              // the number of the last line that was read
	rest   string           // what Word has left of it
	err    error
}

// Open reads the head of a file. The caller chooses AsText or AsBinary next, and closes the file.
func Open(path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, textfile.ReadError(path, err)
	}
	f := &File{Path: path, Size: -1, file: file, in: bufio.NewReaderSize(file, headBytes)}
	magic, _ := f.in.Peek(len(gzipMagic)) // a failed read shows again at the next one
	f.zipped = string(magic) == gzipMagic
	if f.zipped {
		expanded, err := gzip.NewReader(f.in)
		if err != nil {
			f.failRead(err)
			f.Close()
			return nil, f.err
		}
		f.in = bufio.NewReaderSize(expanded, headBytes)
	} else if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		f.Size = info.Size()
	}
	head, err := f.in.Peek(headBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		f.failRead(err)
		f.Close()
		return nil, f.err
	}
	text, _ := io.ReadAll(textfile.NewReader(bytes.NewReader(head))) // it is in memory
	f.Head, f.HeadText = string(head), string(text)
	f.lines = textfile.NewLines(f.in)
	return f, nil
}

// Close closes the file.
func (f *File) Close() { _ = f.file.Close() } // it was only read

// IsText reports whether the head could be text.
func (f *File) IsText() bool { return !strings.Contains(f.HeadText, "\x00") }

// Begins reports whether the text begins with a prefix in small letters, apart from blanks and letter case.
func (f *File) Begins(prefix string) bool {
	text := strings.TrimSpace(f.HeadText)
	return strings.ToLower(text[:min(len(prefix), len(text))]) == prefix
}

// AsText decodes the file as textfile.NewReader does. It must come before any reading.
func (f *File) AsText() {
	f.in = bufio.NewReaderSize(textfile.NewReader(f.in), headBytes)
	f.lines = textfile.NewLines(f.in)
}

// AsBinary has numbers read as bytes in that order. Lines and words may stand between them.
func (f *File) AsBinary(order binary.ByteOrder) { f.order = order }

// IsBinary reports whether AsBinary was called.
func (f *File) IsBinary() bool { return f.order != nil }

// Read implements io.Reader. Its failures are not kept.
func (f *File) Read(buffer []byte) (int, error) { return f.in.Read(buffer) }

// Stored returns the bytes of a file whose Size is known, to be read out of turn. Otherwise it has none.
func (f *File) Stored() *io.SectionReader { return io.NewSectionReader(f.file, 0, max(f.Size, 0)) }

// OK reports whether nothing has failed.
func (f *File) OK() bool { return f.err == nil }

// Err returns the first failure, which names the file.
func (f *File) Err() error { return f.err }

// LineNumber returns that of the last line that was read, or 0 in a binary file.
func (f *File) LineNumber() int {
	if f.IsBinary() {
		return 0
	}
	return f.line
}

// Fail keeps a failure at the place that was read last.
func (f *File) Fail(format string, args ...any) {
	if line := f.LineNumber(); line > 0 {
		format = fmt.Sprintf("line %d: %s", line, format)
	}
	f.Refuse(format, args...)
}

// Refuse keeps a failure of the file as a whole.
func (f *File) Refuse(format string, args ...any) {
	f.keep(fault.File.Errorf("%s: %w", f.Path, fmt.Errorf(format, args...)))
}

// CutShort keeps the failure of a file that ends too soon. The arguments say how that shows.
func (f *File) CutShort(format string, args ...any) {
	f.keep(fault.File.Errorf("%s is cut short: %s. Export or copy it again", f.Path, fmt.Sprintf(format, args...)))
}

func (f *File) keep(err error) {
	if f.err == nil {
		f.err = err
	}
}

func (f *File) failRead(cause error) {
	switch {
	case errors.Is(cause, io.EOF):
		f.CutShort("it ends before all that it announces")
	case f.zipped:
		f.keep(fault.File.Errorf("%s is cut short or damaged (%w). Export or copy it again", f.Path, cause))
	default:
		f.keep(textfile.ReadError(f.Path, cause))
	}
}

// AtEnd reports whether no byte is left, or something has failed.
func (f *File) AtEnd() bool {
	if _, err := f.in.Peek(1); err != nil {
		if !errors.Is(err, io.EOF) {
			f.failRead(err)
		}
		return true
	}
	return !f.OK()
}

// Bytes returns the next few bytes, which are valid until the next reading.
func (f *File) Bytes(count int) []byte {
	next, err := f.in.Peek(count)
	if err != nil {
		f.failRead(err)
	}
	if !f.OK() {
		return make([]byte, count)
	}
	_, _ = f.in.Discard(count) // they are in the buffer
	return next
}
