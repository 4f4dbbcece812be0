package model

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Observer is the paper's network phi, q(c | y), for one fixed set of sensors. It corrects the
// posterior of a linearised problem: with t = (y - Centre) Input' and standard normal e,
//
//	c = Mean + t Linear + (shift + std e) Modes, where Network(t) gives shift and std.
type Observer struct {
	Names         []string // of the readings, in tables
	Centre, Mean  []float64
	Input         Batch
	Linear, Modes Batch
	Network       Network
}

// Observed names the readings of the observation network, if there is one.
func (p *Parts) Observed() []string {
	if p.Observer == nil {
		return []string{}
	}
	return p.Observer.Names
}

// Features returns t.
func (o *Observer) Features(y []float64) Batch {
	return kernel.ProductT(kernel.Vector(floats.SubTo(make([]float64, len(y)), y, o.Centre)), o.Input)
}

// Posterior returns the mean of the coefficients, and modes whose outer products sum to their covariance.
func (o *Observer) Posterior(y []float64) (mean []float64, modes Batch) {
	t, size := o.Features(y), len(o.Mean)
	outputs, _ := o.Network.Apply(kernel.Convert[float32](t), new(Workspace))
	mean, modes = kernel.Product(t, o.Linear).Data, kernel.Convert[float64](o.Modes)
	floats.Add(mean, o.Mean)
	for j := range size {
		floats.AddScaled(mean, float64(outputs.Data[j]), modes.Row(j))
		floats.Scale(o.Network.Std(outputs.Data[size+j]), modes.Row(j))
	}
	return mean, modes
}

// DrawInverse sets the inferred inputs of each row of x to a draw from the inverse map, given
// that row's coefficients and known inputs.
func (m *Model) DrawInverse(x, c Floats, rng *rand.Rand) {
	s := new(scratch)
	rows := m.invert(c, x, s)
	for i := range x.Rows {
		z := m.posterior(rows.Row(i), s)
		z.widen(0)
		for at, value := range z.draw(rng) {
			x.Row(i)[m.InferredInputs[at]] = float32(m.Confine(m.InferredInputs[at], value, 0))
		}
	}
}

type observerHeader struct {
	Names   []string      `json:"names"`
	Network networkHeader `json:"network"`
}

func (o *Observer) put(a *archive.Archive) {
	if o == nil {
		return
	}
	a.PutJSON("phi", observerHeader{o.Names, putNetwork(a, "phi", o.Network)})
	archive.Put(a, "phi.centre", kernel.Vector(o.Centre))
	archive.Put(a, "phi.mean", kernel.Vector(o.Mean))
	archive.Put(a, "phi.input", o.Input)
	archive.Put(a, "phi.linear", o.Linear)
	archive.Put(a, "phi.modes", o.Modes)
}

func getObserver(a *archive.Archive, size int) *Observer {
	if !a.Has("phi") {
		return nil
	}
	var h observerHeader
	a.GetJSON("phi", &h)
	a.Require(len(h.Names) > 0, "its observation network has no sensors")
	return &Observer{
		Names: h.Names, Network: getNetwork(a, "phi", h.Network, size, 2*size),
		Centre: archive.Get[float64](a, "phi.centre", 1, len(h.Names)).Data,
		Mean:   archive.Get[float64](a, "phi.mean", 1, size).Data,
		Input:  archive.Get[float64](a, "phi.input", size, len(h.Names)),
		Linear: archive.Get[float64](a, "phi.linear", size, size),
		Modes:  archive.Get[float64](a, "phi.modes", size, size),
	}
}
