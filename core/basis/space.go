package basis

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Space is the one basis that serves every level of every trajectory. Each field has its own vectors, in the host's
// units, so no scale need be known in advance. A trajectory adds what is new in it, and only its coefficients are kept.
type Space struct {
	// Origin is the first level of the first trajectory.
	Origin []float64

	fields       []fieldSpace
	levels, most int
	squaredNorms []float64 // of each trajectory
}

// fieldSpace is one field's part of a Space.
type fieldSpace struct {
	unknowns []int
	vectors  host.Vectors // orthonormal rows
	size     float64      // the largest mean square of a trajectory's levels
	dropped  float64      // the mean square of a level that the last compression gave up

	// For each trajectory: a row of coefficients for each level, in the vectors that there were at the time; and the
	// squared length that those lack of each level.
	coefficients []host.Vectors
	lost         [][]float64
}

// NewSpace returns one with no trajectories, which keeps about the most vectors for each field.
func NewSpace(fields spec.Fields, levels, most int) *Space {
	s := &Space{levels: levels, most: most}
	for _, unknowns := range fields.Members() {
		s.fields = append(s.fields, fieldSpace{unknowns: unknowns, vectors: kernel.New[float64](0, len(unknowns))})
	}
	return s
}

// Len returns the number of trajectories.
func (s *Space) Len() int { return len(s.squaredNorms) }

// Width returns the number of coefficients of one level.
func (s *Space) Width() (width int) {
	for _, f := range s.fields {
		width += f.vectors.Rows
	}
	return width
}

// Sizes returns, for each field, the largest distance of a trajectory from the Origin.
func (s *Space) Sizes() (sizes []float64) {
	for _, f := range s.fields {
		sizes = append(sizes, math.Sqrt(f.size*float64(s.levels)))
	}
	return sizes
}

// Add takes in a trajectory, which has a row for each level.
func (s *Space) Add(u host.Vectors) error {
	if s.Origin == nil {
		s.Origin = slices.Clone(u.Row(0))
	}
	s.squaredNorms = append(s.squaredNorms, floats.Dot(u.Data, u.Data))
	for i := range s.fields {
		if err := s.fields[i].add(u, s.Origin, s.most); err != nil {
			return err
		}
	}
	return nil
}

// add works on blocks of levels. Each has levels from all over the times, so that the first finds most of what is new.
func (f *fieldSpace) add(u host.Vectors, origin []float64, most int) error {
	const blockLevels = 128
	at := len(f.coefficients)
	f.coefficients = append(f.coefficients, kernel.New[float64](u.Rows, f.vectors.Rows))
	f.lost = append(f.lost, make([]float64, u.Rows))
	blocks := (u.Rows + blockLevels - 1) / blockLevels
	room := make([]float64, (u.Rows+blocks-1)/blocks*len(f.unknowns))
	for first := range blocks {
		block := kernel.View(room, (u.Rows-first+blocks-1)/blocks, len(f.unknowns))
		for row := range block.Rows {
			f.gather(block.Row(row), u.Row(first+row*blocks), origin)
		}
		known, lost, err := f.absorb(block)
		if err != nil {
			return err
		}
		f.coefficients[at] = widened(f.coefficients[at], known.Cols)
		for row := range block.Rows {
			copy(f.coefficients[at].Row(first+row*blocks), known.Row(row))
			f.lost[at][first+row*blocks] = lost[row]
		}
		if f.vectors.Rows > most+most/4 {
			if err := f.compress(most); err != nil {
				return err
			}
		}
	}
	return nil
}

// Trajectory returns the one with that number, as far as the space holds it.
func (s *Space) Trajectory(at int) host.Vectors {
	u := kernel.View(slices.Repeat(s.Origin, s.levels), s.levels, len(s.Origin))
	for _, f := range s.fields {
		own := f.coefficients[at]
		if own.Cols == 0 {
			continue
		}
		changes := kernel.Product(own, f.vectors.Slice(0, own.Cols))
		for level := range changes.Rows {
			for j, i := range f.unknowns {
				u.Row(level)[i] += changes.Row(level)[j]
			}
		}
	}
	return u
}

