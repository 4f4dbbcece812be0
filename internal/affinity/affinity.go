// Package affinity keeps our threads from inheriting the one place to which OpenMP has bound the host's thread.
// Being linked is enough for that. It changes no thread of the host's.
//
// It is part of pddlvm's implementation, not of its interface.
package affinity

/*
#cgo LDFLAGS: -ldl -Wl,--wrap=pthread_create
#include "affinity.h"
*/
import "C"

import (
	"os"
	"runtime"
	"strconv"

	"golang.org/x/sys/unix"
)

// Binding compares the cores of our threads with those of the process.
type Binding struct {
	Variable      string // that tells OpenMP to bind its threads
	Ours, Process int
}

// Confined returns the binding, and whether OpenMP has left us fewer cores than the process may use.
// launched says that the process is a rank, whose launcher may have bound it on purpose.
func Confined(launched bool) (Binding, bool) {
	variable := C.GoString(C.affinity_binding_variable())
	if variable == "" {
		return Binding{}, false
	}
	threads := ownThreads()
	if C.affinity_unread_runtime() != 0 && !launched { // it may have bound the host before it made any thread
		threads = append(threads, os.Getppid())
	}
	b := Binding{Variable: variable, Ours: runtime.NumCPU(), Process: countCores(threads)}
	return b, b.Ours < b.Process
}

func ownThreads() (ids []int) {
	entries, _ := os.ReadDir("/proc/self/task")
	for _, entry := range entries {
		if id, err := strconv.Atoi(entry.Name()); err == nil {
			ids = append(ids, id)
		}
	}
	return ids
}

// countCores returns how many cores some of the threads may run on.
func countCores(threads []int) int {
	var all unix.CPUSet
	for _, id := range threads {
		var cores unix.CPUSet
		_ = unix.SchedGetaffinity(id, &cores) // a thread that has ended adds none
		for word := range all {
			all[word] |= cores[word]
		}
	}
	return all.Count()
}
