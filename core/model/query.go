package model

import (
	"math"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Status judges one case of a query. The values are those of pddlvm.h.
type Status int32

// A case gets the first that applies of Invalid, Outside, Unexplained, Unconverged and OK.
const (
	OK          Status = iota
	Invalid            // an input is not finite; the answer is NaN
	Outside            // an input is beyond the trained range
	Unexplained        // no parameters fit the solution
	Unconverged        // an iteration failed
)

func (s Status) String() string {
	return [...]string{"ok", "invalid", "outside", "unexplained", "unconverged"}[s]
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
	if a.Mean = a.Mean.Slice(from, to); a.Std.Data != nil {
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
		if a.Mean.Row(i)[j] = math.NaN(); a.Std.Data != nil {
			a.Std.Row(i)[j] = math.NaN()
		}
	}
}

// scratch is the memory of one query, reused by later ones.
type scratch struct {
	network, other                          Workspace
	input, field, variance, coefficients, x []float32
	posterior, lengths                      []float64
	sizes                                   [chunkCases]float64
	statuses                                [chunkCases]Status
}

// chunkCases go through the networks together: enough to reuse each weight, few enough to stay in the cache.
const chunkCases = 48

// chunk returns how many whole solutions a query may hold at once.
func (m *Model) chunk() int { return min(max((1<<20)/m.Fields.Longest(), 1), chunkCases) }

// share returns how many cases are worth handing to another thread: some 50 microseconds of work.
func (m *Model) share() int {
	return 6 * min(max((1<<19)/(m.Vectors.Rows*m.Dofs()+1<<14), 2), 16)
}

// CheckWidth refuses an array whose cases have the wrong length.
func CheckWidth(what string, got, want int) error {
	if got == want {
		return nil
	}
	return fault.Argument.Errorf("each case of %s has %d values, but needs %d. Check the array's shape and order", what, got, want)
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
	return m.checkParameters("the known parameters", known.Cols, spec.Known, len(m.Known))
}

// Excess returns how far the values of some entries lie beyond the trained range, in the networks'
// coordinates. A NaN counts as inside. With nil entries, values is the whole vector.
func (m *Model) Excess(values []float64, entries []int) (excess float64) {
	for at, v := range values {
		entry := at
		if entries != nil {
			entry = entries[at]
		}
		if !(v < m.low[entry] || v > m.high[entry]) {
			continue
		}
		distance := 1.0 // of a constant, which the networks do not see
		if input := slices.Index(m.Varying, entry); input >= 0 {
			c := m.Coordinates[input]
			distance = math.Abs(float64(c.Encode(v) - c.Encode(min(max(v, m.low[entry]), m.high[entry]))))
		}
		excess += min(max(distance, 1e-9), 1e6)
	}
	return excess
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

// errorSize returns the s that one of alpha's variance outputs stands for. Beyond the trained range
// nothing has been measured, so it grows, to the solution's whole variation at an excess near 2.
func (m *Model) errorSize(output float32, excess float64) float64 {
	size := m.Alpha.Std(output)
	if excess > 0 {
		size += excess * (size + (0.02+0.3*excess)/m.whole.spread().norm)
	}
	return size
}

func (a Answer) stdRow(i int) []float64 {
	if a.Std.Data == nil {
		return nil
	}
	return a.Std.Row(i)
}
