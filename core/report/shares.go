package report

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sensitivity"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// sobolIndices takes fewer draws than a query for them does, so that a page is quick.
func sobolIndices(m *model.Model) sensitivity.Indices {
	const fewestDraws, mostDraws, manyFactors, answers = 128, 8192, 32, 1 << 17
	draws := min(answers/len(m.Varying), mostDraws)
	if len(sensitivity.Factors(m)) > manyFactors {
		draws = fewestDraws
	}
	return sensitivity.Estimate(m, sensitivity.Options{Draws: draws})
}

// asShare keeps an estimate between 0 and 1. NaN becomes 0.
func asShare(index float64) float64 {
	if !(index > 0) {
		return 0
	}
	return min(index, 1)
}

// varianceShares returns, for each input, the total index of its factor.
func varianceShares(m *model.Model, indices sensitivity.Indices) []float64 {
	shares := make([]float64, len(m.Varying))
	for at, factor := range indices.Factors {
		for _, input := range factor.Inputs {
			shares[input] = asShare(indices.Total.Data[at])
		}
	}
	return shares
}

func shareSection(m *model.Model, indices sensitivity.Indices) section {
	const mostOutputs = 5
	whole, more := shareChart(indices)
	figures := []figure{whole.figure("Sobol's indices of " + nounsOf(m).whole + ", from the model's answers")}
	for _, name := range m.OutputNames()[:min(len(m.Outputs), mostOutputs)] {
		if view, err := m.Output(name); err == nil {
			own, _ := shareChart(sobolIndices(view))
			figures = append(figures, own.figure("Those of "+name))
		}
	}
	return section{
		ID: "shares", Title: "What moves the " + nounsOf(m).one, Figures: figures,
		Text: "Each parameter's share of the " + nounsOf(m).owner + " variance. " +
			"The upper bar, in blue, is the total: " +
			"what several cause together counts for each, so the sum may pass 100%. The lower bar, in orange, is " +
			"what the parameter causes alone. A black line spans two standard errors of the sampling each way." + more,
	}
}

// shareChart returns the bars of the largest factors, and a sentence if it leaves some out.
func shareChart(indices sensitivity.Indices) (c chart, more string) {
	var varying []int
	for at, factor := range indices.Factors {
		if factor.Inputs != nil {
			varying = append(varying, at)
		}
	}
	varying, more = foremost(varying, func(at int) float64 { return asShare(indices.Total.Data[at]) }, "shares")
	var names []string
	c = newChart("share of the variance, %", "", false, false)
	for _, at := range slices.Backward(varying) {
		const apart = 0.19
		c.bar(float64(len(names))+apart, indices.Total.Data[at], indices.TotalError.Data[at], colours[0])
		c.bar(float64(len(names))-apart, indices.First.Data[at], indices.FirstError.Data[at], colours[1])
		names = append(names, shortened(indices.Factors[at].Name))
	}
	c.NominalY(names...)
	c.Y.Padding = 5
	return c, more
}

func (c chart) bar(y, index, standardError float64, colour color.Color) {
	const half = 0.17 // of its thickness
	if !kernel.Finite([]float64{index, standardError}) {
		return
	}
	x := 100 * asShare(index)
	outline := plotter.XYs{{Y: y - half}, {X: x, Y: y - half}, {X: x, Y: y + half}, {Y: y + half}}
	c.Add(&plotter.Polygon{XYs: []plotter.XYs{outline}, Color: colour})
	low, high := asShare(index-2*standardError), asShare(index+2*standardError)
	c.line(plotter.XYs{{X: 100 * low, Y: y}, {X: 100 * high, Y: y}}, color.Black, "")
}
