package pinn

import (
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
)

var knobs = map[string]float64{}

func init() {
	for _, k := range []string{"COND", "GAIN", "TRUNK", "HID", "WAVE", "SPREAD", "LARGE"} {
		if v, err := strconv.ParseFloat(os.Getenv(k), 64); err == nil {
			knobs[k] = v
		}
	}
}

func knob(name string, usual float64) float64 {
	if name == "GAIN" {
		if v, err := strconv.ParseFloat(os.Getenv(name), 64); err == nil {
			return v
		}
	}
	if v, ok := knobs[name]; ok {
		return v
	}
	return usual
}

// Check refuses a formula that is nowhere finite, or that says nothing. It calls poll often.
func (p *Problem) Check(poll func() error) error {
	_, err := p.findScales(poll)
	return err
}

// Train answers as train.Train does.
func (p *Problem) Train(name string, options spec.Options, monitor train.Monitor) (*model.Model, error) {
	width, dofs := float64(options.Width), float64(p.Dofs())
	step := float64(max(options.Points, 512)) * float64(len(p.jets)) * (width*float64(options.Depth) + 8*float64(len(p.Unknowns)*options.Batch))
	if need := 8*dofs*(4*width+200) + 64*step + 200*math.Pow(width*float64(len(p.Unknowns)), 2); !memory.Fits(need) {
		return nil, fault.Argument.Errorf("it may need %.1f GB, but this machine has %.1f GB. Lower the axes' points, or the options width, points or batch", need/1e9, memory.Total()/1e9)
	}
	return train.Collocate(&training{problem: p, name: name, options: options}, options, monitor)
}

// training is a train.Collocation.
type training struct {
	problem *Problem
	name    string
	options spec.Options
	alpha
}

func (t *training) Outline() model.Parts { return t.problem.outline(t.name) }

func (t *training) Identity() string {
	p := t.problem
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q %q %v", p.Unknowns, p.Equations, p.Conditions)))
}

func (t *training) Prepare(poll func() error) (o train.Objective, err error) {
	if t.Likelihood, err = t.problem.NewLikelihood(t.options, false, poll); err != nil {
		return o, err
	}
	return train.Objective{
		Name: "alpha", Start: t.start(), Width: t.Width() + t.noiseWidth(), Fill: t.fill, Loss: t.loss, Error: t.heldOutError, Rate: 5e-3, Large: knob("LARGE", 0) > 0,
	}, nil
}

func (t *training) Forward(w train.Weights) (model.Parts, []float64, error) {
	return t.forward(t.Outline(), w)
}

// heldOutError returns the mean squared residual, in the blocks' units, at fixed points and draws.
func (t *training) heldOutError(w train.Weights) (sum float64) {
	const draws = 16
	at := t.lattice(128, spec.StreamHeldOut.Rand(0, 0))
	f := t.trunkAt(w, at)
	for i := range draws {
		p := t.Space.Draw(spec.StreamHeldOut.Rand(0, 1+i))
		u, units := t.combine(f, t.coefficients(w, p)), t.unitsAt(p)
		for j, b := range t.blocks {
			mean, _ := t.meanSquare(b, p, at, u)
			sum += mean / units[j] / units[j] / draws
		}
	}
	return sum
}

// meanSquare returns that of a block's finite residuals, and the share of the others.
func (p *Problem) meanSquare(b block, parameters []float64, at points, u state) (mean, broken float64) {
	from, to := at.rows(b.region)
	p.each(b, parameters, at, u, func(_ int, residual float64, _ []float64) {
		if finite(residual) {
			mean += residual * residual / float64(to-from)
		} else {
			broken += 1 / float64(to-from)
		}
	})
	return mean, broken
}

func (t *training) Estimator(w train.Weights) func(p []float64) []float64 {
	space := t.newSpectral(min(600, 1200/len(t.Unknowns)))
	f := t.trunkAt(w, space.at)
	return func(p []float64) []float64 {
		change, ok := space.step(p, t.combine(f, t.coefficients(w, p)), t.unitsAt(p))
		if !ok {
			return nil
		}
		return space.onGrid(change)
	}
}

// Inspect gives the paper's measure: the mean square of each block's residual in the user's units,
// summed over the blocks and averaged over the prior.
func (t *training) Inspect(w train.Weights) (meanResidual float64, warnings model.Warnings) {
	const draws, tolerable = 64, 0.02
	at, sequence, broken := t.gridPoints(), t.Space.Sequence(spec.StreamHeldOut, 0), make([]float64, len(t.blocks))
	f := t.trunkAt(w, at)
	for i := range draws {
		p := sequence.At(i)
		u := t.combine(f, t.coefficients(w, p))
		for j, b := range t.blocks {
			mean, share := t.meanSquare(b, p, at, u)
			meanResidual, broken[j] = meanResidual+mean/draws, broken[j]+share/draws
		}
	}
	warnings = slices.Clone(t.Warnings)
	for j, b := range t.blocks {
		warnings.Add(broken[j] > tolerable, "%s is not finite at %.0f%% of the points, where it was left out and the model is not to be trusted. "+
			"Look for a root or a logarithm of a negative value, or a division by zero", b.name, 100*broken[j])
	}
	return meanResidual, warnings
}

// gridPoints returns the grid's nodes, thinned out if they are many. Those inside avoid the faces that have conditions.
func (p *Problem) gridPoints() points {
	most := []int{1: 512, 2: 256, 3: 24}[len(p.Grid)]
	return p.product(func(d int) (nodes []float64) {
		axis := p.Grid[d]
		stride := (axis.Points + most - 1) / most
		for i := stride / 2; i < axis.Points; i += stride {
			if x := axis.Node(i); math.Abs(x) < 1 || !slices.Contains(p.regions, region{d, x > 0}) {
				nodes = append(nodes, x)
			}
		}
		if nodes == nil {
			return []float64{0}
		}
		return nodes
	})
}
