package main

// #include "guard.h"
import "C"

import (
	"cmp"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// withDistribution runs the body of an export whose arrays are for count cases of size entries.
func withDistribution(handle C.uintptr_t, count, size C.int64_t,
	body func(*model.Distributions, *arguments) error) C.int {
	return report(func() error {
		d, err := lookUp[model.Distributions](handle, "distribution")
		if err != nil {
			return err
		}
		if int(count) != len(d.Cases) || int(size) != d.Width {
			return fault.Argument.Errorf("the arrays are for %d cases of %d values, but the distribution has %d of %d",
				int64(count), int64(size), len(d.Cases), d.Width)
		}
		var a arguments
		return cmp.Or(body(d, &a), a.err)
	})
}

//export goForwardDistribution
func goForwardDistribution(handle C.uintptr_t, count, parameters C.int64_t, values *C.double, out *C.uintptr_t) C.int {
	missing := store("solution", out, 0)
	return withModel(handle, func(m *modelObject) error {
		a := arguments{missing}
		p := a.batch("p", values, count, parameters)
		if a.err != nil {
			return a.err
		}
		d, err := m.ForwardDistributions(p)
		if err == nil {
			*out = register(d)
		}
		return err
	})
}

//export goInverseDistribution
func goInverseDistribution(handle C.uintptr_t, count, dofs C.int64_t, solutions *C.double,
	known C.int64_t, knownValues *C.double, out *C.uintptr_t) C.int {
	missing := store("parameters", out, 0)
	return withOwners(handle, func(m *modelObject) error {
		a := arguments{missing}
		u, given := a.batch("u", solutions, count, dofs), a.batch("known_values", knownValues, count, known)
		if a.err != nil {
			return a.err
		}
		d, err := m.InverseDistributions(u, given)
		if err == nil {
			*out = register(d)
		}
		return err
	})
}

//export goDistributionDestroy
func goDistributionDestroy(handle *C.uintptr_t) C.int {
	return report(func() error {
		_, err := lookUp[model.Distributions](*handle, "distribution")
		if err == nil {
			release(*handle)
			forgetDrawn(*handle)
			*handle = 0
		}
		return err
	})
}

//export goDistributionMoments
func goDistributionMoments(handle C.uintptr_t, count, size C.int64_t, mean, std *C.double, status *C.int32_t) C.int {
	return withDistribution(handle, count, size, func(d *model.Distributions, a *arguments) error {
		if answer := a.answer(count, size, mean, std, status); a.err == nil {
			d.Moments(answer)
		}
		return nil
	})
}

//export goDistributionCovariance
func goDistributionCovariance(handle C.uintptr_t, count, size C.int64_t, covariance *C.double) C.int {
	return withDistribution(handle, count, size, func(d *model.Distributions, a *arguments) error {
		if out := a.batch("covariance", covariance, count, size*size); a.err == nil {
			d.Covariances(out)
		}
		return nil
	})
}

//export goDistributionInterval
func goDistributionInterval(handle C.uintptr_t, level C.double, count, size C.int64_t, lows, highs *C.double) C.int {
	return withDistribution(handle, count, size, func(d *model.Distributions, a *arguments) error {
		if low, high := a.batch("low", lows, count, size), a.batch("high", highs, count, size); a.err == nil {
			return d.Intervals(float64(level), low, high)
		}
		return nil
	})
}

//export goDistributionSample
func goDistributionSample(handle C.uintptr_t, seed, samples, count, size C.int64_t, values *C.double) C.int {
	return withDistribution(handle, count, size, func(d *model.Distributions, a *arguments) error {
		if out := a.batch("values", values, samples, count*size); a.err == nil {
			d.Samples(int64(seed), out)
		}
		return nil
	})
}

// function adapts a pddlvm_function_fn. It returns nil for a null one.
func function(f C.pddlvm_function_fn, user C.uintptr_t) func(x, out model.Batch) error {
	if f == nil {
		return nil
	}
	return func(x, out model.Batch) error {
		blank(out.Data)
		x = kernel.Convert[float64](x)
		err := outcome("function", C.guard_function(f, user, C.int64_t(x.Rows), doubles(x.Data), doubles(out.Data)))
		if err != nil && fault.KindOf(err) != fault.Stopped {
			return fault.Host.Errorf("the function callback failed")
		}
		return err
	}
}

//export goDistributionTransform
func goDistributionTransform(handle C.uintptr_t, count, size C.int64_t, f C.pddlvm_function_fn, user C.uintptr_t,
	outputs C.int64_t, mean, std *C.double) C.int {
	return withDistribution(handle, count, size, func(d *model.Distributions, a *arguments) error {
		a.present(f != nil, "function")
		if answer := a.answer(count, outputs, mean, std, nil); a.err == nil {
			return d.Transform(function(f, user), answer)
		}
		return nil
	})
}
