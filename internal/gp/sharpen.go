package gp

import "math"

// sharpened returns forms like f that are tuned anew on more cases. The first tuning sees so few that it fits the
// lengths to the coarse variation, and takes the fine detail for noise.
func (f form) sharpened(data Data) (forms []form) {
	const equations, evaluations = 400, 15
	t := tabulate(data, max(equations/equationsOfACase(data), fewestTuningCases), equations)
	exact := defaultHyper(t.d)
	exact.Values[logNugget] = math.Log(1e4 * leastNugget)
	exact.Values[logSlopeNugget] = exact.Values[logNugget]
	if f.Amplitude != nil {
		var ok bool
		if _, t, ok = t.factored(); !ok {
			return nil
		}
	}
	for _, exact.Order = range []order{defaultOrder, highestOrder} {
		exact, _ = improve(exact, t, evaluations)
		forms = append(forms, form{Shape: exact, Amplitude: f.Amplitude})
	}
	return forms
}
