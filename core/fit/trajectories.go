package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Trajectories are the Regression of a host with times. To it, and to the networks that follow, a solution is a
// trajectory's few coordinates. Whole then turns their model into one of the trajectories.
type Trajectories struct {
	*Regression
	// Cases have their coordinates as solutions.
	Cases []sample.Case
	// Decoder gives the trajectory for the Regression's coefficients.
	Decoder *model.SpaceTime
	// Lost is the share of the variance that it lacks, and Novelty as that of a basis.SpaceTime.
	Lost, Novelty float64

	outline    model.Parts // with the host's fields and mesh, and the variances
	compressed *basis.SpaceTime
	unit       float64
	leftOut    []int // the case of each of the LeftOut
}

// RegressTrajectories fits a kernel to some solved cases, which are compressed in that order. outline has the priors,
// and the fields and the mesh of one level. failed has the parameters of the other cases.
func RegressTrajectories(
	outline model.Parts, times []float64, solved []sample.Case, failed [][]float64, compressed *basis.SpaceTime,
	seed int64,
) (*Trajectories, error) {
	t := &Trajectories{Cases: slices.Clone(solved), outline: outline, compressed: compressed}
	for i := range t.Cases {
		t.Cases[i].U = compressed.Coordinates.Row(i)
	}
	inner := outline
	inner.Geometry = model.Geometry{}
	inner.Fields = spec.Fields{Names: []string{""}, Of: make([]int32, compressed.Coordinates.Cols)}
	k := NewKernel(inner, nil, compressed.Most, seed)
	err := k.Add(t.Cases)
	if err == nil {
		err = k.Avoid(failed)
	}
	if err == nil {
		t.Regression, err = k.Regress(true)
	}
	if err != nil {
		return nil, err
	}
	t.outline.Failures = t.Parts.Failures
	t.Decoder, t.unit = compressed.Decoder(times, t.Basis)
	t.Lost, t.Novelty = t.BasisError+compressed.Lost, compressed.Novelty()
	t.Parts.ForwardMap.(*model.Kernel).Floor = math.Sqrt(t.Lost)

	// The cases were chosen, and so vary more than the prior does.
	overPrior := t.Parts.FieldVariance[0] / totalVariance(compressed.Coordinates)
	t.outline.FieldVariance = floats.ScaleTo(make([]float64, outline.Fields.Len()), overPrior, compressed.Variances)
	for i := range t.LeftOut.Len() {
		same := func(c sample.Case) bool { return slices.Equal(c.P, t.LeftOut.P.Row(i)) }
		t.leftOut = append(t.leftOut, slices.IndexFunc(t.Cases, same))
	}
	return t, nil
}

// Expand returns the trajectory with some coordinates.
func (t *Trajectories) Expand(coordinates []float64) []float64 {
	u := kernel.New[float64](1, len(t.Decoder.Times)*len(t.Decoder.Origin))
	c := kernel.Convert[float32](kernel.Vector(t.Basis.Project(coordinates)))
	t.Decoder.Expand(u, c, model.Band{}, new(model.Workspace))
	return u.Data
}

// Worst returns the number of the case that is missed most when it is left out.
func (t *Trajectories) Worst() int {
	misses := make([]float64, t.LeftOut.Len())
	for i := range misses {
		answer := kernel.Convert[float64](t.LeftOut.C.Slice(i, i+1)).Data
		misses[i] = floats.Distance(answer, t.Basis.Project(t.LeftOut.U.Row(i)), 2)
	}
	return t.leftOut[floats.MaxIdx(misses)]
}

// Whole returns the model of the trajectories that has the maps of one of the coordinates, with the bands and the
// accuracy that the cross-validation shows. accuracy is that of the coordinates.
func (t *Trajectories) Whole(maps model.Parts, accuracy model.Accuracy) (*model.Model, model.Accuracy) {
	const fewest, most, mostValues = 32, 256, 1 << 24
	parts := t.outline
	parts.ForwardMap, parts.InverseMap, parts.Decoder = maps.ForwardMap, maps.InverseMap, t.Decoder
	e := calibrate.Evidence{
		Further: t.compressed.Further(), Learnt: len(t.Cases), Weight: t.LeftOut.Weight, Accuracy: accuracy,
	}
	count := min(t.LeftOut.Len(), max(mostValues/t.Decoder.Core.Cols, fewest), most)
	for i, at := range t.leftOut[:count] {
		levels, lost := t.compressed.Levels(at)
		beyond := t.compressed.Beyond(at, lost)
		floats.Scale(1/t.unit, levels.Data)
		floats.Scale(1/t.unit, beyond.Data)
		floats.Scale(1/t.unit/t.unit, lost.Data)
		c := calibrate.Trajectory{
			P: t.Cases[at].P, Levels: kernel.Convert[float32](levels), Beyond: kernel.Convert[float32](beyond),
			Lost: lost, SquaredNorm: t.compressed.SquaredNorm(at),
		}
		c.C, c.Size = t.unseen(maps.ForwardMap, i)
		e.Cases = append(e.Cases, c)
	}
	return calibrate.OverTime(parts, e)
}

// unseen returns what a map would answer to one of the LeftOut had it not seen it, and the size of its error.
// A network that has learnt from the kernel adds the kernel's miss to its own.
func (t *Trajectories) unseen(forward model.ForwardMap, i int) (c []float32, size float64) {
	c = slices.Clone(t.LeftOut.C.Row(i))
	if k, ok := forward.(*model.Kernel); ok {
		return c, k.ErrorSize(t.LeftOut.Claims[i])
	}
	x := encoded(&t.Parts, t.LeftOut.P.Row(i))
	own, sizes := model.Predict(forward, x)
	for j, taught := range model.Coefficients(t.Parts.ForwardMap, x).Row(0) {
		c[j] += own.Row(0)[j] - taught
	}
	return c, sizes.Data[0]
}
