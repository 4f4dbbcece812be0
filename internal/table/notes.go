package table

import (
	"fmt"
	"strings"
)

// Notes are what a user should hear of the rows so far. A text is empty if there is nothing to say.
type Notes struct {
	// Doubt says where they may have been misread.
	Doubt string
	// Skipped counts the rows that were not taken for cases, by their kind.
	Skipped string
	// Units lists those that the table gives for the columns that are read.
	Units string
	// Guessed says that some text was not Unicode, and was taken for Windows-1252.
	Guessed bool
}

func joinDoubts(first, second string) string {
	if first != "" && second != "" {
		return first + ". Also, " + second
	}
	return first + second
}

// reason is why a row is skipped.
type reason string

const (
	aboveHeader    reason = "above the header"
	unitsRow       reason = "of units"
	comment        reason = "commented out"
	repeatedHeader reason = "of a repeated header"
	emptyRow       reason = "empty"
)

type skips struct{ count, firstLine int }

func (s *skips) add(more skips) {
	if s.count == 0 {
		s.firstLine = more.firstLine
	}
	s.count += more.count
}

// tally counts the rows that were skipped. Empty ones count only once a case follows them.
type tally struct {
	byReason map[reason]skips
	pending  skips
}

func (t *tally) add(why reason, line int) {
	if why == emptyRow {
		t.pending.add(skips{1, line})
	} else {
		t.count(why, skips{1, line})
	}
}

// settle is called at each case.
func (t *tally) settle() {
	if t.pending.count > 0 {
		t.count(emptyRow, t.pending)
		t.pending = skips{}
	}
}

func (t *tally) count(why reason, more skips) {
	if t.byReason == nil {
		t.byReason = map[reason]skips{}
	}
	sum := t.byReason[why]
	sum.add(more)
	t.byReason[why] = sum
}

func (t *tally) String() string {
	var parts []string
	for _, why := range []reason{aboveHeader, unitsRow, comment, repeatedHeader, emptyRow} {
		if s := t.byReason[why]; s.count == 1 {
			parts = append(parts, fmt.Sprintf("1 %s (line %d)", why, s.firstLine))
		} else if s.count > 1 {
			parts = append(parts, fmt.Sprintf("%d %s (the first on line %d)", s.count, why, s.firstLine))
		}
	}
	return strings.Join(parts, ", ")
}
