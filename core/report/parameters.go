package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/plotter"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// groupsOf returns the inputs that move together: those of each block with a joint prior, and each other by itself.
func groupsOf(m *model.Model) (groups [][]int) {
	for _, span := range m.Space.Part(spec.All).Spans {
		var inputs []int
		for input, entry := range m.Varying {
			if entry >= span.Entry && entry < span.Entry+span.Entries() {
				inputs = append(inputs, input)
			}
		}
		if span.Joint != nil {
			groups = append(groups, inputs)
		} else {
			groups = slices.AppendSeq(groups, slices.Chunk(inputs, 1))
		}
	}
	return groups
}

// groupName returns that of an input's parameter, or of its block if that has a joint prior.
func groupName(m *model.Model, input int) string {
	entry := m.Varying[input]
	for _, span := range m.Space.Part(spec.All).Spans {
		if span.Joint != nil && entry >= span.Entry && entry < span.Entry+span.Entries() {
			return span.Name
		}
	}
	return m.Space.Entries[entry].Name
}

// varianceShares returns, for each input, Sobol's total index of its group, by Jansen's estimator on the model's own
// answers. The basis is orthonormal, so the coefficients stand for the scaled solution.
func varianceShares(m *model.Model) []float64 {
	const fewestDraws, mostDraws, manyGroups, answers = 128, 8192, 32, 1 << 17
	inputs, groups := len(m.Varying), groupsOf(m)
	count := min(answers/inputs, mostDraws)
	if len(groups) > manyGroups {
		count = fewestDraws
	}
	draws := func(seed int64) model.Floats {
		x := kernel.New[float32](count, inputs)
		for i := range count {
			m.Encode(x.Row(i), m.Space.Draw(spec.StreamSamples.Rand(seed, i)))
		}
		return x
	}
	a, b := draws(0), draws(1)
	base := model.Coefficients(m.ForwardMap, a)
	distance := func(x model.Floats) (sum float64) {
		moved := model.Coefficients(m.ForwardMap, x)
		for i := range count {
			for j, c := range moved.Row(i) {
				difference := float64(c - base.Row(i)[j])
				sum += difference * difference
			}
		}
		return sum
	}
	total, shares := distance(b), make([]float64, inputs)
	for at := 0; total > 0 && at < len(groups); at++ {
		mixed := kernel.Convert[float32](a)
		for _, input := range groups[at] {
			for i := range count {
				mixed.Row(i)[input] = b.Row(i)[input]
			}
		}
		share := min(distance(mixed)/total, 1)
		for _, input := range groups[at] {
			shares[input] = share
		}
	}
	return shares
}

func shareSection(m *model.Model, shares []float64) section {
	var inputs []int
	for _, group := range groupsOf(m) {
		inputs = append(inputs, group[0])
	}
	inputs, more := foremost(inputs, func(input int) float64 { return shares[input] }, "shares")
	var names []string
	c := newChart("share of the variance, %", "", false, false)
	for _, input := range slices.Backward(inputs) {
		at, width := float64(len(names)), 100*shares[input]
		names = append(names, shortened(groupName(m, input)))
		if kernel.Finite([]float64{width}) {
			bar := plotter.XYs{{Y: at - 0.35}, {X: width, Y: at - 0.35}, {X: width, Y: at + 0.35}, {Y: at + 0.35}}
			c.Add(&plotter.Polygon{XYs: []plotter.XYs{bar}, Color: colours[0]})
		}
	}
	c.NominalY(names...)
	c.Y.Padding = 5
	return section{
		ID: "shares", Title: "What moves the " + nounsOf(m).one,
		Figures: []figure{c.figure("Sobol's total indices, from the model's answers")},
		Text: "Each parameter's share of the " + nounsOf(m).owner + " variance. " +
			"What several cause together counts for each, so the sum may pass 100%." + more,
	}
}

// mostRows bounds the rows of one block in the table of parameters. A longer block is summed up in one.
const mostRows = 16

// parameterRows returns the cells of the table of parameters.
func parameterRows(m *model.Model, s model.Summary, shares []float64) (rows [][]string) {
	for _, span := range m.Space.Part(spec.All).Spans {
		var own []float64 // the share of each entry, or NaN for a constant
		for entry := span.Entry; entry < span.Entry+span.Entries(); entry++ {
			own = append(own, math.NaN())
			if input, varies := slices.BinarySearch(m.Varying, entry); varies {
				own[len(own)-1] = shares[input]
			}
		}
		entries := m.Space.Declared().Entries[span.Value : span.Value+span.Len()]
		if span.IsField() || len(entries) > mostRows {
			rows = append(rows, blockRow(span.Block, entries, s, own))
			continue
		}
		for i, e := range entries {
			row := []string{e.Name, priorText(span.Block, e), "constant", "", ""}
			if !e.Constant() {
				row[2], row[3] = roleOf(span.Block), missText(s, e.Name)
				row[4] = shareText(span.Block, own[min(i, len(own)-1)])
			}
			rows = append(rows, row)
		}
	}
	return rows
}

// priorText returns the words for the prior of one of a block's values.
func priorText(b spec.Block, e spec.Entry) string {
	if e.Prior != spec.Quantiles {
		b = spec.Block{Prior: e.Prior, A: []float64{e.A}, B: []float64{e.B}, Periodic: e.Periodic, Joint: b.Joint}
	}
	return model.PriorText(b)
}

func roleOf(b spec.Block) string {
	if b.Known {
		return "known"
	}
	return "inferred"
}

func missText(s model.Summary, title string) string {
	if inverse := float64(s.InverseError[title]); inverse > 0 {
		return percent(math.Sqrt(inverse))
	}
	return ""
}

func shareText(b spec.Block, share float64) string {
	if b.Joint != nil && !b.IsField() {
		return fmt.Sprintf("%.1f%% as a block", 100*share)
	}
	return fmt.Sprintf("%.1f%%", 100*share)
}

// blockRow takes the priors of the block's values, and the shares of its entries.
func blockRow(b spec.Block, entries []spec.Entry, s model.Summary, shares []float64) []string {
	row := []string{fmt.Sprintf("%s[%d]", b.Name, b.Len()), model.PriorText(b), roleOf(b), missText(s, b.Name), ""}
	if !b.IsField() && !b.Known {
		byError := func(a, b spec.Entry) int { return cmp.Compare(s.InverseError[a.Name], s.InverseError[b.Name]) }
		ranked := slices.SortedFunc(slices.Values(entries), byError)
		if median, worst := ranked[len(ranked)/2].Name, ranked[len(ranked)-1].Name; missText(s, median) != "" {
			row[3] = fmt.Sprintf("median %s, at most %s", missText(s, median), missText(s, worst))
		}
	}
	row[4] = shareText(b, shares[0])
	if b.Joint == nil {
		row[4] = fmt.Sprintf("%.1f%% in all", 100*floats.Sum(slices.DeleteFunc(shares, math.IsNaN)))
	}
	return row
}
