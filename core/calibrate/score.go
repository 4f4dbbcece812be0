// Package calibrate measures a trained model against solved cases, and fits its error bars to them.
//
// It is part of pddlvm's implementation, not of its interface.
package calibrate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Cases are vectors of entries with their true solutions, one a row.
type Cases struct{ P, U model.Batch }

// NewCases returns none, with room for vectors of those lengths.
func NewCases(parameters, dofs int) Cases {
	return Cases{kernel.New[float64](0, parameters), kernel.New[float64](0, dofs)}
}

// Len returns the number of cases.
func (c Cases) Len() int { return c.P.Rows }

// Append adds copies of more cases. The zero value has none.
func (c *Cases) Append(more Cases) {
	if c.Len() == 0 {
		*c = NewCases(more.P.Cols, more.U.Cols)
	}
	for i := range more.Len() {
		c.P.Append(more.P.Row(i))
		c.U.Append(more.U.Row(i))
	}
}

func (c Cases) slice(from, to int) Cases { return Cases{c.P.Slice(from, to), c.U.Slice(from, to)} }

// outcome is a model's two answers to one case.
type outcome struct {
	p, u, mean, std []float64
	z, zStd         []float64 // for the inferred entries
	shown           []float64 // the solution that z answers
}

// evidence is what a model is judged on.
type evidence interface {
	Len() int
	// each passes the answers to use, one case at a time, so that memory does not grow with the cases.
	each(m *model.Model, use func(outcome)) error
}

func (c Cases) each(m *model.Model, use func(outcome)) error {
	forward, inverse := model.NewAnswer(1, m.Dofs()), model.NewAnswer(1, len(m.Inferred))
	known := kernel.New[float64](1, len(m.Known))
	for i := range c.Len() {
		one := c.slice(i, i+1)
		if err := m.ForwardAt(one.P, forward); err != nil {
			return err
		}
		for at, entry := range m.Known {
			known.Data[at] = c.P.Row(i)[entry]
		}
		if len(m.Inferred) > 0 && m.InverseMap != nil {
			if err := m.InverseAt(one.U, known, inverse); err != nil {
				return err
			}
		}
		use(outcome{
			p: one.P.Row(0), u: one.U.Row(0), mean: forward.Mean.Data, std: forward.Std.Data,
			z: inverse.Mean.Data, zStd: inverse.Std.Data, shown: one.U.Row(0),
		})
	}
	return nil
}

// Scorer sums up a model's errors on any number of cases.
type Scorer struct {
	model *model.Model
	cases int

	byTime model.Batch // the squared errors, with a row for each level and a column for each field

	truth               moments
	normalized          float64 // |error|^2 / |truth|^2, summed
	nonZero             int     // cases for which that exists
	covered             []int   // for each unknown, the cases within two standard deviations
	parameterErrors     *parameterErrors
	parametersInBand    int
	parametersThatCount int
	recorder            recorder
	trials              []inverseTrial
}

// NewScorer starts with no cases.
func NewScorer(m *model.Model) *Scorer {
	return &Scorer{
		model: m, covered: make([]int, m.Dofs()), parameterErrors: newParameterErrors(m), recorder: newRecorder(m),
		byTime: kernel.New[float64](m.Levels(), m.Fields.Len()),
	}
}

// Add scores more cases.
func (s *Scorer) Add(cases Cases) error { return s.add(s.model, cases) }

func (s *Scorer) add(m *model.Model, cases evidence) error {
	return cases.each(m, func(o outcome) {
		s.cases++
		s.truth.add(o.u)
		s.recorder.add(m, o)
		s.keepTrial(m, o)
		var total float64
		dofs := len(m.Fields.Of)
		for i, truth := range o.u {
			miss := truth - o.mean[i]
			total += miss * miss
			s.byTime.Row(i / dofs)[m.Fields.Of[i%dofs]] += miss * miss
			if math.Abs(miss) <= 2*o.std[i] {
				s.covered[i]++
			}
		}
		if size := m.Owners().Norm(o.u); size > 0 {
			s.normalized, s.nonZero = s.normalized+m.Owners().Total(total)/size/size, s.nonZero+1
		}
		s.parameterErrors.add(o.p, o.z)
		for at, entry := range m.Inferred {
			if m.Space.Entries[entry].Constant() {
				continue
			}
			miss := m.Space.Entries[entry].Miss(o.p[entry], o.z[at])
			s.parametersThatCount++
			if math.Abs(miss) <= 2*o.zStd[at] {
				s.parametersInBand++
			}
		}
	})
}

// Accuracy returns the measures so far. Errors are relative to the variance across the prior; a
// model that does not know its solution's variance is judged against that of the cases.
func (s *Scorer) Accuracy() model.Accuracy {
	m, cases := s.model, float64(s.cases)
	a := model.Accuracy{
		Cases: s.cases, ForwardMNSE: model.Number(s.normalized / float64(s.nonZero)), ForwardError: model.Missing,
		FieldError: map[string]model.Number{}, InverseError: map[string]model.Number{},
		InverseCoverage: model.Number(float64(s.parametersInBand) / float64(s.parametersThatCount)),
	}
	variance, fieldError := m.FieldVariance, make([]float64, m.Fields.Len())
	for level := range s.byTime.Rows {
		floats.Add(fieldError, s.byTime.Row(level))
	}
	m.Owners().Sum(fieldError)
	if variance == nil {
		variance = s.truth.fieldVariances(m.Fields)
	}
	for field, name := range m.Fields.Names {
		a.FieldError[name] = model.Missing
		if variance[field] > 0 {
			a.FieldError[name] = model.Number(fieldError[field] / cases / variance[field])
			if !(a.FieldError[name] <= a.ForwardError) {
				a.ForwardError = a.FieldError[name]
			}
		}
	}
	a.ErrorByTime = s.errorByTime(variance)
	var covered, counted int
	varying := s.truth.varying(m.Fields)
	a.Record = s.recorder.record(m, variance, varying)
	for i, varies := range varying {
		if varies {
			covered, counted = covered+s.covered[i], counted+s.cases
		}
	}
	a.ForwardCoverage = model.Number(m.Owners().Total(float64(covered)) / m.Owners().Total(float64(counted)))
	for title, miss := range s.parameterErrors.means() {
		a.InverseError[title] = model.Number(miss)
	}
	for _, miss := range a.InverseError {
		if miss > PoorInverse && a.FittedError == nil {
			a.FittedError = s.fittedErrors()
		}
	}
	return a
}

func (s *Scorer) errorByTime(variances []float64) []model.Number {
	if s.model.Times() == nil || s.cases == 0 {
		return nil
	}
	errors := make([]model.Number, s.byTime.Rows)
	for level := range errors {
		for field, variance := range variances {
			if variance > 0 {
				mean := s.byTime.Row(level)[field] / float64(s.cases)
				errors[level] = max(errors[level], model.Number(mean*float64(len(errors))/variance))
			}
		}
	}
	return errors
}

// Score returns the accuracy of a model on some cases.
func Score(m *model.Model, cases Cases) (model.Accuracy, error) {
	s := NewScorer(m)
	err := s.Add(cases)
	return s.Accuracy(), err
}
