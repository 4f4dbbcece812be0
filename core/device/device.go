// Package device runs the networks as XLA graphs. Nothing that it imports knows of XLA's graphs.
//
// It is part of pddlvm's implementation, not of its interface.
package device

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/gomlx/gomlx/backends"
	"github.com/gomlx/gomlx/pkg/core/dtypes"
	"github.com/gomlx/gomlx/pkg/core/graph"
	"github.com/gomlx/gomlx/pkg/core/shapes"
	"golang.org/x/sys/unix"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/plugin"
)

// Device is one XLA client with its own threads. Programs on two devices run side by side.
type Device struct{ backend backends.Backend }

// Target says where programs are to run. The zero Target is the CPU, with the installed plugin.
type Target struct {
	Device     string `json:"device"`
	Plugin     string `json:"plugin"`
	CUDAPlugin string `json:"cuda_plugin"`
}

// Resolved returns the target with auto replaced by what this machine has.
func (t Target) Resolved() Target {
	if t.Device != spec.Auto {
		return t
	}
	t.Device = spec.CPU
	_, _ = aside(func() (*int, error) { // the driver starts threads
		_, noCard := plugin.Cards()
		if _, noPlugin := plugin.FindCUDA(t.CUDAPlugin); noCard == nil && noPlugin == nil {
			t.Device = spec.CUDA
		}
		return nil, nil
	})
	return t
}

// Remote reports whether a resolved target has a memory of its own, to and from which little should pass.
func (t Target) Remote() bool { return t.Device != "" && t.Device != spec.CPU }

// Open starts a client for a resolved target. localRank chooses among several cards.
func Open(t Target, threads, localRank int) (*Device, error) {
	kind, card, err := spec.ParseDevice(cmp.Or(t.Device, spec.CPU))
	if err != nil {
		return nil, err
	}
	path, err := plugin.Find(t.Plugin)
	if kind == spec.CUDA {
		path, err = plugin.FindCUDA(t.CUDAPlugin)
	}
	if err != nil {
		return nil, err
	}
	verify := func(b backends.Backend) error { return (&Device{b}).selfTest() }
	return aside(func() (d *Device, err error) {
		if d = new(Device); kind == spec.CUDA {
			d.backend, err = plugin.OpenCUDA(path, card, localRank, verify)
		} else {
			d.backend, err = plugin.Open(path, threads, verify)
		}
		return d, err
	})
}

// aside runs work on one of Go's threads, which block the host's signals. The threads that XLA starts
// inherit that, where from the host's own thread they would take its signals away from it.
func aside[T any](work func() (*T, error)) (result *T, err error) {
	var done sync.WaitGroup
	done.Go(func() {
		defer catch(&err)
		defer blockProfiler()()
		result, err = work()
	})
	if done.Wait(); err != nil {
		return nil, err
	}
	return result, nil
}

// blockProfiler blocks SIGPROF too on this thread, which Go never does. Some of XLA's products move the stack pointer
// into the heap, so a handler that ran on one of its threads would write over the host's memory.
func blockProfiler() (restore func()) {
	var profiler, before unix.Sigset_t
	profiler.Val[0] = 1 << (unix.SIGPROF - 1)
	runtime.LockOSThread()
	_ = unix.PthreadSigmask(unix.SIG_BLOCK, &profiler, &before) // it fails only for an unknown action
	return func() {
		_ = unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil)
		runtime.UnlockOSThread()
	}
}

// Close ends the device's threads. Its programs and vectors must have been freed.
func (d *Device) Close() { d.backend.Finalize() }

