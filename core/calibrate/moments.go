package calibrate

import "github.com/pddlvm/pddlvm/core/spec"

// moments holds the running mean and scatter of each unknown, by Welford's method.
type moments struct {
	count         float64
	mean, scatter []float64
}

func momentsOf(cases Cases) (m moments) {
	for i := range cases.Len() {
		m.add(cases.U.Row(i))
	}
	return m
}

func (m *moments) add(u []float64) {
	m.count++
	if m.mean == nil {
		m.mean, m.scatter = make([]float64, len(u)), make([]float64, len(u))
	}
	for i, v := range u {
		before := v - m.mean[i]
		m.mean[i] += before / m.count
		m.scatter[i] += before * (v - m.mean[i])
	}
}

// varying tells the unknowns that vary from fixed values, which differ by rounding error at most.
func (m *moments) varying(fields spec.Fields) []bool {
	dofs, largest := max(len(fields.Of), 1), fields.Largest(m.scatter[:min(len(fields.Of), len(m.scatter))])
	for i := dofs; i < len(m.scatter); i++ { // of later levels
		field := fields.Of[i%dofs]
		largest[field] = max(largest[field], m.scatter[i])
	}
	varies := make([]bool, len(m.scatter))
	for i, scatter := range m.scatter {
		varies[i] = scatter > 1e-14*largest[fields.Of[i%dofs]] && scatter > 1e-26*m.count*m.mean[i]*m.mean[i]
	}
	return varies
}

// fieldVariances returns each field's variance, summed over its unknowns.
func (m *moments) fieldVariances(fields spec.Fields) []float64 {
	variances := make([]float64, fields.Len())
	for i, varies := range m.varying(fields) {
		if varies {
			variances[fields.Of[i%len(fields.Of)]] += m.scatter[i] / (m.count - 1)
		}
	}
	fields.Rows.Sum(variances)
	return variances
}

// FieldVariances returns each field's variance over the cases, summed over its unknowns.
func (c Cases) FieldVariances(fields spec.Fields) []float64 {
	m := momentsOf(c)
	return m.fieldVariances(fields)
}
