package model

import (
	"math"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/gp"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Kernel is the forward map for tens to hundreds of cases: a Gaussian process that gives Size coefficients.
type Kernel struct {
	Process *gp.Process
	Size    int
	// Factor and Floor turn the process's size of an error into the map's, as in ErrorSize.
	Factor, Floor float64
}

// ErrorSize returns the size of the error where the process claims one.
func (k *Kernel) ErrorSize(claimed float64) float64 { return k.Factor * math.Hypot(claimed, k.Floor) }

// Apply implements ForwardMap.
func (k *Kernel) Apply(x Floats, sizes Batch, w *Workspace) Floats {
	c := resized(&w.activations[0], x.Rows, k.Size)
	var claimed []float64
	if sizes.Data != nil {
		claimed = resized(&w.claimed, 1, x.Rows).Data
	}
	k.Process.Predict(c, claimed, x, &w.process)
	for i, size := range claimed {
		sizes.Row(i)[0] = k.ErrorSize(size)
	}
	return c
}

// Sizes implements ForwardMap.
func (k *Kernel) Sizes() int { return 1 }

// Linearize implements ForwardMap.
func (k *Kernel) Linearize(x []float32) ([]float32, Floats) { return k.Process.Linearize(x) }

// Widened implements ForwardMap.
func (k *Kernel) Widened(factor float64) ForwardMap {
	wider := *k
	wider.Factor *= factor
	return &wider
}

// Form implements ForwardMap.
func (k *Kernel) Form() string { return spec.Kernel }

func (k *Kernel) put(a *archive.Archive, _ *header) { k.putAs(a, spec.Kernel) }

func (k *Kernel) putAs(a *archive.Archive, name string) {
	k.Process.Put(a, name)
	archive.Put(a, name+".calibration", kernel.Vector([]float64{k.Factor, k.Floor}))
}

func getKernel(f *file) ForwardMap {
	if f.View != nil && f.View.Stacked != nil {
		return getStacked(f)
	}
	return getKernelAs(f, spec.Kernel, f.size)
}

func getKernelAs(f *file, name string, size int) *Kernel {
	k := &Kernel{Process: gp.Get(f.Archive, name, len(f.Varying), size), Size: size}
	if calibration := archive.Get[float64](f.Archive, name+".calibration", 1, 2); f.Err() == nil {
		k.Factor, k.Floor = calibration.Data[0], calibration.Data[1]
	}
	return k
}
