// Package warning lists what a user may have to know before trusting a model. Each kind is a type
// with a stable code and the fields from which its text is made. Decisions read the code, never the text.
//
// It is part of pddlvm's implementation, not of its interface.
package warning

import (
	"encoding/json"
	"slices"
	"strings"
)

// Code is the stable word for a kind of warning. docs/troubleshooting.md lists them.
type Code string

// Kind is one of this package's structs.
type Kind interface {
	Code() Code
	// Text says what was found and what to try, without a final full stop.
	Text() string
}

// Warning is a Kind as a model keeps it. The text is kept too, so a file always says what it said.
type Warning struct {
	Code   Code            `json:"code"`
	Fields json.RawMessage `json:"fields,omitempty"`
	Text   string          `json:"text"`
}

// List is some warnings, in the order in which they are shown.
type List []Warning

// Add appends a warning, if it applies.
func (l *List) Add(applies bool, kind Kind) {
	if !applies {
		return
	}
	fields, _ := json.Marshal(kind) // a field that is not finite leaves them all to the text
	text := kind.Text()
	*l = append(*l, Warning{kind.Code(), fields, strings.ToUpper(text[:1]) + text[1:]})
}

// Has reports whether there is a warning of the same kind as like.
func (l List) Has(like Kind) bool { return slices.Contains(l.Codes(), like.Code()) }

// Find returns the first warning of a kind. Those of format version 1 have no fields.
func Find[K Kind](l List) (w Warning, kind K, found bool) {
	at := slices.Index(l.Codes(), kind.Code())
	if at < 0 {
		return w, kind, false
	}
	_ = json.Unmarshal(l[at].Fields, &kind) // any that are missing stay zero
	return l[at], kind, true
}

// Without returns a copy that has no warning of those kinds.
func (l List) Without(kinds ...Kind) List {
	return slices.DeleteFunc(slices.Clone(l), func(w Warning) bool {
		return slices.ContainsFunc(kinds, func(kind Kind) bool { return kind.Code() == w.Code })
	})
}

// Texts returns the text of each warning. It is never nil.
func (l List) Texts() []string {
	texts := make([]string, len(l))
	for i, w := range l {
		texts[i] = w.Text
	}
	return texts
}

// Codes returns the code of each warning. It is never nil.
func (l List) Codes() []Code {
	codes := make([]Code, len(l))
	for i, w := range l {
		codes[i] = w.Code
	}
	return codes
}
