package pinn

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// points are unit coordinates, a row each, one region after another.
type points struct {
	model.Batch
	ends []int // of each region's rows
}

func (p *Problem) newPoints() points { return points{Batch: kernel.New[float64](0, len(p.Grid))} }

func (at *points) endRegion() { at.ends = append(at.ends, at.Rows) }

func (at points) rows(region int) (from, to int) {
	if region > 0 {
		from = at.ends[region-1]
	}
	return from, at.ends[region]
}

// lattice returns about that many even points inside, and fewer on each face. They are Kronecker
// sequences with random shifts, so a sum over them is unbiased, and less noisy than over independent ones.
func (p *Problem) lattice(inside int, rng *rand.Rand) points {
	steps := [][]float64{nil, {0}, {0, 0.6180339887498949}, {0, 0.7548776662466927, 0.5698402909980532}}
	at := p.newPoints()
	for _, r := range p.regions {
		free, count := len(p.Grid), inside
		if r.axis >= 0 {
			free--
			count = []int{1, max(inside/12, 4), max(inside/10, 4)}[free]
		}
		shifts, point := [3]float64{rng.Float64() / float64(count), rng.Float64(), rng.Float64()},
			make([]float64, len(p.Grid))
		for i := range count {
			next := 0
			for d := range point {
				if point[d] = r.at; d != r.axis {
					step := max(steps[free][next], 1/float64(count))
					_, share := math.Modf(shifts[next] + float64(i)*step)
					point[d], next = 2*share-1, next+1
				}
			}
			at.Append(point)
		}
		at.endRegion()
	}
	return at
}

// snap moves points to the nearest nodes of the grid, within their regions.
func (p *Problem) snap(at points) {
	for region, r := range p.regions {
		for i, to := at.rows(region); i < to; i++ {
			for d, axis := range p.Grid {
				if d != r.axis {
					at.Row(i)[d] = p.node(d, min(int((at.Row(i)[d]+1)/2*float64(axis.Points)), axis.Points-1))
				}
			}
		}
	}
}

// node returns the unit coordinate of one of the grid's nodes, or of a point beside it if it lies on a kink.
func (p *Problem) node(axis, i int) float64 {
	x := p.Grid[axis].Node(i)
	if near(p.kinksAlong(axis), x, samePlace) {
		return x + 2*samePlace
	}
	return x
}

// product returns the points that have some coordinates along each axis.
func (p *Problem) product(along func(axis int) []float64) points {
	at := p.newPoints()
	for _, r := range p.regions {
		coordinates, count := make([][]float64, len(p.Grid)), 1
		for d := range coordinates {
			if coordinates[d] = along(d); d == r.axis {
				coordinates[d] = []float64{r.at}
			}
			count *= len(coordinates[d])
		}
		point := make([]float64, len(p.Grid))
		for i := range count {
			for d, values := range coordinates {
				point[d], i = values[i%len(values)], i/len(values)
			}
			at.Append(point)
		}
		at.endRegion()
	}
	return at
}

// state is a function at some points: for each unknown and each jet, its values in the user's units.
type state = [][][]float64

// each passes a block's residual at each of its points to use, with its derivative by each read.
func (p *Problem) each(b block, parameters []float64, at points, u state,
	use func(point int, residual float64, slopes []float64)) {
	variables := make([]float64, max(b.reads[len(b.reads)-1].variable+1, len(parameters)+len(p.Grid)))
	copy(variables, parameters)
	var results []float64
	for i, to := at.rows(b.region); i < to; i++ {
		for d, axis := range p.Grid {
			variables[len(parameters)+d] = axis.At(at.Row(i)[d])
		}
		for _, r := range b.reads {
			variables[r.variable] = u[r.unknown][r.jet][i]
		}
		results = b.program.Run(variables, results)
		use(i, results[0], results[1:])
	}
}

// functions are some basis functions at some points: for each jet, a row for each point. The
// derivatives are by the unit coordinates.
type functions []model.Batch

// combine returns the state with a row of coefficients for each unknown.
func (p *Problem) combine(f functions, coefficients model.Batch) state {
	u := make(state, len(p.Unknowns))
	for j, values := range f {
		sums := kernel.ProductT(coefficients, values)
		for k := range u {
			floats.Scale(p.unitFactor(p.jets[j]), sums.Row(k))
			u[k] = append(u[k], sums.Row(k))
		}
	}
	return u
}

func finite(v float64) bool { return v*0 == 0 }
