package model

import (
	"slices"
	"sync"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// SpaceTime is the decoder of a solution that has a level for each time. It holds V in two factors:
//
//	c -> Mean + c Core -> a row of coefficients for each level -> the vectors of Space -> u
//
// Neither has the size of unknowns times levels. What has, such as its Frame, is made only for a query of that size.
type SpaceTime struct {
	Times         []float64
	Origin, Scale []float64 // of each unknown
	Space         []FieldVectors
	Mean          []float32
	Core          Floats

	stencils []stencil // of a view at other Times than the levels', or nil
	dense    *Basis    // of a view with so few sensors that V is the smaller

	frame struct {
		sync.Once
		origin, scale []float64
	}
}

// FieldVectors give some unknowns from their part of a level's coefficients. The parts follow each other.
type FieldVectors struct {
	Unknowns []int
	Vectors  Floats
}

// stencil makes a time from the levels that begin at first.
type stencil struct {
	first   int
	weights []float32
}

// Times returns those at which the model answers, or nil if it is steady.
func (p *Parts) Times() []float64 {
	if d, ok := p.Decoder.(*SpaceTime); ok {
		return d.Times
	}
	return nil
}

// Levels returns the number of times, or 1 for a steady model.
func (p *Parts) Levels() int { return max(len(p.Times()), 1) }

// Width returns the number of coefficients of one level.
func (d *SpaceTime) Width() (width int) {
	for _, field := range d.Space {
		width += field.Vectors.Rows
	}
	return width
}

// Size implements Decoder.
func (d *SpaceTime) Size() int { return d.Core.Rows }

// InTime returns, for each row of c, the coefficients of one time after another. Without the mean, they are changes.
func (d *SpaceTime) InTime(c Floats, withMean bool) Floats {
	width := d.Width()
	out := kernel.New[float32](c.Rows, len(d.Times)*width)
	levels := func(out Floats, first int) {
		var mean []float32
		if withMean {
			mean = d.Mean[first*width:][:out.Cols]
		}
		kernel.Dense(out, c, d.Core.Columns(first*width, first*width+out.Cols), mean, false)
	}
	if d.stencils == nil {
		levels(out, 0)
		return out
	}
	for at, s := range d.stencils {
		near := kernel.New[float32](c.Rows, len(s.weights)*width)
		levels(near, s.first)
		s.apply(out.Columns(at*width, (at+1)*width), near)
	}
	return out
}

// apply sets out to the weighted sum of the levels that stand side by side in near.
func (s stencil) apply(out, near Floats) {
	for i := range out.Rows {
		row := out.Row(i)
		clear(row)
		for level, weight := range s.weights {
			for j, v := range near.Row(i)[level*out.Cols:][:out.Cols] {
				row[j] += weight * v
			}
		}
	}
}

// InSpace passes to use the standardised unknowns of each row of coefficients, a field at a time.
func (d *SpaceTime) InSpace(levels Floats, use func(row int, unknowns []int, values []float32)) {
	const together = 48 // rows, so that the vectors are read from memory once for all of them
	first := 0
	for _, field := range d.Space {
		own := levels.Columns(first, first+field.Vectors.Rows)
		values := kernel.New[float32](min(together, own.Rows), len(field.Unknowns))
		for from := 0; from < own.Rows; from += together {
			to := min(from+together, own.Rows)
			if own.Cols > 0 && values.Cols > 0 {
				kernel.Dense(values.Slice(0, to-from), own.Slice(from, to), field.Vectors, nil, false)
			}
			for row := from; row < to; row++ {
				use(row, field.Unknowns, values.Row(row-from))
			}
		}
		first += own.Cols
	}
}

// each passes to use the standardised solution of each row of c, a level and a field at a time.
func (d *SpaceTime) each(c Floats, withMean bool, use func(i, level int, unknowns []int, values []float32)) {
	const mostValues = 1 << 22
	times, width := len(d.Times), d.Width()
	chunk := max(mostValues/(times*width), 1)
	for from := 0; from < c.Rows; from += chunk {
		some := d.InTime(c.Slice(from, min(from+chunk, c.Rows)), withMean)
		d.InSpace(kernel.View(some.Data, some.Rows*times, width), func(row int, unknowns []int, values []float32) {
			use(from+row/times, row%times, unknowns, values)
		})
	}
}

// Expand implements Decoder.
func (d *SpaceTime) Expand(mean Batch, c Floats, band Band, w *Workspace) {
	if d.dense != nil {
		d.dense.Expand(mean, c, band, w)
		return
	}
	d.each(c, true, func(i, level int, unknowns []int, values []float32) {
		out := mean.Row(i)[level*len(d.Origin):]
		for at, j := range unknowns {
			out[j] = d.Origin[j] + d.Scale[j]*float64(values[at])
		}
	})
	for i, size := range band.Sizes {
		std := band.Std.Row(i)
		for j, unit := range band.Profile {
			std[j] = size * unit
		}
	}
}

// Directions implements Decoder.
func (d *SpaceTime) Directions(out, changes Floats) {
	if d.dense != nil {
		d.dense.Directions(out, changes)
		return
	}
	d.each(changes, false, func(i, level int, unknowns []int, values []float32) {
		row := out.Row(i)[level*len(d.Origin):]
		for at, j := range unknowns {
			row[j] = values[at]
		}
	})
}

// Frame implements Decoder.
func (d *SpaceTime) Frame() (origin, scale []float64) {
	d.frame.Do(func() {
		mean := kernel.New[float64](1, len(d.Times)*len(d.Origin))
		d.Expand(mean, kernel.New[float32](1, d.Size()), Band{}, new(Workspace))
		d.frame.origin, d.frame.scale = mean.Data, slices.Repeat(d.Scale, len(d.Times))
	})
	return d.frame.origin, d.frame.scale
}

// Vectors implements Decoder.
func (d *SpaceTime) Vectors(from, to int) Floats {
	if d.dense != nil {
		return d.dense.Vectors(from, to)
	}
	dofs, width := len(d.Origin), d.Width()
	out, core := kernel.New[float32](d.Size(), to-from), kernel.New[float32](d.Size(), width)
	var unknowns []int
	var columns Floats
	for at := from; at < to; at += len(unknowns) {
		first, count := at%dofs, min(dofs-at%dofs, to-at)
		if len(unknowns) != count || unknowns[0] != first {
			unknowns = spec.Range(first, first+count)
			columns = d.columns(unknowns)
		}
		s := d.stencil(at / dofs)
		s.apply(core, d.Core.Columns(s.first*width, (s.first+len(s.weights))*width))
		kernel.Dots32(out.Columns(at-from, at-from+count), core, columns)
	}
	return out
}

func (d *SpaceTime) stencil(time int) stencil {
	if d.stencils == nil {
		return stencil{time, []float32{1}}
	}
	return d.stencils[time]
}

// columns returns a row for each of some unknowns, with its weight for each of a level's coefficients.
func (d *SpaceTime) columns(unknowns []int) Floats {
	columns, first := kernel.New[float32](len(unknowns), d.Width()), 0
	for _, field := range d.Space {
		for row, i := range unknowns {
			at, own := slices.BinarySearch(field.Unknowns, i)
			for j := 0; own && j < field.Vectors.Rows; j++ {
				columns.Row(row)[first+j] = field.Vectors.Row(j)[at]
			}
		}
		first += field.Vectors.Rows
	}
	return columns
}

// ProjectInSpace returns the coefficients of each row of standardised unknowns.
func (d *SpaceTime) ProjectInSpace(standardised Floats) Floats {
	const together = 48
	levels, first := kernel.New[float32](standardised.Rows, d.Width()), 0
	for _, field := range d.Space {
		own := levels.Columns(first, first+field.Vectors.Rows)
		values := kernel.New[float32](min(together, own.Rows), len(field.Unknowns))
		for from := 0; from < own.Rows && own.Cols > 0; from += together {
			to := min(from+together, own.Rows)
			for row := from; row < to; row++ {
				whole, part := standardised.Row(row), values.Row(row-from)
				for at, i := range field.Unknowns {
					part[at] = whole[i]
				}
			}
			kernel.Dots32(own.Slice(from, to), values.Slice(0, to-from), field.Vectors)
		}
		first += own.Cols
	}
	return levels
}

// Project implements Decoder, for a whole model.
func (d *SpaceTime) Project(c, standardised Floats, _ *Workspace) {
	levels := kernel.Reserve[float32](c.Rows, d.Core.Cols)
	for i := range c.Rows {
		levels.Append(d.ProjectInSpace(kernel.View(standardised.Row(i), len(d.Times), len(d.Origin))).Data)
	}
	kernel.Dots32(c, levels, d.Core)
}

// put lays the fields' vectors over each other, so that a column holds all that one unknown needs.
func (d *SpaceTime) put(a *archive.Archive, h *header) {
	h.Times = d.Times
	for _, field := range d.Space {
		h.FieldVectors = append(h.FieldVectors, field.Vectors.Rows)
	}
	vectors := kernel.New[float32](slices.Max(h.FieldVectors), len(d.Origin))
	for _, field := range d.Space {
		for j := range field.Vectors.Rows {
			row := vectors.Row(j)
			for at, v := range field.Vectors.Row(j) {
				row[field.Unknowns[at]] = v
			}
		}
	}
	archive.PutPart(a, "solution.origin", kernel.Vector(d.Origin))
	archive.PutPart(a, "solution.scale", kernel.Vector(d.Scale))
	archive.PutPart(a, "solution.space", vectors)
	archive.Put(a, "solution.mean", kernel.Vector(d.Mean))
	archive.Put(a, "solution.time", d.Core)
}

func getSpaceTime(f *file) Decoder {
	d := &SpaceTime{Times: f.Times}
	counts := f.FieldVectors
	f.Require(spec.CheckTimes(f.Times) == nil, "its times are not valid")
	f.Require(len(counts) > 0 && len(counts) == len(f.Fields) && slices.Min(counts) >= 0 && slices.Max(counts) > 0,
		"its basis in space is not valid")
	f.Require(f.Grid == nil && f.Box.Terms == 0 && f.Filters == nil, "it has times, and parts of a steady model")
	if f.Err() != nil {
		return new(Basis)
	}
	d.Origin = archive.GetPart[float64](f.Archive, "solution.origin", 1, f.Dofs).Data
	d.Scale = archive.GetPart[float64](f.Archive, "solution.scale", 1, f.Dofs).Data
	vectors := archive.GetPart[float32](f.Archive, "solution.space", slices.Max(counts), f.Dofs)
	fields := spec.Fields{Names: f.Fields, Of: getLabels[int32](f.Archive, "solution.field", f.Dofs, len(f.Fields))}
	if f.Err() != nil {
		return new(Basis)
	}
	for field, unknowns := range fields.Members() {
		own := kernel.New[float32](counts[field], len(unknowns))
		for j := range own.Rows {
			for at, i := range unknowns {
				own.Row(j)[at] = vectors.Row(j)[i]
			}
		}
		d.Space = append(d.Space, FieldVectors{unknowns, own})
	}
	d.Mean = archive.Get[float32](f.Archive, "solution.mean", 1, len(d.Times)*d.Width()).Data
	d.Core = archive.Get[float32](f.Archive, "solution.time", archive.Any, len(d.Times)*d.Width())
	f.Require(d.Size() > 0, "it has no basis")
	return d
}
