package model

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// solution is a distribution of coefficients, plus the model's own error.
type solution struct {
	model  *Model
	status Status
	c      []float32
	sizes  []float64 // of the error, from the forward map

	// With readings, the coefficients are uncertain too: their covariance is modes' modes.
	modes Floats
	Inputs
}

// Inputs are those that a solution came from: one row for a forward query, and else equally likely draws.
type Inputs struct {
	X      Floats
	Excess float64 // beyond the trained range
	// Normal says that the coefficients are normal, and that the draws do not give their shape.
	Normal bool
}

// ForwardDistributions is Forward with whole distributions for answers.
func (m *Model) ForwardDistributions(p Batch) (*Distributions, error) {
	if err := cmp.Or(m.checkForward(p.Cols, m.Dofs()), CheckRoom(p.Rows, m.Size()+caseOverhead)); err != nil {
		return nil, err
	}
	d := &Distributions{Width: m.Dofs(), Cases: make([]Distribution, p.Rows)}
	s := m.takeScratch()
	defer m.scratch.Put(s)
	for i := range p.Rows {
		if !kernel.Finite(p.Row(i)) {
			continue
		}
		x, excess := m.encode(m.vectors.all, p.Slice(i, i+1), s)
		status := m.Failures.Judge(StatusOf(true, excess[0]), x.Data, &s.native)
		d.Cases[i] = m.solutionAt(Inputs{kernel.Convert[float32](x), excess[0], true}, status, s)
	}
	return d, nil
}

// solutionAt takes one row of inputs.
func (m *Model) solutionAt(at Inputs, status Status, s *scratch) Distribution {
	c, sizes := Predict(m.ForwardMap, at.X)
	m.closeSeams(at.X, c, sizes, s)
	u := &solution{model: m, status: status, c: c.Data, sizes: m.meanSizes(sizes, at.Excess), Inputs: at}
	return u.distribution()
}

// solutionOver takes draws.
func (m *Model) solutionOver(draws Inputs, status Status) Distribution {
	coefficients, sizes := Predict(m.ForwardMap, draws.X)
	mean, centred := kernel.Centred(coefficients)
	return m.SolutionOf(draws, mean, m.ModesOf(centred), m.meanSizes(sizes, draws.Excess), status)
}

// ErrorSizes returns the root mean square of the error's sizes over some inputs.
func (m *Model) ErrorSizes(x Floats, excess float64) []float64 {
	_, sizes := Predict(m.ForwardMap, x)
	return m.meanSizes(sizes, excess)
}

func (m *Model) meanSizes(sizes Batch, excess float64) []float64 {
	means := make([]float64, sizes.Cols)
	for i := range sizes.Rows {
		for j, size := range sizes.Row(i) {
			size = m.widen(size, excess)
			means[j] += size * size / float64(sizes.Rows)
		}
	}
	for j, variance := range means {
		means[j] = math.Sqrt(variance)
	}
	return means
}

// SolutionOf returns the distribution of a solution whose coefficients have a mean, and modes whose
// outer products sum to their covariance.
func (m *Model) SolutionOf(x Inputs, mean []float64, modes Batch, sizes []float64, status Status) Distribution {
	if m.Times() != nil {
		modes = leadingModes(modes)
	}
	u := &solution{
		model: m, status: status, sizes: sizes, Inputs: x,
		c: kernel.Convert[float32](kernel.Vector(mean)).Data, modes: kernel.Convert[float32](modes),
	}
	return u.distribution()
}

// Given returns the distributions of what the model answers, given those of the parameters from ParametersOf.
// known has the known parameters of each case.
func (m *Model) Given(parameters *Distributions, known Batch) *Distributions {
	d := &Distributions{Width: m.Dofs(), Cases: make([]Distribution, len(parameters.Cases))}
	for i, c := range parameters.Cases {
		if z, drawn := inEntries(c).(drawnParameters); drawn {
			d.Cases[i] = m.solutionOver(Inputs{X: z.x, Excess: m.Excess(known.Row(i), m.Known)}, z.status)
		}
	}
	return d
}

// solutionIn returns nil for a distribution of anything else.
func solutionIn(d Distribution) *solution {
	if z, isComplex := d.(complexSolution); isComplex {
		d = z.Distribution
	}
	u, _ := d.(*solution)
	return u
}

