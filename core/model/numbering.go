package model

import (
	"math"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

const numberingKey = "solution.numbering"

// putNumbering writes a row of nodes and a row of directions.
func putNumbering(a *archive.Archive, n spec.Numbering) {
	if n.Nodes == nil {
		return
	}
	numbers := kernel.New[float64](2, len(n.Nodes))
	for i, node := range n.Nodes {
		numbers.Row(0)[i], numbers.Row(1)[i] = float64(node), float64(n.Directions[i])
	}
	archive.Put(a, numberingKey, numbers)
}

func getNumbering(a *archive.Archive, unknowns int) (n spec.Numbering) {
	numbers := archive.Get[float64](a, numberingKey, 2, unknowns)
	for _, number := range numbers.Data {
		a.Require(number == math.Trunc(number) && math.Abs(number) <= math.MaxInt32, "a node is no whole number")
	}
	for i := 0; a.Err() == nil && i < unknowns; i++ {
		n.Nodes = append(n.Nodes, int(numbers.Row(0)[i]))
		n.Directions = append(n.Directions, int(numbers.Row(1)[i]))
	}
	return n
}
