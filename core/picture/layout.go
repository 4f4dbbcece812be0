// Package picture writes answers on their model's mesh, as files that ParaView opens.
//
// It is part of pddlvm's implementation, not of its interface.
package picture

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

// Layout says where on a mesh the values of one case belong.
type Layout struct {
	mesh       *model.Meshed
	times      []float64 // of the pictures, or nil
	quantities []quantity
}

// quantity is a field or an output. Its values begin at first, and there are width of them for each of its times.
type quantity struct {
	name         string
	support      vtu.Support
	first, width int
	times        []float64
	isComplex    bool
	components   []component
}

// component has the position of its value in each row of an array, or -1 for a row that is a blend, or has no value.
type component struct {
	positions []int
	blends    map[int]vtu.Sum
}

// Draws reports whether a view answers what a picture can hold: the whole solution, or outputs.
func Draws(view *model.Model) bool { return !view.HasSensors() || view.ViewsOutputs() }

// NewLayout takes the values of some views of one model, one view after another from the position first.
func NewLayout(views []*model.Model, first int) (*Layout, error) {
	if slices.ContainsFunc(views, func(view *model.Model) bool { return !Draws(view) }) {
		return nil, fault.Argument.Errorf("this answer is of some sensors, but a picture holds a whole solution or " +
			"outputs. Ask the model itself")
	}
	mesh, err := views[0].Meshed()
	if err != nil {
		return nil, err
	}
	l := &Layout{mesh: mesh}
	for _, view := range views {
		if view.ViewsOutputs() {
			l.addOutputs(view, first)
		} else {
			l.addFields(view, first)
		}
		first += view.Dofs()
	}
	return l, nil
}

func (l *Layout) addFields(view *model.Model, first int) {
	l.times = view.Times()
	for field, name := range view.Fields.Names {
		q := quantity{
			name: name, first: first, width: len(view.Fields.Of), times: view.Times(), isComplex: view.Fields.Complex,
		}
		if q.components = l.inCells(field, view.Fields.Parts()); q.components != nil {
			q.support = vtu.OnCells
		} else {
			q.components = l.atNodes(field, view.Fields.Parts())
		}
		l.quantities = append(l.quantities, q)
	}
}

// inCells returns the components of a field that is constant in each cell, or else nil.
func (l *Layout) inCells(field, parts int) (components []component) {
	for at, positions := range l.mesh.Fields[field] {
		if !slices.Contains(positions, -1) {
			return nil
		}
		unknowns := l.mesh.Scalars()[field][at].InCells()
		if unknowns == nil {
			return nil
		}
		components = append(components, component{positions: scaled(unknowns, parts, 0)})
	}
	return components
}

func (l *Layout) atNodes(field, parts int) (components []component) {
	for at, positions := range l.mesh.Fields[field] {
		c := component{positions: positions}
		if slices.Contains(positions, -1) {
			c.blends = l.mesh.Scalars()[field][at].BetweenNodes()
		}
		for node, sum := range c.blends {
			c.blends[node] = vtu.Sum{Unknowns: scaled(sum.Unknowns, parts, 0), Weights: sum.Weights}
		}
		components = append(components, c)
	}
	return components
}

// scaled returns factor times each number, plus offset.
func scaled(numbers []int, factor, offset int) []int {
	result := make([]int, len(numbers))
	for at, number := range numbers {
		result[at] = factor*number + offset
	}
	return result
}

// rowSet is a way to read an output as a field. It has count rows, of which the picture takes the chosen.
type rowSet struct {
	support vtu.Support
	count   int
	chosen  []int
}

// rowSets returns the nodes, the cells, and the points of any scalar that has more of them than the cells use.
func (l *Layout) rowSets(parts int) []rowSet {
	nodes, cells := l.mesh.Points.Rows, len(l.mesh.Cells)
	sets := []rowSet{{vtu.OnPoints, nodes, spec.Range(0, nodes)}, {vtu.OnCells, cells, spec.Range(0, cells)}}
	for field, components := range l.mesh.Fields {
		for at, positions := range components {
			members := l.mesh.Members[field][at]
			if len(members) <= nodes || slices.Contains(positions, -1) {
				continue
			}
			chosen := make([]int, nodes)
			for node, position := range positions {
				chosen[node], _ = slices.BinarySearch(members, position/parts)
			}
			sets = append(sets, rowSet{vtu.OnPoints, len(members), chosen})
		}
	}
	return sets
}

func (l *Layout) addOutputs(view *model.Model, first int) {
	whole := view.Whole()
	sets := l.rowSets(whole.Fields.Parts())
	for _, output := range view.ViewedOutputs() {
		q := readAsField(output.Size, sets, whole.Times())
		q.name, q.first = output.Name, first
		for slices.Contains(whole.Fields.Names, q.name) {
			q.name += "_output"
		}
		if l.times == nil {
			l.times = q.times
		}
		l.quantities = append(l.quantities, q)
		first += output.Size
	}
}

// readAsField tells by an output's size whether it has a number, a vector or a tensor in each row of some set, perhaps
// at every level. The fewest components win. What is no field belongs to the whole.
func readAsField(size int, sets []rowSet, levels []float64) quantity {
	for _, components := range []int{1, 2, 3, 4, 6, 9} {
		for _, set := range sets {
			q := quantity{support: set.support, width: components * set.count}
			if size == len(levels)*q.width {
				q.times = levels
			} else if size != q.width {
				continue
			}
			for offset := range components {
				q.components = append(q.components, component{positions: scaled(set.chosen, components, offset)})
			}
			return q
		}
	}
	return quantity{support: vtu.OnWhole, width: size, components: []component{{positions: spec.Range(0, size)}}}
}

// at returns the quantity's values in the picture with that number among some times. An output has the model's own
// levels, and is linear between them.
func (q quantity) at(values []float64, times []float64, number int) []float64 {
	level := func(i int) []float64 { return values[q.first+i*q.width:][:q.width] }
	switch {
	case q.times == nil:
		return level(0)
	case slices.Equal(q.times, times):
		return level(number)
	}
	after, _ := slices.BinarySearch(q.times, times[number])
	after = min(max(after, 1), len(q.times)-1)
	share := (times[number] - q.times[after-1]) / (q.times[after] - q.times[after-1])
	blend := floats.ScaleTo(make([]float64, q.width), 1-share, level(after-1))
	return floats.AddScaledTo(blend, blend, share, level(after))
}

// array returns a column for each component.
func (q quantity) array(values []float64) model.Batch {
	width := len(q.components)
	if width == 2 { // ParaView takes only three for a vector
		width = 3
	}
	array := kernel.New[float64](len(q.components[0].positions), width)
	for j, c := range q.components {
		for row, position := range c.positions {
			array.Row(row)[j] = math.NaN()
			if position >= 0 {
				array.Row(row)[j] = values[position]
			}
		}
		for row, sum := range c.blends {
			array.Row(row)[j] = sum.Of(values)
		}
	}
	return array
}
