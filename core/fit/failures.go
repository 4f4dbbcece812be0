package fit

import (
	"cmp"
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/gp"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Failures returns where the solver fails, given the parameters at which it did, and the inputs at which it
// succeeded. It is nil if there are none of either.
func Failures(outline *model.Parts, failed [][]float64, successes model.Batch) (*model.Failures, error) {
	const (
		mostFailures, mostOthers = 256, 256 // every query pays for them
		neighbours               = 2        // of a failure, the successes that mark the edge
		reach                    = 0.25     // of the way to the nearest, which is failing for certain
	)
	if len(failed) == 0 || successes.Rows == 0 {
		return nil, nil
	}
	data := gp.Data{Inputs: processInputs(outline), X: kernel.New[float64](0, successes.Cols)}
	data.Y = kernel.New[float64](0, 1)
	f, kept := new(model.Failures), map[int]bool{}
	order, distances := make([]int, successes.Rows), make([]float64, successes.Rows)
	for _, i := range evenly(len(failed), mostFailures) {
		x := outline.Exact(failed[i])
		for j := range order {
			order[j], distances[j] = j, floats.Distance(x, successes.Row(j), 2)
		}
		slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(distances[a], distances[b]), a-b) })
		for _, j := range order[:min(neighbours, len(order))] {
			kept[j] = true
		}
		f.Radii = append(f.Radii, float32(reach*distances[order[0]]))
		data.X.Append(x)
		data.Y.Append([]float64{1})
	}
	f.X = kernel.Convert[float32](data.X)
	for _, j := range evenly(successes.Rows, mostOthers) {
		kept[j] = true
	}
	for _, j := range slices.Sorted(maps.Keys(kept)) {
		data.X.Append(successes.Row(j))
		data.Y.Append([]float64{-1})
	}
	fitted, err := gp.Fit(data, gp.Tune(data))
	if err != nil {
		return nil, err
	}
	f.Process = fitted.Process()
	return f, nil
}

// evenly returns at most so many indices below a count.
func evenly(count, most int) []int {
	indices := make([]int, min(count, most))
	for i := range indices {
		indices[i] = i * count / len(indices)
	}
	return indices
}
