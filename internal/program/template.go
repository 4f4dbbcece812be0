package program

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

var (
	inBraces = regexp.MustCompile(`\{[^{}\n]{1,100}\}`)
	// placeholder matches {name}, and {name:.12e} with an optional width.
	placeholder = regexp.MustCompile(`^\{([^:]+)(?::((?:[1-9][0-9]?)?\.[0-9]{1,2}[eEfgG]))?\}$`)
	indexed     = regexp.MustCompile(`^(.+)_[0-9]+$`)
	keywordLine = regexp.MustCompile(`(?m)^\x{FEFF}?[ \t]*\*[ \t]*[A-Za-z]`)
)

// template is a text with places for the values of parameters. Its other bytes are never decoded.
type template struct {
	slots []slot
	tail  string
	// widest is the most characters of a value that has no format, or 0 for no limit.
	widest int
}

type slot struct {
	before    string
	parameter int
	format    string // a verb of fmt, or empty for the shortest text that gives the value back
}

func (t *template) fill(values []float64) string {
	var text []byte
	for _, s := range t.slots {
		text = append(text, s.before...)
		if s.format == "" {
			text = append(text, spell(values[s.parameter], t.widest)...)
		} else {
			text = fmt.Appendf(text, "%"+s.format, values[s.parameter])
		}
	}
	return string(text) + t.tail
}

// spell returns the shortest text that gives the value back or, if that is too wide, the nearest that fits.
func spell(value float64, widest int) string {
	const exactDigits = 17
	text := strconv.FormatFloat(value, 'g', -1, 64)
	for digits := exactDigits; widest > 0 && len(text) > widest; digits-- {
		text = strconv.FormatFloat(value, 'g', digits, 64)
	}
	return text
}

// cardWidth is how many characters of a number CalculiX and Abaqus read. CalculiX drops the rest in silence,
// so it takes 1.234567890123456e-03 for 1.23.
const cardWidth = 20

// isCardDeck tells the input of those two codes by its extension, and by a line with a *KEYWORD.
func isCardDeck(name, text string) bool {
	return strings.EqualFold(filepath.Ext(name), ".inp") && keywordLine.MatchString(text)
}

// names parses templates, and remembers what they had in braces.
type names struct {
	parameters []Parameter
	position   map[string]int
	used       map[string]bool
	unknown    []braces
}

// braces are a pair that holds no parameter, and so stays as it is.
type braces struct {
	text  string
	name  string // without any format
	where string
}

func newNames(parameters []Parameter) *names {
	n := &names{parameters: parameters, position: map[string]int{}, used: map[string]bool{}}
	for i, parameter := range parameters {
		n.position[parameter.Name] = i
	}
	return n
}

func (n *names) has(name string) bool {
	_, found := n.position[name]
	return found
}

// parse takes where for the text's name in messages.
func (n *names) parse(text, where string) *template {
	t := &template{}
	done := 0
	for _, span := range inBraces.FindAllStringIndex(text, -1) {
		found := text[span[0]:span[1]]
		parts := placeholder.FindStringSubmatch(found)
		if parts == nil || !n.has(parts[1]) {
			name, _, _ := strings.Cut(strings.Trim(found, "{}"), ":")
			n.unknown = append(n.unknown, braces{found, name, where})
			continue
		}
		n.used[parts[1]] = true
		t.slots = append(t.slots, slot{text[done:span[0]], n.position[parts[1]], parts[2]})
		done = span[1]
	}
	t.tail = text[done:]
	return t
}

// check refuses an index beyond its block, and a parameter that varies but would not reach the program.
func (n *names) check() error {
	for _, b := range n.unknown {
		if parts := indexed.FindStringSubmatch(b.name); parts != nil && !n.has(b.name) && n.has(parts[1]+"_0") {
			return fmt.Errorf("%s has %s, but the entries of %q run from {%s_0} to {%s}. Use one of those",
				b.where, b.text, parts[1], parts[1], n.lastEntry(parts[1]))
		}
	}
	for _, parameter := range n.parameters {
		name := parameter.Name
		if !parameter.Varies || n.used[name] {
			continue
		}
		b, found := n.nearest(name)
		switch {
		case !found:
			return fmt.Errorf("nothing uses the parameter %q. Write {%s} in the command, "+
				"or in a file that is listed under templates", name, name)
		case b.name == name:
			return fmt.Errorf("nothing uses the parameter %q, since %s in %s has a format that is not known. "+
				"Write {%s}, or a format such as {%s:.12e}", name, b.text, b.where, name, name)
		default:
			return fmt.Errorf("nothing uses the parameter %q, and %s has %s. Did you mean {%s}?",
				name, b.where, b.text, name)
		}
	}
	return nil
}

func (n *names) lastEntry(block string) string {
	last := 0
	for n.has(fmt.Sprintf("%s_%d", block, last+1)) {
		last++
	}
	return fmt.Sprintf("%s_%d", block, last)
}

var otherSpellings = strings.NewReplacer(" ", "", "[", "_", "]", "")

// nearest returns the unknown braces that are most likely a misspelling of name, if any are likely.
func (n *names) nearest(name string) (nearest braces, found bool) {
	const mostEdits = 2
	least := mostEdits + 1
	name = strings.ToLower(name)
	for _, b := range n.unknown {
		written := otherSpellings.Replace(strings.ToLower(b.name))
		edits := levenshtein.ComputeDistance(written, name)
		mostlyAlike := 2*edits <= max(len(written), len(name))
		if edits < least && (mostlyAlike || strings.HasPrefix(name, written+"_")) {
			nearest = b
			least = edits
		}
	}
	return nearest, least <= mostEdits
}
