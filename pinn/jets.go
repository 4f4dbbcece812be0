package pinn

import (
	"math"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/graph"
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// gomlx has no forward mode, so derivatives are carried through the layers by the chain rule:
// for h = f(z), h_a = f' z_a and h_ab = f' z_ab + f'' z_a z_b.

// factors returns the places of the two first derivatives that a second one is made of.
func (p *Problem) factors(second jet) (a, b int) {
	var first jet
	axis := slices.IndexFunc(second[:], func(order int) bool { return order > 0 })
	first[axis]++
	second[axis]--
	return slices.Index(p.jets, first), slices.Index(p.jets, second)
}

// Activation returns f(z) with its first two derivatives.
type Activation func(z *graph.Node) (f, slope, curvature *graph.Node)

// Carry takes the jets of an input through a layer. With no activation it is linear.
func (p *Problem) Carry(in []*graph.Node, weights, bias *graph.Node, activation Activation) []*graph.Node {
	z := make([]node, len(in))
	for j := range z {
		z[j] = device.MatMul(in[j], weights)
	}
	if z[0] = graph.Add(z[0], bias); activation == nil {
		return z
	}
	f, slope, curvature := activation(z[0])
	out := []node{f}
	for j := 1; j < len(z); j++ {
		if out = append(out, graph.Mul(slope, z[j])); p.jets[j].order() == 2 {
			a, b := p.factors(p.jets[j])
			out[j] = graph.Add(out[j], graph.Mul(curvature, graph.Mul(z[a], z[b])))
		}
	}
	return out
}

func sine(z node) (f, slope, curvature node) {
	sin, cos := device.SinCos(z)
	return sin, cos, graph.Neg(sin)
}

func (p *Problem) inputCount() int { return p.Grid.InputCount() + len(p.kinks) }

// inputs returns each jet of what the trunk reads, a row for each point.
func (p *Problem) inputs(at points) (f functions) {
	for _, j := range p.jets {
		values := make([]float64, 0, 2*len(at.Data))
		for i := range at.Rows {
			values = p.kinks.Inputs(p.Grid, values, at.Row(i), j)
		}
		f = append(f, kernel.View(values, at.Rows, len(values)/at.Rows))
	}
	return f
}

// features is the twin of Carry through the trunk's layers of sines, and of model.TrunkFeatures.
func (p *Problem) features(trunk []model.Floats, at points) functions {
	f := p.inputs(at)
	for _, single := range trunk {
		layer, z := kernel.Convert[float64](single), make(functions, len(f))
		for j := range z {
			z[j] = kernel.New[float64](at.Rows, layer.Cols+1)
			kernel.Mul(z[j].Columns(0, layer.Cols), f[j].Columns(0, layer.Rows-1), layer.Slice(0, layer.Rows-1))
		}
		sines, cosines := z[0].Data, make([]float64, len(z[0].Data))
		for i := range at.Rows {
			for c, bias := range layer.Row(layer.Rows - 1) {
				e := i*z[0].Cols + c
				sines[e], cosines[e] = math.Sincos(sines[e] + bias)
			}
			z[0].Row(i)[layer.Cols] = 1
		}
		for j := len(z) - 1; j > 0; j-- { // the second derivatives first, while the first are still those of z
			floats.Mul(z[j].Data, cosines)
			if p.jets[j].order() == 2 {
				a, b := p.factors(p.jets[j])
				for e, sin := range sines {
					z[j].Data[e] -= sin * z[a].Data[e] * z[b].Data[e]
				}
			}
		}
		f = z
	}
	return f
}