// selfTest squares a matrix whose result is exact in float32, and not in a tensor core's ten bits.
func (d *Device) selfTest() error {
	const n, fine = 64, 1 + 0x1p-11
	square, err := d.Compile("self-test", []int{n * n}, func(in []*graph.Node) []*graph.Node {
		m := graph.Reshape(in[0], n, n)
		return []*graph.Node{MatMul(m, m)}
	})
	if err != nil {
		return err
	}
	defer square.Free()
	m, got := make([]float32, n*n), make([]float32, n*n)
	m[0], m[1], m[n], m[n+1] = fine, 2, 3, 4
	if err := square.Call(got, m); err != nil {
		return err
	}
	corner := []float32{got[0], got[1], got[n], got[n+1]}
	if !slices.Equal(corner[1:], []float32{2*fine + 8, 3*fine + 12, 22}) {
		return fmt.Errorf("it squares [[%v 2] [3 4]] to %v, which is wrong or not in full float32", fine, corner)
	}
	return nil
}

// Vector is a flat float32 array on a device. Go's collector cannot see its memory: free it.
type Vector struct {
	device *Device
	buffer backends.Buffer
	length int
}

// Upload copies values to the device.
func (d *Device) Upload(values []float32) (Vector, error) {
	buffer, err := d.backend.BufferFromFlatData(0, values, shapes.Make(dtypes.Float32, len(values)))
	if err != nil {
		return Vector{}, failure(err)
	}
	return Vector{d, buffer, len(values)}, nil
}

// Read copies the vector to dst, which has its length.
func (v Vector) Read(dst []float32) error {
	return failure(v.device.backend.BufferToFlatData(v.buffer, dst))
}

// Free releases the vector. The zero Vector may be freed.
func (v *Vector) Free() {
	if v.buffer != nil {
		_ = v.device.backend.BufferFinalize(v.buffer) // nothing can be done about a failure
		v.buffer = nil
	}
}

// Program is a compiled function from flat vectors to flat vectors. Each vector adds to the cost
// of a call, so callers pack their arrays into few.
type Program struct {
	device *Device
	graph  *graph.Graph
}

// Builder makes a graph's outputs from its inputs.
type Builder func(inputs []*graph.Node) []*graph.Node

// Compile builds a program whose inputs have the given lengths, and flattens its outputs.
func (d *Device) Compile(name string, lengths []int, build Builder) (*Program, error) {
	return aside(func() (*Program, error) { return d.compile(name, lengths, build), nil })
}

func (d *Device) compile(name string, lengths []int, build Builder) *Program {
	g := graph.NewGraph(d.backend, name)
	inputs := make([]*graph.Node, len(lengths))
	for i, length := range lengths {
		inputs[i] = graph.Parameter(g, fmt.Sprint("input", i), shapes.Make(dtypes.Float32, length))
	}
	outputs := build(inputs)
	for i, output := range outputs {
		outputs[i] = Pack(output)
	}
	g.Compile(outputs...)
	return &Program{d, g}
}

// Run returns the program's outputs, which the caller frees. The inputs stay valid.
func (p *Program) Run(inputs ...Vector) (outputs []Vector, err error) {
	defer catch(&err)
	buffers := make([]backends.Buffer, len(inputs))
	for i, input := range inputs {
		buffers[i] = input.buffer
	}
	for _, tensor := range p.graph.RunWithBuffers(buffers, make([]bool, len(inputs)), 0) {
		length := tensor.Size()
		buffer, err := tensor.DonateBuffer(p.device.backend, 0)
		if err != nil {
			return nil, failure(err)
		}
		outputs = append(outputs, Vector{p.device, buffer, length})
	}
	return outputs, nil
}

// Call runs a program with one output, from and to Go's memory. input is its last input, and
// resident are the ones before it.
func (p *Program) Call(output, input []float32, resident ...Vector) error {
	last, err := p.device.Upload(input)
	if err != nil {
		return err
	}
	defer last.Free()
	results, err := p.Run(append(resident, last)...)
	if err != nil {
		return err
	}
	defer results[0].Free()
	return results[0].Read(output)
}

// Free releases the program. A nil program may be freed.
func (p *Program) Free() {
	if p != nil {
		p.graph.Finalize()
	}
}

// catch turns gomlx's way of reporting errors, a panic, into an error.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = fault.Device.Errorf("XLA failed: %v", cause)
	}
}

func failure(err error) error {
	if err == nil {
		return nil
	}
	return fault.Device.Errorf("XLA failed: %w", err)
}
