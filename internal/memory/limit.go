package memory

import (
	"fmt"
	"os"
	"sync"
	"syscall"
)

// Limit bounds how many of something a file may have: Most, or fewer if they would not fit at so many Bytes each.
type Limit struct {
	Most  int
	Bytes float64
}

// Count returns the limit on this machine.
func (l Limit) Count() int { return int(min(float64(l.Most), usable()/l.Bytes)) }

// Of words the limit on some things, for a message.
func (l Limit) Of(things string) string {
	if l.Count() < l.Most {
		return fmt.Sprintf("the limit of %d %s for %.1f GB of usable memory", l.Count(), things, usable()/1e9)
	}
	return fmt.Sprintf("the limit of %d %s", l.Most, things)
}

// usable is Total, less the addresses that are taken if ulimit -v caps those.
var usable = sync.OnceValue(func() float64 {
	const least = 1 << 26 // so that a small file is never refused
	// Go's runtime reserves over a gigabyte at its start, and each later thread a stack and an arena of malloc.
	const leastTaken = 3 << 29
	var addresses syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &addresses) != nil {
		return Total()
	}
	var pages float64
	statistics, _ := os.ReadFile("/proc/self/statm") // without it, leastTaken stands in
	_, _ = fmt.Sscan(string(statistics), &pages)
	taken := max(pages*float64(os.Getpagesize()), leastTaken)
	return min(Total(), max(float64(addresses.Cur)-taken, least))
})
