// Package spec declares a problem's parameters, their priors, and the options of training.
//
// It is part of pddlvm's implementation, not of its interface.
package spec

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// maxEntries bounds the length of the core's parameter vector.
const maxEntries = 1000

// Block is a named group of parameters with one kind of prior.
type Block struct {
	Name  string `json:"name"`
	Size  int    `json:"size"` // 0 for a single number, whose name has no index
	Prior Prior  `json:"prior"`
	// A and B are the prior's arguments: one value, or one for each of the block's. A table has its probabilities in
	// A, and in B one set of quantiles, or one after another. With a covariance, Add sets B.
	A        []float64 `json:"a"`
	B        []float64 `json:"b"`
	Known    bool      `json:"known"`
	Periodic bool      `json:"periodic,omitzero"`
	Joint    *Joint    `json:"joint,omitempty"` // nil if the values are independent
}

// Len returns the number of the block's values.
func (b Block) Len() int { return max(b.Size, 1) }

// Entries returns the number of the block's entries.
func (b Block) Entries() int {
	if b.Joint != nil {
		return b.Joint.Modes
	}
	return b.Len()
}

// Space is the parameter vector: the blocks in declared order. The zero value is empty.
type Space struct {
	Blocks []Block
	// Entries are the core's vector, whose priors are independent. values.go turns it into the user's.
	Entries []Entry

	declared *Space // nil unless a block has a joint prior
	draws    Batch  // as in DrawingFrom, or none
}

var (
	validName    = regexp.MustCompile(`^[\pL_][\pL\pN_]*$`)
	reservedName = regexp.MustCompile(`^(u|u_[0-9]+|status|.*_std)$`)
)

// Add appends a copy of a block. After an error the space is as it was.
func (s *Space) Add(b Block) error {
	if err := s.add(b); err != nil {
		return fault.Argument.Errorf("parameter %.70q: %w", b.Name, err)
	}
	return nil
}

func (s *Space) add(b Block) (err error) {
	if err := s.check(b); err != nil {
		return err
	}
	b.A, b.B = slices.Clone(b.A), slices.Clone(b.B)
	if b.Joint != nil && b.Joint.Covariance.Rows > 0 {
		if b.B, err = standardDeviations(b.Joint.Covariance); err != nil {
			return err
		}
	}
	marginals, err := b.marginals()
	if err != nil {
		return err
	}
	if err := s.checkNames(b.Name, marginals); err != nil {
		return err
	}
	if b.Joint != nil {
		if b.Joint, err = b.Joint.expanded(b.B, s.room()); err != nil {
			return err
		}
	}
	*s = spaceOf(fitted(append(slices.Clone(s.Blocks), b)), slices.Concat(s.Declared().Entries, marginals))
	return nil
}

// spaceOf takes the marginal prior of each value.
func spaceOf(blocks []Block, marginals []Entry) Space {
	s := Space{Blocks: blocks}
	part := s.Part(All)
	for _, span := range part.Spans {
		if span.Joint == nil {
			s.Entries = append(s.Entries, marginals[span.Value:span.Value+span.Len()]...)
			continue
		}
		for j := range span.Joint.Modes {
			name := fmt.Sprintf("%s, pattern %d", span.Name, j+1)
			s.Entries = append(s.Entries, Entry{Name: name, Prior: Normal, B: 1, Known: span.Known, Mode: true})
		}
	}
	if part.HasModes {
		s.declared = &Space{Blocks: blocks, Entries: marginals}
	}
	return s
}

// room returns how many more entries there may be.
func (s *Space) room() int {
	room := maxEntries - len(s.Entries)
	for _, b := range s.Blocks {
		if b.Joint != nil && b.Joint.yields {
			room += b.Joint.Modes - 1
		}
	}
	return room
}

func (s *Space) check(b Block) error {
	_, _, err := b.Prior.Arguments()
	switch {
	case !validName.MatchString(b.Name) || utf8.RuneCountInString(b.Name) > 64:
		return fmt.Errorf("a name is up to 64 letters, digits and underscores, and starts with no digit. " +
			"Choose another")
	case reservedName.MatchString(b.Name):
		return fmt.Errorf("the name would clash with a column of an answer (u, u_0, status, or one that ends in " +
			"_std). Choose another")
	case b.IsField() && (b.Size < 1 || b.Size > mostPoints):
		return fmt.Errorf("it has %d points, but a random field has from 1 to %d. "+
			"For more, give it on a coarser mesh, and interpolate", b.Size, mostPoints)
	case b.Size < 0:
		return fmt.Errorf("the size is %d, but must be positive", b.Size)
	case s.room() < 1 || (!b.IsField() && b.Len() > s.room()):
		return fmt.Errorf("with it, there are more than %d,%03d parameters, the limit for all blocks together. "+
			"Use fewer, or a random field for values in space", maxEntries/1000, maxEntries%1000)
	case err != nil || b.Joint == nil:
		return err
	case b.Prior != Normal && b.Prior != LogNormal:
		return fmt.Errorf("its prior is %s, but only normal and lognormal values may be correlated", b.Prior)
	case b.IsField():
		return b.Joint.checkField(b.Size, s.room())
	}
	if c := b.Joint.Covariance; b.Joint.Expansion.Len() == 0 && (c.Rows != b.Len() || c.Cols != b.Len()) {
		return fmt.Errorf("its covariance is %d x %d, but the block has %d entries. Give a row and a column for each",
			c.Rows, c.Cols, b.Len())
	}
	return nil
}

