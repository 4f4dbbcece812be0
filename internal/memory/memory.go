// Package memory tells how much memory there is, and gives back what is free. Go ends the process
// when it runs out, so sizes that come from outside are checked first.
//
// It is part of pddlvm's implementation, not of its interface.
package memory

/*
#include <malloc.h>
#include <unistd.h>
*/
import "C"

import (
	"os"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"
)

// Total returns the bytes of the machine, or of the container if that has fewer.
var Total = sync.OnceValue(func() float64 {
	total := float64(C.sysconf(C._SC_PHYS_PAGES)) * float64(C.sysconf(C._SC_PAGESIZE))
	text, _ := os.ReadFile("/sys/fs/cgroup/memory.max")
	if limit, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64); err == nil {
		total = min(total, limit)
	}
	return total
})

// Fits reports whether that many bytes could be had at all.
func Fits(bytes float64) bool { return bytes <= Total() }

// Release returns free memory to the system. XLA's compiler leaves hundreds of megabytes in the
// arenas of its threads, where the host's own allocations would never reach them.
func Release() {
	debug.FreeOSMemory()
	C.malloc_trim(0)
}
