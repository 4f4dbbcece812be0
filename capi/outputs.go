package main

// #include "guard.h"
import "C"

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// namesParameter reports whether a block, or an entry of one, has the name.
func namesParameter(space *spec.Space, name string) bool {
	isBlock := slices.ContainsFunc(space.Blocks, func(b spec.Block) bool { return b.Name == name })
	return isBlock || slices.Contains(space.Names(spec.All), name)
}

// addOutput appends an output, whose name must be one that a parameter could have, and not be taken.
func (p *problemObject) addOutput(output host.Output) error {
	namesake := spec.Block{Name: output.Name, Prior: spec.Normal, A: []float64{0}, B: []float64{1}}
	switch {
	case new(spec.Space).Add(namesake) != nil:
		return fault.Argument.Errorf("output %.70q: a name is up to 64 letters, digits and underscores, starts with "+
			"no digit, and is not u, u_0, status, or one that ends in _std. Choose another", output.Name)
	case namesParameter(&p.Space, output.Name):
		return fault.Argument.Errorf("output %q: the name is that of a parameter. Choose another", output.Name)
	case slices.ContainsFunc(p.Outputs, func(other host.Output) bool { return other.Name == output.Name }):
		return fault.Argument.Errorf("output %q: the name is that of another output. Choose another", output.Name)
	}
	p.Outputs = append(p.Outputs, output)
	return nil
}

// outputCallback is the host's function for one output.
type outputCallback struct {
	name     string
	function C.pddlvm_output_fn
	user     C.uintptr_t
}

func (c outputCallback) String() string { return fmt.Sprintf("output %.70q", c.name) }

func (c outputCallback) checkSize(size C.int64_t) error {
	const copies = 64 // one for each case of a short run
	most := int64(min(host.MaxDofs, memory.Total()/bytesPerValue/copies))
	if size < 1 || int64(size) > most {
		return fault.Argument.Errorf("%s has %d values, but must have from 1 to %d, "+
			"the most that fit this machine's memory", c, int64(size), most)
	}
	return nil
}

func (c outputCallback) evaluate(size C.int64_t, u, p []float64) ([]float64, error) {
	return collect(c.String(), int(size), func(out *C.double) C.int {
		return C.guard_output(c.function, c.user, doubles(u), doubles(p), out)
	})
}

//export goAddOutput
func goAddOutput(handle C.uintptr_t, name *C.char, size C.int64_t, f C.pddlvm_output_fn, user C.uintptr_t) C.int {
	return change(handle, func(problem *problemObject, a *arguments) {
		callback := outputCallback{name: a.text("name", name), function: f, user: user}
		a.present(f != nil, "output")
		a.err = cmp.Or(a.err, callback.checkSize(size))
		if a.err != nil {
			return
		}
		evaluate := func(u, p []float64) ([]float64, error) { return callback.evaluate(size, u, p) }
		a.err = problem.addOutput(host.Output{Name: callback.name, Evaluate: evaluate})
	})
}

// sizedOutput is an output whose size the host tells at each solution.
type sizedOutput struct {
	callback outputCallback
	measure  C.pddlvm_output_size_fn
	problem  *host.Problem
	size     int // at the first case that did not fail, and 0 until then
}

func (s *sizedOutput) sizeAt(u, p []float64) (C.int64_t, error) {
	var size C.int64_t
	answer := C.guard_output_size(s.measure, s.callback.user, doubles(u), doubles(p), &size)
	if answer != C.PDDLVM_DONE {
		return 0, refusal(s.callback.String(), answer)
	}
	return size, s.callback.checkSize(size)
}

func (s *sizedOutput) evaluate(u, p []float64) ([]float64, error) {
	size, err := s.sizeAt(u, p)
	if s.problem.Owners().Any(err != nil) { // the second callback comes on all ranks, or on none
		return nil, cmp.Or(err, fmt.Errorf("%w: %s failed on another rank", host.ErrFailed, s.callback))
	}
	values, err := s.callback.evaluate(size, u, p)
	if err != nil {
		return nil, err
	}
	s.size = cmp.Or(s.size, len(values))
	if len(values) != s.size {
		return nil, fault.Argument.Errorf("%s has %d values at %s, but had %d before. Give as many at every case",
			s.callback, len(values), s.problem.Space.Declared().Describe(p), s.size)
	}
	return values, nil
}

//export goAddOutputSized
func goAddOutputSized(handle C.uintptr_t, name *C.char, measure C.pddlvm_output_size_fn, f C.pddlvm_output_fn,
	user C.uintptr_t) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		callback := outputCallback{name: a.text("name", name), function: f, user: user}
		a.present(measure != nil, "size")
		a.present(f != nil, "output")
		if a.err != nil {
			return
		}
		output := &sizedOutput{callback: callback, measure: measure, problem: p.Problem}
		a.err = p.addOutput(host.Output{Name: callback.name, Evaluate: output.evaluate})
	})
}

//export goModelOutputs
func goModelOutputs(handle C.uintptr_t, count C.int64_t, texts **C.char, out *C.uintptr_t) C.int {
	return derive(handle, out, func(m *model.Model, a *arguments) (*model.Model, error) {
		if names := a.outputNames(texts, count); a.err == nil {
			return m.Output(names...)
		}
		return nil, a.err
	})
}

func (a *arguments) outputNames(texts **C.char, count C.int64_t) (names []string) {
	for _, text := range view[*C.char](a, "names", texts, count) {
		names = append(names, a.text("name", text))
	}
	if len(names) == 0 {
		a.fail("no output is named. Give at least one name")
	}
	return names
}
