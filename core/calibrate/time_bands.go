package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// fieldMisses are one field's errors in some trajectories, in units of their sizes. The part that no vector
// holds is known only by its length, so it is counted by making the rest that much longer.
type fieldMisses struct {
	model.FieldVectors
	levels         []model.Floats // of each case: a row of coefficients for each level
	squares        model.Batch    // their squared lengths, with a row for each case
	squaredLengths []float64      // the mean of those at each level
}

// newFieldMisses follows takeMisses. The vectors that were cut join the decoder's, since at a time when little has
// happened yet, nearly all of the error lies along them.
func newFieldMisses(d *model.SpaceTime, e Evidence, field int) *fieldMisses {
	cases, levels, own, further := e.Cases, len(d.Times), d.Space[field].Vectors, e.Further[field]
	f := &fieldMisses{FieldVectors: d.Space[field], squares: kernel.New[float64](len(cases), levels)}
	f.Vectors = kernel.View(slices.Concat(own.Data, further.Data), own.Rows+further.Rows, own.Cols)
	f.squaredLengths = make([]float64, levels)
	var first, firstBeyond int
	for before := range field {
		first += d.Space[before].Vectors.Rows
		firstBeyond += e.Further[before].Rows
	}
	for i, c := range cases {
		misses := kernel.New[float32](levels, f.Vectors.Rows)
		for level := range levels {
			copy(misses.Row(level), c.Levels.Row(level)[first:][:own.Rows])
			for j, beyond := range c.Beyond.Row(level)[firstBeyond:][:further.Rows] {
				misses.Row(level)[own.Rows+j] = beyond / float32(c.Size)
			}
			inside := sumOfSquares(misses.Row(level))
			whole := inside + c.Lost.Row(level)[field]/c.Size/c.Size
			f.squares.Row(i)[level] = whole
			for j := 0; inside > 0 && j < misses.Cols; j++ {
				misses.Row(level)[j] = float32(float64(misses.Row(level)[j]) * math.Sqrt(whole/inside))
			}
		}
		f.levels = append(f.levels, misses)
		floats.AddScaled(f.squaredLengths, 1/float64(len(cases)), f.squares.Row(i))
	}
	return f
}

// shares returns the squared errors of some unknowns, whose vectors are given, as shares of their levels' squared
// lengths. It has a row for every stride-th level of one case, from first on.
func (f *fieldMisses) shares(vectors model.Floats, i, first, stride int) model.Floats {
	some := kernel.New[float32]((f.squares.Cols-first+stride-1)/stride, vectors.Rows)
	for row := range some.Rows {
		level := first + row*stride
		for j, miss := range f.levels[i].Row(level) {
			if miss != 0 {
				some.Row(row)[j] = float32(float64(miss) / math.Sqrt(f.squaredLengths[level]))
			}
		}
	}
	shares := kernel.New[float32](some.Rows, vectors.Cols)
	if vectors.Rows > 0 && some.Rows > 0 {
		kernel.Dense(shares, some, vectors, nil, false)
	}
	for at, miss := range shares.Data {
		shares.Data[at] = miss * miss
	}
	return shares
}

// setShapes sets the field's columns. A few misses leave places empty, so one more is imagined in each window, which
// has the shape of all times.
func (f *fieldMisses) setShapes(shapes model.Floats) {
	const mostProducts = 3e10
	cases, levels := f.squares.Rows, f.squares.Cols
	products := float64(cases*levels) * float64(len(f.Vectors.Data))
	stride := min(1+int(products/mostProducts), max(levels/shapes.Rows, 1))
	sums, overall := kernel.New[float64](shapes.Rows, len(f.Unknowns)), make([]float64, len(f.Unknowns))
	for i := range cases {
		first := i * max(stride/cases, 1) % stride
		shares := f.shares(f.Vectors, i, first, stride)
		for row := range shares.Rows {
			sum := sums.Row(model.Window(first+row*stride, levels, shapes.Rows))
			for at, share := range shares.Row(row) {
				sum[at] += float64(share)
				overall[at] += float64(share)
			}
		}
	}
	scaleToSum(overall, 1)
	for window := range shapes.Rows {
		shape := sums.Row(window)
		scaleToSum(shape, float64(cases))
		floats.Add(shape, overall)
		scaleToSum(shape, 1)
		for at, i := range f.Unknowns {
			shapes.Row(window)[i] = float32(math.Sqrt(shape[at]))
		}
	}
}

