package matrixfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Compare orders labels by node, and then by direction.
func (l Label) Compare(other Label) int {
	return cmp.Or(cmp.Compare(l.Node, other.Node), cmp.Compare(l.Direction, other.Direction))
}

func (l Label) String() string { return fmt.Sprintf("node %d, direction %d", l.Node, l.Direction) }

// label checks two numbers of a file. Abaqus gives its internal nodes negative numbers, and CalculiX gives
// temperature the direction 0.
func (r *reader) label(node, direction float64) Label {
	const mostDirections = 999
	whole := node == math.Trunc(node) && direction == math.Trunc(direction)
	if !whole || math.Abs(node) > math.MaxInt32 || direction < 0 || direction > mostDirections {
		r.Fail("(%v, %v) is no node and direction. Export the file again", node, direction)
		return Label{}
	}
	return Label{int32(node), int32(direction)}
}

// labeller numbers labels in the order in which they first appear.
type labeller struct {
	list    []Label
	numbers map[Label]int
}

func (l *labeller) number(r *reader, label Label) int {
	if number, known := l.numbers[label]; known {
		return number
	}
	if l.numbers == nil {
		l.numbers = map[Label]int{}
	}
	l.numbers[label] = len(l.list)
	l.list = append(l.list, label)
	r.limitLabels(len(l.list))
	return len(l.list) - 1
}

func (r *reader) limitLabels(count int) {
	if count > entryLimit.Count() {
		r.Fail("it is beyond %s. %s", entryLimit.Of("unknowns"), tooLarge)
	}
}

// sortByLabel renumbers entries whose rows and columns are places among the labels. It completes a matrix that has each
// pair of unknowns once, which may be on either side, since Abaqus's own order is not that of the labels.
func (r *reader) sortByLabel(labels []Label) {
	r.Labels = slices.SortedFunc(slices.Values(labels), Label.Compare)
	sorted := make([]int32, len(labels))
	for i, label := range labels {
		at, _ := slices.BinarySearchFunc(r.Labels, label, Label.Compare)
		sorted[i] = int32(at)
	}
	for i, e := range r.Entries {
		r.Entries[i].Row = sorted[e.Row]
		if !r.wantsLoad {
			r.Entries[i].Col = sorted[e.Col]
		}
	}
	if !r.wantsLoad && r.mayMirror() && !hasPair(r.Entries) {
		r.mirrorAll()
	}
}

// hasPair reports whether any entry off the diagonal has its mirror image among the others.
func hasPair(entries []Entry) bool {
	key := func(row, col int32) int64 { return int64(row)<<32 | int64(col) }
	var above []int64
	for _, e := range entries {
		if e.Row < e.Col {
			above = append(above, key(e.Row, e.Col))
		}
	}
	slices.Sort(above)
	return slices.ContainsFunc(entries, func(e Entry) bool {
		_, found := slices.BinarySearch(above, key(e.Col, e.Row))
		return found
	})
}
