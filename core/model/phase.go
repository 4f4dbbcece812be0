package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A function of a complex solution may be a phase, which jumps by a whole turn at one angle. Nobody declares that, so
// it is found by looking for the jump.

// wholeTurns are the jumps of a phase in radians, and in degrees.
var wholeTurns = []float64{2 * math.Pi, 360}

// transformed holds a function's values at some points, a row for each. The first point is the mean.
type transformed struct {
	f              func(x, out Batch) error
	points, values Batch
}

// phaseMoments is weightedMoments, with each phase measured on the circle. Its mean lies in the function's own range.
func (t transformed) phaseMoments(weights, mean, std []float64) error {
	type circle struct{ low, turn float64 }
	phases := map[int]circle{}
	for j := range t.values.Cols {
		column := kernel.Convert[float64](t.values.Columns(j, j+1)).Data
		turn, err := t.turnOf(j, column)
		if err != nil {
			return err
		}
		if turn == 0 {
			continue
		}
		middle := (slices.Min(column) + slices.Max(column)) / 2
		phases[j] = circle{low: turn / 2 * (math.Round(2*middle/turn) - 1), turn: turn}
		for i, angle := range column {
			t.values.Row(i)[j] = column[0] + math.Remainder(angle-column[0], turn)
		}
	}
	weightedMoments(weights, t.values, mean, std)
	for j, c := range phases {
		mean[j] -= c.turn * math.Floor((mean[j]-c.low)/c.turn)
	}
	return nil
}

// turnOf returns the whole turn by which output j jumps among the points, or 0. column has its values.
func (t transformed) turnOf(j int, column []float64) (float64, error) {
	const tolerance = 0.02 // of a turn
	lowest, highest := floats.MinIdx(column), floats.MaxIdx(column)
	width := column[highest] - column[lowest]
	for _, turn := range wholeTurns {
		if width > turn/2 && width <= turn {
			jump, err := t.jumpBetween(j, lowest, highest)
			if err != nil || math.Abs(jump-turn) < tolerance*turn {
				return turn, err
			}
		}
	}
	return 0, nil
}

// jumpBetween bisects the line between two points, and returns by how much output j changes over the steepest piece.
func (t transformed) jumpBetween(j, from, to int) (float64, error) {
	const bisections = 12
	ends := [2][]float64{t.points.Row(from), t.points.Row(to)}
	values := [2]float64{t.values.Row(from)[j], t.values.Row(to)[j]}
	out := kernel.New[float64](1, t.values.Cols)
	for range bisections {
		middle := floats.AddTo(make([]float64, t.points.Cols), ends[0], ends[1])
		floats.Scale(0.5, middle)
		if err := t.f(kernel.Vector(middle), out); err != nil {
			return 0, err
		}
		nearer := 0
		if math.Abs(out.Data[j]-values[1]) < math.Abs(out.Data[j]-values[0]) {
			nearer = 1
		}
		ends[nearer], values[nearer] = middle, out.Data[j]
	}
	return math.Abs(values[1] - values[0]), nil
}
