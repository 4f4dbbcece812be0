// Package rankstest runs ranks as goroutines, for tests.
//
// It is part of pddlvm's implementation, not of its interface.
package rankstest

import (
	"math"
	"sync"

	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Run calls body for each of size ranks, side by side, and returns their errors.
func Run(size int, body func(g *ranks.Group) error) []error {
	return RunWatched(size, body, func(int) {})
}

// RunWatched is Run, and calls watch while all ranks wait in an allreduce. Those count from 1.
func RunWatched(size int, body func(g *ranks.Group) error, watch func(number int)) []error {
	reductions := 0
	errs, in, out := make([]error, size), make([]chan []float64, size), make(chan struct{})
	for rank := range in {
		in[rank] = make(chan []float64)
	}
	var group sync.WaitGroup
	for rank := range size {
		group.Go(func() {
			errs[rank] = body(ranks.New(rank, size, func(op ranks.Op, values []float64) bool {
				if rank > 0 {
					in[rank] <- values
					<-out
					return true
				}
				all := [][]float64{values}
				for _, from := range in[1:] {
					all = append(all, <-from)
					combine(op, values, all[len(all)-1])
				}
				reductions++
				watch(reductions)
				for _, other := range all[1:] {
					copy(other, values)
				}
				for range size - 1 {
					out <- struct{}{}
				}
				return true
			}))
		})
	}
	group.Wait()
	return errs
}

func combine(op ranks.Op, into, other []float64) {
	if len(other) != len(into) {
		panic("the ranks reduce arrays of different lengths")
	}
	for i, v := range other {
		switch op {
		case ranks.OpSum:
			into[i] += v
		case ranks.OpMax:
			into[i] = max(into[i], v)
		case ranks.OpOr:
			into[i] = math.Float64frombits(math.Float64bits(into[i]) | math.Float64bits(v))
		}
	}
}
