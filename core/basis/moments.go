package basis

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
)

// How a field's spread is judged against the noise in it.
const (
	detectable = 10  // a spread of this many times the noise is no rounding error
	leastScale = 1e5 // times the noise, so that such a field is not blown up to the size of the others
)

// fieldMoments follows how much each field varies over some cases.
type fieldMoments struct {
	fields    spec.Fields
	hostNoise []float64 // as in host.Scales
	count     float64
	mean      []float64 // of each unknown
	scatter   []float64 // of each field
}

func newFieldMoments(fields spec.Fields, noise []float64) fieldMoments {
	m := fieldMoments{
		fields: fields, hostNoise: make([]float64, fields.Len()),
		mean: make([]float64, len(fields.Of)), scatter: make([]float64, fields.Len()),
	}
	copy(m.hostNoise, noise)
	return m
}

// add is a step of Welford's method. The first case's slopes stand in for the cases that are yet to come.
func (m *fieldMoments) add(c Snapshot) {
	m.count++
	change := floats.SubTo(make([]float64, len(c.U)), c.U, m.mean)
	floats.AddScaled(m.mean, 1/m.count, change)
	floats.Scale(math.Sqrt(1-1/m.count), change)
	m.fields.AddSquares(m.scatter, change)
	for j := 0; m.count == 1 && j < c.Slopes.Rows; j++ {
		m.fields.AddSquares(m.scatter, c.Slopes.Row(j))
	}
}

// spreads returns the root of each field's variance, and of its rounding error, both summed over its unknowns.
func (m *fieldMoments) spreads() (spread, noise []float64) {
	const rounding = 1e-14 // of a solution's size
	noise = make([]float64, m.fields.Len())
	m.fields.AddSquares(noise, m.mean)
	for field, scatter := range m.scatter {
		spread = append(spread, math.Sqrt(scatter/max(m.count-1, 1)))
		noise[field] = max(m.hostNoise[field], rounding*math.Sqrt(noise[field]))
	}
	return spread, noise
}

func (m *fieldMoments) varies() (varies []bool) {
	spread, noise := m.spreads()
	for field := range spread {
		varies = append(varies, spread[field] > detectable*noise[field])
	}
	return varies
}

// scales returns each field's Basis.Scale. That of a field of zeros is 1.
func (m *fieldMoments) scales() []float64 {
	spread, noise := m.spreads()
	scales := make([]float64, len(spread))
	var total float64
	for field, varies := range m.varies() {
		if scales[field] = max(spread[field], leastScale*noise[field]); scales[field] == 0 {
			scales[field] = 1
		}
		if varies {
			share := spread[field] / scales[field]
			total += share * share
		}
	}
	if total > 0 {
		floats.Scale(math.Sqrt(total), scales)
	}
	return scales
}
