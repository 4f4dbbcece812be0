package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// The limits of a header, and of the title and comments above it.
const (
	mostLinesAbove  = 1000
	mostHeaderBytes = 1 << 27
	mostColumns     = 1 << 23
)

type header struct {
	line      int
	delimiter rune
	titles    []string
	columns   []int // of each wanted name, or -1
	found     int
	extra     []string // the names of the optional columns, which follow the wanted in columns
	repeated  string
}

// findHeader takes the first line that has all the wanted names, under any usual delimiter.
func findHeader(text *bufio.Reader, wanted []string, optional *regexp.Regexp) (header, error) {
	var best header
	names := map[string]bool{}
	for _, name := range wanted {
		names[strings.ToLower(name)] = true
	}
	sought := func(title string) bool {
		title = plain(strings.TrimSpace(title))
		return names[title] || (optional != nil && optional.MatchString(title))
	}
	for number := 1; number <= mostLinesAbove; number++ {
		line, err := text.ReadString('\n')
		if strings.Contains(line, "\x00") {
			return best, errors.New("it is not text. Save the table as CSV")
		} else if errors.Is(err, errTooLong) && best.score() > 0 {
			break
		} else if errors.Is(err, errTooLong) {
			return best, fmt.Errorf("it has no header within the limit of %d bytes. "+
				"Check that it is the file you meant", mostHeaderBytes)
		} else if err != nil && !errors.Is(err, io.EOF) {
			return best, err
		}
		for _, delimiter := range ",;\t| " {
			if strings.Count(line, string(delimiter)) >= mostColumns {
				return best, fmt.Errorf("line %d is beyond the limit of %d columns. "+
					"Save the table as .npy", number, mostColumns)
			}
			titles := titlesOf(line, delimiter)
			if len(best.titles) > 0 && (len(titles) <= best.score() || !slices.ContainsFunc(titles, sought)) {
				continue
			}
			h := match(titles, wanted, optional)
			h.line, h.delimiter = number, delimiter
			// A title may well mention a single name between spaces.
			if delimiter == ' ' && h.score() == 1 && !numbersFollow(text, h) {
				continue
			}
			if len(h.titles) == 1 && h.score() == 1 {
				h.delimiter = ';' // so that a comma in a lone column is a decimal one
			}
			if h.score() > best.score() || len(best.titles) == 0 {
				best = h
			}
		}
		if (best.found == len(wanted) && (optional == nil || best.extra != nil)) || err != nil {
			break
		}
	}
	err := best.complaint(wanted)
	if err == nil && optional != nil && best.extra == nil {
		err = fmt.Errorf("it has no column of readings, such as u_3. Its header, on line %d, has %.200s",
			best.line, List(best.titles))
	}
	return best, err
}

// titlesOf drops the mark of a comment, as which NumPy and MATLAB write a header, but not a column named #.
func titlesOf(line string, delimiter rune) []string {
	if delimiter == ' ' || !strings.HasPrefix(line, "#"+string(delimiter)) {
		line = strings.TrimLeft(line, "#%")
	}
	return split(line, delimiter)
}

func (h header) score() int { return h.found + len(h.extra) }

// numbersFollow reports whether the next line has a cell between spaces for each title, and a number
// under the one name that was found.
func numbersFollow(text *bufio.Reader, h header) bool {
	ahead, _ := text.Peek(text.Size())
	line, _, whole := strings.Cut(string(ahead), "\n")
	cells := split(line, ' ')
	if len(cells) == 0 || (whole && len(cells) != len(h.titles)) {
		return false
	}
	_, err := (&numberFormat{commaAllowed: true}).parse(cells[min(slices.Max(h.columns), len(cells)-1)])
	return err == nil
}

func (h header) complaint(wanted []string) error {
	var missing []string
	for i, name := range wanted {
		if len(h.titles) == 0 || h.columns[i] < 0 {
			missing = append(missing, name)
		}
	}
	switch {
	case len(h.titles) == 0 && len(wanted) == 0:
		return errors.New("it is empty")
	case len(h.titles) == 0:
		return fmt.Errorf("it is empty. It needs a header with the columns %s", List(wanted))
	case len(missing) > 0:
		return fmt.Errorf("it has no column for %s. Its header, on line %d, has %.200s",
			List(missing), h.line, List(h.titles))
	case h.repeated != "":
		return fmt.Errorf("the header, on line %d, has two columns for %s. Remove or rename one", h.line, h.repeated)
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

var wordOrQuoted = regexp.MustCompile(`"[^"]*"|\S+`)

func split(line string, delimiter rune) []string {
	if delimiter == ' ' && !strings.Contains(line, `"`) {
		return strings.Fields(line)
	} else if delimiter == ' ' {
		cells := wordOrQuoted.FindAllString(line, -1)
		for i, cell := range cells {
			cells[i] = strings.Trim(cell, `"`)
		}
		return cells
	}
	records := newCSV(strings.NewReader(line), delimiter)
	records.LazyQuotes = true
	cells, _ := records.Read() // a line that is not CSV is no header
	return cells
}

var bracketed = regexp.MustCompile(`^(.*?) ?\[([0-9]+)\]$`)

// match finds each wanted name among the titles. An exact match wins over one in another letter
// case, or spelt name[0].
func match(titles, wanted []string, optional *regexp.Regexp) header {
	h := header{titles: titles}
	copies := map[string]int{}
	for _, name := range wanted {
		copies[name]++
	}
	exact, loose := map[string][]int{}, map[string][]int{}
	for column := range titles {
		title := strings.TrimSpace(titles[column])
		titles[column] = title
		if copies[title] > 0 {
			exact[title] = append(exact[title], column)
		} else {
			loose[plain(title)] = append(loose[plain(title)], column)
		}
	}
	for len(h.titles) > 0 && h.titles[len(h.titles)-1] == "" {
		h.titles = h.titles[:len(h.titles)-1]
	}
	for _, name := range wanted {
		columns := exact[name]
		if copies[name] > 1 && len(columns) > 0 { // a name that is wanted twice takes a column each time
			exact[name], columns = columns[1:], columns[:1]
		} else if len(columns) == 0 {
			columns = loose[strings.ToLower(name)]
			delete(loose, strings.ToLower(name))
		}
		if h.columns = append(h.columns, -1); columns != nil {
			h.columns[len(h.columns)-1] = columns[0]
			h.found++
		}
		if len(columns) > 1 {
			h.repeated = name
		}
	}
	for column, title := range h.titles {
		if optional == nil || !optional.MatchString(plain(title)) || slices.Contains(h.columns[:len(wanted)], column) {
			continue
		}
		name := plain(title)
		if title == name || !slices.ContainsFunc(loose[name], func(other int) bool { return titles[other] == name }) {
			h.columns, h.extra = append(h.columns, column), append(h.extra, name)
		}
	}
	return h
}

// plain returns a title in small letters, with name[0] as name_0.
func plain(title string) string {
	if strings.HasSuffix(title, "]") {
		title = bracketed.ReplaceAllString(title, "${1}_$2")
	}
	return strings.ToLower(title)
}
