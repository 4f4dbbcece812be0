package pinn

import (
	"math"

	"github.com/gomlx/gomlx/pkg/core/graph"
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// startAtSeeds sets the branch's last layer so that alpha's mean is near the seeds at the probed draws.
func (a alpha) startAtSeeds(w optim.Weights) {
	const ridge = 1e-3
	x := a.encodedDraws()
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

// encodedDraws returns what the branch reads of each probed draw.
func (a alpha) encodedDraws() model.Floats {
	draws := a.probedDraws()
	x := kernel.New[float32](len(draws), len(a.encoder.Varying))
	for i, p := range draws {
		a.encoder.Encode(x.Row(i), p)
	}
	return x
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

// On more than one axis, an untrained trunk cannot follow the seeds, and the residual falls fastest by a slide to the
// trivial solution. So for its first steps, alpha is tethered to the seed of the nearest probed draw.

// tetherWidth returns the length of the tether's part of a step's input: its strength, and the seeds at the points.
func (a alpha) tetherWidth() int {
	if a.seeds == nil || len(a.Grid) == 1 {
		return 0
	}
	return 1 + len(a.Unknowns)*a.layout.Rows*a.options.Batch
}

// fillTether takes the step's encoded draws.
func (a alpha) fillTether(step int, x model.Floats, input []float32) {
	const steps, strongest = 400, 10 / relativeEps / relativeEps
	left := 1 - float64(step/a.ranks)/steps
	if clear(input); left <= 0 || len(input) == 0 {
		return
	}
	input[0] = float32(strongest * left * left * left)
	functions, probed := a.coarse.values(a.pointsAt(step).Batch, jet{}), kernel.Convert[float64](a.encodedDraws())
	targets, distances := kernel.View(input[1:], len(a.Unknowns)*functions.Rows, x.Rows), make([]float64, probed.Rows)
	draws := kernel.Convert[float64](x)
	for draw := range draws.Rows {
		for i := range distances {
			distances[i] = floats.Distance(probed.Row(i), draws.Row(draw), 2)
		}
		values := kernel.ProductT(a.seeds[floats.MinIdx(distances)], functions)
		for k, sizes := range a.sizes {
			for point, value := range values.Row(k) {
				targets.Row(k*functions.Rows + point)[draw] = float32((value - a.offset[k]) / sizes[0])
			}
		}
	}
}

// tether reads its input, and returns its term of the loss.
func (a alpha) tether(input *device.Unpacker, u [][]node) node {
	strength, sum := graph.Reshape(input.Next(1, 1)), graph.ScalarZero(u[0][0].Graph(), u[0][0].DType())
	for k := range u {
		miss := graph.Sub(u[k][0], input.Next(a.layout.Rows, a.options.Batch))
		sum = graph.Add(sum, graph.ReduceAllMean(graph.Square(miss)))
	}
	return graph.Mul(strength, sum)
}
