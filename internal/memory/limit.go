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

// String words the limit for a message.
func (l Limit) String() string {
	if l.Count() < l.Most {
		return fmt.Sprintf("the limit of %d for %.1f GB of usable memory", l.Count(), usable()/1e9)
	}
	return fmt.Sprint("the limit of ", l.Most)
}

// usable is Total, less the addresses taken already if ulimit -v caps those. Go alone reserves over a gigabyte.
var usable = sync.OnceValue(func() float64 {
	const least = 1 << 26 // so that a small file is never refused
	var addresses syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &addresses) != nil {
		return Total()
	}
	var pages float64
	statistics, _ := os.ReadFile("/proc/self/statm") // without it, no page counts as taken
	_, _ = fmt.Sscan(string(statistics), &pages)
	return min(Total(), max(float64(addresses.Cur)-pages*float64(os.Getpagesize()), least))
})
