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
	"sync"
	"syscall"
)

// Total returns the bytes of the machine, or of the control group or the process's limit if that has fewer.
var Total = sync.OnceValue(func() float64 { return Share(1) })

// shared returns the bytes that all ranks on the machine draw on.
var shared = sync.OnceValue(func() float64 {
	machine := float64(C.sysconf(C._SC_PHYS_PAGES)) * float64(C.sysconf(C._SC_PAGESIZE))
	return min(machine, cgroupLimit(os.DirFS("/")))
})

// Share returns the bytes for each of that many ranks on the machine. The limits that ulimit sets are each one's own.
func Share(ranks int) float64 {
	share := shared() / float64(ranks)
	for _, resource := range []int{syscall.RLIMIT_AS, syscall.RLIMIT_DATA} {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil {
			share = min(share, float64(limit.Cur))
		}
	}
	return share
}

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
