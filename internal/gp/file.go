package gp

import (
	"fmt"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// header is what a file says of a process beside its arrays.
type header struct {
	Cases     int          `json:"cases"`
	Sloped    int          `json:"cases_with_slopes"`
	Sizing    int          `json:"sizing_cases"`
	Amplitude *termHeader  `json:"amplitude,omitempty"`
	Terms     []termHeader `json:"terms"`
}

type termHeader struct {
	Order   order `json:"order"`
	From    int   `json:"first_column"`
	Columns int   `json:"columns"`
}

const (
	warpFields = 4
	mostTerms  = 64 // far more than Tune makes
)

// Put stores the process, under keys that begin with name.
func (p *Process) Put(a *archive.Archive, name string) {
	h := header{Cases: p.terms[0].cases, Sloped: p.terms[0].sloped, Sizing: p.sizer.root.Rows}
	if p.logAmplitude != nil {
		h.Amplitude = new(p.logAmplitude.put(a, name+".amplitude"))
	}
	for i, t := range p.terms {
		h.Terms = append(h.Terms, t.put(a, fmt.Sprintf("%s.%d", name, i)))
	}
	a.PutJSON(name, h)
	archive.Put(a, name+".zero", kernel.Vector(p.zero))
	archive.Put(a, name+".root", p.sizer.root)
	archive.Put(a, name+".levels", kernel.Vector(p.sizer.levels))
	limits := []float64{p.limits[0], p.limits[1], p.sizer.nugget, p.sizer.leastSize}
	archive.Put(a, name+".limits", kernel.Vector(limits))
}

func (t *term) put(a *archive.Archive, name string) termHeader {
	warps := kernel.Reserve[float64](t.d, warpFields)
	for _, w := range t.warps {
		warps.Append([]float64{w.rate, w.power, w.low, w.high})
	}
	archive.Put(a, name+".warps", warps)
	archive.Put(a, name+".axes", t.axes)
	archive.Put(a, name+".points", t.points)
	archive.Put(a, name+".weights", t.weights)
	return termHeader{t.order, t.from, t.weights.Cols}
}

// Get is the inverse of Put, for d inputs and k columns. If it fails it returns nil, and the archive has the error.
func Get(a *archive.Archive, name string, d, k int) *Process {
	var h header
	a.GetJSON(name, &h)
	counted := 0 < h.Sizing && h.Sizing <= h.Cases && h.Cases <= MostEquations && 0 <= h.Sloped && h.Sloped <= h.Cases
	a.Require(counted && d > 0 && 0 < len(h.Terms) && len(h.Terms) <= mostTerms, "the counts of %q are wrong", name)
	if a.Err() != nil {
		return nil
	}
	l := layout{h.Cases, h.Sloped, d}
	p := &Process{zero: archive.Get[float64](a, name+".zero", 1, k).Data}
	if h.Amplitude != nil {
		a.Require(h.Amplitude.Columns == 1, "the amplitude of %q is not one column", name)
		p.logAmplitude = new(getTerm(a, name+".amplitude", *h.Amplitude, l, 1))
	}
	for i, t := range h.Terms {
		p.terms = append(p.terms, getTerm(a, fmt.Sprintf("%s.%d", name, i), t, l, k))
	}
	p.sizer.root = archive.Get[float64](a, name+".root", h.Sizing, h.Sizing)
	p.sizer.levels = archive.Get[float64](a, name+".levels", 1, h.Cases).Data
	limits := archive.Get[float64](a, name+".limits", 1, 4).Data
	if a.Err() != nil {
		return nil
	}
	p.limits = [2]float64(limits)
	p.sizer.nugget = limits[2]
	p.sizer.leastSize = limits[3]
	positive := p.sizer.nugget > 0 && p.sizer.leastSize > 0
	for _, level := range p.sizer.levels {
		positive = positive && level >= 0
	}
	if a.Require(positive, "the error sizes of %q are not positive", name); !positive {
		return nil
	}
	return p
}

func getTerm(a *archive.Archive, name string, h termHeader, l layout, k int) term {
	ok := 0 <= h.Order && h.Order <= highestOrder && 0 <= h.From && 0 <= h.Columns && h.Columns <= k-h.From
	if a.Require(ok, "the order or the columns of %q are wrong", name); !ok {
		return term{}
	}
	t := term{
		layout:  l,
		order:   h.Order,
		from:    h.From,
		axes:    archive.Get[float64](a, name+".axes", l.d, l.d),
		points:  archive.Get[float64](a, name+".points", l.d, l.cases),
		weights: archive.Get[float64](a, name+".weights", l.equations()+1+l.d, h.Columns),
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
