package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// FilterSize is the length of beta's filters along each axis. They move by two nodes, and start one
// before the grid, which is padded with zeros. A filter's rows are its taps in the grid's order,
// each with all channels, and then the bias.
const FilterSize = 4

// Convolution gives the paper's convolutional beta its features, from a solution on a grid.
type Convolution struct {
	Filters []Floats
	Grid    spec.Grid
	Vectors Floats // the decoder's
}

// Images returns the solutions with some coefficients as the filters read them: standardised to
// entries near 1, with all fields at the first node, then at the second, and so on.
func (v *Convolution) Images(c Floats) Floats {
	dofs, nodes := v.Vectors.Cols, v.Grid.Len()
	gain := float32(math.Sqrt(float64(dofs)))
	images := kernel.New[float32](c.Rows, dofs)
	kernel.Dense(images, c, v.Vectors, nil, false)
	for i := range c.Rows {
		for at, value := range slices.Clone(images.Row(i)) {
			images.Row(i)[at%nodes*(dofs/nodes)+at/nodes] = gain * value
		}
	}
	return images
}

func (v *Convolution) features(c []float32) []float32 {
	return Convolve(v.Filters, v.Images(kernel.Vector(c)).Data, v.Grid.Sizes())
}

// Convolved returns the rows of each filter with the given channels, and the number of features that come out.
func Convolved(grid spec.Grid, fields int, channels []int) (rows []int, features int) {
	sizes, before := grid.Sizes(), fields
	for _, after := range channels {
		taps := 1
		features = after
		for d := range sizes {
			sizes[d] = (sizes[d] + 1) / 2
			taps, features = taps*FilterSize, features*sizes[d]
		}
		rows, before = append(rows, taps*before+1), after
	}
	return rows, features
}

func getConvolution(f *file) (v *Convolution, features int) {
	f.Require(f.Grid != nil && slices.Min(append(f.Filters, 1)) > 0, "its filters do not suit its grid")
	if f.Err() != nil {
		return nil, 0
	}
	v = &Convolution{Grid: f.Grid, Vectors: f.decoder.Vectors(0, f.Dofs)}
	rows, features := Convolved(f.Grid, f.Dofs/f.Grid.Len(), f.Filters)
	for i, channels := range f.Filters {
		v.Filters = append(v.Filters, archive.Get[float32](f.Archive, fmt.Sprint("filter.layer.", i), rows[i],
			channels))
	}
	return v, features
}

// Convolve returns the features of an image with those points along each axis.
func Convolve(filters []Floats, image []float32, sizes []int) []float32 {
	for _, filter := range filters {
		var windows Floats
		windows, sizes = gatherWindows(image, sizes, filter.Rows-1)
		out := kernel.New[float32](windows.Rows, filter.Cols)
		kernel.Dense(out, windows, filter.Slice(0, filter.Rows-1), filter.Row(filter.Rows-1), true)
		image = out.Data
	}
	return image
}

// gatherWindows returns what lies under a filter at each of its places, and those places along each axis.
func gatherWindows(image []float32, sizes []int, width int) (windows Floats, halved []int) {
	places, taps := 1, 1
	for _, size := range sizes {
		halved = append(halved, (size+1)/2)
		places *= (size + 1) / 2
		taps *= FilterSize
	}
	windows, channels := kernel.New[float32](places, width), width/taps
	for place := range places {
		for tap := range taps {
			node, stride, inside := 0, 1, true
			placeLeft, tapLeft := place, tap
			for d, size := range sizes {
				at := 2*(placeLeft%halved[d]) + tapLeft%FilterSize - 1
				inside = inside && at >= 0 && at < size
				node += at * stride
				stride *= size
				placeLeft, tapLeft = placeLeft/halved[d], tapLeft/FilterSize
			}
			if inside {
				copy(windows.Row(place)[tap*channels:], image[node*channels:(node+1)*channels])
			}
		}
	}
	return windows, halved
}
