package report

import (
	"fmt"
	"math"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/table"
)

const unmeasured = "not measured"

// nouns name what a model answers: a solution, or for a model with outputs alone, those.
type nouns struct{ one, many, owner, some, whole string }

func nounsOf(m *model.Model) nouns {
	if m.Summary.OutputsAlone {
		return nouns{one: "outputs", many: "outputs", owner: "outputs'", some: "the outputs", whole: "all the outputs"}
	}
	return nouns{one: "solution", many: "solutions", owner: "solution's", some: "a solution", whole: "a whole solution"}
}

func typicalMiss(squaredError model.Number) string {
	if squaredError*0 != 0 {
		return unmeasured
	}
	return percent(math.Sqrt(float64(squaredError)))
}

// outputRows returns the cells of the table of outputs.
func outputRows(m *model.Model) (rows [][]string) {
	for _, o := range m.OutputHeaders() {
		squaredError, coverage := unmeasured, unmeasured
		if value := m.Summary.OutputError[o.Name]; value*0 == 0 {
			squaredError = fmt.Sprintf("%.1e", value)
		}
		if value := m.Summary.OutputCoverage[o.Name]; value*0 == 0 {
			coverage = fmt.Sprintf("%.1f%%", 100*value)
		}
		rows = append(rows, []string{o.Title(), typicalMiss(m.Summary.OutputError[o.Name]), squaredError, coverage})
	}
	return rows
}

// outputsFinding gives each output's typical miss.
func outputsFinding(m *model.Model) string {
	var misses []string
	for _, name := range m.OutputNames() {
		misses = append(misses, name+" "+typicalMiss(m.Summary.OutputError[name]))
	}
	return fmt.Sprintf("Outputs: the typical miss, as a share of each one's variation, is: %s.", table.List(misses))
}
