package infile

import (
	"bufio"
	"errors"
	"io"
	"iter"
	"strings"
	"unicode"
)

// Line returns the next line without its end, and drops what Word has left of the one before.
func (f *File) Line() string {
	f.rest = ""
	if f.AtEnd() {
		f.failRead(io.EOF)
		return ""
	}
	f.line++
	var whole strings.Builder
	for err := bufio.ErrBufferFull; errors.Is(err, bufio.ErrBufferFull); {
		var piece []byte
		piece, err = f.in.ReadSlice('\n')
		f.unended = errors.Is(err, io.EOF)
		if err != nil && !f.unended && !errors.Is(err, bufio.ErrBufferFull) {
			f.failRead(err)
		}
		if whole.Len()+len(piece) > longestLine {
			f.Fail("it is beyond the limit of %d bytes in a line. Check that it is the file you meant", longestLine)
		}
		if !f.OK() {
			return ""
		}
		whole.Grow(len(piece)) // this doubles, where writing would grow by a quarter
		whole.Write(piece)
	}
	line := strings.TrimRight(whole.String(), "\r\n")
	if !f.IsBinary() && strings.Contains(line, "\x00") {
		f.Fail("this is not text. Export the file as text")
		return ""
	}
	return line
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
func (f *File) Unended() bool { return f.unended }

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
