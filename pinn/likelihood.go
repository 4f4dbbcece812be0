package pinn

import (
	"cmp"
	"math"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/dtypes"
	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/formula"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// relativeEps is the standard deviation of an equation's residual, in its unit.
const relativeEps = 1e-3

// Likelihood is the ELBO's first term. It draws each step's points and parameters.
type Likelihood struct {
	*scales
	options spec.Options
	encoder *model.Model
	layout  points // has as many in each region as every step
}

// newLikelihood finds the problem's scales. Each of a step's draws meets every point.
func (p *Problem) newLikelihood(options spec.Options, poll func() error) (*Likelihood, error) {
	s, err := p.findScales(poll)
	if err != nil {
		return nil, err
	}
	options.Points = p.stepPoints(options)
	options.Batch = cmp.Or(options.Batch, 32)
	l := &Likelihood{scales: s, options: options, encoder: model.New(p.outline(""))}
	l.layout = l.pointsAt(0)
	return l, nil
}

func (p *Problem) stepPoints(options spec.Options) int {
	return cmp.Or(options.Points, []int{1: 64, 2: 256, 3: 384}[len(p.Grid)])
}

func (l *Likelihood) pointsAt(step int) points {
	at := l.lattice(l.options.Points, spec.StreamPoints.Rand(l.options.Seed, step))
	if l.options.Sampling == "grid" {
		l.snap(at)
	}
	return at
}

// Width returns the length of a step's input.
func (l *Likelihood) Width() int {
	perDraw, perPoint := len(l.encoder.Varying)+len(l.blocks), len(l.Grid)+len(l.jets)*l.inputCount()
	return l.options.Batch*perDraw + l.layout.Rows*perPoint
}

// Fill draws a step's input.
func (l *Likelihood) Fill(step int, input []float32) {
	take := func(rows, cols int) model.Floats {
		m := kernel.View(input, rows, cols)
		input = input[rows*cols:]
		return m
	}
	rng, at := spec.StreamAlpha.Rand(l.options.Seed, step), l.pointsAt(step)
	x, precisions := take(l.options.Batch, len(l.encoder.Varying)), take(l.options.Batch, len(l.blocks))
	for i := range x.Rows {
		p := l.Space.Draw(rng)
		l.encoder.Encode(x.Row(i), p)
		units := l.unitsAt(p)
		for j, b := range l.blocks {
			eps := b.eps
			if b.region == 0 {
				eps = l.options.Eps
			}
			precisions.Row(i)[j] = float32(math.Pow(l.units[j]/cmp.Or(eps, relativeEps*units[j]/math.Sqrt(b.weight())),
				2))
		}
	}
	for _, values := range append(functions{at.Batch}, l.inputs(at)...) {
		kernel.Copy(take(values.Rows, values.Cols).Data, values.Data)
	}
}

// Step is a step's input in a graph.
type Step struct {
	// Parameters has the networks' coordinates of each draw, and Inputs each jet of Grid.Inputs at each point.
	Parameters *graph.Node
	Inputs     []*graph.Node

	precisions, unit node // 1 / eps^2 of each draw and block, in the centre's units; the points
}

// Read is the inverse of Fill.
func (l *Likelihood) Read(input *device.Unpacker) Step {
	s := Step{Parameters: input.Next(l.options.Batch, len(l.encoder.Varying))}
	s.precisions, s.unit = input.Next(l.options.Batch, len(l.blocks)), input.Next(l.layout.Rows, len(l.Grid))
	for range l.jets {
		s.Inputs = append(s.Inputs, input.Next(l.layout.Rows, l.inputCount()))
	}
	return s
}

// Deviance returns a value with the gradient of the mean of (residual / eps)^2, summed over the blocks.
// u has each jet of each unknown as the network gives it: a row for each point, and a column for
// each draw. emphasis weighs the draws, and may be nil.
//
// The formulas run in double precision, since 300 K plus a little does not fit in single. A point
// at which one is not finite is left out.
func (l *Likelihood) Deviance(s Step, u [][]*graph.Node, emphasis *graph.Node) *graph.Node {
	loss := graph.ScalarZero(s.unit.Graph(), s.unit.DType())
	pulls := make([][][]node, len(u)) // by unknown, jet and region
	for k := range u {
		for range u[k] {
			pulls[k] = append(pulls[k], make([]node, len(l.regions)))
		}
	}
	for i, b := range l.blocks {
		from, to := l.layout.rows(b.region)
		cols := u[0][0].Shape().Dim(1)
		results := formula.Translate(b.program,
			algebra(double(s.unit), func(position int) node { return l.variable(s, u, b, position) }))
		weight := graph.MulScalar(l.perDraw(device.Columns(s.precisions, i, i+1)), 2/float64((to-from)*cols))
		if emphasis != nil {
			weight = graph.Mul(weight, emphasis)
		}
		for at, r := range b.reads {
			pull := graph.MulScalar(graph.Mul(results[0], results[1+at]),
				l.sizes[r.unknown][0]*l.unitFactor(l.jets[r.jet])/l.units[i]/l.units[i])
			pull = graph.BroadcastToDims(graph.Mul(graph.ConvertDType(pull, weight.DType()), weight), to-from, cols)
			pull = graph.Where(graph.IsFinite(pull), pull, graph.ZerosLike(pull))
			if sum := &pulls[r.unknown][r.jet][b.region]; *sum == nil {
				*sum = pull
			} else {
				*sum = graph.Add(*sum, pull)
			}
		}
	}
	for k := range u {
		for j, regions := range pulls[k] {
			if slices.ContainsFunc(regions, func(pull node) bool { return pull != nil }) {
				loss = graph.Add(loss, graph.ReduceAllSum(graph.Mul(graph.StopGradient(l.join(regions, u[k][j])),
					u[k][j])))
			}
		}
	}
	return loss
}

func double(a node) node { return graph.ConvertDType(a, dtypes.Float64) }

// join stacks the rows of the regions, with zeros for those that are nil.
func (l *Likelihood) join(regions []node, like node) node {
	for region := range regions {
		if from, to := l.layout.rows(region); regions[region] == nil {
			regions[region] = graph.ZerosLike(device.Rows(like, from, to))
		}
	}
	return graph.Concatenate(regions, 0)
}

// perDraw lays a column with a value for each draw over a block's points.
func (l *Likelihood) perDraw(column node) node { return graph.Reshape(column, 1, l.options.Batch) }

// variable returns one of a formula's, in the user's units, on a block's points.
func (l *Likelihood) variable(s Step, u [][]node, b block, position int) node {
	from, to := l.layout.rows(b.region)
	affine := func(a node, scale, shift float64) node {
		return graph.AddScalar(graph.MulScalar(double(a), scale), shift)
	}
	if at := slices.IndexFunc(b.reads, func(r read) bool { return r.variable == position }); at >= 0 {
		r, offset := b.reads[at], 0.0
		if r.jet == 0 {
			offset = l.offset[r.unknown]
		}
		return affine(device.Rows(u[r.unknown][r.jet], from, to), l.sizes[r.unknown][0]*l.unitFactor(l.jets[r.jet]),
			offset)
	}
	constant := algebra(double(s.unit), nil).Constant
	if d := position - len(l.Space.Entries); d >= 0 {
		axis := l.Grid[d]
		if r := l.regions[b.region]; r.axis == d {
			return constant(axis.At(r.at))
		}
		return affine(device.Columns(device.Rows(s.unit, from, to), d, d+1), (axis.High-axis.Low)/2,
			(axis.High+axis.Low)/2)
	}
	input := slices.Index(l.encoder.Varying, position)
	if input < 0 {
		return constant(l.Space.Entries[position].A)
	}
	c := l.encoder.Coordinate(input)
	value := affine(l.perDraw(device.Columns(s.Parameters, input, input+1)), c.Scale, c.Centre)
	if c.Log {
		return graph.Exp(value)
	}
	if c.Width > 0 {
		return affine(graph.Sub(graph.Exp(value), graph.Exp(graph.Neg(value))), c.Width/2, c.Median)
	}
	return value
}
