package pinn

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/formula"
)

// jumps are those of one term along one axis, in unit coordinates.
type jumps struct {
	fixed  []float64 // the planes that stay put
	layers []float64 // where it is steep without a jump
	// mover names a parameter, an axis or an unknown on which the place of some jump depends.
	mover string
}

// samePlace is the distance within which two jumps count as one.
const samePlace = 20 * gap

// findJumps scans a term on lines along an axis, each with its own parameters, place and values of the unknowns.
func (n *names) findJumps(term formula.Term, axis int) (found jumps) {
	const lines = 96
	program, position := n.tape.Program(term), len(n.Space.Entries)+axis
	if !slices.Contains(program.Variables(), position) {
		return found
	}
	rng := spec.StreamProbes.Rand(0, 1)
	for range lines {
		variables := n.anyVariables(rng)
		f := along(program, variables, position, n.Grid[axis].At)
		places, layers := f.scan(rng.Float64())
		found.layers = append(found.layers, layers...)
		for _, at := range places {
			if near(found.fixed, at, samePlace) {
				continue
			}
			if mover := n.mover(program, variables, position, func() bool { return f.jumpsAt(at) }); mover != "" {
				found.mover = mover
			} else {
				found.fixed = append(found.fixed, at)
			}
		}
		if n.Grid[axis].Periodic && !near(found.fixed, -1, 0) && f.jumpsAtSeam() {
			found.fixed = append(found.fixed, -1)
		}
	}
	return found
}

// jumpsAtSeam reports whether the two ends of a profile differ.
func (f profile) jumpsAtSeam() bool {
	const least = 1e-3
	low, high := f(gap-1), f(1-gap)
	return math.Abs(high-low) > least*max(math.Abs(low), math.Abs(high), math.Abs(f(0.3)))
}

// along returns a program's profile as one variable goes through the values that at gives.
func along(program formula.Program, variables []float64, position int, at func(unit float64) float64) profile {
	var scratch []float64
	return func(unit float64) float64 {
		variables[position] = at(unit)
		scratch = program.Run(variables, scratch)
		return scratch[0]
	}
}

// anyVariables returns a draw, a point, and positive values for the unknowns' jets.
func (n *names) anyVariables(rng *rand.Rand) []float64 {
	variables := n.Space.Draw(rng)
	for _, axis := range n.Grid {
		variables = append(variables, axis.At(2*rng.Float64()-1))
	}
	for len(variables) < n.count() {
		variables = append(variables, 0.25+rng.Float64()/2)
	}
	return variables
}

// mover returns the name of a variable that takes a jump away when it is nudged either way, or "".
func (n *names) mover(program formula.Program, variables []float64, scanned int, stays func() bool) string {
	const nudge = 1e-2
	for _, position := range program.Variables() {
		if position == scanned || (position < len(n.Space.Entries) && n.Space.Entries[position].Constant()) {
			continue
		}
		value, stayed := variables[position], false
		step := nudge * value
		if d := position - len(n.Space.Entries); d >= 0 && d < len(n.Grid) {
			step = nudge * (n.Grid[d].High - n.Grid[d].Low)
		}
		for _, nudged := range []float64{value - step, value + step, value - step/10, value + step/10} {
			variables[position] = nudged
			stayed = stayed || stays()
		}
		if variables[position] = value; !stayed {
			return n.name(position)
		}
	}
	return ""
}
