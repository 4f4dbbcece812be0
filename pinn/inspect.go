package pinn

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
)

// heldOutError returns the mean squared residual, in the blocks' units, at fixed points and draws.
func (a alpha) heldOutError(w optim.Weights) (sum float64) {
	const draws = 16
	at := a.lattice(128, spec.StreamHeldOut.Rand(0, 0))
	f := a.trunkAt(w, at)
	for i := range draws {
		p := a.Space.Draw(spec.StreamHeldOut.Rand(0, 1+i))
		u, units := a.combine(f, a.coefficients(w, p)), a.unitsAt(p)
		for j, b := range a.blocks {
			mean, _ := a.meanSquare(b, p, at, u)
			sum += mean / units[j] / units[j] / draws
		}
	}
	return sum
}

// meanSquare returns that of a block's finite residuals, and the share of the others.
func (p *Problem) meanSquare(b block, parameters []float64, at points, u state) (mean, broken float64) {
	from, to := at.rows(b.region)
	p.each(b, parameters, at, u, func(_ int, residual float64, _ []float64) {
		if finite(residual) {
			mean += residual * residual / float64(to-from)
		} else {
			broken += 1 / float64(to-from)
		}
	})
	return mean, broken
}

// errorEstimator returns a function, for any number of goroutines, that estimates alpha's error from its
// residual: the true solution is near alpha's plus that. It gives nil where it fails.
func (a alpha) errorEstimator(w optim.Weights) func(p []float64) []float64 {
	space := a.newSpectral(min(600, 1200/len(a.Unknowns)))
	f := a.trunkAt(w, space.at)
	return func(p []float64) []float64 {
		change, ok := space.step(p, a.combine(f, a.coefficients(w, p)), a.unitsAt(p))
		if !ok {
			return nil
		}
		return space.onGrid(change)
	}
}

// residuals returns the mean residual of a network on some points, and each block's share that is not finite.
// The first is the paper's measure: the mean square of each block's residual in the user's units, summed over the
// blocks and averaged over the prior.
func (p *Problem) residuals(at points, network func(parameters []float64) state) (meanResidual float64,
	broken []float64) {
	const draws = 64
	sequence, broken := p.Space.Sequence(spec.StreamHeldOut, 0), make([]float64, len(p.blocks))
	for i := range draws {
		parameters := sequence.At(i)
		u := network(parameters)
		for j, b := range p.blocks {
			mean, share := p.meanSquare(b, parameters, at, u)
			meanResidual, broken[j] = meanResidual+mean/draws, broken[j]+share/draws
		}
	}
	return meanResidual, broken
}

// inspect returns the mean residual, and warnings about the problem.
func (a alpha) inspect(w optim.Weights, poll func() error) (float64, warning.List, error) {
	const tolerable = 0.02
	at := a.gridPoints()
	f := a.trunkAt(w, at)
	meanResidual, broken := a.residuals(at, func(p []float64) state { return a.combine(f, a.coefficients(w, p)) })
	warnings := slices.Clone(a.Warnings)
	for j, b := range a.blocks {
		warnings.Add(broken[j] > tolerable, warning.NotFinite{Formula: b.name, Share: broken[j]})
	}
	f = a.trunkAt(w, a.coarse.at)
	posing, err := a.examine(func(p []float64) state { return a.combine(f, a.coefficients(w, p)) }, poll)
	return meanResidual, append(warnings, posing...), err
}

// gridPoints returns the grid's nodes, thinned out if they are many. Those inside avoid the faces that have conditions.
func (p *Problem) gridPoints() points {
	most := []int{1: 512, 2: 256, 3: 24}[len(p.Grid)]
	return p.product(func(d int) (nodes []float64) {
		axis := p.Grid[d]
		stride := (axis.Points + most - 1) / most
		for i := stride / 2; i < axis.Points; i += stride {
			if x := p.node(d, i); math.Abs(x) < 1 || !slices.Contains(p.regions, region{d, x}) {
				nodes = append(nodes, x)
			}
		}
		if nodes == nil {
			return []float64{0}
		}
		return nodes
	})
}
