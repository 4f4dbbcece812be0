package pinn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// startAtSeeds sets the branch's last layer so that alpha's mean is near the seeds at the probed draws.
func (a alpha) startAtSeeds(w optim.Weights) {
	const ridge = 1e-3
	draws := a.probedDraws()
	x := kernel.New[float32](len(draws), len(a.encoder.Varying))
	for i, p := range draws {
		a.encoder.Encode(x.Row(i), p)
	}
	_, hidden := model.Network{Layers: w[branch]}.Apply(x, new(model.Workspace))
	mean, centred := kernel.Centred(hidden)
	scale := ridge * floats.Dot(centred.Data, centred.Data)
	last, count, features := w[branch][len(w[branch])-1], a.featureCount(), a.trunkAt(w, a.coarse.at)
	for k := range a.Unknowns {
		usual, changes := kernel.Centred(a.seedCoefficients(features, k))
		slopes := ridgeFit(centred, changes.Transposed(), scale)
		for j := range count {
			for i, slope := range slopes.Row(j) {
				last.Row(i)[k*count+j] = float32(slope)
			}
			last.Row(last.Rows - 1)[k*count+j] = float32(usual[j] - floats.Dot(slopes.Row(j), mean))
		}
	}
}

// seedCoefficients returns, for each seed, the branch's outputs that best give one unknown and its derivatives.
func (a alpha) seedCoefficients(features functions, unknown int) model.Batch {
	const ridge = 1e-6 // keeps them of the size that training gives
	sizes, rows := a.sizes[unknown], kernel.New[float64](0, a.featureCount())
	targets := kernel.New[float64](0, len(a.seeds))
	states := make([]state, len(a.seeds))
	for at, seed := range a.seeds {
		states[at] = a.combine(a.coarse.functions, seed)
		floats.AddConst(-a.offset[unknown], states[at][unknown][0])
	}
	target := make([]float64, len(states))
	for j, values := range features {
		for i, weight := range a.coarse.weights {
			weight = math.Sqrt(weight) / sizes[j]
			for at, u := range states {
				target[at] = weight * u[unknown][j][i]
			}
			rows.Append(values.Row(i))
			floats.Scale(weight*coefficientGain*sizes[0]*a.unitFactor(a.jets[j]), rows.Row(rows.Rows-1))
			targets.Append(target)
		}
	}
	return ridgeFit(rows, targets.Transposed(), ridge)
}

// ridgeFit returns, for each row y of targets, the b that minimises |x b - y|^2 + ridge |b|^2; or zeros if it fails.
func ridgeFit(x, targets model.Batch, ridge float64) model.Batch {
	normal, fitted := kernel.Product(x.Transposed(), x), kernel.Product(targets, x)
	for i := range normal.Rows {
		normal.Row(i)[i] += ridge
	}
	solve, ok := cholesky(normal)
	if !ok {
		return kernel.New[float64](fitted.Rows, fitted.Cols)
	}
	for i := range fitted.Rows {
		solve(fitted.Row(i))
	}
	return fitted
}
