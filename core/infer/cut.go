package infer

import (
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
)

// newMarginal returns the prior of an input, within the range that a focused model holds. Beyond it such a model may
// answer anything, and so might seem to explain the readings.
func newMarginal(m *model.Model, input int) marginal {
	p := wholeMarginal(m, input)
	if cut, found := m.CutOf(input); found {
		p.below, p.above = shareBelow(p.entry, cut.Low), 1-shareBelow(p.entry, cut.High)
		p.low = max(p.low, float64(float32(p.inputAt(0))))
		p.high = min(p.high, float64(float32(p.inputAt(1))))
		p.entry.Periodic = false
	}
	return p
}

func (p *marginal) isCut() bool { return p.below+p.above > 0 }

// inputAt returns the input below which a share of the marginal lies.
func (p *marginal) inputAt(share float64) float64 {
	return p.coordinate.Of(p.entry.Quantile(p.below + share*(1-p.below-p.above)))
}

// shareBelow is the inverse of Quantile, by bisection.
func shareBelow(e spec.Entry, value float64) float64 {
	var z float64
	for step := 4.0; step > 1e-14; step /= 2 {
		if valueAt(e, z) < value {
			z += step
		} else {
			z -= step
		}
	}
	return distuv.UnitNormal.CDF(z)
}