// SetOutputs gives the model behind some whole solutions the outputs that were fitted since, on the same inputs.
func (d *Distributions) SetOutputs(outputs []Output) {
	for _, c := range d.Cases {
		if u := solutionIn(c); u != nil {
			parts := u.model.Parts
			parts.Outputs = outputs
			u.model = New(parts)
		}
	}
}

// WithOutputs returns some solutions with the model or the view that gave them. If those are whole solutions of a model
// with outputs, the distributions of all outputs and their view follow.
func (d *Distributions) WithOutputs() (views []*Model, answers []*Distributions, err error) {
	valid := slices.IndexFunc(d.Cases, func(c Distribution) bool { return c != nil })
	if valid < 0 {
		return nil, nil, fault.Argument.Errorf("the answer has no valid case. Check its inputs for NaN")
	}
	if solutionIn(d.Cases[valid]) == nil {
		return nil, nil, fault.Argument.Errorf("this answer is about parameters. Give that of the solution")
	}
	m := solutionIn(d.Cases[valid]).model
	if m.HasSensors() || len(m.Outputs) == 0 {
		return []*Model{m}, []*Distributions{d}, nil
	}
	view, err := m.whole.Output(m.OutputNames()...)
	if err != nil {
		return nil, nil, err
	}
	outputs := &Distributions{Width: view.Dofs(), Cases: make([]Distribution, len(d.Cases))}
	s := view.takeScratch()
	defer view.scratch.Put(s)
	for i, c := range d.Cases {
		if u := solutionIn(c); u != nil && u.X.Rows == 1 {
			outputs.Cases[i] = view.solutionAt(u.Inputs, u.status, s)
		} else if u != nil {
			outputs.Cases[i] = view.solutionOver(u.Inputs, u.status)
		}
	}
	return []*Model{m, view}, []*Distributions{d, outputs}, nil
}

func (u *solution) Status() Status { return u.status }

func (u *solution) expanded(c Floats) Batch {
	out := kernel.New[float64](c.Rows, u.model.Dofs())
	u.model.Decoder.Expand(out, c, Band{}, new(Workspace))
	return out
}

// directions returns changes of the coefficients as changes of the solution.
func (u *solution) directions(changes Floats) Batch {
	fields := kernel.New[float32](changes.Rows, u.model.Dofs())
	if changes.Rows > 0 {
		u.model.Decoder.Directions(fields, changes)
	}
	out := kernel.Convert[float64](fields)
	_, scale := u.model.Decoder.Frame()
	for j := range out.Rows {
		floats.Mul(out.Row(j), scale)
	}
	return out
}

// allModes returns the modes of the coefficients and then those of the error inside the basis.
func (u *solution) allModes() Floats {
	modes := kernel.Convert[float32](u.model.ErrorModel.Inside())
	for j := range modes.Rows {
		for i := range modes.Row(j) {
			modes.Row(j)[i] *= float32(u.sizes[j%len(u.sizes)])
		}
	}
	return kernel.View(slices.Concat(u.modes.Data, modes.Data), u.modes.Rows+modes.Rows, modes.Cols)
}

// outsideModes returns those of the error outside the basis, as changes of the solution.
func (u *solution) outsideModes() Batch {
	modes := kernel.Convert[float64](u.model.outsideModes())
	_, scale := u.model.Decoder.Frame()
	for j := range modes.Rows {
		floats.Mul(modes.Row(j), scale)
	}
	floats.Scale(u.sizes[0], modes.Data)
	return modes
}

// allDirections returns every mode, as a change of the solution.
func (u *solution) allDirections() Batch {
	inside, outside := u.directions(u.allModes()), u.outsideModes()
	return kernel.View(slices.Concat(inside.Data, outside.Data), inside.Rows+outside.Rows, inside.Cols)
}

// independentStd returns the size of the error in an unknown that no mode has: all that is outside the basis, if
// the model keeps no misses.
func (u *solution) independentStd(i int) float64 {
	if u.model.outsideModes().Rows > 0 {
		return 0
	}
	_, scale := u.model.Decoder.Frame()
	return u.sizes[0] * scale[i] * math.Sqrt(float64(u.model.ErrorModel.Outside()[i]))
}

