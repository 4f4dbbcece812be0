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
	"syscall"
)

// Total returns the bytes of the machine, or of the container or the process's limit if that has fewer.
var Total = sync.OnceValue(func() float64 {
	total := float64(C.sysconf(C._SC_PHYS_PAGES)) * float64(C.sysconf(C._SC_PAGESIZE))
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		text, _ := os.ReadFile(path)
		if limit, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64); err == nil {
			total = min(total, limit)
		}
	}
	if limit := new(syscall.Rlimit); syscall.Getrlimit(syscall.RLIMIT_AS, limit) == nil {
		total = min(total, float64(limit.Cur))
	}
	return total
})

// tightening is shared by all runs of the process, as the collector's setting is.
var tightening struct {
	sync.Mutex
	runs, percentBefore int
}

// Tighten, if wanted, has garbage collected before it adds a fifth to the heap, until every caller has called undo.
func Tighten(wanted bool) (undo func()) {
	const percent = 20
	if !wanted {
		return func() {}
	}
	tightening.Lock()
	defer tightening.Unlock()
	if tightening.runs++; tightening.runs == 1 {
		tightening.percentBefore = debug.SetGCPercent(percent)
	}
	return func() {
		tightening.Lock()
		defer tightening.Unlock()
		if tightening.runs--; tightening.runs == 0 {
			debug.SetGCPercent(tightening.percentBefore)
		}
	}
}

// Fits reports whether that many bytes could be had at all.
func Fits(bytes float64) bool { return bytes <= Total() }

// Release returns free memory to the system. XLA's compiler leaves hundreds of megabytes in the
// arenas of its threads, where the host's own allocations would never reach them.
func Release() {
	debug.FreeOSMemory()
	C.malloc_trim(0)
}
