package main

// #include "guard.h"
import "C"

import (
	"cmp"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/observe"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// derive runs the body of an export that makes a model from another.
func derive(handle C.uintptr_t, out *C.uintptr_t, from func(*model.Model, *arguments) (*model.Model, error)) C.int {
	return openModel(out, func(a *arguments) (*model.Model, error) {
		m, err := lookUp[modelObject](handle, "model")
		if err != nil {
			return nil, err
		}
		var derived *model.Model
		err = m.Owners().Call(func() (err error) {
			derived, err = from(m.Model, a)
			return err
		})
		return derived, err
	})
}

//export goModelSelect
func goModelSelect(handle C.uintptr_t, count C.int64_t, indices *C.int64_t, base C.int, out *C.uintptr_t) C.int {
	return derive(handle, out, func(m *model.Model, a *arguments) (*model.Model, error) {
		if unknowns := a.indices("indices", indices, count, base); a.err == nil {
			return m.Select(unknowns)
		}
		return nil, a.err
	})
}

//export goModelCombine
func goModelCombine(handle C.uintptr_t, count, dofs C.int64_t, values *C.double, out *C.uintptr_t) C.int {
	return derive(handle, out, func(m *model.Model, a *arguments) (*model.Model, error) {
		if weights := a.batch("weights", values, count, dofs); a.err == nil {
			return m.Combine(weights)
		}
		return nil, a.err
	})
}

//export goCalibrate
func goCalibrate(handle C.uintptr_t, count, parameters C.int64_t, values *C.double,
	dofs C.int64_t, solutions *C.double, out *C.uintptr_t) C.int {
	return derive(handle, out, func(m *model.Model, a *arguments) (*model.Model, error) {
		cases := calibrate.Cases{P: a.batch("p", values, count, parameters), U: a.batch("u", solutions, count, dofs)}
		if a.err == nil {
			return calibrate.Calibrate(m, cases)
		}
		return nil, a.err
	})
}

//export goModelAt
func goModelAt(handle C.uintptr_t, count, dimension C.int64_t, values *C.double, out *C.uintptr_t) C.int {
	return derive(handle, out, func(m *model.Model, a *arguments) (*model.Model, error) {
		if points := a.batch("x", values, count, dimension); a.err == nil {
			return m.At(points)
		}
		return nil, a.err
	})
}

func (a *arguments) noise(kind C.int, count C.int64_t, values *C.double) infer.Noise {
	if kind != C.PDDLVM_NOISE_STD && kind != C.PDDLVM_NOISE_COVARIANCE {
		a.fail("noise_kind is %d, but must be PDDLVM_NOISE_STD or PDDLVM_NOISE_COVARIANCE", int(kind))
	}
	return infer.Noise{Values: view[float64](a, "noise", values, count), Covariance: kind == C.PDDLVM_NOISE_COVARIANCE}
}

// An inference answers readings with a model.
type inference func(*model.Model, *arguments, infer.Options) (infer.Posterior, error)

// posterior runs the body of an export that answers readings. Any output may be null.
func posterior(handle C.uintptr_t, text *C.char, parameters, solution, noise *C.uintptr_t, answer inference) C.int {
	_, _, _ = store("", parameters, 0), store("", solution, 0), store("", noise, 0)
	return withModel(handle, func(m *modelObject) error {
		options, err := infer.ParseOptions(C.GoString(text))
		result, err := answer(m.Model, &arguments{err}, options)
		if err == nil {
			handOver(result, parameters, solution, noise)
		}
		return err
	})
}

// handOver gives a handle to each part of a posterior that is asked for.
func handOver(p infer.Posterior, parameters, solution, noise *C.uintptr_t) {
	if parameters != nil {
		*parameters = registerDrawn(p, p.Parameters)
	}
	if noise != nil {
		*noise = registerDrawn(p, p.Noise)
	}
	if solution != nil {
		*solution = register(p.Solution)
	}
}

//export goInfer
func goInfer(handle C.uintptr_t, count, readings C.int64_t, values *C.double, known C.int64_t, knownValues *C.double,
	noiseKind C.int, noiseCount C.int64_t, noiseValues *C.double, text *C.char,
	parameters, solution *C.uintptr_t) C.int {
	return posterior(handle, text, parameters, solution, nil,
		func(m *model.Model, a *arguments, options infer.Options) (infer.Posterior, error) {
			y, given := a.batch("y", values, count, readings), a.batch("known_values", knownValues, count, known)
			if noise := a.noise(noiseKind, noiseCount, noiseValues); a.err == nil {
				return infer.Infer(m, y, given, noise, options)
			}
			return infer.Posterior{}, a.err
		})
}

//export goObserve
func goObserve(handle C.uintptr_t, count, readings C.int64_t, values *C.double, known C.int64_t, knownValues *C.double,
	text *C.char, parameters, solution *C.uintptr_t) C.int {
	return posterior(handle, text, parameters, solution, nil,
		func(m *model.Model, a *arguments, options infer.Options) (infer.Posterior, error) {
			y := a.batch("y", values, count, readings)
			given := a.batch("known_values", knownValues, count, known)
			if a.err == nil {
				return infer.Observe(m, y, given, options)
			}
			return infer.Posterior{}, a.err
		})
}

//export goTrainObserver
func goTrainObserver(handle C.uintptr_t, f C.pddlvm_function_fn, user C.uintptr_t,
	count, readings C.int64_t, values *C.double,
	noiseKind C.int, noiseCount C.int64_t, noiseValues *C.double, text *C.char, out *C.uintptr_t) C.int {
	return derive(handle, out, func(m *model.Model, a *arguments) (*model.Model, error) {
		data := observe.Observations{
			View: m, Function: function(f, user),
			Y: a.batch("y", values, count, readings), Noise: a.noise(noiseKind, noiseCount, noiseValues),
		}
		options, err := settings.Parse(C.GoString(text))
		if err = cmp.Or(a.err, err); err != nil {
			return nil, err
		}
		return observe.Train(data, options)
	})
}