// errorVariance returns the variance of the model's own error in unknown i.
func (u *solution) errorVariance(variances Floats, i int) (variance float64) {
	for g, size := range u.sizes {
		variance += size * size * float64(variances.Row(g)[i])
	}
	_, scale := u.model.Decoder.Frame()
	return variance * scale[i] * scale[i]
}

func (u *solution) Moments(mean, std []float64) {
	copy(mean, u.expanded(kernel.Vector(u.c)).Data)
	if std == nil {
		return
	}
	variances := u.model.spread().variances
	for i := range std {
		std[i] = u.errorVariance(variances, i)
	}
	for j := range u.modes.Rows {
		for i, v := range u.directions(u.modes.Slice(j, j+1)).Data {
			std[i] += v * v
		}
	}
	for i, variance := range std {
		std[i] = math.Sqrt(variance)
	}
}

func (u *solution) Covariance(out Batch) {
	modes := u.allDirections().Transposed()
	kernel.Dots(out, modes, modes)
	for i := range out.Rows {
		out.Row(i)[i] += u.independentStd(i) * u.independentStd(i)
	}
}

func (u *solution) Quantile(q float64, out []float64) {
	if u.Normal {
		std := make([]float64, len(out))
		u.Moments(out, std)
		floats.AddScaled(out, normalQuantile(q), std)
		return
	}
	// The draws give the shape, a few unknowns at a time. The model's error adds to its reach in squares.
	const piece = 256
	m := u.model
	c, variances := Coefficients(m.ForwardMap, u.X), m.spread().variances
	origin, scale := m.Decoder.Frame()
	u.Moments(out, nil)
	for from := 0; from < len(out); from += piece {
		values := kernel.New[float32](c.Rows, min(piece, len(out)-from))
		kernel.Dense(values, c, m.Decoder.Vectors(from, from+values.Cols), nil, false)
		columns := kernel.Convert[float64](values.Transposed())
		for at := range columns.Rows {
			i := from + at
			reach := origin[i] + scale[i]*empiricalQuantile(q, columns.Row(at)) - out[i]
			added := normalQuantile(q) * math.Sqrt(u.errorVariance(variances, i))
			if reach*added > 0 {
				added = math.Copysign(math.Hypot(reach, added), reach) - reach
			}
			out[i] += reach + added
		}
	}
}

func (u *solution) Sample(rng *rand.Rand, out []float64) {
	c, modes := slices.Clone(u.c), u.allModes()
	if !u.Normal {
		chosen := rng.IntN(u.X.Rows)
		c = Coefficients(u.model.ForwardMap, u.X.Slice(chosen, chosen+1)).Row(0)
		modes = modes.Slice(u.modes.Rows, modes.Rows)
	}
	if u.model.ofOutputs() { // their error must not copy that of a solution drawn with the same seed
		rng = rand.New(rand.NewPCG(rng.Uint64(), rng.Uint64()))
	}
	for j := range modes.Rows {
		weight := float32(rng.NormFloat64())
		for i, v := range modes.Row(j) {
			c[i] += weight * v
		}
	}
	// A generator of its own keeps ranks with more rows in step with the others.
	own := rand.New(rand.NewPCG(rng.Uint64(), uint64(u.model.Owners().Rank())))
	for i, v := range u.expanded(kernel.Vector(c)).Data {
		out[i] = v + u.independentStd(i)*own.NormFloat64()
	}
	outside := u.model.outsideModes()
	_, scale := u.model.Decoder.Frame()
	for j := range outside.Rows {
		weight := u.sizes[0] * rng.NormFloat64()
		for i, v := range outside.Row(j) {
			out[i] += weight * scale[i] * float64(v)
		}
	}
}

// Points lets a few modes of random signs stand for an error that is independent from unknown to unknown.
func (u *solution) Points() ([]float64, Batch) {
	const standIns = 16
	modes, stds := u.allDirections(), make([]float64, u.model.Dofs())
	for i := range stds {
		stds[i] = u.independentStd(i) / math.Sqrt(standIns)
	}
	if u.model.outsideModes().Rows == 0 && !u.model.ofOutputs() {
		rng := spec.StreamSamples.Rand(0, u.model.Owners().Rank())
		for range standIns {
			for i := range stds {
				stds[i] = math.Copysign(stds[i], rng.NormFloat64())
			}
			modes.Append(stds)
		}
	}
	return sigmaPoints(u.expanded(kernel.Vector(u.c)).Data, modes)
}
