package parallel

import (
	"runtime"
	"slices"
	"sync"
)

// limits is shared by all runs of the process, as GOMAXPROCS is.
var limits struct {
	sync.Mutex
	asked  []int // by each run that is under way
	before int   // GOMAXPROCS before the first of them
}

// Allowed returns the threads that Go has when no run limits them.
func Allowed() int {
	limits.Lock()
	defer limits.Unlock()
	if len(limits.asked) > 0 {
		return limits.before
	}
	return runtime.GOMAXPROCS(0)
}

// Limit holds Go to that many threads until release is called. While runs overlap, the largest of their limits holds.
func Limit(threads int) (release func()) {
	limits.Lock()
	defer limits.Unlock()
	if len(limits.asked) == 0 {
		limits.before = runtime.GOMAXPROCS(0)
	}
	limits.asked = append(limits.asked, threads)
	applyLimits()
	return sync.OnceFunc(func() {
		limits.Lock()
		defer limits.Unlock()
		at := slices.Index(limits.asked, threads)
		limits.asked = slices.Delete(limits.asked, at, at+1)
		applyLimits()
	})
}

func applyLimits() {
	threads := limits.before
	if len(limits.asked) > 0 {
		threads = slices.Max(limits.asked)
	}
	if threads != runtime.GOMAXPROCS(0) { // once it is set, Go no longer follows the container's limit
		runtime.GOMAXPROCS(threads)
	}
}
