package pinn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A small residual does not make an answer right: the formulas may have other solutions, or none. The error bars
// cannot show that, so the solutions that the network points to are examined here.

// specimen is the spectral solution nearest to the network's, at one draw.
type specimen struct {
	p, units     []float64
	coefficients model.Batch
	u            state
}

// examination holds some specimens, and what was found in them.
type examination struct {
	*scales
	specimens []specimen
	warnings  warning.List
}

// examine returns warnings about how the problem is posed. network gives its state at the coarse points.
func (s *scales) examine(network func(p []float64) state, poll func() error) (warning.List, error) {
	e, sequence := examination{scales: s}, s.Space.Sequence(spec.StreamHeldOut, 0)
	for i := range []int{1: 12, 2: 4, 3: 3}[len(s.Grid)] {
		if err := poll(); err != nil {
			return nil, err
		}
		p := sequence.At(i)
		start, ok := s.coarse.project(network(p))
		if !ok {
			return nil, nil
		}
		solution := s.solve(s.coarse, p, start)
		e.specimens = append(e.specimens, specimen{p, s.unitsAt(p), solution, s.combine(s.coarse.functions, solution)})
	}
	e.findJumpsInUnknowns()
	e.findUnmet()
	if _, _, isEigenproblem := s.eigenpair(); isEigenproblem {
		solved := !e.findTrivial() && e.warnings == nil
		if e.findEigenproblem(solved); solved {
			e.findFreedom()
		}
		return e.warnings, nil
	}
	if e.findFreedom() {
		return e.warnings, nil
	}
	for _, one := range e.specimens {
		if err := poll(); err != nil {
			return nil, err
		}
		if s.mayBranch() && e.findOthers(one) {
			return e.warnings, nil
		}
	}
	if !e.findTrivial() {
		centre := s.Space.Describe(s.Space.Centre())
		e.warnings.Add(s.seeds != nil, warning.OtherSolutions{Where: centre, Chosen: true})
	}
	return e.warnings, nil
}

// findEigenproblem tells which mode the model holds, by how often it changes sign.
func (e *examination) findEigenproblem(solved bool) {
	const visible = 1e-2
	value, shape, _ := e.eigenpair()
	var values []float64
	var changes []int
	for _, one := range e.specimens {
		mean, _ := e.coarse.moments(one.coefficients.Row(value))
		u := e.coarse.onGrid(one.coefficients.Slice(shape, shape+1))
		least := visible * max(floats.Norm(u, math.Inf(1)), e.sizes[shape][0])
		values, changes = append(values, mean), append(changes, signChanges(u, e.Grid.Sizes(), least))
	}
	e.warnings.Add(true, warning.Eigenproblem{
		Eigenvalue: e.Unknowns[value], Mode: e.Unknowns[shape], Low: slices.Min(values), High: slices.Max(values),
		FewestChanges: slices.Min(changes), MostChanges: slices.Max(changes), Solved: solved,
	})
}

// signChanges returns the most that any line of a grid has, among values that are not below least.
func signChanges(u []float64, sizes []int, least float64) (most int) {
	stride := 1
	for _, size := range sizes {
		for first := range u {
			changes, last := 0, 0.0
			for i := 0; i < size && first/stride%size == 0; i++ {
				if value := u[first+i*stride]; math.Abs(value) >= least {
					if value*last < 0 {
						changes++
					}
					last = value
				}
			}
			most = max(most, changes)
		}
		stride *= size
	}
	return most
}

// findJumpsInUnknowns looks for a flux that jumps as an unknown goes through the values that it takes.
func (e *examination) findJumpsInUnknowns() {
	rng := spec.StreamProbes.Rand(0, 5)
	for _, f := range e.fluxes {
		for _, position := range f.program.Variables() {
			r, isRead := e.names.read(position)
			if !isRead {
				continue
			}
			j := slices.Index(e.jets, e.names.jets[r.jet])
			for _, one := range e.specimens {
				if j < 0 {
					break
				}
				variables := e.names.anyVariables(rng)
				copy(variables, one.p)
				taken := spec.Axis{Low: slices.Min(one.u[r.unknown][j]), High: slices.Max(one.u[r.unknown][j])}
				const rim = 0.02 // of the range, which a rough solution may overshoot
				at := func(unit float64) float64 { return taken.At(unit * (1 - rim)) }
				if jumps, _ := along(f.program, variables, position, at).scan(rng.Float64()); jumps != nil {
					e.warnings.Add(true, warning.MovingJump{Formula: f.formula, Unknown: e.Unknowns[r.unknown]})
					return
				}
			}
		}
	}
}

