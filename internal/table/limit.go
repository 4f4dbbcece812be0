package table

import (
	"fmt"

	"github.com/pddlvm/pddlvm/internal/memory"
)

// limit bounds a count by a fixed number, and by the memory that each item may take.
type limit struct{ fixed, itemBytes int }

// mostValues is the limit of a file that is read whole.
const mostValues = 1 << 27

var (
	valueLimit    = limit{mostValues, 64} // they are copied, and the copies are freed late
	columnLimit   = limit{1 << 23, 512}   // a title is kept in maps, under several separators
	workbookLimit = limit{1 << 28, 8}     // its bytes, as they are and expanded
)

func (l limit) most() int {
	// Under a limit on addresses, Go's runtime and the threads' stacks take this much before anything is read.
	const reservedBytes = 3 << 29
	const leastShare = 0.25
	room := max(memory.Total()-reservedBytes, leastShare*memory.Total())
	return min(l.fixed, int(room)/l.itemBytes)
}

// of words the limit on some things.
func (l limit) of(things string) string {
	if l.most() < l.fixed {
		return fmt.Sprintf("the limit of %d %s in %.3g GB of memory", l.most(), things, memory.Total()/1e9)
	}
	return fmt.Sprintf("the limit of %d %s", l.fixed, things)
}

// checkWhole refuses a size that is too large to read whole.
func checkWhole(rows, columns int) error {
	if float64(max(rows, 1))*float64(max(columns, 1)) > float64(valueLimit.most()) {
		return fmt.Errorf("%d by %d is beyond %s. Use fewer rows", rows, columns, valueLimit.of("values"))
	}
	return nil
}
