package model

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Products with the matrix of Derivatives, at one finite p. They never form it, as it may have a million rows and
// a column for each point of a field.

// coefficientSlopes returns the derivatives of each coefficient, with a column for each of p's values.
func (m *Model) coefficientSlopes(p []float64) Batch {
	entries, x := m.Space.EntriesOf(kernel.Vector(p)).Data, make([]float32, len(m.Varying))
	m.Encode(x, entries)
	byInput, byEntry := m.slopesAt(x), kernel.New[float64](m.Size(), len(entries))
	for input, entry := range m.Varying {
		slope := m.Coordinate(input).Slope(entries[entry])
		for j, v := range byInput.Row(input) {
			byEntry.Row(j)[entry] = float64(v) * slope
		}
	}
	byValue := kernel.New[float64](m.Size(), len(p))
	m.byValues(byValue, byEntry, p)
	return byValue
}

// EachDirections passes to use, for some values at a time from the one at from, their change for each coefficient.
func (m *Model) EachDirections(use func(from int, changes Batch)) {
	const piece = 4096
	_, scale := m.Decoder.Frame()
	for from := 0; from < len(scale); from += piece {
		changes := kernel.Convert[float64](m.Decoder.Vectors(from, min(from+piece, len(scale))))
		for j := range changes.Rows {
			floats.Mul(changes.Row(j), scale[from:from+changes.Cols])
		}
		use(from, changes)
	}
}

// Gradient returns that of a weighted sum of the mean.
func (m *Model) Gradient(p, weights []float64) ([]float64, error) {
	if err := m.checkForward(len(p), len(weights)); err != nil {
		return nil, err
	}
	byCoefficient := kernel.New[float64](1, m.Size())
	m.EachDirections(func(from int, changes Batch) {
		floats.Add(byCoefficient.Data, kernel.ProductT(kernel.Vector(weights[from:from+changes.Cols]), changes).Data)
	})
	return kernel.Product(byCoefficient, m.coefficientSlopes(p)).Data, nil
}

// Directional returns the derivative of the mean in a direction.
func (m *Model) Directional(p, direction []float64) ([]float64, error) {
	err := cmp.Or(m.checkForward(len(p), m.Dofs()), CheckWidth("the direction", len(direction), len(p)))
	if err != nil {
		return nil, err
	}
	ofCoefficients := kernel.ProductT(kernel.Vector(direction), m.coefficientSlopes(p))
	change := make([]float64, m.Dofs())
	m.EachDirections(func(from int, changes Batch) {
		copy(change[from:], kernel.Product(ofCoefficients, changes).Data)
	})
	return change, nil
}
