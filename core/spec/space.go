// Package spec declares a problem's parameters, their priors, and the options of training.
//
// It is part of pddlvm's implementation, not of its interface.
package spec

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// maxEntries bounds the length of the parameter vector.
const maxEntries = 1000

// Block is a named group of parameters with one kind of prior.
type Block struct {
	Name  string `json:"name"`
	Size  int    `json:"size"` // 0 for a single number, whose name has no index
	Prior Prior  `json:"prior"`
	// A and B are the prior's arguments: one value, or one for each entry.
	A     []float64 `json:"a"`
	B     []float64 `json:"b"`
	Known bool      `json:"known"`
}

// Len returns the number of the block's entries.
func (b Block) Len() int { return max(b.Size, 1) }

// Space is the parameter vector: the blocks in declared order. The zero value is empty.
type Space struct {
	Blocks  []Block
	Entries []Entry
}

var (
	validName    = regexp.MustCompile(`^[\pL_][\pL\pN_]*$`)
	reservedName = regexp.MustCompile(`^(u|u_[0-9]+|status|.*_std)$`)
)

// Add appends a copy of a block. After an error the space is as it was.
func (s *Space) Add(b Block) error {
	entries, err := s.entriesOf(b)
	if err != nil {
		return fault.Argument.Errorf("parameter %.70q: %w", b.Name, err)
	}
	b.A, b.B = slices.Clone(b.A), slices.Clone(b.B)
	s.Blocks = append(s.Blocks, b)
	s.Entries = append(s.Entries, entries...)
	return nil
}

func (s *Space) entriesOf(b Block) ([]Entry, error) {
	first, second, err := b.Prior.Arguments()
	switch {
	case !validName.MatchString(b.Name) || utf8.RuneCountInString(b.Name) > 64:
		return nil, fmt.Errorf("a name is up to 64 letters, digits and underscores, and starts with no digit. " +
			"Choose another")
	case reservedName.MatchString(b.Name):
		return nil, fmt.Errorf("the name would clash with a column of an answer (u, u_0, status, or one that ends in " +
			"_std). Choose another")
	case b.Size < 0:
		return nil, fmt.Errorf("the size is %d, but must be positive", b.Size)
	case b.Len() > maxEntries-len(s.Entries):
		return nil, fmt.Errorf("with it, there are more than %d,%03d parameters, the limit for all blocks together. "+
			"Use fewer", maxEntries/1000, maxEntries%1000)
	case err != nil:
		return nil, err
	}
	for i, values := range [][]float64{b.A, b.B} {
		if len(values) != 1 && len(values) != b.Len() {
			return nil, fmt.Errorf("%s has %d values, but the block has %d entries. "+
				"Give one value, or one for each entry",
				[]string{first, second}[i], len(values), b.Len())
		}
	}
	taken := map[string]bool{}
	for _, other := range s.Blocks {
		taken[other.Name] = true
	}
	for _, other := range s.Entries {
		taken[other.Name] = true
	}
	entries := make([]Entry, b.Len())
	for i := range entries {
		e := Entry{Name: b.Name, Prior: b.Prior, A: b.A[i%len(b.A)], B: b.B[i%len(b.B)], Known: b.Known}
		if b.Size > 0 {
			e.Name = fmt.Sprintf("%s_%d", b.Name, i)
		}
		for _, name := range []string{b.Name, e.Name} {
			if taken[name] {
				return nil, fmt.Errorf("the name %s is taken by an earlier block. Choose another", name)
			}
		}
		if err := e.validate(); err != nil {
			return nil, err
		}
		entries[i] = e
	}
	return entries, nil
}

// Find returns the block with the given name and the position of its first entry.
func (s *Space) Find(name string) (block Block, offset int, found bool) {
	for _, b := range s.Blocks {
		if b.Name == name {
			return b, offset, true
		}
		offset += b.Len()
	}
	return Block{}, 0, false
}

// Select returns the positions of the entries that pass the test.
func (s *Space) Select(test func(Entry) bool) []int {
	var positions []int
	for i, e := range s.Entries {
		if test(e) {
			positions = append(positions, i)
		}
	}
	return positions
}

// Names returns the names of the entries that pass the test.
func (s *Space) Names(test func(Entry) bool) []string {
	names := []string{}
	for _, i := range s.Select(test) {
		names = append(names, s.Entries[i].Name)
	}
	return names
}

// Tests for Select and Names.
var (
	All      = func(Entry) bool { return true }
	Known    = func(e Entry) bool { return e.Known }
	Inferred = func(e Entry) bool { return !e.Known }
	Varying  = func(e Entry) bool { return !e.Constant() }
)

// Centre returns the vector of the priors' medians.
func (s *Space) Centre() []float64 {
	p := make([]float64, len(s.Entries))
	for i, e := range s.Entries {
		p[i] = e.Quantile(0.5)
	}
	return p
}

// Describe words a parameter vector for a message.
func (s *Space) Describe(p []float64) string {
	const most = 24
	var parts []string
	for i, e := range s.Entries[:min(len(s.Entries), most)] {
		parts = append(parts, fmt.Sprintf("%s = %.6g", e.Name, p[i]))
	}
	if len(s.Entries) > most {
		parts = append(parts, fmt.Sprintf("and %d more", len(s.Entries)-most))
	}
	return strings.Join(parts, ", ")
}

// Numbered returns stem_0, stem_1, ...: with "u", the names of a solution's entries.
func Numbered(stem string, count int) []string {
	names := make([]string, count)
	for i := range names {
		names[i] = fmt.Sprintf("%s_%d", stem, i)
	}
	return names
}

// ValidName reports whether a name can stand in a formula and in a table.
func ValidName(name string) bool { return validName.MatchString(name) }
