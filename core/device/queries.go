package device

import (
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Queries is a model.Device. It keeps the model's weights and basis on the device until it is closed.
type Queries struct {
	parts *model.Parts

	mutex    sync.Mutex
	device   *Device // nil once closed
	resident []Vector
	programs map[string]*Program
}

// The resident vectors. The basis is apart, since a slice of a vector would be a copy of it.
const (
	weights = iota
	basis
)

// NewQueries opens a resolved target.
func NewQueries(parts *model.Parts, t Target, localRank int) (*Queries, error) {
	d, err := Open(t, runtime.GOMAXPROCS(0), localRank)
	if err != nil {
		return nil, err
	}
	q := &Queries{parts: parts, device: d, programs: map[string]*Program{}}
	var layers []float32
	for _, layer := range slices.Concat(parts.Alpha.Layers, parts.Beta.Layers) {
		layers = append(layers, layer.Data...)
	}
	for _, values := range [][]float32{weights: layers, basis: parts.Vectors.Data} {
		if len(values) == 0 { // a rank with no rows; XLA takes no empty vector
			values = []float32{0}
		}
		vector, err := d.Upload(values)
		if q.resident = append(q.resident, vector); err != nil {
			q.Close()
			return nil, err
		}
	}
	return q, nil
}

// Close frees the device. A nil Queries may be closed.
func (q *Queries) Close() {
	if q == nil {
		return
	}
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for _, program := range q.programs {
		program.Free()
	}
	for i := range q.resident {
		q.resident[i].Free()
	}
	if q.device != nil {
		q.device.Close()
	}
	q.device, q.programs = nil, nil
}

// Forward implements model.Device.
func (q *Queries) Forward(x model.Floats) (model.Floats, error) {
	alpha, size, dofs := q.parts.Alpha, q.parts.Vectors.Rows, q.parts.Dofs()
	return q.run("forward", x, alpha.Outputs()+dofs, func(in []*graph.Node, x *graph.Node) *graph.Node {
		outputs := unpackNetwork(Unpack(in[weights]), alpha).Apply(x)
		c, rest := Columns(outputs, 0, size), Columns(outputs, size, alpha.Outputs())
		if alpha.Anchor != nil {
			c = Stretch(c, graph.Const(x.Graph(), [][]float32{alpha.Anchor}), Columns(outputs, alpha.Outputs(), alpha.Outputs()+1))
		}
		results := []*graph.Node{c, rest}
		if dofs > 0 {
			results = append(results, MatMul(c, graph.Reshape(in[basis], size, dofs)))
		}
		return graph.Concatenate(results, 1)
	})
}

// Project implements model.Device.
func (q *Queries) Project(fields model.Floats) (model.Floats, error) {
	return q.run("project", fields, q.parts.Vectors.Rows, func(in []*graph.Node, fields *graph.Node) *graph.Node {
		return MatMulT(fields, graph.Reshape(in[basis], q.parts.Vectors.Rows, q.parts.Dofs()))
	})
}

// Beta implements model.Device.
func (q *Queries) Beta(inputs model.Floats) (model.Floats, error) {
	return q.run("beta", inputs, q.parts.Beta.Outputs(), func(in []*graph.Node, inputs *graph.Node) *graph.Node {
		layers := Unpack(in[weights])
		unpackNetwork(layers, q.parts.Alpha)
		return unpackNetwork(layers, q.parts.Beta).Apply(inputs)
	})
}

func unpackNetwork(from *Unpacker, like model.Network) Network {
	var layers []*graph.Node
	for _, layer := range like.Layers {
		layers = append(layers, from.Next(layer.Rows, layer.Cols))
	}
	return NewNetwork(layers)
}

// run pads a batch to a power of 4, so that few programs are ever compiled.
func (q *Queries) run(name string, batch model.Floats, width int, build func(resident []*graph.Node, batch *graph.Node) *graph.Node) (_ model.Floats, err error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.device == nil {
		return model.Floats{}, fault.Argument.Errorf("the model has been closed")
	}
	rows := 1
	for rows < batch.Rows {
		rows *= 4
	}
	padded, results := kernel.New[float32](rows, batch.Cols), kernel.New[float32](rows, width)
	copy(padded.Data, batch.Data)
	if name = fmt.Sprint(name, rows); q.programs[name] == nil {
		q.programs[name], err = q.device.Compile(name, []int{q.resident[weights].length, q.resident[basis].length, len(padded.Data)}, func(in []*graph.Node) []*graph.Node {
			return []*graph.Node{build(in, graph.Reshape(in[2], rows, batch.Cols))}
		})
	}
	if err == nil {
		err = q.programs[name].Call(results.Data, padded.Data, slices.Clip(q.resident)...)
	}
	return results.Slice(0, batch.Rows), err
}
