package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
)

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
