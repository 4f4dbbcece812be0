package model

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Output is a named function of the solution. It need not be linear, so it has a map and a basis of its own.
type Output struct {
	Name  string
	Map   *Kernel
	Basis Basis
	// Factor and Misses are its error model's. Its basis is long enough that nothing lies outside.
	Factor Floats
	Misses Misses
}

// OutputHeader is what a description and a file say of an output.
type OutputHeader struct {
	Name string `json:"name"`
	Size int    `json:"size"`
}

// OutputHeaders returns those of the outputs. It is never nil.
func (p *Parts) OutputHeaders() []OutputHeader {
	headers := []OutputHeader{}
	for _, o := range p.Outputs {
		headers = append(headers, OutputHeader{o.Name, len(o.Basis.Origin)})
	}
	return headers
}

// Columns returns the names of the output's values in a table.
func (h OutputHeader) Columns() []string {
	if h.Size == 1 {
		return []string{h.Name}
	}
	return spec.Numbered(h.Name, h.Size)
}

// OutputNames returns those of the outputs.
func (p *Parts) OutputNames() (names []string) {
	for _, o := range p.Outputs {
		names = append(names, o.Name)
	}
	return names
}

// fieldColumns names the solution of a model with outputs alone, in which each field is an output.
func (p *Parts) fieldColumns() (columns []string) {
	sizes := make([]int, p.Fields.Len())
	for _, field := range p.Fields.Of {
		sizes[field]++
	}
	for field, name := range p.Fields.Names {
		columns = append(columns, OutputHeader{name, sizes[field]}.Columns()...)
	}
	return columns
}

// ViewsOutputs reports whether the model is a view of outputs, whose coefficients are not the solution's.
func (m *Model) ViewsOutputs() bool { return m.ForwardMap != m.whole.ForwardMap }

// ViewedOutputs returns those of such a view.
func (m *Model) ViewedOutputs() []OutputHeader { return m.outputs }

// Output returns the view of some outputs, one after another. It needs no other rank.
func (m *Model) Output(names ...string) (*Model, error) {
	if m.whole != m {
		return nil, m.RequireWhole("asked for an output")
	}
	headers := m.OutputHeaders()
	var chosen []Output
	var viewed []OutputHeader
	var readings []string
	for _, name := range names {
		at := slices.IndexFunc(m.Outputs, func(o Output) bool { return o.Name == name })
		if at < 0 {
			return nil, m.noOutput(name)
		}
		chosen, viewed = append(chosen, m.Outputs[at]), append(viewed, headers[at])
		readings = append(readings, headers[at].Columns()...)
	}
	parts := m.Parts
	parts.Fields, _ = spec.DeclareFields(len(readings), nil, ranks.Rows{})
	parts.Geometry, parts.FieldVariance = Geometry{}, nil
	parts.ForwardMap, parts.Decoder, parts.ErrorModel = stack(chosen)
	view := New(parts)
	view.whole, view.readings, view.outputs = m, readings, viewed
	return view, nil
}

func (m *Model) noOutput(name string) error {
	if len(m.Outputs) == 0 {
		return fault.Argument.Errorf("the model has no outputs, and so none named %.70q. "+
			"Declare it in the problem, and train to the end", name)
	}
	return fault.Argument.Errorf("the model has no output %.70q. Choose from %s",
		name, strings.Join(m.OutputNames(), ", "))
}

// stack returns the parts that answer some outputs. Only the misses tell how their errors go together.
func stack(outputs []Output) (ForwardMap, Decoder, ErrorModel) {
	maps, basis := new(stacked), new(Basis)
	var vectors, factors []Floats
	for _, o := range outputs {
		maps.each = append(maps.each, o.Map)
		maps.size += o.Map.Size
		basis.Origin = append(basis.Origin, o.Basis.Origin...)
		basis.Scale = append(basis.Scale, o.Basis.Scale...)
		vectors = append(vectors, o.Basis.V)
		factors = append(factors, o.Factor)
	}
	basis.V = blockDiagonal(vectors)
	errors := &Modal{Factor: blockDiagonal(factors), Variance: make([]float32, len(basis.Origin))}
	errors.Samples = sideBySide(outputs, maps.size)
	if len(outputs) == 1 {
		return outputs[0].Map, basis, errors
	}
	return maps, basis, errors
}

