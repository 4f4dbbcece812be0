package main

// #include "guard.h"
import "C"

import (
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/core/focus"
	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// makeSensors runs an export that makes sensors. They keep no array of the caller's, and never change.
func makeSensors(out *C.uintptr_t, describe func(*arguments) model.Sensors) C.int {
	a := arguments{store("sensors", out, 0)}
	return report(func() error {
		if sensors := describe(&a); a.err == nil {
			*out = register(&sensors)
		}
		return a.err
	})
}

func (a *arguments) some(count C.int64_t, what string) {
	if count == 0 {
		a.fail("there are no %s. Give at least one", what)
	}
}

//export goSensorsSelect
func goSensorsSelect(count C.int64_t, indices *C.int64_t, base C.int, out *C.uintptr_t) C.int {
	return makeSensors(out, func(a *arguments) model.Sensors {
		a.some(count, "sensors")
		return model.Sensors{Unknowns: a.indices("indices", indices, count, base)}
	})
}

//export goSensorsCombine
func goSensorsCombine(count, dofs C.int64_t, weights *C.double, out *C.uintptr_t) C.int {
	return makeSensors(out, func(a *arguments) model.Sensors {
		a.some(count, "sensors")
		a.some(dofs, "weights")
		return model.Sensors{Weights: kernel.Convert[float64](a.batch("weights", weights, count, dofs))}
	})
}

//export goSensorsAt
func goSensorsAt(count, dimension C.int64_t, x *C.double, out *C.uintptr_t) C.int {
	return makeSensors(out, func(a *arguments) model.Sensors {
		a.some(count, "sensors")
		a.some(dimension, "coordinates")
		return model.Sensors{Points: kernel.Convert[float64](a.batch("x", x, count, dimension))}
	})
}

//export goSensorsOutputs
func goSensorsOutputs(count C.int64_t, names **C.char, out *C.uintptr_t) C.int {
	return makeSensors(out, func(a *arguments) model.Sensors {
		return model.Sensors{Outputs: a.outputNames(names, count)}
	})
}

//export goSensorsAtTimes
func goSensorsAtTimes(handle C.uintptr_t, count C.int64_t, times *C.double, out *C.uintptr_t) C.int {
	return makeSensors(out, func(a *arguments) model.Sensors {
		a.some(count, "times")
		sensors := a.sensors(handle)
		sensors.Times = slices.Clone(view[float64](a, "times", times, count))
		return sensors
	})
}

//export goSensorsDestroy
func goSensorsDestroy(handle *C.uintptr_t) C.int { return destroy[model.Sensors](handle, "sensors") }

// sensors takes a null handle for all unknowns.
func (a *arguments) sensors(handle C.uintptr_t) model.Sensors {
	if a.err != nil || handle == 0 {
		return model.Sensors{}
	}
	var sensors *model.Sensors
	if sensors, a.err = lookUp[model.Sensors](handle, "sensors"); a.err != nil {
		return model.Sensors{}
	}
	return *sensors
}

// inferredParts are where a posterior with the host at hand goes. Any may be null.
type inferredParts struct{ parameters, solution, noise, model *C.uintptr_t }

// inferWithHost runs the body of an export that answers readings with a problem.
func inferWithHost(handle C.uintptr_t, text *C.char, out inferredParts, read func(*arguments) focus.Readings) C.int {
	for _, part := range []*C.uintptr_t{out.parameters, out.solution, out.noise, out.model} {
		_ = store("", part, 0)
	}
	return withProblem(handle, func(p *problemObject) error {
		table, err := settings.Parse(C.GoString(text))
		if err != nil {
			return fmt.Errorf("options: %w", err)
		}
		options, err := train.NewInferOptions(p.file.Options, table)
		a := arguments{err}
		readings := read(&a)
		if a.err != nil {
			return a.err
		}
		result, err := p.file.Infer(readings, options, p.monitor)
		if result == nil {
			return err
		}
		handOver(result.Posterior, out.parameters, out.solution, out.noise)
		if out.model != nil {
			*out.model = register(&modelObject{Model: result.Model})
		}
		return err
	})
}

// readings copies its arrays, since a callback may change them.
func (a *arguments) readings(sensors C.uintptr_t, count C.int64_t, y *C.double, known C.int64_t, knownValues *C.double,
	noise infer.Noise) focus.Readings {
	noise.Values = slices.Clone(noise.Values)
	return focus.Readings{
		Sensors: a.sensors(sensors), Noise: noise,
		Y:     slices.Clone(view[float64](a, "y", y, count)),
		Known: slices.Clone(view[float64](a, "known_values", knownValues, known)),
	}
}

//export goProblemInfer
func goProblemInfer(handle, sensors C.uintptr_t, count C.int64_t, y *C.double, known C.int64_t, knownValues *C.double,
	noiseKind C.int, noiseCount C.int64_t, noiseValues *C.double, text *C.char,
	parameters, solution, focused *C.uintptr_t) C.int {
	return inferWithHost(handle, text, inferredParts{parameters, solution, nil, focused},
		func(a *arguments) focus.Readings {
			return a.readings(sensors, count, y, known, knownValues, a.noise(noiseKind, noiseCount, noiseValues))
		})
}

//export goProblemInferUnknownNoise
func goProblemInferUnknownNoise(handle, sensors C.uintptr_t, count C.int64_t, y *C.double,
	known C.int64_t, knownValues *C.double, noise C.uintptr_t, text *C.char,
	parameters, solution, levels, focused *C.uintptr_t) C.int {
	return inferWithHost(handle, text, inferredParts{parameters, solution, levels, focused},
		func(a *arguments) focus.Readings {
			return a.readings(sensors, count, y, known, knownValues, a.unknownNoise(noise))
		})
}
