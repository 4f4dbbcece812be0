package pinn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// outline returns the parts of a model that need no training.
func (p *Problem) outline(name string) model.Parts {
	parts := model.Parts{
		Name: name, Space: p.Space, Fields: spec.Fields{Names: p.Unknowns}, Geometry: model.Geometry{Grid: p.Grid},
		Priors: model.NewPriors(&p.Space, true),
	}
	for k := range p.Unknowns {
		parts.Fields.Of = append(parts.Fields.Of, slices.Repeat([]int32{int32(k)}, p.Grid.Len())...)
	}
	return parts
}

// forward writes alpha as a model does: in the principal axes of its solutions on the grid, and with
// the turn to those folded into the branch's last layer. It also returns the spread along each axis.
func (a alpha) forward(parts model.Parts, w optim.Weights) (model.Parts, []float64, error) {
	const negligible = 1e-12 // of the variance
	count, nodes := a.featureCount(), a.Grid.Len()
	parts.Kinks, parts.Trunk = a.kinks, model.Network{Layers: w[trunk][:a.sines(len(w[trunk]))]}
	features, gram := a.onNodes(parts.Trunk)
	mean, centred := kernel.Centred(a.sampleBranch(w))
	modes := kernel.Root(kernel.Covariance(centred))

	decoder, errorModel := new(model.Basis), new(model.Modal)
	parts.Decoder, parts.ErrorModel = decoder, errorModel

	// metric times coefficients gives their inner products in the model's units, in which the variance is 1.
	metric, ratios := kernel.New[float64](len(mean), len(mean)), make([]float64, len(a.Unknowns))
	own := func(m model.Batch, k int) model.Batch { return m.Columns(k*count, (k+1)*count) }
	for k := range a.Unknowns {
		unit := coefficientGain * a.sizes[k][0]
		weighted := kernel.Product(own(modes, k), gram)
		variance := unit * unit * floats.Dot(weighted.Data, kernel.Convert[float64](own(modes, k)).Data)
		least := 1e-7 * float64(nodes) * a.sizes[k][0] * a.sizes[k][0] // training's own error varies by this much
		scale := math.Sqrt(float64(len(a.Unknowns)) * max(variance, 100*least))
		if variance < least {
			variance = 0
		}
		parts.FieldVariance = append(parts.FieldVariance, variance)
		ratios[k] = unit / scale
		decoder.Scale = append(decoder.Scale, slices.Repeat([]float64{scale}, nodes)...)
		for i := range count {
			floats.ScaleTo(own(metric, k).Row(k*count+i), ratios[k]*ratios[k], gram.Row(i))
		}
	}
	variances, axes, ok := kernel.PrincipalAxes(kernel.ProductT(kernel.Product(modes, metric), modes))
	if !ok || !(variances[0] > 0) {
		return parts, nil, fault.Numerics.Errorf("the network's solutions overflow, or do not vary. " +
			"Lower learning_rate")
	}
	size := len(variances)
	for size > 1 && floats.Sum(variances[size-1:]) < negligible*variances[0] {
		size--
	}
	axes = kernel.Product(axes.Slice(0, size), modes)
	spread := make([]float64, size)
	for j := range spread {
		spread[j] = math.Sqrt(variances[j])
		floats.Scale(1/spread[j], axes.Row(j))
	}
	parts.ForwardMap = &model.Alpha{Network: foldedBranch(w[branch], mean, kernel.Product(axes, metric)), Size: size}

	parts.Features = kernel.View(slices.Concat(mean, axes.Data), 1+size, len(mean))
	decoder.V, errorModel.Factor = kernel.New[float32](size, a.Dofs()), kernel.New[float32](size, size)
	for k := range a.Unknowns {
		coefficients := own(parts.Features, k)
		floats.Scale(coefficientGain*a.sizes[k][0], coefficients.Row(0))
		coefficients.Row(0)[count-1] += a.offset[k]
		for j := range size {
			floats.Scale(ratios[k], coefficients.Row(1+j))
		}
		values := kernel.ProductT(coefficients, features)
		decoder.Origin = append(decoder.Origin, values.Row(0)...)
		for j := range size {
			kernel.Copy(decoder.V.Row(j)[k*nodes:], values.Row(1+j))
		}
		for _, shape := range a.errorShape(w, k, features) {
			std := shape * ratios[k] / coefficientGain
			errorModel.Variance = append(errorModel.Variance, float32(std*std))
		}
	}
	return parts, spread, nil
}

// onNodes returns the features at each node of the grid, and their inner products.
func (a alpha) onNodes(trunk model.Network) (features, gram model.Batch) {
	const piece = 1024
	nodes := a.Grid.Nodes()
	features, gram = kernel.New[float64](nodes.Rows, a.featureCount()),
		kernel.New[float64](a.featureCount(), a.featureCount())
	parallel.For(nodes.Rows, piece, func(from, to int) {
		copy(features.Slice(from, to).Data, model.TrunkFeatures(a.Grid, a.kinks, trunk, nodes.Slice(from, to)).Data)
	})
	kernel.Sum(gram, nodes.Rows, 16*piece, func(part model.Batch, from, to int) {
		kernel.Mul(part, features.Slice(from, to).Transposed(), features.Slice(from, to))
	})
	return features, gram
}

// sampleBranch returns the coefficients at some draws.
func (a alpha) sampleBranch(w optim.Weights) model.Floats {
	x, sequence := kernel.New[float32](4096, len(a.encoder.Varying)), a.Space.Sequence(spec.StreamPool, a.options.Seed)
	for i := range x.Rows {
		a.encoder.Encode(x.Row(i), sequence.At(i))
	}
	outputs, _ := model.Network{Layers: w[branch]}.Apply(x, new(model.Workspace))
	return outputs.Columns(0, outputs.Cols-1)
}

// foldedBranch returns the network that gives turn (b - mean), and then the variance.
func foldedBranch(layers []model.Floats, mean []float64, turn model.Batch) model.Network {
	old := kernel.Convert[float64](layers[len(layers)-1])
	floats.Sub(old.Row(old.Rows - 1)[:len(mean)], mean)
	turned, last := kernel.ProductT(old.Columns(0, len(mean)), turn), kernel.New[float32](old.Rows, turn.Rows+1)
	for i := range old.Rows {
		kernel.Copy(last.Row(i), append(turned.Row(i), old.Row(i)[len(mean)]))
	}
	return model.Network{Layers: append(slices.Clone(layers[:len(layers)-1]), last), LogVariance: logVariance}
}

// errorShape returns w . h at each node.
func (a alpha) errorShape(w optim.Weights, unknown int, features model.Batch) []float64 {
	if !a.options.Direct() {
		return slices.Repeat([]float64{1}, features.Rows)
	}
	shapes := kernel.Convert[float64](w[trunk][len(w[trunk])-1]).Transposed()
	return kernel.ProductT(shapes.Slice(unknown, unknown+1), features).Data
}
