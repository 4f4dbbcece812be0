package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// header is a row of titles, matched to the names that are sought.
type header struct {
	line    int
	titles  []string
	columns []int    // of each wanted name, or -1; and then of each in extra
	extra   []string // the names of the optional columns
	found   int      // of the wanted
	// repeated is a name with two columns, and absent a rename with none.
	repeated string
	absent   *rename
}

func (h header) score() int { return h.found + len(h.extra) }

// complete reports whether the header has all that is asked for.
func (h header) complete(want request) bool {
	return h.score() > 0 && h.found == len(want.wanted) && (want.optional.Pattern == nil || h.extra != nil)
}

// match finds each wanted name among the titles. A rename comes first, then an exact match, then one in another
// letter case or spelt name[0], and last one with a unit.
func match(titles []string, want request) header {
	for column, title := range titles {
		titles[column] = strings.TrimSpace(title)
	}
	for len(titles) > 0 && titles[len(titles)-1] == "" {
		titles = titles[:len(titles)-1]
	}
	h := header{titles: titles}
	names := h.rename(want.Hints)
	h.matchWanted(names, want.wanted)
	if want.optional.Pattern != nil {
		h.matchOptional(names, want.optional.Pattern)
		h.pairOptional()
	}
	return h
}

// rename retitles columns, and returns the name by which each is matched. One whose name is given to another has none.
func (h *header) rename(hints Hints) (names []string) {
	if hints.renames == nil {
		return h.titles
	}
	original := slices.Clone(h.titles)
	names = slices.Clone(h.titles)
	for _, r := range hints.renames {
		columns := r.columns(original)
		if columns == nil {
			if h.absent == nil && !hints.lenient {
				h.absent = &r
			}
			continue
		}
		if len(columns) > 1 {
			h.repeated = r.title
		}
		for column, title := range h.titles {
			if name, _ := cutUnit(title); title == original[column] && name == r.name {
				names[column] = ""
			}
		}
		column := columns[0]
		names[column], h.titles[column] = r.name, r.name
		if _, unit := cutUnit(original[column]); unit != "" {
			h.titles[column] += " (" + unit + ")"
		}
	}
	return names
}

func (h *header) matchWanted(names, wanted []string) {
	copies := map[string]int{}
	for _, name := range wanted {
		copies[name]++
	}
	exact, loose, exactWithUnit, looseWithUnit := columnsBy{}, columnsBy{}, columnsBy{}, columnsBy{}
	for column, title := range names {
		switch name, unit := cutUnit(title); {
		case copies[title] > 0:
			exact.add(title, column)
		case unit == "":
			loose.add(plain(title), column)
			if name, one := strings.CutSuffix(title, " [1]"); one { // the unit of a pure number, if no index
				looseWithUnit.add(plain(name), column)
			}
		case copies[name] > 0:
			exactWithUnit.add(name, column)
		default:
			looseWithUnit.add(plain(name), column)
		}
	}
	for _, name := range wanted {
		var columns []int
		small := strings.ToLower(name)
		for _, source := range []struct {
			columnsBy
			key string
		}{{exact, name}, {exactWithUnit, name}, {loose, small}, {looseWithUnit, small}} {
			if columns = source.take(source.key, copies[name] > 1); columns != nil {
				break
			}
		}
		if columns == nil {
			h.columns = append(h.columns, -1)
			continue
		}
		h.columns = append(h.columns, columns[0])
		h.found++
		if len(columns) > 1 {
			h.repeated = name
		}
	}
}

// columnsBy has the columns of each name.
type columnsBy map[string][]int

func (c columnsBy) add(name string, column int) { c[name] = append(c[name], column) }

// take removes and returns the columns of a name; or only the first, as for a name that is wanted twice.
func (c columnsBy) take(name string, onlyFirst bool) []int {
	columns := c[name]
	delete(c, name)
	if onlyFirst && len(columns) > 1 {
		c[name], columns = columns[1:], columns[:1]
	}
	return columns
}

// matchOptional adds the columns that fit a pattern. A name may come twice, as two gauges may read one unknown.
func (h *header) matchOptional(names []string, pattern *regexp.Regexp) {
	taken := make([]bool, len(names))
	for _, column := range h.columns {
		if column >= 0 {
			taken[column] = true
		}
	}
	exact, units := map[string]bool{}, map[string]string{}
	for column, title := range names {
		if !taken[column] && pattern.MatchString(title) {
			exact[title] = true
		}
	}
	for column, title := range names {
		name := plain(title)
		if taken[column] || (title != name && exact[name]) || !pattern.MatchString(name) {
			continue
		}
		_, unit := cutUnit(title)
		if earlier, seen := units[name]; seen && earlier != unit { // as in u_3 (mean) and u_3 (std)
			h.repeated = name
		}
		units[name] = unit
		h.columns, h.extra = append(h.columns, column), append(h.extra, name)
	}
}

// complaint returns what keeps the header from serving, or nil.
func (h header) complaint(want request) error {
	var missing []string
	for i, name := range want.wanted {
		if len(h.titles) == 0 || h.columns[i] < 0 {
			missing = append(missing, name)
		}
	}
	const remedy = "If it has another title, give that by --column NAME=TITLE, or in the option columns"
	has := fmt.Sprintf("Its header, on line %d, has %s", h.line, Printable(List(h.titles)))
	switch {
	case len(h.titles) == 0 && len(missing) == 0:
		return errors.New("it is empty")
	case len(h.titles) == 0:
		return fmt.Errorf("it is empty. It needs a header with the columns %s", List(missing))
	case h.absent != nil:
		return fmt.Errorf("it has no column %q to read as %s. %s. Give our name first, and then the file's title",
			h.absent.title, h.absent.name, has)
	case len(missing) > 0:
		return fmt.Errorf("it has no column for %s. %s. %s", List(missing), has, remedy)
	case h.repeated != "":
		return fmt.Errorf("the header, on line %d, has two columns for %s. Remove or rename one", h.line, h.repeated)
	case want.optional.Pattern != nil && h.extra == nil:
		return fmt.Errorf("it has no column of readings, such as u_3. %s. %s", has, remedy)
	}
	return nil
}

// List words some names, with the middle left out if there are many.
func List(names []string) string {
	if len(names) > 8 {
		return fmt.Sprintf("%s, ... %s (%d in all)", strings.Join(names[:6], ", "), names[len(names)-1], len(names))
	}
	return strings.Join(names, ", ")
}

// Printable cuts a file's text short, and keeps it from steering the terminal.
func Printable(text string) string {
	quoted := fmt.Sprintf("%.200q", text)
	return quoted[1 : len(quoted)-1]
}

var bracketed = regexp.MustCompile(`^(.*?) ?\[([0-9]+)\]$`)

// plain returns a title in small letters and without its unit, with name[0] as name_0.
func plain(title string) string {
	if title, _ = cutUnit(title); strings.HasSuffix(title, "]") {
		title = bracketed.ReplaceAllString(title, "${1}_$2")
	}
	return strings.ToLower(title)
}
