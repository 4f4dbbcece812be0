// Package graph describes a computation on one case as operations on matrices, for a writer to put in another
// language. It computes nothing.
//
// It is part of pddlvm's implementation, not of its interface.
package graph

import (
	"crypto/sha256"
	"fmt"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Op is an operation. The function or the method of the same name defines each.
type Op int

// The operations. Those from OpExp to OpIfAbove work entry by entry, and repeat an argument's single row or column.
const (
	OpInput Op = iota
	OpConstant
	OpExp
	OpLog
	OpSqrt
	OpAbs
	OpRound
	OpSigmoid
	OpAdd
	OpSub
	OpMul
	OpDiv
	OpMin
	OpMax
	OpIfAbove
	OpTimes
	OpSum
	OpLargest
	OpBlock
	OpPick
	OpJoin
	OpReshape
	OpTranspose
	OpSolve
)

// Node is a matrix, and how it is computed. It never changes.
type Node struct {
	Op         Op
	Rows, Cols int
	Args       []*Node
	// Indices are the first row and column of a Block, or the columns of a Pick.
	Indices []int
	// A constant has its entries, row by row, in Singles or in Doubles. A Solve has its raises in Doubles.
	Singles []float32
	Doubles []float64
}

// Len returns the number of entries.
func (n *Node) Len() int { return n.Rows * n.Cols }

// Entry returns one of a constant's.
func (n *Node) Entry(at int) float64 {
	if n.Singles != nil {
		return float64(n.Singles[at])
	}
	return n.Doubles[at]
}

// Input returns a matrix that the caller of the computation gives.
func Input(rows, cols int) *Node { return &Node{Op: OpInput, Rows: rows, Cols: cols} }

// Constant returns a matrix that is the same for every case. It may share m's memory.
func Constant[T kernel.Float](m kernel.Matrix[T]) *Node {
	if m.Stride != m.Cols {
		m = kernel.Convert[T](m)
	}
	n := &Node{Op: OpConstant, Rows: m.Rows, Cols: m.Cols}
	switch data := any(m.Data[:n.Len()]).(type) {
	case []float32:
		n.Singles = data
	case []float64:
		n.Doubles = data
	}
	return n
}

// Row returns the constant of one row.
func Row[T kernel.Float](values []T) *Node { return Constant(kernel.Vector(values)) }

// Scalar returns the constant of one entry.
func Scalar(value float64) *Node { return Row([]float64{value}) }

// RowOf returns the constant with an entry for each item.
func RowOf[T any](items []T, value func(T) float64) *Node {
	values := make([]float64, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	return Row(values)
}

// Program is the nodes that some outputs need, each after its arguments.
type Program struct {
	Nodes []*Node
	// Place is each node's in Nodes. Constants that are equal share one.
	Place map[*Node]int
}

// Order returns the program of some outputs.
func Order(outputs ...*Node) Program {
	p, constants := Program{Place: map[*Node]int{}}, map[[sha256.Size]byte]int{}
	var visit func(n *Node)
	visit = func(n *Node) {
		if _, seen := p.Place[n]; seen {
			return
		}
		for _, arg := range n.Args {
			visit(arg)
		}
		if n.Op == OpConstant {
			key := n.digest()
			if place, seen := constants[key]; seen {
				p.Place[n] = place
				return
			}
			constants[key] = len(p.Nodes)
		}
		p.Place[n] = len(p.Nodes)
		p.Nodes = append(p.Nodes, n)
	}
	for _, output := range outputs {
		visit(output)
	}
	return p
}

func (n *Node) digest() [sha256.Size]byte {
	hash := sha256.New()
	_, _ = fmt.Fprintln(hash, n.Rows, n.Cols) // a hash never fails
	hash.Write(kernel.Bytes(n.Singles))
	hash.Write(kernel.Bytes(n.Doubles))
	return [sha256.Size]byte(hash.Sum(nil))
}

// Constants returns how many numbers the program holds, and their bytes.
func (p Program) Constants() (count, bytes int) {
	for _, n := range p.Nodes {
		count += len(n.Singles) + len(n.Doubles) + len(n.Indices)
		bytes += 4*len(n.Singles) + 8*(len(n.Doubles)+len(n.Indices))
	}
	return count, bytes
}
