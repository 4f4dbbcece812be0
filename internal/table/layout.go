package table

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/textfile"
)

// The limits of a header, and of the title and comments above it.
const (
	mostLinesAbove  = 1000
	mostHeaderBytes = 1 << 27
)

// A layout is tried on trialRows cases, or on as many as have trialCells.
const (
	trialRows  = 20
	trialCells = 1 << 16
)

// delimited is text with a separator between its cells. Nothing in it says how it is laid out.
type delimited struct{}

func (delimited) knows(fileStart) bool { return true }

func (delimited) open(source *bufio.Reader, want request) (header, rows, error) {
	return openText(newText(source), want, nil)
}

// openText decides a text's header, separator and rows of units, by trying each on the first lines. A format that
// knows its dialect gives that.
func openText(t *text, want request, known *dialect) (header, rows, error) {
	s := search{text: t, want: want, known: known, end: mostLinesAbove}
	var numbers *plainRows
	if want.bare {
		if numbers = findNumbers(t, known); numbers != nil {
			s.end = numbers.next - 1
		}
	}
	if err := s.run(); err != nil {
		return header{}, nil, err
	}
	if numbers != nil && s.fitting == nil {
		return header{}, numbers, numbers.checkStart(want)
	}
	chosen, err := s.choose()
	if err != nil {
		return header{}, nil, err
	}
	r := newRows(t, chosen.header, chosen.dialect)
	r.countCasesAbove()
	return chosen.header, r, nil
}

// layout is one way to read a text, with what a trial of it gave.
type layout struct {
	header    header
	dialect   dialect
	commented bool

	values    [][]float64 // of the first cases
	firstCase int         // its line
	err       error       // what ended the trial early
}

func (l *layout) try(t *text) {
	r := newRows(t, l.header, l.dialect)
	r.trial = true
	for cells := 0; len(l.values) < trialRows && cells < trialCells; cells += len(l.header.titles) {
		values := make([]float64, r.width())
		if err := r.read(values); err != nil {
			if !errors.Is(err, io.EOF) {
				l.err = err
			}
			return
		}
		l.values, l.firstCase = append(l.values, values), cmp.Or(l.firstCase, r.last)
	}
}

func (l *layout) fits() bool { return l.values != nil || l.err == nil }

