package settings

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// placed is a mistake in one table of a text.
type placed struct {
	error
	table string
	index int // among the tables of that name
}

func (p placed) Unwrap() error { return p.error }

// In marks an error, which may be nil, as one of the [table], or of the [[table]] with that index.
func In(table string, index int, err error) error {
	if err == nil {
		return nil
	}
	return placed{err, table, index}
}

// mark is a table's header, a key or a quoted value, with its place.
type mark struct {
	kind   unstable.Kind
	text   string
	table  string
	index  int
	offset uint32
}

func marksOf(text string) (marks []mark) {
	var parser unstable.Parser
	var table string
	seen := map[string]int{}
	var add func(node *unstable.Node)
	add = func(node *unstable.Node) {
		if node.Kind == unstable.Key || node.Kind == unstable.String {
			marks = append(marks, mark{node.Kind, string(node.Data), table, max(seen[table]-1, 0), node.Raw.Offset})
		}
		for children := node.Children(); children.Next(); {
			add(children.Node())
		}
	}
	for parser.Reset([]byte(text)); parser.NextExpression(); {
		node := parser.Expression()
		if key := node.Key(); node.Kind != unstable.KeyValue && key.Next() {
			table = string(key.Node().Data)
			marks = append(marks, mark{unstable.Table, table, table, seen[table], key.Node().Raw.Offset})
			seen[table]++
		} else {
			add(node)
		}
	}
	return marks
}

// Line returns the line of a parsed text that an error is about, or 0. Within the error's table, that is
// the line of the key or the value that its message names first, or else the table's header.
func Line(text string, err error) int {
	message, _, _ := strings.Cut(err.Error(), ". ") // the remedy names other keys
	message, _, _ = strings.Cut(" "+message, " such as ")
	place, inTable := errors.AsType[placed](err)
	label, rest, found := strings.Cut(message, `":`)
	if found && inTable && strings.HasPrefix(label, " "+place.table+` "`) {
		message = rest // the table's own name is not the mistake
	}
	best, least := -1, 0
	for _, m := range marksOf(text) {
		if inTable && (m.table != place.table || m.index != place.index) && (m.table != "" || m.text != place.table) {
			continue
		}
		// A key with its value is the surest, and a key as a mere word is the least sure.
		spellings := []string{"", fmt.Sprintf("%.60q", m.text)}
		switch {
		case m.kind == unstable.Key && inTable:
			spellings = []string{" " + m.text + " = ", spellings[1], " " + m.text + " "}
		case m.kind == unstable.Key:
			spellings[0] = " " + m.text + " = "
		case m.kind == unstable.String && len(m.text) > 60:
			spellings[1] = strings.TrimSuffix(spellings[1], `"`)
		}
		if inTable && (m.kind == unstable.Table || m.table == "") {
			spellings = []string{"", "", "", message}
		}
		for doubt, spelling := range spellings {
			at := strings.Index(message, spelling)
			if rank := doubt*len(message) + at; spelling != "" && at >= 0 && (best < 0 || rank < least) {
				best, least = int(m.offset), rank
			}
		}
	}
	if best < 0 {
		return 0
	}
	return 1 + strings.Count(text[:best], "\n")
}
