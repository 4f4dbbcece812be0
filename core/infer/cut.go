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

// reachCut reports whether many draws lie against a side of a focused model's region that the prior goes beyond.
func (d *Draws) reachCut() bool {
	const near, many = 0.05, 0.04 // of the region's width, and of the draws
	for _, p := range d.task.particles.prior {
		var against float64
		for i := 0; i < d.X.Rows && p.isCut(); i++ {
			x, margin := float64(d.X.Row(i)[p.input]), near*(p.high-p.low)
			if (p.below > uncut && x < p.low+margin) || (p.above > uncut && x > p.high-margin) {
				against++
			}
		}
		if against > many*float64(d.X.Rows) {
			return true
		}
	}
	return false
}

// uncut is the share beyond a side that lies at the prior's own bound, but for rounding.
const uncut = 1e-9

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
