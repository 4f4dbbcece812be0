package calibrate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// LeftOut are cases that a kernel has learnt from, with what it answers to each when that one is left out.
type LeftOut struct {
	Cases
	C      model.Floats // those answers
	Claims []float64    // the process's size of each one's error
	// Weight is the mean squared error over the prior, beside that over the cases. Those were chosen where the
	// error was large, and so are no draws from the prior.
	Weight float64
	// Spread is the standard deviation of each coefficient over the prior.
	Spread []float64
}

func (l LeftOut) slice(from, to int) LeftOut {
	l.Cases, l.C, l.Claims = l.Cases.slice(from, to), l.C.Slice(from, to), l.Claims[from:to]
	return l
}

// answers returns the solutions that C stands for.
func (l LeftOut) answers(m *model.Model) model.Batch {
	u := kernel.New[float64](l.Len(), m.Dofs())
	m.Decoder.Expand(u, l.C, model.Band{}, new(model.Workspace))
	return u
}

// Unseen returns cases that stand for new ones: the kernel's model m misses each by as much as it does the true
// case when that is left out.
func (l LeftOut) Unseen(m *model.Model) (Cases, error) {
	u := kernel.New[float64](l.Len(), m.Dofs())
	if err := m.ForwardAt(l.P, model.Answer{Mean: u}); err != nil {
		return Cases{}, err
	}
	floats.Add(u.Data, l.U.Data)
	floats.Sub(u.Data, l.answers(m).Data)
	return Cases{l.P, u}, nil
}

// CrossValidate is Fit for a model whose forward map is a kernel, with no case set aside. There must be two.
func CrossValidate(m *model.Model, l LeftOut) (*model.Model, model.Accuracy, error) {
	m = l.withErrorModel(m)
	unseen, err := l.Unseen(m)
	if err != nil {
		return nil, model.Accuracy{}, err
	}
	truth := momentsOf(l.Cases)
	f, scorer := fitter{varies: truth.varying(m.Fields), margin: margin(l.Len(), m.Size())}, NewScorer(m)
	part := func(from, to int) evidence { return rounds{l.slice(from, to), unseen.slice(from, to), l.Len()} }
	halves := [2]evidence{part(0, l.Len()/2), part(l.Len()/2, l.Len())}
	for i, half := range halves {
		other, err := f.rescale(m, halves[1-i])
		if err == nil {
			err = scorer.add(other, half)
		}
		if err != nil {
			return nil, model.Accuracy{}, err
		}
	}
	accuracy := scorer.Accuracy()
	accuracy.ForwardError *= model.Number(l.Weight)
	accuracy.ForwardMNSE *= model.Number(l.Weight)
	for name := range accuracy.FieldError {
		accuracy.FieldError[name] *= model.Number(l.Weight)
	}
	fitted, err := f.rescale(m, part(0, l.Len()))
	return forgetting(fitted), accuracy, err
}

// margin widens a band that a kernel's own cases have set. Their misses are not independent, and its lengths were
// tuned on them, so they tell less than as many held-out cases do. The values are measured on bench/costly's hosts.
func margin(cases, coefficients int) float64 {
	const (
		enoughCases, growth = 40, 0.6
		oneNumber           = 1.2 // whose miss is often near 0 by chance, which a field's length never is
	)
	factor := max(1, math.Pow(enoughCases/float64(cases), growth))
	if coefficients == 1 {
		factor *= oneNumber
	}
	return factor
}

// withErrorModel returns the model with the shape of the misses. A few misses leave places and directions
// empty, so one more is imagined that has the shape of the solution's whole variation.
func (l LeftOut) withErrorModel(m *model.Model) *model.Model {
	forward, projected := m.ForwardMap.(*model.Kernel), l.Project(m)
	answered := answers{l.C, kernel.New[float64](l.Len(), 1)}
	for i, claim := range l.Claims {
		answered.sizes.Data[i] = forward.ErrorSize(claim)
	}
	covariance := answered.covariance(projected)
	var misses, variation float64
	for j, spread := range l.Spread {
		misses += covariance.Row(j)[j]
		variation += spread * spread
	}
	for j := 0; j < len(l.Spread) && variation > 0; j++ {
		covariance.Row(j)[j] += l.Spread[j] * l.Spread[j] / variation * misses / float64(l.Len())
	}
	parts, errors := m.Parts, measureErrors(m, answered, projected, l.Cases)
	errors.Factor = kernel.Convert[float32](kernel.Root(covariance))
	parts.ErrorModel = errors
	return model.New(parts)
}

// rounds are some of a cross-validation's, in each of which one case is left out.
type rounds struct {
	LeftOut
	unseen Cases // on which the inverse map is judged
	all    int   // the cases whose misses have shaped the error model
}

// each leaves a case out of the error model too. Its own miss would otherwise widen the band just where it lies.
func (r rounds) each(m *model.Model, use func(outcome)) error {
	forward, all := m.ForwardMap.(*model.Kernel), float64(r.all)
	profile, i := m.Profile(), 0
	return r.unseen.each(m, func(o outcome) {
		o.u = r.U.Row(i)
		o.mean = r.slice(i, i+1).answers(m).Data
		size := forward.ErrorSize(r.Claims[i])
		for j, whole := range profile {
			own := (o.u[j] - o.mean[j]) / (size / forward.Factor)
			o.std[j] = size * math.Sqrt(max(all*whole*whole-own*own, whole*whole)/(all-1))
		}
		i++
		use(o)
	})
}
