package model

import (
	"math"
	"strings"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/gaussian"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Status judges one case of a query. The values are those of pddlvm.h.
type Status int32

// A case gets the first that applies of Invalid, Outside, Unexplained, Unconverged, Failing and OK.
const (
	OK          Status = iota
	Invalid            // an input is not finite; the answer is NaN
	Outside            // an input is beyond the trained range
	Unexplained        // no parameters fit the solution
	Unconverged        // an iteration failed
	Failing            // the solver failed near here
)

func (s Status) String() string {
	return [...]string{"ok", "invalid", "outside", "unexplained", "unconverged", "failing"}[s]
}

// Code returns the value in pddlvm.h.
func (s Status) Code() int { return int(s) }

// Answer is where a query writes, a row for each case. Std and Status may be left without data.
type Answer struct {
	Mean, Std Batch
	Status    []Status
}

// NewAnswer makes room for a whole answer.
func NewAnswer(cases, width int) Answer {
	return Answer{kernel.New[float64](cases, width), kernel.New[float64](cases, width), make([]Status, cases)}
}

func (a Answer) slice(from, to int) Answer {
	a.Mean = a.Mean.Slice(from, to)
	if a.Std.Data != nil {
		a.Std = a.Std.Slice(from, to)
	}
	if a.Status != nil {
		a.Status = a.Status[from:to]
	}
	return a
}

// finish records the status of case i, and blanks an answer that means nothing.
func (a Answer) finish(i int, status Status) {
	if a.Status != nil {
		a.Status[i] = status
	}
	if status != Invalid {
		return
	}
	for j := range a.Mean.Cols {
		a.Mean.Row(i)[j] = math.NaN()
		if a.Std.Data != nil {
			a.Std.Row(i)[j] = math.NaN()
		}
	}
}

// scratch is the memory of one query, reused by later ones.
type scratch struct {
	main   Workspace // on the model's device, if it has one
	native Workspace

	x, field, squares, coefficients   []float32
	sizes, excess, lengths, posterior []float64

	entries, seamSizes []float64
	projection         gaussian.Scratch
}

// takeScratch returns memory that the caller puts back in m.scratch.
func (m *Model) takeScratch() *scratch {
	s := m.scratch.Get().(*scratch)
	s.main.device, s.main.err = m.device, nil
	return s
}

// chunkCases go through a map together: enough to reuse each weight, few enough to stay in the cache.
const chunkCases = 48

// chunk returns how many whole solutions a query may hold at once.
func (m *Model) chunk() int {
	const mostValues = 1 << 20
	if m.device != nil {
		return m.deviceChunk()
	}
	return min(max(mostValues/m.Levels()/m.Fields.Longest(), 1), chunkCases)
}

// deviceChunk returns how many cases go to a device at once.
func (m *Model) deviceChunk() int {
	const mostValues, mostCases = 1 << 24, 4096
	return min(max(mostValues/m.Levels()/m.Fields.Longest(), 1), mostCases)
}

// share returns how many cases are worth handing to another thread: some 50 microseconds of work.
func (m *Model) share() int {
	const (
		tile     = 6       // the cases that a kernel takes at once
		products = 1 << 19 // in that time, for each case of a tile
		mapWork  = 1 << 14 // the products of a usual forward map
	)
	return tile * min(max(products/(m.Size()*m.Dofs()+mapWork), 2), 16)
}

// CheckWidth refuses an array whose cases have the wrong length.
func CheckWidth(what string, got, want int) error {
	if got == want {
		return nil
	}
	return fault.Argument.Errorf("each case of %s has %d values, but needs %d. Check the array's shape and order",
		what, got, want)
}

func (m *Model) checkParameters(what string, got int, test func(spec.Entry) bool, want int) error {
	if got == want {
		return nil
	}
	names := m.Space.Names(test)
	if len(names) > 12 {
		names = append(names[:11], "...")
	}
	return CheckWidth(what+" ("+strings.Join(names, ", ")+")", got, want)
}

// CheckKnown refuses known values whose cases have the wrong length.
func (m *Model) CheckKnown(known Batch) error {
	return m.checkParameters("the known parameters", known.Cols, spec.Known, m.vectors.known.Values)
}

// StatusOf judges a case by whether its input is finite, and by its Excess.
func StatusOf(finite bool, excess float64) Status {
	switch {
	case !finite:
		return Invalid
	case excess > 0:
		return Outside
	}
	return OK
}

func (a Answer) stdRow(i int) []float64 {
	if a.Std.Data == nil {
		return nil
	}
	return a.Std.Row(i)
}
