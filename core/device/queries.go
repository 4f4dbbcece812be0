package device

import (
	"runtime"
	"sync"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Queries is a model.Device. It keeps each network and matrix on the device from its first use until it is closed.
type Queries struct {
	mutex    sync.Mutex
	device   *Device             // nil once closed
	resident map[*float32]Vector // by the address of the first value
	programs map[query]*Program
}

// query tells the programs apart.
type query struct {
	resident  *float32
	transpose bool
	rows      int
}

// NewQueries opens a resolved target.
func NewQueries(t Target, localRank int) (*Queries, error) {
	d, err := Open(t, runtime.GOMAXPROCS(0), localRank)
	if err != nil {
		return nil, err
	}
	return &Queries{device: d, resident: map[*float32]Vector{}, programs: map[query]*Program{}}, nil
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
	for _, vector := range q.resident {
		vector.Free()
	}
	if q.device != nil {
		q.device.Close()
	}
	q.device, q.resident, q.programs = nil, nil, nil
}

// Apply implements model.Device.
func (q *Queries) Apply(n model.Network, x model.Floats) (model.Floats, error) {
	return q.run(n.Layers, false, x, n.Outputs(), func(layers []*graph.Node, x *graph.Node) *graph.Node {
		outputs := NewNetwork(layers).Apply(x)
		if n.Anchor == nil {
			return outputs
		}
		means, last := len(n.Anchor), n.Outputs()
		anchor := graph.Const(x.Graph(), [][]float32{n.Anchor})
		stretched := Stretch(Columns(outputs, 0, means), anchor, Columns(outputs, last, last+1))
		return graph.Concatenate([]*graph.Node{stretched, Columns(outputs, means, last)}, 1)
	})
}

// Multiply implements model.Device.
func (q *Queries) Multiply(x, matrix model.Floats, transpose bool) (model.Floats, error) {
	product, width := MatMul, matrix.Cols
	if transpose {
		product, width = MatMulT, matrix.Rows
	}
	return q.run([]model.Floats{matrix}, transpose, x, width, func(matrices []*graph.Node, x *graph.Node) *graph.Node {
		return product(x, matrices[0])
	})
}

// run maps a batch through some resident matrices. It pads the batch to a power of 4, so that few
// programs are ever compiled.
func (q *Queries) run(matrices []model.Floats, transpose bool, batch model.Floats, width int,
	build func(matrices []*graph.Node, batch *graph.Node) *graph.Node) (_ model.Floats, err error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.device == nil {
		return model.Floats{}, fault.Argument.Errorf("the model has been closed")
	}
	key := query{&matrices[0].Data[0], transpose, 1}
	for key.rows < batch.Rows {
		key.rows *= 4
	}
	padded := kernel.New[float32](key.rows, batch.Cols)
	for i := range batch.Rows {
		copy(padded.Row(i), batch.Row(i))
	}
	var resident []Vector
	var lengths []int
	for _, m := range matrices {
		vector, err := q.upload(m.Data)
		if err != nil {
			return model.Floats{}, err
		}
		resident, lengths = append(resident, vector), append(lengths, len(m.Data))
	}
	if q.programs[key] == nil {
		lengths = append(lengths, len(padded.Data))
		q.programs[key], err = q.device.Compile("query", lengths, func(in []*graph.Node) []*graph.Node {
			for i, m := range matrices {
				in[i] = graph.Reshape(in[i], m.Rows, m.Cols)
			}
			return []*graph.Node{build(in[:len(matrices)], graph.Reshape(in[len(matrices)], key.rows, batch.Cols))}
		})
		if err != nil {
			return model.Floats{}, err
		}
	}
	results := kernel.New[float32](key.rows, width)
	return results.Slice(0, batch.Rows), q.programs[key].Call(results.Data, padded.Data, resident...)
}

func (q *Queries) upload(values []float32) (vector Vector, err error) {
	vector, found := q.resident[&values[0]]
	if !found {
		if vector, err = q.device.Upload(values); err == nil {
			q.resident[&values[0]] = vector
		}
	}
	return vector, err
}