// compare is positive if l is the more plausible: it is no comment, or has more names, or reads further.
func (l *layout) compare(other *layout) int {
	return cmp.Or(
		cmp.Compare(oneIf(l.values != nil), oneIf(other.values != nil)),
		cmp.Compare(oneIf(other.commented), oneIf(l.commented)),
		cmp.Compare(l.header.score(), other.header.score()),
		cmp.Compare(len(l.values), len(other.values)))
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func (l *layout) agrees(other *layout) bool {
	same := func(a, b float64) bool { return a == b || (math.IsNaN(a) && math.IsNaN(b)) }
	sameRow := func(a, b []float64) bool { return slices.EqualFunc(a, b, same) }
	return slices.Equal(l.header.extra, other.header.extra) && slices.EqualFunc(l.values, other.values, sameRow)
}

func (l *layout) String() string {
	return fmt.Sprintf("with the header on line %d and %s between the columns (%s)",
		l.header.line, separatorNames[l.dialect.separator], Printable(List(l.header.titles)))
}

// search tries each of the first lines as the header, under each separator.
type search struct {
	text  *text
	want  request
	known *dialect
	end   int // the last line that may be the header

	fitting []*layout
	unfit   *layout // the best that has all the names, but cannot read its first case
	nearest header  // the best that lacks some
}

func (s *search) run() error {
	left := mostHeaderBytes
	for number := 1; number <= s.end; number++ {
		line, err := s.text.line(number, left)
		left -= len(line)
		tooLong := errors.Is(err, textfile.ErrTooLong) || left < 0
		switch {
		case errors.Is(err, io.EOF), (err != nil || tooLong) && (s.fitting != nil || s.unfit != nil):
			return nil
		case tooLong:
			return fmt.Errorf("it has no header within the limit of %d bytes. "+
				"Check that it is the file you meant", mostHeaderBytes)
		case err != nil:
			return err
		}
		if err := s.consider(number, line); err != nil {
			return err
		}
	}
	return nil
}

// dialects returns those under which a line has several cells, or else one for a lone column.
func (s *search) dialects(line string) (dialects []dialect) {
	if s.known != nil {
		return []dialect{*s.known}
	}
	for _, between := range separators {
		if rest, _ := between.cutComment(line); between.isIn(rest) && len(between.titles(rest)) > 1 {
			dialects = append(dialects, dialect{separator: between})
		}
	}
	if !slices.ContainsFunc(dialects, func(d dialect) bool { return !d.separator.isBlank() }) {
		dialects = append(dialects, dialect{separator: semicolon}) // so that a comma is a decimal one
	}
	return dialects
}

func (s *search) consider(number int, line string) error {
	for _, between := range separators {
		if strings.Count(line, string(between)) >= columnLimit.Count() {
			return fmt.Errorf("line %d is beyond %s. Save the table as .npy", number, columnLimit.Of("columns"))
		}
	}
	if s.nearest.titles != nil && startsWithDigit(line) && strings.Trim(line, digits+" \t,;|.+-eE") == "" {
		return nil
	}
	for _, d := range s.dialects(line) {
		rest, commented := d.separator.cutComment(line)
		titles := strings.Split(rest, string(d.separator))
		if !d.literal {
			titles = d.separator.titles(rest)
		}
		if s.fitting != nil && !s.fitting[0].commented && !slices.ContainsFunc(titles, isNoKnownUnit) {
			continue // a unit such as K or m may be spelt like a name
		}
		l := layout{header: match(titles, s.want), dialect: d, commented: commented}
		l.header.line = number
		if d.separator == blanks && s.cutsCells(number, line) {
			continue
		}
		if l.header.complete(s.want) {
			s.tryAll(l)
		} else {
			s.noteNearest(l)
		}
	}
	return nil
}

// tryAll tries a header on its rows. One in a comment was typed by hand, so its rows may have any separator.
func (s *search) tryAll(l layout) {
	if s.try(l) || !l.commented || s.known != nil || (s.want.bare && l.isWordy()) {
		return
	}
	own := l.dialect.separator
	for _, other := range separators {
		if l.dialect.separator = other; other != own {
			s.try(l)
		}
	}
}

func (s *search) try(l layout) bool {
	if l.try(s.text); l.fits() {
		s.fitting = append(s.fitting, &l)
		if l.values != nil {
			s.end = min(s.end, l.firstCase-1)
		}
		return true
	}
	if _, long := errors.AsType[tooLong](l.err); long && l.header.score() == len(l.header.titles) {
		s.end = l.header.line
	}
	if !l.mayBeProse() && (s.unfit == nil || l.compare(s.unfit) > 0) {
		s.unfit = &l
	}
	return false
}

// mayBeProse reports whether the header has a single name among words, as a title may well have.
func (l *layout) mayBeProse() bool {
	return l.dialect.separator.isBlank() && l.header.score() <= 1 && len(l.header.titles) > 1
}

// isWordy reports whether the header is a comment with more other words than the title of one label.
func (l *layout) isWordy() bool {
	return l.commented && l.dialect.separator.isBlank() && len(l.header.titles)-l.header.score() > 1
}

// noteNearest keeps the line that is most like the header, for the message.
func (s *search) noteNearest(l layout) {
	h, old := l.header, s.nearest
	if l.dialect.separator.isBlank() && h.score() <= 1 && !s.numbersFollow(l) {
		return
	}
	better := h.score() > old.score() || (h.score() == old.score() && s.numbersFollow(l) && !s.numbersAfter(old))
	if len(h.titles) > 0 && (old.titles == nil || better) {
		s.nearest = h
	}
}

// numbersFollow reports whether the next line has a cell for each title, and a number among them.
func (s *search) numbersFollow(l layout) bool {
	line, _ := s.text.line(l.header.line+1, mostRowBytes)
	cells, _ := l.dialect.separator.split(line, true)
	return len(cells) == len(l.header.titles) && slices.ContainsFunc(cells, isNumber)
}

func (s *search) numbersAfter(h header) bool {
	return slices.ContainsFunc(separators, func(between separator) bool {
		return s.numbersFollow(layout{header: h, dialect: dialect{separator: between}})
	})
}

// cutsCells reports whether a line and those below it have the same cells under another separator, and blanks would
// cut these into other words above than below: "run, f in N" over "Run 1 a, 2.5".
func (s *search) cutsCells(number int, line string) bool {
	below, _ := s.text.line(number+1, mostRowBytes)
	for _, between := range separators {
		rest, _ := between.cutComment(line)
		if between == blanks || !between.isIn(rest) {
			continue
		}
		titles := between.titles(rest)
		cells, _ := between.split(below, true)
		if len(titles) != len(cells) {
			continue
		}
		for i, cell := range cells {
			words := strings.Fields(cell)
			uneven := between == gaps && !slices.ContainsFunc(words, func(word string) bool { return !isNumber(word) })
			if len(words) != len(blanks.titles(titles[i])) && !uneven {
				return true
			}
		}
	}
	return false
}

// choose returns the most plausible layout. It fails if another is as plausible, and gives other numbers.
func (s *search) choose() (*layout, error) {
	if s.fitting == nil && s.unfit == nil {
		err := s.nearest.complaint(s.want)
		if err == nil || s.want.bare {
			err = withoutHeader(err)
		}
		return nil, err
	}
	if s.fitting == nil {
		return s.unfit, s.unfit.header.complaint(s.want)
	}
	best := s.fitting[0]
	for _, l := range s.fitting {
		if order := l.compare(best); order > 0 || (order == 0 && l.header.line > best.header.line) {
			best = l
		}
	}
	for _, l := range s.fitting {
		if l.compare(best) == 0 && l.values != nil && !l.agrees(best) {
			return nil, fmt.Errorf("it can be read in two ways, which give other numbers: %v, or %v. "+
				"Save it with one header, and with commas between the columns", best, l)
		}
	}
	if s.unfit != nil && best.echoes(s.unfit) {
		best = s.unfit // its first case is wrong, which reading it will say
	}
	return best, cmp.Or(best.header.complaint(s.want), s.checkComment(best))
}

// echoes reports whether l only repeats an earlier header, or is a remark below it.
func (l *layout) echoes(earlier *layout) bool {
	if earlier.commented || earlier.header.line >= l.header.line {
		return false
	}
	return slices.Equal(earlier.header.titles, l.header.titles) || (l.commented && !earlier.dialect.separator.isBlank())
}

func withoutHeader(err error) error {
	if err == nil {
		return errors.New("it must hold rows of finite numbers, and no header")
	}
	return fmt.Errorf("%w. Without a header, the file must hold nothing but numbers", err)
}

// checkComment refuses a header that may as well be a remark above plain numbers, such as "# picks u_3 and u_1".
func (s *search) checkComment(l *layout) error {
	h := l.header
	if s.want.bare && l.isWordy() && len(h.titles) == len(s.want.optional.All) {
		return fmt.Errorf("line %d may be a header (%s), or a remark above a column for each unknown. "+
			"Remove its comment mark, or the line", h.line, Printable(List(h.titles)))
	}
	return nil
}

// countCasesAbove counts the lines above the header that would be cases below it. The others are its title.
func (r *textRows) countCasesAbove() {
	for number := 1; number < r.header.line; number++ {
		line, _ := r.text.line(number, mostHeaderBytes) // it has been read
		cells, _ := r.separator.split(line, true)
		lacksNumber := func(column int) bool { return column >= len(cells) || !isNumber(cells[column]) }
		if r.fits(cells) && !hasCommentMark(line) && !slices.ContainsFunc(r.header.columns, lacksNumber) {
			r.skipped.add(aboveHeader, number)
		}
	}
}
