package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// checkRemark deals with a comment above plain numbers that may give their columns another order than ours.
func (r *plainRows) checkRemark(number int, line string, want request) error {
	titles := r.titlesIn(line)
	if line == "" || (titles == nil && want.wanted == nil) { // a remark on sensors may well mention unknowns
		return nil
	}
	order := slices.Concat(want.wanted, want.optional.All)
	if len(order) < 2 {
		return nil
	}
	const mostProse = 1 // a word such as "columns" or "noise"
	m := mentionsIn(line, order)
	whole, listed := len(m.names) == len(order), m.prose <= mostProse
	doubt := func(names []string) string {
		return fmt.Sprintf("the comment on line %d names %s, but numbers with no header are read as %s. If it gives "+
			"their order, make it a header with just our names", number, Printable(List(names)), List(order))
	}
	switch {
	case m.astray && whole && listed:
		return fmt.Errorf("%s. If not, remove it", doubt(m.names))
	case m.astray, !whole && m.names != nil && m.prose == 0:
		r.doubt = doubt(m.names)
	case !whole && titles != nil && number == r.next-1:
		r.doubt = doubt(titles)
	}
	return nil
}

// titlesIn returns the parts of a comment if it has one for each of several columns, and else nil.
func (r *plainRows) titlesIn(line string) []string {
	line = strings.TrimLeft(line, "#% ")
	for _, between := range separators {
		if titles := between.titles(line); r.columns > 1 && len(titles) == r.columns {
			return match(titles, request{}).titles
		}
	}
	return nil
}

var (
	word         = regexp.MustCompile(`\b[uUyY][ -][0-9]+\b|[\pL\pN_]+(\[[0-9]+\])?`)
	inBrackets   = regexp.MustCompile(`\([^()]*\)|\[[^][0-9][^][]*\]`)
	readingsName = regexp.MustCompile(`(^|_)([uy])[-_ ]?([0-9]+)$`)
	// joiningWords may stand in a list of titles, as in "noise of u_3 in mm and u_1 in mm".
	joiningWords = []string{"and", "at", "for", "in", "of"}
)

// mentions are what a comment says of the columns.
type mentions struct {
	names  []string // ours, and others of their kind
	astray bool     // they are not in our order
	prose  int      // the other words, but for units and joiningWords
}

func mentionsIn(line string, order []string) (m mentions) {
	places := map[string]int{}
	for place, name := range order {
		places[strings.ToLower(name)] = place
	}
	words := word.FindAllString(inBrackets.ReplaceAllString(line, " "), -1)
	seen, latest := map[string]bool{}, -1
	for at, spelt := range words {
		name := plain(spelt)
		reading := readingsName.FindStringSubmatch(name)
		if _, known := places[name]; !known && reading != nil { // as in sigma_u3
			name = reading[2] + "_" + reading[3]
		}
		place, known := places[name]
		if seen[name] || (!known && (reading == nil || !readingsName.MatchString(order[0]))) {
			m.prose += oneIf(isNoKnownUnit(spelt) && !slices.Contains(joiningWords, name))
			continue
		}
		m.astray = m.astray || !known || place < latest || (len(words) == len(order) && place != at)
		m.names = append(m.names, name)
		seen[name], latest = true, place
	}
	return m
}