// sideBySide joins the outputs' misses, which have so many coefficients in all. Where they are not of the same
// cases, they count as independent.
func sideBySide(outputs []Output, size int) Misses {
	fewest := slices.MinFunc(outputs, func(a, b Output) int { return a.Misses.Len() - b.Misses.Len() }).Misses
	joined := Misses{X: fewest.X, Inside: kernel.Reserve[float32](fewest.Len(), size)}
	for i := range fewest.Len() {
		var row []float32
		for _, o := range outputs {
			row = append(row, o.Misses.Inside.Row(i)...)
		}
		joined.Inside.Append(row)
	}
	return joined
}

func blockDiagonal(blocks []Floats) Floats {
	var rows, columns int
	for _, block := range blocks {
		rows += block.Rows
		columns += block.Cols
	}
	whole, first := kernel.Reserve[float32](rows, columns), 0
	for _, block := range blocks {
		for i := range block.Rows {
			whole.Append(make([]float32, columns))
			copy(whole.Row(whole.Rows - 1)[first:], block.Row(i))
		}
		first += block.Cols
	}
	return whole
}

// stacked is the forward map of several outputs. It has a size for each coefficient: that of its output.
type stacked struct {
	ForwardMap // nil: a view is never calibrated
	each       []*Kernel
	size       int
}

func (s *stacked) Apply(x Floats, sizes Batch, w *Workspace) Floats {
	c, first := resized(&w.activations[1], x.Rows, s.size), 0
	for _, k := range s.each {
		var own Batch
		if sizes.Data != nil {
			own = sizes.Columns(first, first+k.Size)
		}
		part := k.Apply(x, own, w)
		for i := range x.Rows {
			copy(c.Row(i)[first:], part.Row(i))
			for j := 1; j < own.Cols; j++ {
				own.Row(i)[j] = own.Row(i)[0]
			}
		}
		first += k.Size
	}
	return c
}

func (s *stacked) Sizes() int { return s.size }

func (s *stacked) Form() string { return spec.Kernel }

func (s *stacked) Linearize(x []float32) (c []float32, slopes Floats) {
	slopes = kernel.New[float32](len(x), s.size)
	for _, k := range s.each {
		values, part := k.Linearize(x)
		for input := range part.Rows {
			copy(slopes.Row(input)[len(c):], part.Row(input))
		}
		c = append(c, values...)
	}
	return c, slopes
}

func (s *stacked) put(a *archive.Archive, _ *header) {
	for i, k := range s.each {
		k.putAs(a, outputKey(i)+".kernel")
	}
}

func getStacked(f *file) ForwardMap {
	s := new(stacked)
	for i, size := range f.View.Stacked {
		f.Require(size > 0, "an output has no basis")
		s.each = append(s.each, getKernelAs(f, outputKey(i)+".kernel", size))
		s.size += size
	}
	f.Require(s.size == f.size, "its sizes disagree")
	return s
}

func outputKey(index int) string { return fmt.Sprint("output.", index) }

func (o Output) put(a *archive.Archive, key string) {
	o.Map.putAs(a, key+".kernel")
	archive.Put(a, key+".origin", kernel.Vector(o.Basis.Origin))
	archive.Put(a, key+".scale", kernel.Vector(o.Basis.Scale))
	archive.Put(a, key+".basis", o.Basis.V)
	archive.Put(a, key+".factor", o.Factor)
	o.Misses.put(a, key+".misses")
}

func getOutputs(f *file) (outputs []Output) {
	for i, h := range f.Outputs {
		key := outputKey(i)
		f.Require(spec.ValidName(h.Name) && h.Size > 0, "an output has no name or no values")
		o := Output{Name: h.Name, Basis: Basis{
			Origin: archive.Get[float64](f.Archive, key+".origin", 1, h.Size).Data,
			Scale:  archive.Get[float64](f.Archive, key+".scale", 1, h.Size).Data,
			V:      archive.Get[float32](f.Archive, key+".basis", archive.Any, h.Size),
		}}
		size := o.Basis.Size()
		f.Require(size > 0, "an output has no basis")
		o.Map = getKernelAs(f, key+".kernel", size)
		o.Factor = archive.Get[float32](f.Archive, key+".factor", size, size)
		o.Misses = getMisses(f, key+".misses", size)
		outputs = append(outputs, o)
	}
	return outputs
}
