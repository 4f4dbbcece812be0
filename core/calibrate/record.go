package calibrate

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// recorder gathers a model.Record, whose size grows neither with the cases nor with the mesh.
type recorder struct {
	cases    *model.Record
	squares  model.Batch // for each case and field: the squared errors, and then the variances, summed
	sampled  []int       // the unknowns that forward counts for
	forward  []histogram
	inverse  histogram
	mostKept int
}

// histogram counts errors by the narrowest band that holds them. Its last is for those beyond all.
type histogram [model.Bands + 1]float64

func (h *histogram) add(miss, std float64) {
	band := model.Bands
	if steps := math.Abs(miss) / std / model.BandStep; steps < model.Bands {
		band = int(steps)
	}
	h[band]++
}

func (h *histogram) cumulate(shares []float64) {
	var total, within float64
	for _, count := range h {
		total += count
	}
	for band := range shares {
		within += h[band]
		shares[band] = within / max(total, math.SmallestNonzeroFloat64)
	}
}

func newRecorder(m *model.Model) recorder {
	const mostCases, mostValues, mostSampled = 256, 1 << 15, 4096
	r := recorder{
		cases: m.NewRecord(), squares: kernel.New[float64](0, 2*m.Fields.Len()),
		forward: make([]histogram, min(m.Dofs(), mostSampled)), mostKept: min(mostCases,
			mostValues/len(m.Space.Entries)),
	}
	for i := range r.forward {
		if m.Dofs() > mostSampled { // a fixed stride could meet one component alone
			i = int(math.Mod(float64(i)*math.Phi, 1) * float64(m.Dofs()))
		}
		r.sampled = append(r.sampled, i)
	}
	return r
}

func (r *recorder) add(m *model.Model, o outcome) {
	for at, i := range r.sampled {
		r.forward[at].add(o.u[i]-o.mean[i], o.std[i])
	}
	for at, entry := range m.Inferred {
		if !m.Space.Entries[entry].Constant() {
			r.inverse.add(m.Space.Entries[entry].Miss(o.p[entry], o.z[at]), o.zStd[at])
		}
	}
	if r.cases.P.Rows == r.mostKept {
		return
	}
	squares := make([]float64, r.squares.Cols)
	for i := range o.u {
		field := m.Fields.Of[i%len(m.Fields.Of)]
		squares[field] += (o.u[i] - o.mean[i]) * (o.u[i] - o.mean[i])
		squares[m.Fields.Len()+int(field)] += o.std[i] * o.std[i]
	}
	r.squares.Append(squares)
	r.cases.P.Append(o.p)
	r.cases.Z.Append(o.z)
	r.cases.ZStd.Append(o.zStd)
}

// record takes each field's variance, and which unknowns vary. It is nil if no case is finite.
func (r *recorder) record(m *model.Model, variance []float64, varies []bool) *model.Record {
	if r.cases.P.Rows == 0 {
		return nil
	}
	record, squares := m.NewRecord(), kernel.Convert[float64](r.squares)
	m.Owners().Sum(squares.Data)
	for i := range squares.Rows {
		errors := make([]float64, 2)
		for at, sum := range squares.Row(i) {
			if kind, field := at/len(variance), at%len(variance); variance[field] > 0 {
				errors[kind] = max(errors[kind], sum/variance[field])
			}
		}
		if kernel.Finite(slices.Concat(errors, r.cases.P.Row(i), r.cases.Z.Row(i), r.cases.ZStd.Row(i))) {
			record.Errors.Append(errors)
			record.P.Append(r.cases.P.Row(i))
			record.Z.Append(r.cases.Z.Row(i))
			record.ZStd.Append(r.cases.ZStd.Row(i))
		}
	}
	var forward histogram
	for at, i := range r.sampled {
		for band := 0; varies[i] && band < len(forward); band++ {
			forward[band] += r.forward[at][band] * float64(m.Dofs()) / float64(len(r.sampled))
		}
	}
	m.Owners().Sum(forward[:])
	forward.cumulate(record.Within.Row(0))
	r.inverse.cumulate(record.Within.Row(1))
	if record.P.Rows == 0 {
		return nil
	}
	return record
}
