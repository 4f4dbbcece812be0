package sample

import (
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
)

// SolveAt is Solve at given rows of entries, as far as they have not been tried. A random field gets a draw of the
// modes that were cut. Its caller forgets old slopes, so they take no room from new ones.
func (c *Campaign) SolveAt(p model.Batch, w Wave) error {
	var points [][]float64
	listed := map[string]bool{}
	for i := 0; i < p.Rows && len(points) < c.Left(); i++ {
		if key := keyOf(p.Row(i)); !c.tried[key] && !listed[key] {
			listed[key] = true
			points = append(points, c.host.whole(p.Row(i)))
		}
	}
	c.sloped = 0
	return c.solveInTurn(points, w)
}

// Solution returns the whole one of a success.
func (c *Campaign) Solution(solved Case) []float64 {
	if t := c.Trajectories; t != nil {
		return t.Space.Trajectory(t.places[t.key(solved.P)]).Data
	}
	return solved.U
}

// Follow takes the draws from the sequence of another space, as from spec.Space.DrawingFrom.
func (s *Systems) Follow(space *spec.Space) {
	s.sequence = space.Sequence(spec.StreamBasis, s.host.Options.Seed)
}

// LastFailure says where and how the latest solve that failed did so.
func (c *Campaign) LastFailure() string {
	if len(c.failures) == 0 {
		return "a case that lacked an output"
	}
	last := c.failures[len(c.failures)-1]
	return c.host.space().Describe(last.P) + " (" + last.Failure + ")"
}