// findUnmet looks for a formula that the best functions miss on average. Where they only fail to follow a rough
// solution, the residual swings about zero.
func (e *examination) findUnmet() {
	const tolerable = 0.1
	var worst warning.Unmet
	for i, b := range e.blocks {
		var misses []float64
		for _, one := range e.specimens {
			var mean float64
			e.each(b, one.p, e.coarse.at, one.u, func(point int, residual float64, _ []float64) {
				if finite(residual) {
					mean += e.coarse.weights[point] * residual / one.units[i]
				}
			})
			misses = append(misses, math.Abs(mean))
		}
		if miss := slices.Max(misses); miss > worst.Miss {
			worst = warning.Unmet{Formula: b.name, Miss: miss}
		}
	}
	e.warnings.Add(worst.Miss > tolerable, worst)
}

// findTrivial reports whether the solution is the same at every draw, but for any eigenvalue.
func (e *examination) findTrivial() bool {
	const same, zero = 1e-10, 1e-4 // the first is a square
	value, _, isEigenproblem := e.eigenpair()
	first, found := e.specimens[0], warning.Trivial{Zero: true}
	for k, sizes := range e.sizes {
		mean, spread := e.coarse.moments(first.coefficients.Row(k))
		found.Zero = found.Zero && (math.Hypot(mean, spread) < zero*sizes[0] || (isEigenproblem && k == value))
	}
	for _, one := range e.specimens[1:] {
		change := moved(one.coefficients, -1, first.coefficients)
		if isEigenproblem && found.Zero {
			clear(change.Row(value))
		}
		if !(e.inner(change, change) < same) {
			return false
		}
	}
	e.warnings.Add(true, found)
	return true
}

// findFreedom reports whether, at every draw, something can be added to the solution that no formula notices.
func (e *examination) findFreedom() bool {
	const draws, unnoticed, uniform = 3, 2e-5, 1e-2
	var softest mode
	for _, one := range e.specimens[:draws] {
		modes := e.softestModes(one.p, one.u, one.units, 1)
		if modes == nil || !(modes[0].stiffness < unnoticed) {
			return false
		}
		softest = modes[0]
	}
	found, largest := warning.NotUnique{Effect: softest.stiffness}, 0.0
	for k, name := range e.Unknowns {
		mean, spread := e.coarse.moments(softest.change.Row(k))
		if share := math.Hypot(mean, spread) / e.sizes[k][0]; share > largest {
			largest, found.Unknown, found.Constant = share, name, spread < uniform*math.Abs(mean)
		}
	}
	e.warnings.Add(true, found)
	return true
}

// findOthers reports whether another solution exists that may be the one wanted: the model's has a uniform
// unknown, or lies between two others, as an unstable one does. A lower branch that has only an upper one far above
// it, as in a reactor that may ignite, is taken to be the one wanted.
func (e *examination) findOthers(one specimen) bool {
	const opposite = -0.8
	found, where := warning.OtherSolutions{}, e.Space.Describe(one.p)
	var ways []model.Batch
	for _, other := range e.otherSolutions(one.p, one.coefficients) {
		way := moved(other.coefficients, -1, one.coefficients)
		way = moved(kernel.New[float64](way.Rows, way.Cols), 1/math.Sqrt(e.inner(way, way)), way)
		if k := e.flatBeside(one.coefficients, other.coefficients); k >= 0 {
			e.warnings.Add(true, warning.Trivial{Unknown: e.Unknowns[k], Where: where})
			return true
		}
		if slices.ContainsFunc(ways, func(w model.Batch) bool { return e.inner(w, way) < opposite }) {
			found.Where = where
		}
		ways = append(ways, way)
	}
	between := found.Where != "" && e.seeds == nil
	e.warnings.Add(between, found)
	return between
}