// gather sets values to the field's part of a level, less the origin.
func (f *fieldSpace) gather(values, level, origin []float64) {
	for at, i := range f.unknowns {
		values[at] = level[i] - origin[i]
	}
}

// absorb extends the vectors until they hold a block, which it overwrites. It returns the block's coefficients, and
// the squared length that they lack of each row.
func (f *fieldSpace) absorb(block host.Vectors) (known host.Vectors, lost []float64, err error) {
	const resolved = 1e-10 // of a Gram matrix's largest eigenvalue, those whose vectors can be trusted
	rows := float64(block.Rows)
	f.size = max(f.size, floats.Dot(block.Data, block.Data)/rows)
	negligible := rows * max(finestDirection*finestDirection*f.size, f.dropped)
	known = takeOut(block, f.vectors)
	for floats.Dot(block.Data, block.Data) > negligible && f.vectors.Rows < len(f.unknowns) {
		squares, axes, err := principalAxes(kernel.ProductT(block, block))
		if err != nil {
			return known, nil, err
		}
		count := len(squares) - negligibleTail(squares, negligible/2)
		for count > 1 && squares[count-1] < resolved*squares[0] {
			count--
		}
		fresh := kernel.Product(axes.Slice(0, max(count, 1)), block)
		for j := range fresh.Rows {
			floats.Scale(1/kernel.Norm(fresh.Row(j)), fresh.Row(j))
		}
		takeOut(fresh, f.vectors) // a short remainder has magnified the rounding error of the first pass
		if fresh = kernel.Orthonormalize(fresh, 0.5); fresh.Rows == 0 {
			break
		}
		along := takeOut(block, fresh)
		known = widened(known, known.Cols+fresh.Rows)
		for row := range known.Rows {
			copy(known.Row(row)[f.vectors.Rows:], along.Row(row))
		}
		f.vectors = kernel.View(slices.Concat(f.vectors.Data, fresh.Data), known.Cols, len(f.unknowns))
	}
	return known, squaredRows(block), nil
}

// takeOut removes from each row its parts along some orthonormal vectors, and returns their coefficients.
func takeOut(rows, vectors host.Vectors) host.Vectors {
	if vectors.Rows == 0 {
		return kernel.New[float64](rows.Rows, 0)
	}
	along := kernel.ProductT(rows, vectors)
	floats.Sub(rows.Data, kernel.Product(along, vectors).Data)
	return along
}

func squaredRows(m host.Vectors) []float64 {
	squares := make([]float64, m.Rows)
	for i := range squares {
		squares[i] = floats.Dot(m.Row(i), m.Row(i))
	}
	return squares
}

// negligibleTail returns how many of the last values sum to no more than that.
func negligibleTail(values []float64, negligible float64) (count int) {
	for sum := 0.0; count < len(values); count++ {
		if sum += values[len(values)-1-count]; sum > negligible {
			break
		}
	}
	return count
}

// axes returns the principal axes of the levels of some trajectories, and a level's mean square along each.
func (f *fieldSpace) axes(cases []int) (squares []float64, axes host.Vectors, err error) {
	const mostLevels = 20_000 // more would only cost time
	width, levels := f.vectors.Rows, 0
	gram := kernel.New[float64](width, width)
	stride := 1 + len(cases)*len(f.lost[0])/mostLevels
	for at := (len(cases) - 1) % stride; at < len(cases); at += stride {
		own := f.coefficients[cases[at]]
		columns := own.Transposed()
		part := kernel.ProductT(columns, columns)
		for j := range part.Rows {
			floats.Add(gram.Row(j)[:part.Cols], part.Row(j))
		}
		levels += own.Rows
	}
	floats.Scale(1/float64(levels), gram.Data)
	return principalAxes(gram)
}

