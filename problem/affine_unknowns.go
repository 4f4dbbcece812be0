package problem

import (
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/fem"
	"github.com/pddlvm/pddlvm/internal/matrixfile"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// unknowns are those that the files of an affine problem share.
type unknowns struct {
	count  int
	source string // a file that shows that count

	labels []matrixfile.Label         // nil if no matrix has any
	rows   map[matrixfile.Label]int32 // of each label
}

// ambiguous is the row of a label that several unknowns have, as those through the thickness of a CalculiX shell do.
const ambiguous = -1

// unknownsOf takes the matrices' labels: in their order if all have the same, and else all of them, sorted. Without
// labels, the first file that states its size gives the count; and without that, the largest.
func unknownsOf(matrices []term) (u unknowns) {
	sized := false
	for _, t := range matrices {
		switch {
		case t.Labels != nil && u.labels == nil:
			u.labels, u.source = t.Labels, t.path
		case t.Labels != nil && !slices.Equal(t.Labels, u.labels):
			u.labels = slices.Concat(u.labels, t.Labels)
			slices.SortFunc(u.labels, matrixfile.Label.Compare)
			u.labels = slices.Compact(u.labels)
		case u.labels == nil && !sized && (!t.Unsized || t.Rows > u.count):
			u.count, u.source, sized = t.Rows, t.path, !t.Unsized
		}
	}
	if u.labels == nil {
		return u
	}
	u.count, u.rows = len(u.labels), rowsOf(u.labels)
	return u
}

func rowsOf(labels []matrixfile.Label) map[matrixfile.Label]int32 {
	rows := make(map[matrixfile.Label]int32, len(labels))
	for row, label := range labels {
		if _, taken := rows[label]; taken {
			row = ambiguous
		}
		rows[label] = int32(row)
	}
	return rows
}

// fits reports whether a file without labels can have that many rows.
func (u unknowns) fits(t term, rows int) bool {
	return rows == u.count || (t.Unsized && rows < u.count)
}

// checkForm refuses a file that is numbered in another way than the matrices.
func (u unknowns) checkForm(t term) error {
	switch {
	case t.Labels != nil && u.labels == nil:
		return fmt.Errorf("%s goes by node and direction, but %s does not say which row is which. "+
			"Export all in one form, and keep a .dof file beside its matrix", t.path, u.source)
	case t.Unsized && u.labels != nil:
		return fmt.Errorf("%s goes by the numbers of rows, but %s by node and direction, perhaps in another order. "+
			"Export all in one form, with a load's nodes and directions under *CLOAD", t.path, u.source)
	}
	return nil
}

// placesOf returns the row of each of a file's own, or nil if they are the same.
func (u unknowns) placesOf(t term) (places []int32, err error) {
	if t.Labels == nil || slices.Equal(t.Labels, u.labels) {
		return nil, nil
	}
	own := rowsOf(t.Labels)
	for _, label := range t.Labels {
		row, found := u.rows[label]
		if !found {
			return nil, fmt.Errorf("%s has %v, which is in no matrix. Check the numbers, "+
				"and leave out a load on an unknown that is fixed", t.path, label)
		}
		if row == ambiguous || own[label] == ambiguous {
			return nil, fmt.Errorf("%s has %v, which several unknowns share. "+
				"Export all with the same unknowns, and give a load as a value for each row", t.path, label)
		}
		places = append(places, row)
	}
	return places, nil
}

// renumberMatrix puts a matrix's entries at the unknowns' rows and columns.
func (u unknowns) renumberMatrix(t term) error {
	if err := u.checkForm(t); err != nil {
		return err
	}
	if t.Rows != t.Cols {
		return fmt.Errorf("the matrix %s is %d by %d, but must be square", t.path, t.Rows, t.Cols)
	}
	if t.Labels == nil && !u.fits(t, t.Rows) {
		return fmt.Errorf("the matrix %s has %d rows, but %s has %d. Export all with the same unknowns",
			t.path, t.Rows, u.source, u.count)
	}
	places, err := u.placesOf(t)
	for i := 0; places != nil && i < len(t.Entries); i++ {
		e := &t.Entries[i]
		e.Row, e.Col = places[e.Row], places[e.Col]
	}
	return err
}

// renumberLoad puts a load's entries at the unknowns' rows, in the first column.
func (u unknowns) renumberLoad(t term) error {
	if err := u.checkForm(t); err != nil {
		return err
	}
	if t.Labels == nil && (!u.fits(t, t.Rows*t.Cols) || min(t.Rows, t.Cols) != 1) {
		return fmt.Errorf("the load %s is %d by %d, but %s needs a vector of %d. Export all with the same unknowns",
			t.path, t.Rows, t.Cols, u.source, u.count)
	}
	places, err := u.placesOf(t)
	for i := range t.Entries {
		e := &t.Entries[i]
		e.Row, e.Col = e.Row+e.Col, 0
		if places != nil {
			e.Row = places[e.Row]
		}
	}
	return err
}

// unknownsLimit allows for the vectors of a solve, and for an answer's row of text.
var unknownsLimit = memory.Limit{Most: host.MaxDofs, Bytes: 2048}

// checkRows refuses matrices that are too large, or too empty to have a regular sum, before memory goes by their size.
func (u unknowns) checkRows(matrices []fem.Term) error {
	if u.count > unknownsLimit.Count() {
		return fmt.Errorf("%s has %d rows, beyond %s. Check the file, or use a machine with more memory",
			u.source, u.count, unknownsLimit.Of("rows"))
	}
	entries := 0
	for _, t := range matrices {
		entries += len(t.Entries)
	}
	if entries < u.count {
		return fmt.Errorf("the matrices have %d rows but only %d entries, so their sum is singular. "+
			"Export them again", u.count, entries)
	}
	return nil
}

func (u unknowns) numbering() (n spec.Numbering) {
	for _, label := range u.labels {
		n.Nodes = append(n.Nodes, int(label.Node))
		n.Directions = append(n.Directions, int(label.Direction))
	}
	return n
}
