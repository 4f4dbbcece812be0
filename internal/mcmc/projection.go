package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// projection brings a point back to the surface r(z) + noise = 0, at right angles to the surface at a foothold.
// It uses Broyden's method, and so needs no new derivatives.
type projection struct {
	from  *foothold
	q     []float64
	steps [][]float64
}

// newProjection begins where a momentum takes a foothold in a time, on the plane that touches the surface there.
func newProjection(from *foothold, momentum []float64, time float64) *projection {
	change := from.tangent(plus(from.turned(momentum, time), -1, from.q))
	return &projection{from: from, q: plus(from.q, 1, change)}
}

// improve takes one step, given the residuals at q.
func (p *projection) improve(r []float64) (done, failed bool) {
	const (
		mostSteps = 12
		tolerance = 0.02 // of the last step, in standard deviations of the prior
		nearness  = 1    // of each residual before the last step, in those of the noise
		farthest  = 10   // that a step may go
	)
	miss := plus(r, 1, p.q[len(p.q)-len(r):])
	step := p.from.correction(miss)
	if last := len(p.steps) - 1; last >= 0 {
		for k, earlier := range p.steps[:last] {
			floats.AddScaled(step, floats.Dot(earlier, step)/squared(earlier), p.steps[k+1])
		}
		floats.Scale(1/(1-floats.Dot(p.steps[last], step)/squared(p.steps[last])), step)
	}
	floats.Add(p.q, step)
	p.steps = append(p.steps, step)
	length := kernel.Norm(step)
	done = length < tolerance && floats.Norm(miss, math.Inf(1)) < nearness
	return done, !done && (!(length < farthest) || len(p.steps) == mostSteps)
}

// project finishes the projections of some moves in lockstep, and returns those that reached the surface.
func (w *worker) project(moves []*move) (arrived []*move) {
	for waiting := slices.Clone(moves); len(waiting) > 0; {
		z := kernel.Reserve[float64](len(waiting), w.Unknowns)
		for _, m := range waiting {
			z.Append(m.projection.q[:w.Unknowns])
		}
		r, left := w.residuals(z), waiting[:0]
		for i, m := range waiting {
			switch done, failed := m.projection.improve(r.Row(i)); {
			case done:
				arrived = append(arrived, m)
			case !failed:
				left = append(left, m)
			}
		}
		waiting = left
	}
	return arrived
}
