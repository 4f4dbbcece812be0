package model

import "github.com/pddlvm/pddlvm/internal/kernel"

// fuse returns the model's forward query as one kernel, or nil unless the model is a plain network on a basis.
// That kernel takes the cases within the trained range, and gives the same answers as forwardChunk.
func (m *Model) fuse() *kernel.Fused {
	alpha, isNetwork := m.ForwardMap.(*Alpha)
	basis, isBasis := m.Decoder.(*Basis)
	_, isModal := m.ErrorModel.(*Modal)
	if !isNetwork || !isBasis || !isModal || alpha.Sizes() != 1 || m.Failures != nil || m.device != nil {
		return nil
	}
	if anchor := alpha.Network.Anchor; len(anchor) > 0 && len(anchor) != alpha.Size {
		return nil
	}
	priors, isIndependent := m.Priors.(*independent)
	if !isIndependent || m.Space.HasModes() {
		return nil
	}
	inputs := make([]kernel.Input, len(priors.entries))
	for entry := range inputs {
		inputs[entry].Low, inputs[entry].High = priors.low[entry], priors.high[entry]
	}
	for input, entry := range priors.Varying {
		c, in := priors.coordinates[input], &inputs[entry]
		if !c.PlainBetween(in.Low, in.High) {
			return nil
		}
		in.Centre, in.Scale, in.Log = c.Centre, c.Scale, c.Log
	}
	field := kernel.Field{Vectors: basis.V, Origin: basis.Origin, Scale: basis.Scale, Profile: m.Profile()}
	return kernel.NewFused(inputs, alpha.Network.Layers, alpha.Network.Anchor, alpha.Network.LogVariance, field)
}

// forwardFused answers the cases from..to-1.
func (m *Model) forwardFused(fused *kernel.Fused, p *Batch, answer *Answer, from, to int) {
	for from < to {
		stop := fused.Answer(&answer.Mean, &answer.Std, p, from, to)
		if answer.Status != nil {
			clear(answer.Status[from:stop]) // to OK
		}
		if stop < to {
			_ = m.forward(asEntries, p.Slice(stop, stop+1), answer.slice(stop, stop+1), 1) // only a device can fail
		}
		from = stop + 1
	}
}