func (s *Space) checkNames(block string, entries []Entry) error {
	taken := map[string]bool{}
	for _, other := range s.Blocks {
		taken[other.Name] = true
	}
	for _, other := range s.Declared().Entries {
		if strings.HasPrefix(other.Name, block) {
			taken[other.Name] = true
		}
	}
	for _, e := range entries {
		for _, name := range []string{block, e.Name} {
			if taken[name] {
				return fmt.Errorf("the name %s is taken by an earlier block. Choose another", name)
			}
		}
	}
	return nil
}

// marginals returns the prior of each value by itself.
func (b Block) marginals() ([]Entry, error) {
	priors, err := b.distinctPriors()
	if err != nil {
		return nil, err
	}
	entries := make([]Entry, b.Len())
	for i := range entries {
		e := priors[i%len(priors)]
		e.Name, e.Known, e.Periodic = b.Name, b.Known, b.Periodic
		if b.Size > 0 {
			e.Name += "_" + strconv.Itoa(i)
		}
		if i < len(priors) {
			if err := e.validate(); err != nil {
				return nil, err
			}
		}
		entries[i] = e
	}
	return entries, nil
}

// distinctPriors returns one for the whole block, or one for each value.
func (b Block) distinctPriors() (priors []Entry, err error) {
	if b.Prior == Quantiles {
		if len(b.A) < 2 || (len(b.B) != len(b.A) && len(b.B) != len(b.A)*b.Len()) {
			return nil, fmt.Errorf("it has %d probabilities and %d values. Give at least two probabilities, "+
				"and a value for each, or such a set for each of the block's %d entries", len(b.A), len(b.B), b.Len())
		}
		for values := range slices.Chunk(b.B, len(b.A)) {
			e, err := tabulatedEntry(b.A, values)
			if err != nil {
				return nil, err
			}
			priors = append(priors, e)
		}
		return priors, nil
	}
	first, second, _ := b.Prior.Arguments()
	for i, values := range [][]float64{b.A, b.B} {
		if len(values) != 1 && len(values) != b.Len() {
			return nil, fmt.Errorf("%s has %d values, but the block has %d entries. "+
				"Give one value, or one for each entry",
				[]string{first, second}[i], len(values), b.Len())
		}
	}
	for i := range max(len(b.A), len(b.B)) {
		priors = append(priors, Entry{Prior: b.Prior, A: b.A[i%len(b.A)], B: b.B[i%len(b.B)]})
	}
	return priors, nil
}

// Digest returns a short text that differs between spaces whose vectors or priors differ.
func (s *Space) Digest() string {
	digest := sha256.New()
	for _, b := range s.Blocks {
		_, _ = fmt.Fprintln(digest, b.Name, b.Size, b.Prior, b.Known, b.Periodic) // a hash never fails
	}
	for _, e := range s.Declared().Entries {
		digest.Write(kernel.Bytes([]float64{e.A, e.B}))
		if e.table != nil {
			digest.Write(kernel.Bytes(slices.Concat(e.table.shares, e.table.values)))
		}
	}
	for _, b := range s.Blocks {
		if b.Joint != nil {
			digest.Write(kernel.Bytes(b.Joint.Expansion.Sizes))
			digest.Write(kernel.Bytes(b.Joint.Expansion.Vectors.Data))
		}
	}
	return hex.EncodeToString(digest.Sum(nil))
}

// Find returns the block with the given name and the position of its first value.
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

// Names returns the names of the user's values that pass the test.
func (s *Space) Names(test func(Entry) bool) []string {
	names := []string{}
	for _, e := range s.Declared().Entries {
		if test(e) {
			names = append(names, e.Name)
		}
	}
	return names
}

// Titles is Names with one name, that of its block, for all values of a random field.
func (s *Space) Titles(role func(Entry) bool) (titles []string) {
	for _, span := range s.Part(All).Spans {
		own := s.Declared().Entries[span.Value : span.Value+span.Len()]
		if span.IsField() {
			own = []Entry{{Name: span.Name, Known: span.Known}}
		}
		for _, e := range own {
			if role(e) {
				titles = append(titles, e.Name)
			}
		}
	}
	return titles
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

// Describe words a vector of entries for a message, by its values.
func (s *Space) Describe(p []float64) string {
	const most = 24
	var parts []string
	values, entries := s.Values(p), s.Declared().Entries
	for _, span := range s.Part(All).Spans {
		own := span.ValuesIn(values)
		if span.IsField() {
			parts = append(parts, fmt.Sprintf("%s from %.6g to %.6g", span.Name, slices.Min(own), slices.Max(own)))
			continue
		}
		for i, value := range own {
			parts = append(parts, fmt.Sprintf("%s = %.6g", entries[span.Value+i].Name, value))
		}
	}
	if len(parts) > most {
		parts = append(parts[:most], fmt.Sprintf("and %d more", len(parts)-most))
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
