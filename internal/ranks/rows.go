package ranks

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Rows are the entries of a long vector that this process holds. The zero Rows stand for all of them.
type Rows struct {
	// Group holds each row once. It is nil if no other process is known.
	*Group
	IDs []int
	// Count is the length of the whole vector, and Most that of the longest part.
	Count, Most int
}

// Split returns the rows of a rank that holds so many, with those ids or, if nil, in the ranks' order.
func (g *Group) Split(count int, ids []int) (Rows, error) {
	r, first := Rows{Group: g, IDs: ids}, 0
	for rank, length := range Gather(g, count) {
		if r.Count, r.Most = r.Count+length, max(r.Most, length); rank < g.Rank() {
			first += length
		}
	}
	if r.Count == 0 {
		return r, fault.Argument.Errorf("no rank has any rows. Give each unknown to one of them")
	}
	// The ids are compared with the positions by a sum of hashes, since no rank may hold them all.
	var gap uint64
	for i := range count {
		if ids == nil {
			r.IDs = append(r.IDs, first+i)
		} else if ids[i] < 0 || ids[i] >= r.Count {
			return r, fault.Argument.Errorf("a row has the id %d, but the ranks have %d rows, which run from 0 to %d. "+
				"Give each row to one rank, and check whether the ids count from 0 or 1",
				ids[i], r.Count, r.Count-1)
		}
		gap += rand.NewPCG(uint64(r.IDs[i]), 1).Uint64() - rand.NewPCG(uint64(first+i), 1).Uint64()
	}
	var total uint64
	for _, each := range Gather(g, gap) {
		total += each
	}
	if total != 0 {
		return r, fault.Argument.Errorf("an id is given twice, and another not at all. "+
			"Give each of the %d rows to one rank, and leave out ghost rows", r.Count)
	}
	return r, nil
}

// Partial reports whether the rows were chosen by ids, even if those are all.
func (r Rows) Partial() bool { return r.Count > 0 }

// ID returns the number in the whole vector of an entry of this part.
func (r Rows) ID(i int) int {
	if r.Partial() {
		return r.IDs[i]
	}
	return i
}

// Dot is floats.Dot for vectors that are split among the ranks. So are the functions below.
func (g *Group) Dot(a, b []float64) float64 { return g.Total(floats.Dot(a, b)) }

// Norm is kernel.Norm.
func (g *Group) Norm(v []float64) float64 { return math.Sqrt(g.Dot(v, v)) }

// ProductT is kernel.ProductT.
func (g *Group) ProductT(a, b kernel.Matrix[float64]) kernel.Matrix[float64] {
	c := kernel.ProductT(a, b)
	g.Sum(c.Data)
	return c
}

// Orthogonalize is kernel.Orthogonalize.
func (g *Group) Orthogonalize(v []float64, q kernel.Matrix[float64]) float64 {
	return kernel.Totals(g.Sum).Orthogonalize(v, q)
}

// Orthonormalize is kernel.Orthonormalize.
func (g *Group) Orthonormalize(m kernel.Matrix[float64], tolerance float64) kernel.Matrix[float64] {
	return kernel.Totals(g.Sum).Orthonormalize(m, tolerance)
}
