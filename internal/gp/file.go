package gp

import (
	"fmt"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// header is what a file says of a process beside its arrays.
type header struct {
	Cases   int            `json:"cases"`
	Sloped  int            `json:"cases_with_slopes"`
	Sizing  int            `json:"sizing_cases"`
	Members []memberHeader `json:"members"`
}

type memberHeader struct {
	Shape     order  `json:"shape_order"`
	Amplitude *order `json:"amplitude_order,omitempty"`
}

const (
	warpFields  = 4
	mostMembers = 64 // far more than Tune makes
)

// Put stores the process, under keys that begin with name.
func (p *Process) Put(a *archive.Archive, name string) {
	l := p.members[0].shape.layout
	h := header{Cases: l.cases, Sloped: l.sloped, Sizing: p.sizer.root.Rows}
	for i, m := range p.members {
		h.Members = append(h.Members, m.put(a, fmt.Sprintf("%s.%d", name, i)))
	}
	a.PutJSON(name, h)
	archive.Put(a, name+".offset", kernel.Vector(p.offset))
	archive.Put(a, name+".root", p.sizer.root)
	archive.Put(a, name+".levels", kernel.Vector(p.sizer.levels))
	archive.Put(a, name+".floors", kernel.Vector([]float64{p.sizer.nugget, p.sizer.leastSize}))
}

func (m *member) put(a *archive.Archive, name string) memberHeader {
	h := memberHeader{Shape: m.shape.order}
	m.shape.put(a, name+".shape")
	if m.logAmplitude != nil {
		h.Amplitude = &m.logAmplitude.order
		m.logAmplitude.put(a, name+".amplitude")
		archive.Put(a, name+".limits", kernel.Vector(m.limits[:]))
	}
	return h
}

func (t *term) put(a *archive.Archive, name string) {
	warps := kernel.Reserve[float64](t.d, warpFields)
	for _, w := range t.warps {
		warps.Append([]float64{w.rate, w.power, w.low, w.high})
	}
	archive.Put(a, name+".warps", warps)
	archive.Put(a, name+".axes", t.axes)
	archive.Put(a, name+".points", t.points)
	archive.Put(a, name+".weights", t.weights)
}

// Get is the inverse of Put, for d inputs and k columns. If it fails it returns nil, and the archive has the error.
func Get(a *archive.Archive, name string, d, k int) *Process {
	var h header
	a.GetJSON(name, &h)
	counted := 0 < h.Sizing && h.Sizing <= h.Cases && h.Cases <= MostEquations && 0 <= h.Sloped && h.Sloped <= h.Cases
	counted = counted && d > 0 && 0 < len(h.Members) && len(h.Members) <= mostMembers
	a.Require(counted, "the counts of %q are wrong", name)
	if a.Err() != nil {
		return nil
	}
	p := &Process{offset: archive.Get[float64](a, name+".offset", 1, k).Data}
	for i, m := range h.Members {
		p.members = append(p.members, getMember(a, fmt.Sprintf("%s.%d", name, i), m, layout{h.Cases, h.Sloped, d}, k))
	}
	p.sizer = getSizer(a, name, h)
	if a.Err() != nil {
		return nil
	}
	return p
}

func getSizer(a *archive.Archive, name string, h header) sizer {
	s := sizer{
		root:   archive.Get[float64](a, name+".root", h.Sizing, h.Sizing),
		levels: archive.Get[float64](a, name+".levels", 1, h.Cases).Data,
	}
	floors := archive.Get[float64](a, name+".floors", 1, 2).Data
	if a.Err() != nil {
		return s
	}
	s.nugget = floors[0]
	s.leastSize = floors[1]
	a.Require(slices.Min(floors) > 0 && slices.Min(s.levels) >= 0, "the error sizes of %q are not positive", name)
	return s
}

func getMember(a *archive.Archive, name string, h memberHeader, l layout, k int) member {
	m := member{shape: getTerm(a, name+".shape", h.Shape, l, k)}
	if h.Amplitude != nil {
		m.logAmplitude = new(getTerm(a, name+".amplitude", *h.Amplitude, l, 1))
		copy(m.limits[:], archive.Get[float64](a, name+".limits", 1, len(m.limits)).Data)
		a.Require(m.limits[0] <= m.limits[1] && m.limits[1] < math.Log(math.MaxFloat64),
			"the limits of %q are wrong", name)
	}
	return m
}

func getTerm(a *archive.Archive, name string, o order, l layout, k int) term {
	a.Require(0 <= o && o <= highestOrder, "the order of %q is wrong", name)
	t := term{
		layout:  l,
		order:   o,
		axes:    archive.Get[float64](a, name+".axes", l.d, l.d),
		points:  archive.Get[float64](a, name+".points", l.d, l.cases),
		weights: archive.Get[float64](a, name+".weights", l.equations()+1+l.d, k),
	}
	warps := archive.Get[float64](a, name+".warps", l.d, warpFields)
	for i := range warps.Rows {
		row := warps.Row(i)
		w := warp{rate: row[0], power: row[1], low: row[2], high: row[3]}
		a.Require(w.low <= w.high && min(w.rate*w.low, w.rate*w.high) > -1, "a warp of %q is not defined", name)
		t.warps = append(t.warps, w)
	}
	return t
}