// scaleToSum leaves zeros as they are.
func scaleToSum(values []float64, sum float64) {
	if now := floats.Sum(values); now > 0 {
		floats.Scale(sum/now, values)
	}
}

// probes returns the vectors of a few unknowns that the solution moves, spread evenly.
func (f *fieldMisses) probes() model.Floats {
	const fewest, most, mostValues, still = 16, 256, 1 << 22, 1e-12
	columns := f.Vectors.Transposed()
	var moving []int
	for at := range columns.Rows {
		if sumOfSquares(columns.Row(at)) > still {
			moving = append(moving, at)
		}
	}
	count := min(max(mostValues/len(f.squares.Data), fewest), most, len(moving))
	probes := kernel.Reserve[float32](count, columns.Cols)
	for i := range count {
		at := i
		if count < len(moving) { // a fixed stride could meet one component alone
			at = int(math.Mod(float64(i+1)*math.Phi, 1) * float64(len(moving)))
		}
		probes.Append(columns.Row(moving[at]))
	}
	return probes.Transposed()
}

// ratios returns, for each level and each case, the errors at the probes over their bands. A case is left out of the
// band that judges it, since its own miss would widen that just where it lies.
func (f *fieldMisses) ratios(windows int) [][][]float64 {
	probes := f.probes()
	cases, levels := f.squares.Rows, f.squares.Cols
	shares, own := make([]model.Floats, cases), make([]model.Batch, cases)
	sums, counts := kernel.New[float64](windows, probes.Cols), make([]float64, windows)
	overall := make([]float64, probes.Cols)
	for level, squared := range f.squaredLengths {
		if squared > 0 {
			counts[model.Window(level, levels, windows)]++
		}
	}
	for i := range cases {
		shares[i], own[i] = f.shares(probes, i, 0, 1), kernel.New[float64](windows, probes.Cols)
		for level := range levels {
			window := model.Window(level, levels, windows)
			for at, share := range shares[i].Row(level) {
				own[i].Row(window)[at] += float64(share) / max(counts[window], 1)
				overall[at] += float64(share) / float64(cases*levels)
			}
		}
		floats.Add(sums.Data, own[i].Data)
	}
	ratios := make([][][]float64, levels)
	for level := range levels {
		window := model.Window(level, levels, windows)
		ratios[level] = make([][]float64, cases)
		for i := 0; i < cases && f.squaredLengths[level] > 0; i++ {
			for at, share := range shares[i].Row(level) {
				others := (max(sums.Row(window)[at]-own[i].Row(window)[at], 0) + overall[at]) / float64(cases)
				if others > 0 {
					ratios[level][i] = append(ratios[level][i], math.Sqrt(float64(share)/others))
				}
			}
		}
	}
	return ratios
}

// gains returns what to multiply each level's length by, so that two standard deviations hold the right share of the
// truth at that level. It counts in within how each half of the cases fares by the gains of the other.
func (f *fieldMisses) gains(windows int, widening float64, within *histogram) []float64 {
	const enough = 400 // ratios; a level with fewer borrows from its neighbours
	ratios, cases := f.ratios(windows), f.squares.Rows
	gain := func(level, from, to int) float64 {
		near := slices.Concat(ratios[level][from:to]...)
		for away := 1; len(near) < enough && away < len(ratios)/windows*2; away++ {
			for _, other := range []int{level - away, level + away} {
				if other >= 0 && other < len(ratios) {
					near = append(near, slices.Concat(ratios[other][from:to]...)...)
				}
			}
		}
		return widening * coveringFactor(near)
	}
	weight, gains := float64(len(f.Unknowns)), make([]float64, len(ratios))
	for level := range gains {
		gains[level] = gain(level, 0, cases)
		halves := [2]float64{gain(level, cases/2, cases), gain(level, 0, cases/2)}
		for i, own := range ratios[level] {
			var counted histogram
			for _, ratio := range own {
				counted.add(ratio, halves[min(i/(cases/2), 1)])
			}
			floats.AddScaled(within[:], weight/float64(max(len(own), 1)), counted[:])
		}
	}
	return gains
}