// turned returns a trajectory's coefficients along some axes, and what those lack of each level.
func (f *fieldSpace) turned(at int, axes host.Vectors) (coefficients host.Vectors, lost []float64) {
	own := f.coefficients[at]
	coefficients, lost = kernel.ProductT(own, axes.Columns(0, own.Cols)), squaredRows(own)
	for level, kept := range squaredRows(coefficients) {
		lost[level] = f.lost[at][level] + max(lost[level]-kept, 0)
	}
	return coefficients, lost
}

// compress keeps the most vectors, and from then on passes over what is as small as that which it dropped.
func (f *fieldSpace) compress(most int) error {
	all := spec.Range(0, len(f.coefficients))
	squares, axes, err := f.axes(all)
	if err != nil {
		return err
	}
	f.dropped += floats.Sum(squares[most:])
	axes = axes.Slice(0, most)
	for at := range all {
		f.coefficients[at], f.lost[at] = f.turned(at, axes)
	}
	f.vectors = kernel.Product(axes, f.vectors)
	return nil
}

// variance returns that of some trajectories, summed over the levels, and their mean square.
func (f *fieldSpace) variance(cases []int) (variance, meanSquare float64) {
	count := float64(len(cases))
	mean := kernel.New[float64](len(f.lost[0]), f.vectors.Rows)
	for _, at := range cases {
		own := f.coefficients[at]
		for level := range own.Rows {
			floats.AddScaled(mean.Row(level)[:own.Cols], 1/count, own.Row(level))
		}
		meanSquare += floats.Dot(own.Data, own.Data) / count
	}
	for _, at := range cases {
		variance += math.Pow(floats.Distance(widened(f.coefficients[at], mean.Cols).Data, mean.Data, 2), 2)
	}
	return variance / (count - 1), meanSquare
}

const spaceKey = "checkpoint.space"

type savedSpace struct {
	SquaredNorms []float64
	Sizes        [][2]float64 // of each field: its size, and what it has dropped
}

// Save adds the space to a checkpoint.
func (s *Space) Save(a *archive.Archive) {
	saved := savedSpace{SquaredNorms: s.squaredNorms}
	archive.Put(a, spaceKey+".origin", kernel.Vector(s.Origin))
	for i, f := range s.fields {
		saved.Sizes = append(saved.Sizes, [2]float64{f.size, f.dropped})
		key := fmt.Sprint(spaceKey, ".", i)
		archive.Put(a, key+".vectors", f.vectors)
		archive.Put(a, key+".lost", kernel.View(slices.Concat(f.lost...), s.Len(), s.levels))
		for at, own := range f.coefficients {
			archive.Put(a, fmt.Sprint(key, ".", at), own.Transposed())
		}
	}
	a.PutJSON(spaceKey, saved)
}

// Restore is the inverse of Save, for a new space. A failure is left in the archive.
func (s *Space) Restore(a *archive.Archive, dofs int) {
	var saved savedSpace
	a.GetJSON(spaceKey, &saved)
	a.Require(len(saved.Sizes) == len(s.fields), "its basis in space is damaged")
	s.Origin, s.squaredNorms = archive.Get[float64](a, spaceKey+".origin", 1, dofs).Data, saved.SquaredNorms
	for i := 0; i < len(s.fields) && a.Err() == nil; i++ {
		f, key := &s.fields[i], fmt.Sprint(spaceKey, ".", i)
		f.size, f.dropped = saved.Sizes[i][0], saved.Sizes[i][1]
		f.vectors = archive.Get[float64](a, key+".vectors", archive.Any, len(f.unknowns))
		lost := archive.Get[float64](a, key+".lost", s.Len(), s.levels)
		for at := range lost.Rows {
			own := archive.Get[float64](a, fmt.Sprint(key, ".", at), archive.Any, s.levels).Transposed()
			a.Require(own.Cols <= f.vectors.Rows, "its basis in space is damaged")
			f.coefficients, f.lost = append(f.coefficients, own), append(f.lost, lost.Row(at))
		}
	}
}
