// Package parallel shares long loops among the threads that are allowed.
//
// It is part of pddlvm's implementation, not of its interface.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// For calls body on the pieces of 0..n-1, each of that length but the last. The pieces do not depend
// on the number of threads, so neither need the result. A panic comes back on the caller's goroutine.
func For(n, piece int, body func(from, to int)) {
	var next atomic.Int64
	var panicked atomic.Pointer[any]
	work := func() {
		defer func() {
			if cause := recover(); cause != nil {
				panicked.Store(&cause)
			}
		}()
		for {
			from := int(next.Add(int64(piece))) - piece
			if from >= n {
				return
			}
			body(from, min(from+piece, n))
		}
	}
	var helpers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), Pieces(n, piece)) - 1 {
		helpers.Go(work)
	}
	work()
	if helpers.Wait(); panicked.Load() != nil {
		panic(*panicked.Load())
	}
}

// Pieces returns how many calls For makes.
func Pieces(n, piece int) int { return (n + piece - 1) / piece }
