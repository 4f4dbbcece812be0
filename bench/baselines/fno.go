package main

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/gomlx/gomlx/pkg/core/graph"
	"github.com/gomlx/gomlx/pkg/core/shapes"
	"gonum.org/v1/gonum/mat"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/pinn"
)

// The paper's operator (Li et al., arXiv 2010.08895).
const (
	layers, channels, modes = 4, 32, 12
	padding                 = 9 // nodes of zeros that part the two ends of an axis
)

// operators trains one from the wave's load to its solution, and one back. The second ends in a
// least-squares fit of the load's coefficients.
func operators(p *pinn.Problem, solved, scoring calibrate.Cases) error {
	nodes, powers := p.Grid.Nodes(), kernel.New[float64](p.Dofs(), solved.P.Cols)
	for i := range powers.Data {
		powers.Data[i] = math.Pow(nodes.Row(i / powers.Cols)[0], float64(i%powers.Cols))
	}
	loads, scoringLoads := kernel.ProductT(solved.P, powers), kernel.ProductT(scoring.P, powers)
	forward, forwardSteps := supervise(operator(p.Grid), loads, solved.U, until(0.5))
	inverse, inverseSteps := supervise(fitted(operator(p.Grid), powers), solved.U, solved.P, until(1))
	took := time.Since(began).Seconds()
	_, err := fmt.Printf("FNO on %d solves: forward MNSE %.1e, inverse MNSE %.1e; %.0f s, %d and %d steps\n",
		solved.Len(),
		mnse(scoring.U, func(i int) []float64 { return forward(scoringLoads.Row(i)) }),
		mnse(scoring.P, func(i int) []float64 { return inverse(scoring.U.Row(i)) }), took, forwardSteps, inverseSteps)
	return err
}

// fitted follows a design with the coefficients of its answer in some functions, one a column.
func fitted(d design, functions model.Batch) design {
	var gram, solver mat.Dense
	f := mat.NewDense(functions.Rows, functions.Cols, functions.Data)
	gram.Mul(f.T(), f)
	must(0, solver.Solve(&gram, f.T()))
	solution := kernel.View(solver.RawMatrix().Data, functions.Cols, functions.Rows)
	weights := kernel.Convert[float32](solution.Transposed())
	field := d.apply
	d.apply = func(n device.Network, u node) node {
		matrix := graph.Reshape(graph.Const(u.Graph(), weights.Data), weights.Rows, weights.Cols)
		return device.MatMul(field(n, u), matrix)
	}
	return d
}

func operator(grid spec.Grid) design {
	const widest = 128
	rng, coordinates := spec.StreamWeights.Rand(0, 0), kernel.Convert[float32](gridInputs(grid))
	start := []model.Floats{optim.Glorot(rng, 1+coordinates.Cols, channels, 1)}
	for range layers {
		spectral := optim.Glorot(rng, 2*modes*modes*channels, 2*channels, 1)
		start = append(start, spectral, optim.Glorot(rng, channels, channels, 1))
	}
	start = append(start, optim.Glorot(rng, channels, widest, 1), optim.Glorot(rng, widest, 1, 1))
	return design{start: start, batch: 2, rate: 3e-3, apply: func(n device.Network, fields node) node {
		dense := func(layer int, h node) node {
			weights, bias := n.Layer(layer)
			return graph.Add(device.MatMul(h, weights), bias)
		}
		batch, nodes := fields.Shape().Dim(0), grid.Len()
		places := graph.Reshape(graph.Const(fields.Graph(), coordinates.Data), nodes, 1, -1)
		where := graph.BroadcastToDims(places, nodes, batch, coordinates.Cols)
		h := graph.Concatenate([]node{graph.Reshape(graph.Transpose(fields, 0, 1), nodes, batch, 1), where}, 2)
		h = dense(0, graph.Reshape(h, nodes*batch, -1))
		for i := range layers {
			weights, bias := n.Layer(1 + 2*i)
			h = graph.Add(graph.Add(filter(h, weights, grid), device.Columns(bias, 0, channels)), dense(2+2*i, h))
			if i < layers-1 {
				h = device.Swish(h)
			}
		}
		return graph.Transpose(graph.Reshape(n.From(1+2*layers).Apply(h), nodes, batch), 0, 1)
	}}
}

// filter multiplies each low Fourier mode of h, which has a row for each node and case, by a complex matrix.
func filter(h, weights node, grid spec.Grid) node {
	g, nx, nt := h.Graph(), grid[0].Points, grid[1].Points
	alongT, alongX := transform(nt, 0, modes, 1), transform(nx, -modes, modes, 2)
	product := func(m model.Floats, a node) node {
		return device.MatMul(graph.Reshape(graph.Const(g, m.Data), m.Rows, m.Cols), graph.Reshape(a, m.Cols, -1))
	}
	// The leading axes of z go from (t, x) through (part, t's mode, x) to (part, x's mode, t's mode), and back.
	swap := func(z node, first, second int) node {
		return graph.Transpose(graph.Reshape(z, 2, first, second, -1), 1, 2)
	}
	z := product(alongX, swap(product(alongT, h), modes, nx))
	z = graph.Reshape(graph.Transpose(graph.Reshape(z, 2, 2*modes*modes, -1), 0, 1), 2*modes*modes, -1, channels)
	products := eachProduct(z, graph.Reshape(weights, -1, channels, 2*channels))
	z = graph.Reshape(products, 2*modes*modes, 2, -1, 2, channels)
	part := func(ofZ, ofWeight int) node {
		all := graph.AxisRange()
		return graph.Reshape(graph.Slice(z, all, graph.AxisElem(ofZ), all, graph.AxisElem(ofWeight)), 1, -1)
	}
	z = graph.Concatenate([]node{graph.Sub(part(0, 0), part(1, 1)), graph.Add(part(0, 1), part(1, 0))}, 0)
	return graph.Reshape(product(alongT.Transposed(), swap(product(alongX.Transposed(), z), nx, modes)), -1, channels)
}

// transform returns the unitary Fourier transform to some modes, from real values or from their two
// parts: the rows of the real parts, and then those of the imaginary ones.
func transform(points, from, to, parts int) model.Floats {
	period, m := float64(points+padding), kernel.New[float32](2*(to-from), parts*points)
	for row := range m.Rows {
		for col := range m.Cols {
			ticks := float64((from + row%(to-from)) * (col % points))
			phase := 2*math.Pi*ticks/period + math.Pi/2*float64(row/(to-from)-col/points)
			m.Row(row)[col] = float32(math.Cos(phase) / math.Sqrt(period))
		}
	}
	return m
}

const eachMark = "each-product-"

// eachProduct multiplies two stacks of matrices.
func eachProduct(a, b node) node {
	c := stacked(a, b, 2, 1)
	return c.WithAlias(fmt.Sprint(eachMark, c.Id()))
}

func stacked(a, b node, ofA, ofB int) node {
	return graph.Dot(a, b).General([]int{ofA}, []int{0}, []int{ofB}, []int{0})
}

func init() {
	plain := graph.VJPRegistration[graph.NodeTypeDotGeneral]
	graph.VJPRegistration[graph.NodeTypeDotGeneral] = func(n node, v []node, shape shapes.Shape) []node {
		if !strings.Contains(n.GetAlias(), eachMark) {
			return plain(n, v, shape)
		}
		return []node{stacked(v[0], n.Inputs()[1], 2, 2), stacked(n.Inputs()[0], v[0], 1, 1)}
	}
}
