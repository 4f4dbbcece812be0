package infile

import (
	"errors"
	"io"
	"iter"
	"strings"
	"unicode"

	"github.com/pddlvm/pddlvm/internal/textfile"
)

// Line returns the next line without its end, and drops what Word has left of the one before.
func (f *File) Line() string {
	f.rest = ""
	if f.AtEnd() {
		f.failRead(io.EOF)
		return ""
	}
	f.line++
	line, err := f.lines.Next(longestLine)
	switch {
	case errors.Is(err, textfile.ErrTooLong):
		f.Fail("it is beyond the limit of %d bytes in a line. Check that it is the file you meant", longestLine)
	case err != nil:
		f.failRead(err)
	case !f.IsBinary() && strings.Contains(line, "\x00"):
		f.Fail("this is not text. Export the file as text")
	default:
		return strings.TrimRight(line, "\r")
	}
	return ""
}

// Lines gives the lines that are left, trimmed, until something fails.
func (f *File) Lines() iter.Seq[string] {
	return func(yield func(string) bool) {
		for !f.AtEnd() {
			line := strings.TrimSpace(f.Line())
			if !f.OK() || !yield(line) {
				return
			}
		}
	}
}

// Unended reports whether the file ended within the last line that was read.
func (f *File) Unended() bool { return f.lines.Unended() }

// MoreWords reports whether there is another word, on this line or a later one.
func (f *File) MoreWords() bool {
	for f.rest == "" && !f.AtEnd() {
		f.rest = strings.TrimSpace(f.Line())
	}
	return f.rest != "" && f.OK()
}

// Word returns the next word, on this line or a later one.
func (f *File) Word() string {
	if !f.MoreWords() {
		f.failRead(io.EOF)
		return ""
	}
	end := strings.IndexFunc(f.rest, unicode.IsSpace)
	if end < 0 {
		end = len(f.rest)
	}
	word := f.rest[:end]
	f.rest = strings.TrimSpace(f.rest[end:])
	return word
}

// Rest returns what Word has left of its line, so that the next word is on another.
func (f *File) Rest() string {
	rest := f.rest
	f.rest = ""
	return rest
}

// Expect reads a keyword, in any letter case.
func (f *File) Expect(keyword string) {
	if word := f.Word(); !strings.EqualFold(word, keyword) {
		f.Fail("it has %.40q where %s should be. Export the file again", word, keyword)
	}
}

// Words returns the words of a line, but at most one more than most, so that a long line takes no memory.
func Words(line string, most int) []string {
	words := make([]string, 0, min(most+1, 8))
	for word := range strings.FieldsSeq(line) {
		if words = append(words, word); len(words) > most {
			break
		}
	}
	return words
}
