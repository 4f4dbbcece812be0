package infer

import (
	"math"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// ByValue returns the noise of what a view answers, with an entry for each value. Noise that is given for each
// complex reading is that of its real and of its imaginary part, which are independent. Any other stays as it is.
func (n Noise) ByValue(view *model.Model) Noise {
	n = n.overTime(view)
	if !view.Fields.Complex {
		return n
	}
	given, readings := n.Values, view.Dofs()/2
	switch {
	case len(n.Groups) == readings:
		groups := n.Groups
		n.Groups = nil
		for _, group := range groups {
			n.Groups = append(n.Groups, group, group)
		}
	case !n.Covariance && len(given) == readings:
		n.Values = nil
		for _, std := range given {
			n.Values = append(n.Values, std, std)
		}
	case n.Covariance && len(given) == readings*readings:
		c := kernel.New[float64](2*readings, 2*readings)
		for at, entry := range given {
			i, j := at/readings, at%readings
			c.Row(2 * i)[2*j] = entry
			c.Row(2*i + 1)[2*j+1] = entry
		}
		n.Values = c.Data
	}
	return n
}

// wholeReadings returns y with both parts of a complex reading missing if either is. Many languages turn a real NaN
// into NaN + 0i, whose 0 is no reading.
func wholeReadings(view *model.Model, y model.Batch) model.Batch {
	if !view.Fields.Complex {
		return y
	}
	y = kernel.Convert[float64](y)
	for i, part := range y.Data {
		if math.IsNaN(part) {
			y.Data[i^1] = part
		}
	}
	return y
}
