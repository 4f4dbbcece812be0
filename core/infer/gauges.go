package infer

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// independentShare is the least part of the model's error that counts as independent from reading to reading. The
// covariance of a few misses has empty directions, which many readings would find and trust.
const independentShare = 0.05

// crossValidatedMargin makes up for misses that were not held out: each has had a part in all the others.
const crossValidatedMargin = 1.15

// gauges are the sensors that have a reading, with what the model knows of them.
type gauges struct {
	view     *model.Model
	noise    Noise // if it is unknown, a low value of it, at which the model's error matters
	present  []int
	response model.Batch // the change of each reading, in a row for each coefficient
	// margin multiplies the model's error, so that intervals hold the truth of the model's own misses.
	margin float64
}

// gaugeSets makes the gauges once for all cases of a batch that lack the same values.
type gaugeSets struct {
	view  *model.Model
	noise Noise

	lock sync.Mutex
	made map[string]func() *gauges
}

func (s *gaugeSets) of(y []float64, unknown prior) *gauges {
	const mostSets = 64 // bounds the memory where every case has other gaps
	var present, inputs []int
	for i, reading := range y {
		if !math.IsNaN(reading) {
			present = append(present, i)
		}
	}
	for _, m := range unknown {
		inputs = append(inputs, m.input)
	}
	key := fmt.Sprint(present, inputs)
	s.lock.Lock()
	if s.made[key] == nil {
		if len(s.made)%mostSets == 0 {
			s.made = map[string]func() *gauges{}
		}
		s.made[key] = sync.OnceValue(func() *gauges { return newGauges(s.view, s.noise, present, unknown) })
	}
	made := s.made[key]
	s.lock.Unlock()
	return made()
}

func newGauges(view *model.Model, noise Noise, present []int, unknown prior) *gauges {
	g := &gauges{view: view, noise: noise.low(view.Dofs()), present: present, margin: 1}
	g.response = g.asReadings(view.Vectors())
	g.margin = g.findMargin(unknown)
	if view.Summary.CrossValidated {
		g.margin *= crossValidatedMargin
	}
	return g
}

// offsets returns the readings that are present, less those of the decoder's origin.
func (g *gauges) offsets(y []float64) []float64 {
	origin, _ := g.view.Decoder.Frame()
	offsets := make([]float64, len(g.present))
	for at, i := range g.present {
		offsets[at] = y[i] - origin[i]
	}
	return offsets
}

// asReadings returns standardised changes of the view's solution as changes of the readings.
func (g *gauges) asReadings(changes model.Floats) model.Batch {
	readings := kernel.New[float64](changes.Rows, len(g.present))
	_, scale := g.view.Decoder.Frame()
	for j := range changes.Rows {
		for at, i := range g.present {
			readings.Row(j)[at] = scale[i] * float64(changes.Row(j)[i])
		}
	}
	return readings
}

// modes returns rows whose outer products sum to the covariance of the model's error in the readings, and the
// variance that they leave to each. The rows are the misses, if there are any.
func (g *gauges) modes(sizes []float64) (modes model.Batch, left []float64) {
	errors := g.view.ErrorModel
	misses, inside, unit := errors.Misses(), errors.Inside(), g.margin
	if misses.Len() > 0 {
		inside, unit = misses.Inside, unit/math.Sqrt(float64(misses.Len()))
	}
	sized := kernel.Convert[float64](inside)
	for at := range sized.Data {
		sized.Data[at] *= unit * sizes[at%sized.Cols%len(sizes)]
	}
	modes, left = kernel.Product(sized, g.response), make([]float64, len(g.present))
	if misses.Outside.Rows > 0 {
		floats.AddScaled(modes.Data, unit*sizes[0], g.asReadings(misses.Outside).Data)
		return modes, left
	}
	_, scale := g.view.Decoder.Frame()
	for at, i := range g.present {
		size := g.margin * sizes[0] * scale[i]
		left[at] = size * size * float64(errors.Outside()[i])
	}
	return modes, left
}

// scatter is the covariance of the readings about the model's answer. Once its independent part is made the
// identity, it is I + modes' modes.
type scatter struct {
	independent func(readings []float64) // whitens that part
	noiseShares []float64                // of that part, in each reading
	modes       model.Batch
}

// independentVariance returns the variance that each reading gets on its own, in units of its error's. It grows
// with the readings, so that they never trust a direction which holds less than a fraction of one miss.
func (g *gauges) independentVariance() float64 {
	const fraction, fewestMisses = 0.25, 16
	misses := max(g.view.ErrorModel.Misses().Len(), fewestMisses)
	return max(independentShare, fraction*float64(len(g.present))/float64(misses))
}

// errorParts splits the model's error in the readings into smooth modes, and a variance that is added to each.
func (g *gauges) errorParts(sizes []float64) (modes model.Batch, added []float64) {
	modes, added = g.modes(sizes)
	share := g.independentVariance()
	floats.Scale(max(share, 1), added)
	for j := range modes.Rows {
		for at, v := range modes.Row(j) {
			added[at] += share * v * v
		}
	}
	floats.Scale(math.Sqrt(1-independentShare), modes.Data)
	return modes, added
}

func (g *gauges) scatter(sizes []float64) scatter {
	modes, added := g.errorParts(sizes)
	s := scatter{independent: g.noise.Whitener(g.view.Dofs(), g.present, added), modes: modes}
	s.whitenIndependent(modes)
	for at, i := range g.present {
		noise := g.noise.Variance(i, g.view.Dofs())
		s.noiseShares = append(s.noiseShares, noise/(noise+added[at]))
	}
	return s
}

func (s scatter) whitenIndependent(rows model.Batch) {
	for j := range rows.Rows {
		s.independent(rows.Row(j))
	}
}

// isNoise reports whether the modes are too small to matter.
func (s scatter) isNoise() bool {
	const negligible = 0.01
	return floats.Dot(s.modes.Data, s.modes.Data) < negligible
}

// gramFactor returns L, where L L' = I + modes modes'.
func (s scatter) gramFactor() blas64.Triangular {
	gram := kernel.ProductT(s.modes, s.modes)
	for j := range gram.Rows {
		gram.Row(j)[j] += 1 + 1e-12*gram.Row(j)[j]
	}
	lower, _ := cholesky(gram) // it is at least the identity
	return lower
}

// whiten turns rows of readings so that their scatter is standard normal. It uses Andrews's root of the inverse,
// I - modes' L^-T (L + I)^-1 modes, and so needs no matrix of readings by readings.
func (s scatter) whiten(rows model.Batch) {
	s.whitenIndependent(rows)
	if s.isNoise() {
		return
	}
	lower, along := s.gramFactor(), kernel.ProductT(rows, s.modes)
	raised := lower
	raised.Data = slices.Clone(lower.Data)
	for j := range raised.N {
		raised.Data[j*raised.Stride+j]++
	}
	blas64.Trsm(blas.Right, blas.Trans, 1, lower, general(along))
	blas64.Trsm(blas.Right, blas.NoTrans, 1, raised, general(along))
	floats.Sub(rows.Data, kernel.Product(along, s.modes).Data)
}

func general(m model.Batch) blas64.General {
	return blas64.General{Rows: m.Rows, Cols: m.Cols, Stride: max(m.Stride, 1), Data: m.Data}
}
