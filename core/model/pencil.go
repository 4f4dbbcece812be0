package model

import (
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/dense"
	"github.com/pddlvm/pddlvm/internal/graph"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Pencil is some square matrices A_t, of which a query takes a weighted sum.
type Pencil interface {
	Shape() PencilShape
	// sum sets each system's matrix to the sum with that row of weights: the part that the shape stores.
	sum(systems []dense.System, weights Batch, room *pencilRoom)
	// between sets each row of out to left' A_t right for every t, with that row of left and of right.
	between(out, left, right Batch, room *pencilRoom)
	// times sets row t of out to A_t c.
	times(out Batch, c []float64)
	// trace returns the whole sum for one row of weights.
	trace(weights *graph.Node) *graph.Node
	put(a *archive.Archive)
}

// PencilShape says which entries of its matrices a pencil stores.
type PencilShape struct {
	Size      int  `json:"size"`
	Count     int  `json:"count"`
	Symmetric bool `json:"symmetric"`
	Single    bool `json:"single"` // of the precision
}

// bandRows of a symmetric matrix all begin at the same column, so that they make whole vectors and one product.
const bandRows = 16

// First returns the first column that is stored of row i.
func (s PencilShape) First(i int) int {
	if !s.Symmetric {
		return 0
	}
	return i - i%bandRows
}

// Entries returns how many are stored of one matrix.
func (s PencilShape) Entries() (count int) {
	for i := range s.Size {
		count += s.Size - s.First(i)
	}
	return count
}

// pencil keeps row i of all its matrices together. The sum is bound by memory, and so reads it once, in order, for
// a whole batch.
type pencil[T kernel.Float] struct {
	PencilShape
	values []T
	rows   []kernel.Matrix[T] // for each i, a row for each matrix
}

// NewPencil returns the pencil whose matrix t has the rows row(t, i), each from the shape's first column on.
func NewPencil(shape PencilShape, row func(t, i int) []float64) Pencil {
	if shape.Single {
		return filledPencil[float32](shape, row)
	}
	return filledPencil[float64](shape, row)
}

func filledPencil[T kernel.Float](shape PencilShape, row func(t, i int) []float64) Pencil {
	p := newPencil(shape, make([]T, shape.Count*shape.Entries()))
	for i, rows := range p.rows {
		for t := range shape.Count {
			kernel.Copy(rows.Row(t), row(t, i)[:rows.Cols])
		}
	}
	return p
}

func newPencil[T kernel.Float](shape PencilShape, values []T) *pencil[T] {
	p := &pencil[T]{PencilShape: shape, values: values}
	for i := range shape.Size {
		rows := kernel.View(values, shape.Count, shape.Size-shape.First(i))
		p.rows, values = append(p.rows, rows), values[len(rows.Data):]
	}
	return p
}

func (p *pencil[T]) Shape() PencilShape { return p.PencilShape }

// pencilRoom is the memory of a pencil in either precision.
type pencilRoom struct {
	singles [2][]float32
	doubles [2][]float64
}

func roomIn[T kernel.Float](room *pencilRoom) *[2][]T {
	if singles, ok := any(&room.singles).(*[2][]T); ok {
		return singles
	}
	return any(&room.doubles).(*[2][]T)
}

func (p *pencil[T]) sum(systems []dense.System, weights Batch, room *pencilRoom) {
	own := roomIn[T](room)
	shares := resized(&own[0], weights.Rows, p.Count)
	for s := range systems {
		systems[s].Reset(p.Size)
		kernel.Copy(shares.Row(s), weights.Row(s))
	}
	for i, rows := range p.rows {
		sums := resized(&own[1], weights.Rows, rows.Cols)
		kernel.MulAny(sums, shares, rows)
		for s := range systems {
			kernel.Copy(systems[s].A.Row(i)[p.First(i):], sums.Row(s))
		}
	}
}

func (p *pencil[T]) between(out, left, right Batch, room *pencilRoom) {
	own := roomIn[T](room)
	parts := resized(&own[0], out.Rows, p.Count)
	clear(out.Data)
	for i, rows := range p.rows {
		first, outer := p.First(i), resized(&own[1], out.Rows, rows.Cols)
		mirrored := rows.Cols // the first entry that stands for its mirror image too
		if p.Symmetric {
			mirrored = min(bandRows, rows.Cols)
		}
		for s := range out.Rows {
			l, r, row := left.Row(s)[first:], right.Row(s)[first:], outer.Row(s)
			li, ri := left.Row(s)[i], right.Row(s)[i]
			for j := range mirrored {
				row[j] = T(li * r[j])
			}
			for j := mirrored; j < len(row); j++ {
				row[j] = T(li*r[j] + l[j]*ri)
			}
		}
		kernel.DotsAny(parts, outer, rows)
		for at, part := range parts.Data {
			out.Data[at] += float64(part)
		}
	}
}

func (p *pencil[T]) times(out Batch, c []float64) {
	own, column := kernel.Convert[T](kernel.Vector(c)), kernel.New[T](1, p.Count)
	for i, rows := range p.rows {
		kernel.DotsAny(column, own.Columns(p.First(i), p.Size), rows)
		for t, value := range column.Data {
			out.Row(t)[i] = float64(value)
		}
	}
	// What lies beyond a band's own columns also stands below the diagonal.
	sums, wide := make([]T, p.Count*p.Size), make([]float64, p.Size)
	for first, stored := 0, p.values; p.Symmetric && first+bandRows < p.Size; first += bandRows {
		width := p.Size - first
		band := kernel.View(stored, bandRows, p.Count*width)
		kernel.MulAny(kernel.View(sums, 1, band.Cols), own.Columns(first, first+bandRows), band)
		for t := range p.Count {
			kernel.Copy(wide, sums[t*width:(t+1)*width])
			floats.Add(out.Row(t)[first+bandRows:], wide[bandRows:width])
		}
		stored = stored[len(band.Data):]
	}
}

const pencilKey = "equations.matrices"

func (p *pencil[T]) put(a *archive.Archive) {
	archive.Put(a, pencilKey, kernel.View(p.values, p.Count, p.Entries()))
}

func getPencil(f *file, shape PencilShape) Pencil {
	if f.Require(shape.Size == f.size && shape.Count > 0, "its equations have the wrong size"); f.Err() != nil {
		return nil
	}
	if shape.Single {
		return storedPencil[float32](f, shape)
	}
	return storedPencil[float64](f, shape)
}

func storedPencil[T kernel.Float](f *file, shape PencilShape) Pencil {
	values := archive.Get[T](f.Archive, pencilKey, shape.Count, shape.Entries())
	if f.Err() != nil {
		return nil
	}
	return newPencil(shape, values.Data)
}
