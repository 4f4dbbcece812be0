package fit

import (
	"github.com/gomlx/gomlx/pkg/core/dtypes"
	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// noiseRows is how many draws of beta's noise there are to pick from.
const noiseRows = 1 << 13

// residentPool keeps the entries on a GPU, so that a step sends only the numbers of its cases. Its
// table has rows of standard normal noise on the coefficients, and then room for every entry.
type residentPool struct {
	table model.Floats
	sent  sample.Entries
}

func newResidentPool(like sample.Entries, room int, seed int64) *residentPool {
	p := &residentPool{table: kernel.New[float32](noiseRows+room, like.Cols-1)}
	rng := spec.StreamBeta.Rand(seed, -1)
	for i := range noiseRows {
		for j := like.Inputs; j < p.table.Cols; j++ {
			p.table.Row(i)[j] = float32(rng.NormFloat64())
		}
	}
	return p
}

// rows returns those of the table whose numbers, less first, are in a column.
func (p *residentPool) rows(table, numbers *graph.Node, first int) *graph.Node {
	indices := graph.AddScalar(graph.ConvertDType(numbers, dtypes.Int32), first)
	return graph.Gather(graph.Reshape(table, p.table.Rows, p.table.Cols), indices)
}

// forAlpha makes a case an entry's number and its precision.
func (p *residentPool) forAlpha(o optim.Objective) optim.Objective {
	o.Width, o.TableLength = 2, len(p.table.Data)
	o.LookUp = func(table, cases *graph.Node) *graph.Node {
		entries := p.rows(table, device.Columns(cases, 0, 1), noiseRows)
		return graph.Concatenate([]*graph.Node{entries, device.Columns(cases, 1, 2)}, 1)
	}
	return o
}

// forBeta makes a case an entry's number, a row of noise's, and the noise's size.
func (p *residentPool) forBeta(o optim.Objective) optim.Objective {
	o.Width, o.TableLength = 3, len(p.table.Data)
	o.LookUp = func(table, cases *graph.Node) *graph.Node {
		noise := graph.Mul(p.rows(table, device.Columns(cases, 1, 2), 0), device.Columns(cases, 2, 3))
		return graph.Add(p.rows(table, device.Columns(cases, 0, 1), noiseRows), noise)
	}
	return o
}

// update sends the table to the learners again, if the entries have changed. A nil pool does nothing.
func (p *residentPool) update(visible sample.Entries, learners optim.Learners) error {
	if p == nil || (visible.Rows == p.sent.Rows && &visible.Data[0] == &p.sent.Data[0]) {
		return nil
	}
	for i := range visible.Rows {
		copy(p.table.Row(noiseRows+i), visible.Row(i))
	}
	for _, l := range learners {
		if err := l.SetTable(p.table.Data); err != nil {
			return err
		}
	}
	p.sent = visible
	return nil
}
