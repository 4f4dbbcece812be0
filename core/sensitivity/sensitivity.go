// Package sensitivity finds Sobol's indices of a model's mean over its priors.
//
// It is part of pddlvm's implementation, not of its interface.
package sensitivity

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// Options are those of a call.
type Options struct {
	Seed int64 `json:"seed"`
	// Draws of the prior. Each costs two queries, and one more for each factor. 0 chooses by their number.
	Draws int `json:"draws" min:"128" max:"1e7"`
	// Each asks for the indices of each value by itself.
	Each bool `json:"each"`
}

// ParseOptions reads TOML text.
func ParseOptions(text string) (Options, error) { return settings.ParseOptions[Options](text) }

// Factor is what has an index: a parameter, or a block with a joint prior.
type Factor struct {
	Name string
	// Inputs are the forward map's that it moves. A constant has none.
	Inputs []int
}

// Factors returns those of a model, in the order of its parameters.
func Factors(m *model.Model) (factors []Factor) {
	for _, span := range m.Space.Part(spec.All).Spans {
		if span.Joint != nil {
			factors = append(factors, Factor{Name: span.Name})
		}
		for entry := span.Entry; entry < span.Entry+span.Entries(); entry++ {
			if span.Joint == nil {
				factors = append(factors, Factor{Name: m.Space.Entries[entry].Name})
			}
			if input, varies := slices.BinarySearch(m.Varying, entry); varies {
				last := &factors[len(factors)-1]
				last.Inputs = append(last.Inputs, input)
			}
		}
	}
	return factors
}

// Indices have a column for each factor, and one row, or one for each value. The errors are the standard errors of
// sampling. All are NaN for what does not vary.
type Indices struct {
	Factors                              []Factor
	First, Total, FirstError, TotalError model.Batch
}

// Rows returns how many the indices have.
func (o Options) Rows(m *model.Model) int {
	if o.Each {
		return m.Dofs()
	}
	return 1
}

// Of returns the indices of a model or a view. Both parts of a complex value have those of the value.
func Of(m *model.Model, o Options) (Indices, error) {
	for input := range m.Varying {
		if _, focused := m.CutOf(input); focused {
			return Indices{}, fault.Argument.Errorf("this model was made for one posterior, and does not hold " +
				"across its priors. Ask one that was trained on those")
		}
	}
	factors := Factors(m)
	if model.CheckRoom(2*replicates*(len(factors)+1)+2*m.Size(), o.Rows(m)) != nil {
		return Indices{}, fault.Argument.Errorf("the indices of each of %d values are too much for this machine. "+
			"Ask a view of fewer", m.Dofs())
	}
	if m.Fields.Rows.Partial() && m != m.Whole() && !o.Each {
		return Indices{}, fault.Argument.Errorf("this view holds only some rows. Load its model whole")
	}
	return Estimate(m, o), nil
}

// Estimate is Of with no checks.
func Estimate(m *model.Model, o Options) Indices {
	e := estimator{model: m, factors: Factors(m), seed: o.Seed}
	e.draws = cmp.Or(o.Draws, usualDraws(m, len(e.factors)))
	switch {
	case o.Each:
		e.readout, e.pooled = kernel.Convert[float64](m.Vectors()), 1
		if m.Fields.Complex {
			e.pooled = 2
		}
		return e.indices(m.Dofs())
	case m == m.Whole() && m.Saved == nil: // its vectors are orthonormal, and its scale weighs the fields alike
		e.pooled = m.Size()
	default:
		e.readout, e.pooled = rootOfMetric(m), m.Size()
	}
	return e.indices(1)
}

// usualDraws spends a fixed number of queries, and fewer if each solves a large system.
func usualDraws(m *model.Model, factors int) int {
	const queries, dearQueries, largeSystem, fewest, most = 1 << 18, 1 << 15, 64, 128, 1 << 15
	budget := queries
	if m.ForwardMap.Form() == spec.Equations && m.Size() > largeSystem {
		budget = dearQueries
	}
	return min(max(budget/(factors+2), fewest), most)
}

// rootOfMetric returns R, such that a change c of the coefficients changes a view's values by the length of c R.
func rootOfMetric(m *model.Model) model.Batch {
	metric := kernel.New[float64](m.Size(), m.Size())
	m.EachDirections(func(_ int, changes model.Batch) {
		floats.Add(metric.Data, kernel.ProductT(changes, changes).Data)
	})
	return kernel.Root(metric).Transposed()
}
