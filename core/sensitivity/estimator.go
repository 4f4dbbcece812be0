package sensitivity

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/samplemv"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// replicates are independent parts of the draws, whose scatter gives the sampling error.
const replicates = 32

// estimator takes pairs of draws A and B, and for each factor the mixture M: A with that factor from B. The variance
// of first order is the mean of f(B) (f(M) - f(A)), after Saltelli, and the total one is half that of
// (f(M) - f(A))^2, after Jansen.
type estimator struct {
	model   *model.Model
	factors []Factor
	seed    int64
	draws   int
	// readout turns the coefficients into the columns of f. Without rows, f is the coefficients.
	readout model.Batch
	// pooled columns in a row add their variances, and share an index.
	pooled int
	centre []float64 // of the coefficients: taking it off lowers the error of the first order
}

// sums are one replicate's, for each column of f. first and total have a row for each factor.
type sums struct {
	values, squares []float64 // of A and B together
	first, total    model.Batch
}

// pairs returns the inputs of a replicate's A and B. Scrambled Halton points are more even than independent ones,
// unless there are many inputs.
func (e *estimator) pairs(replicate, count int) (a, b model.Floats) {
	const mostEven = 16
	m, rng := e.model, spec.StreamSamples.Rand(e.seed, replicate)
	inputs := len(m.Varying)
	shares := kernel.New[float64](count, 2*inputs)
	if inputs <= mostEven {
		halton := samplemv.Halton{Kind: samplemv.Owen, Q: distmv.NewUnitUniform(shares.Cols, nil), Src: rng}
		halton.Sample(mat.NewDense(count, shares.Cols, shares.Data))
	}
	x := kernel.New[float32](count, 2*inputs)
	for at, share := range shares.Data {
		if inputs > mostEven {
			share = rng.Float64()
		}
		input := at % inputs
		x.Data[at] = m.Coordinate(input).Encode(m.Space.Entries[m.Varying[input]].Quantile(share))
	}
	return x.Columns(0, inputs), x.Columns(inputs, 2*inputs)
}

func (e *estimator) columns() int {
	if e.readout.Rows == 0 {
		return e.model.Size()
	}
	return e.readout.Cols
}

// f returns its values at some inputs, less those at the centre.
func (e *estimator) f(x model.Floats, w *model.Workspace) model.Batch {
	c := kernel.Convert[float64](e.model.ForwardMap.Apply(x, model.Batch{}, w))
	for i := range c.Rows {
		floats.Sub(c.Row(i), e.centre)
	}
	if e.readout.Rows == 0 {
		return c
	}
	return kernel.Product(c, e.readout)
}

func (e *estimator) replicate(index, count int) sums {
	const mostRows, mostValues, mostPoints = 48, 1 << 20, 1 << 12
	columns, w := e.columns(), new(model.Workspace)
	s := sums{
		make([]float64, columns), make([]float64, columns),
		kernel.New[float64](len(e.factors), columns), kernel.New[float64](len(e.factors), columns),
	}
	chunk := min(max(mostValues/max(columns, 1), 1), mostRows)
	for done := 0; done < count; done += mostPoints {
		a, b := e.pairs(index+done/mostPoints*replicates, min(count-done, mostPoints))
		for from := 0; from < a.Rows; from += chunk {
			to := min(from+chunk, a.Rows)
			e.add(s, a.Slice(from, to), b.Slice(from, to), w)
		}
	}
	return s
}

func (e *estimator) add(s sums, a, b model.Floats, w *model.Workspace) {
	ofA, ofB := e.f(kernel.Convert[float32](a), w), e.f(kernel.Convert[float32](b), w)
	for i := range a.Rows {
		other := ofB.Row(i)
		for j, value := range ofA.Row(i) {
			s.values[j] += (value + other[j]) / 2
			s.squares[j] += (value*value + other[j]*other[j]) / 2
		}
	}
	for at, factor := range e.factors {
		if factor.Inputs == nil {
			continue
		}
		mixed, first, total := kernel.Convert[float32](a), s.first.Row(at), s.total.Row(at)
		for i := range a.Rows {
			for _, input := range factor.Inputs {
				mixed.Row(i)[input] = b.Row(i)[input]
			}
		}
		changes := e.f(mixed, w)
		floats.Sub(changes.Data, ofA.Data)
		for i := range a.Rows {
			other := ofB.Row(i)
			for j, change := range changes.Row(i) {
				first[j] += other[j] * change
				total[j] += change * change / 2
			}
		}
	}
}

// indices returns so many rows. Each is that of the pooled columns in which it lies.
func (e *estimator) indices(rows int) Indices {
	const centreDraws = 256
	pilot, _ := e.pairs(-1, centreDraws)
	e.centre, _ = kernel.Centred(model.Coefficients(e.model.ForwardMap, kernel.Convert[float32](pilot)))
	count := (e.draws + replicates - 1) / replicates
	var all [replicates]sums
	parallel.For(replicates, 1, func(r, _ int) { all[r] = e.replicate(r, count) })

	blank := func() model.Batch { return kernel.New[float64](rows, len(e.factors)) }
	result := Indices{e.factors, blank(), blank(), blank(), blank()}
	for row := range rows {
		from := row - row%e.pooled
		var variances, first, total [replicates]float64
		for j := from; j < from+e.pooled; j++ {
			var mean float64
			for _, s := range all {
				mean += s.values[j] / float64(replicates*count)
			}
			for r, s := range all {
				variances[r] += s.squares[j] - 2*mean*s.values[j] + float64(count)*mean*mean
			}
		}
		for at := range e.factors {
			for r, s := range all {
				first[r] = floats.Sum(s.first.Row(at)[from : from+e.pooled])
				total[r] = floats.Sum(s.total.Row(at)[from : from+e.pooled])
			}
			result.First.Row(row)[at], result.FirstError.Row(row)[at] = ratio(first[:], variances[:])
			result.Total.Row(row)[at], result.TotalError.Row(row)[at] = ratio(total[:], variances[:])
		}
	}
	return result
}

// ratio returns that of two sums over the replicates, and its standard error.
func ratio(parts, wholes []float64) (share, err float64) {
	whole := floats.Sum(wholes)
	if !(whole > 0) {
		return math.NaN(), math.NaN()
	}
	share = floats.Sum(parts) / whole
	misses := floats.AddScaledTo(make([]float64, replicates), parts, -share, wholes)
	return share, floats.Norm(misses, 2) / whole * math.Sqrt(replicates/(replicates-1.0))
}
