package main

// #include <stdlib.h>
// #include "guard.h"
import "C"

import (
	"slices"
	"sync"
	"unsafe"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	pages "github.com/pddlvm/pddlvm/core/report"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// noiseObject is an unknown noise.
type noiseObject struct {
	groups []int

	mutex  sync.Mutex
	priors []spec.Block
}

//export goNoiseCreate
func goNoiseCreate(count C.int64_t, groups *C.int64_t, base C.int, out *C.uintptr_t) C.int {
	a := arguments{store("noise", out, 0)}
	return report(func() error {
		noise := &noiseObject{groups: a.indices("groups", groups, count, base)}
		if a.err == nil {
			*out = register(noise)
		}
		return a.err
	})
}

// addNoisePrior runs an export that gives the next group the prior that describe sets.
func addNoisePrior(handle C.uintptr_t, describe func(*spec.Block, *arguments)) C.int {
	return report(func() error {
		noise, err := lookUp[noiseObject](handle, "noise")
		a, prior := arguments{err}, spec.Block{Name: "noise"}
		if describe(&prior, &a); a.err != nil {
			return a.err
		}
		if _, err := infer.NoisePrior([]spec.Block{prior}); err != nil {
			return err
		}
		noise.mutex.Lock()
		defer noise.mutex.Unlock()
		noise.priors = append(noise.priors, prior)
		return nil
	})
}

//export goNoiseAddPrior
func goNoiseAddPrior(handle C.uintptr_t, prior C.int, first, second C.double) C.int {
	return addNoisePrior(handle, func(b *spec.Block, a *arguments) {
		b.A, b.B = []float64{float64(first)}, []float64{float64(second)}
		a.setPrior(b, prior)
	})
}

//export goNoiseAddQuantiles
func goNoiseAddQuantiles(handle C.uintptr_t, count C.int64_t, probabilities, values *C.double) C.int {
	return addNoisePrior(handle, func(b *spec.Block, a *arguments) {
		b.Prior = spec.Quantiles
		b.A = slices.Clone(view[float64](a, "probabilities", probabilities, count))
		b.B = slices.Clone(view[float64](a, "values", values, count))
	})
}

//export goNoiseDestroy
func goNoiseDestroy(handle *C.uintptr_t) C.int { return destroy[noiseObject](handle, "noise") }

func (a *arguments) unknownNoise(handle C.uintptr_t) (noise infer.Noise) {
	if a.err != nil {
		return noise
	}
	var object *noiseObject
	if object, a.err = lookUp[noiseObject](handle, "noise"); a.err != nil {
		return noise
	}
	object.mutex.Lock()
	defer object.mutex.Unlock()
	noise.Groups = object.groups
	noise.Prior, a.err = infer.NoisePrior(object.priors)
	return noise
}

//export goInferUnknownNoise
func goInferUnknownNoise(handle C.uintptr_t, count, readings C.int64_t, values *C.double,
	known C.int64_t, knownValues *C.double, noiseHandle C.uintptr_t, text *C.char,
	parameters, solution, levels *C.uintptr_t) C.int {
	return posterior(handle, text, parameters, solution, levels,
		func(m *model.Model, a *arguments, options infer.Options) (infer.Posterior, error) {
			y, given := a.batch("y", values, count, readings), a.batch("known_values", knownValues, count, known)
			if noise := a.unknownNoise(noiseHandle); a.err == nil {
				return infer.Infer(m, y, given, noise, options)
			}
			return infer.Posterior{}, a.err
		})
}

// drawn is what a distribution that a sampler has drawn knows beyond its answers.
type drawn struct {
	infer.Posterior
	diagnostics func() []infer.Diagnostics // of each case

	judged  sync.Once
	verdict *C.char
}

// drawnObjects has a *drawn for the handle of each such distribution.
var drawnObjects sync.Map

// registerDrawn is register for the parameters or the noise of a posterior.
func registerDrawn(p infer.Posterior, part *model.Distributions) C.uintptr_t {
	handle := register(part)
	drawnObjects.Store(handle, &drawn{Posterior: p, diagnostics: sync.OnceValue(func() []infer.Diagnostics {
		all := make([]infer.Diagnostics, len(part.Cases))
		parallel.For(len(all), 1, func(i, _ int) { all[i] = p.Diagnose(part, i) })
		return all
	})})
	return handle
}

func forgetDrawn(handle C.uintptr_t) {
	if d, found := drawnObjects.LoadAndDelete(handle); found {
		C.free(unsafe.Pointer(d.(*drawn).verdict))
	}
}

func lookUpDrawn(handle C.uintptr_t) (*drawn, error) {
	if _, err := lookUp[model.Distributions](handle, "distribution"); err != nil {
		return nil, err
	}
	if d, found := drawnObjects.Load(handle); found {
		return d.(*drawn), nil
	}
	return nil, fault.Argument.Errorf("this distribution was not drawn by a sampler. " +
		"Give that of the parameters or of the noise, inferred from readings")
}

//export goPosteriorDiagnostic
func goPosteriorDiagnostic(handle C.uintptr_t, which C.int, count, size C.int64_t, values *C.double) C.int {
	return withDistribution(handle, count, size, func(_ *model.Distributions, a *arguments) error {
		d, err := lookUpDrawn(handle)
		out := a.batch("values", values, count, size)
		if which != C.PDDLVM_DIAGNOSTIC_EFFECTIVE_DRAWS && which != C.PDDLVM_DIAGNOSTIC_R_HAT {
			a.fail("which is %d, but must be one of the PDDLVM_DIAGNOSTIC constants", int(which))
		}
		if err != nil || a.err != nil {
			return err
		}
		for i, own := range d.diagnostics() {
			copy(out.Row(i), [...][]float64{own.Effective, own.RHat}[which])
		}
		return nil
	})
}

//export goPosteriorVerdict
func goPosteriorVerdict(handle C.uintptr_t, out **C.char) C.int {
	return report(func() error {
		d, err := lookUpDrawn(handle)
		if err != nil {
			return err
		}
		d.judged.Do(func() { d.verdict = C.CString(pages.PosteriorVerdict(d.Posterior)) })
		return store("text", out, d.verdict)
	})
}

//export goPosteriorReport
func goPosteriorReport(handle C.uintptr_t, index C.int64_t, base C.int, path *C.char) C.int {
	return report(func() error {
		d, err := lookUpDrawn(handle)
		a := arguments{err}
		name, first := a.text("path", path), a.base(base)
		if a.err != nil {
			return a.err
		}
		page, err := pages.NewPosterior(d.Posterior, int(int64(index)-first))
		if err != nil {
			return err
		}
		return atomicfile.Write(name, page.Write)
	})
}
