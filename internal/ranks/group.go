// Package ranks lets processes work together through one collective that the host supplies. A nil
// group is a process on its own, for which nothing here does anything.
//
// Every exchange begins with a header of one fixed length. A rank that fails can thus join whichever
// exchange the others come to next, and end them all with its error.
//
// It is part of pddlvm's implementation, not of its interface.
package ranks

import (
	"slices"
	"time"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// Op says how an allreduce combines values. The values are those of pddlvm.h.
type Op int

// OpOr works on the bits of the values.
const (
	OpSum Op = iota
	OpMax
	OpOr
)

// Allreduce replaces values by their combination over all ranks, and reports whether it could.
type Allreduce func(op Op, values []float64) (ok bool)

// Traffic counts a rank's calls of its allreduce, and the bytes in them.
type Traffic struct{ Collectives, Bytes int64 }

// Group is some ranks, which must all make the same exchanges in the same order, inside Call. It
// serves only the goroutine that entered the library.
type Group struct {
	rank, size int
	allreduce  Allreduce
	traffic    Traffic

	began time.Time
	clock float64
	depth int   // of calls
	ended error // of the call under way, once all ranks know it
	lost  error // the allreduce has failed, so nothing can be agreed again
}

// New exchanges nothing yet.
func New(rank, size int, allreduce Allreduce) *Group {
	return &Group{rank: rank, size: size, allreduce: allreduce, began: time.Now()}
}

// Rank counts from 0.
func (g *Group) Rank() int {
	if g == nil {
		return 0
	}
	return g.rank
}

// Size returns the number of ranks.
func (g *Group) Size() int {
	if g == nil {
		return 1
	}
	return g.size
}

// Traffic returns the counts so far.
func (g *Group) Traffic() Traffic {
	if g == nil {
		return Traffic{}
	}
	return g.traffic
}

// Clock returns the seconds on rank 0 at the last exchange: a time by which all ranks can decide alike.
func (g *Group) Clock() float64 { return g.clock }

// Call runs body on every rank, and gives all the same error: that of the first rank to have one.
// An exchange inside it does not return once any rank has failed.
func (g *Group) Call(body func() error) error {
	if g == nil {
		return body()
	}
	if g.depth > 0 { // a failure so far belongs to the outer call
		g.Sync()
	}
	g.depth++
	err := fault.Recovered(body)
	_ = fault.Recovered(func() error { g.meet(leaving, 0, nil, err); return nil }) // it is kept in ended
	g.depth--
	err, g.ended = g.ended, g.lost
	return err
}

// Abort ends the call on all ranks at once, unless err is nil. On its own, a process gets err back.
func (g *Group) Abort(err error) error {
	if g != nil && err != nil {
		g.meet(leaving, 0, nil, err)
	}
	return err
}

// Sync returns once every rank has come this far, and brings the clock up to date.
func (g *Group) Sync() {
	if g != nil {
		g.meet(waiting, 0, nil, nil)
	}
}

// The kinds of exchange, after those of an Op.
const (
	waiting = OpOr + 1 + iota
	leaving
)

// A header is summed. What is left of it after these slots carries short sums.
const (
	failures = iota
	marks
	squaredMarks
	clock
	slots
	headerLength = 64
)

// meet exchanges a header, which marks the kind and the length of the exchange.
func (g *Group) meet(kind Op, length int, sums []float64, failure error) {
	if g.ended != nil {
		g.end(g.ended)
	}
	header, mark := make([]float64, headerLength), float64((int(kind)+8*length)%65521)
	header[marks], header[squaredMarks] = mark, mark*mark
	if failure != nil {
		header[failures] = 1
	}
	if g.rank == 0 {
		header[clock] = time.Since(g.began).Seconds()
	}
	copy(header[slots:], sums)
	g.reduce(OpSum, header)
	g.clock = header[clock]
	switch size := float64(g.size); {
	case header[failures] > 0:
		g.end(g.firstFailure(failure, header[failures] < size))
	case header[marks] != size*mark || header[squaredMarks] != size*mark*mark:
		g.end(fault.Argument.Errorf("the ranks are out of step. "+
			"All %d must make the same calls, in the same order and with as many cases", g.size))
	}
	copy(sums, header[slots:])
}

func (g *Group) end(err error) {
	g.ended = err
	panic(fault.Abort{Cause: err})
}

func (g *Group) reduce(op Op, values []float64) {
	for part := range slices.Chunk(values, 1<<24) { // MPI counts in an int
		g.traffic.Collectives++
		g.traffic.Bytes += 8 * int64(len(part))
		if !g.allreduce(op, part) {
			g.lost = fault.Host.Errorf("the allreduce callback failed on rank %d, so the ranks have lost each other. "+
				"Check that their communicator is still open", g.rank)
			g.end(g.lost)
		}
	}
}

// firstFailure passes the error of the lowest rank that has one to all.
func (g *Group) firstFailure(own error, named bool) error {
	first, about, text := []float64{0}, []float64{0, 0}, ""
	if own != nil {
		first[0] = float64(g.size - g.rank)
	}
	g.reduce(OpMax, first)
	rank := g.size - int(first[0])
	if rank == g.rank {
		text = own.Error()
		about[0], about[1] = float64(fault.KindOf(own)), float64(len(text))
	}
	g.reduce(OpSum, about)
	words, bytes := newWords(int(about[1]))
	copy(bytes, text)
	g.reduce(OpOr, words)
	if named {
		return fault.Kind(about[0]).Errorf("on rank %d, %s", rank, bytes)
	}
	return fault.Kind(about[0]).Errorf("%s", bytes)
}
