package main

// #include "guard.h"
import "C"

import (
	"errors"

	"github.com/pddlvm/pddlvm/core/export"
	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/picture"
	"github.com/pddlvm/pddlvm/core/sensitivity"
	"github.com/pddlvm/pddlvm/internal/fault"
)

//export goModelExport
func goModelExport(handle C.uintptr_t, path, text *C.char) C.int {
	return withModel(handle, func(m *modelObject) error {
		options, err := export.ParseOptions(C.GoString(text))
		a := arguments{err}
		if name := a.text("path", path); a.err == nil {
			return export.Write(m.Model, name, options)
		}
		return a.err
	})
}

//export goModelFactorName
func goModelFactorName(handle C.uintptr_t, factor C.int64_t, out **C.char) C.int {
	return withModel(handle, func(m *modelObject) error {
		factors := sensitivity.Factors(m.Model)
		if factor < 0 || int(factor) >= len(factors) {
			return fault.Argument.Errorf("there is no factor %d: they run from 0 to %d", int64(factor), len(factors)-1)
		}
		return m.lend("name", out, factors[factor].Name)
	})
}

//export goSensitivity
func goSensitivity(handle C.uintptr_t, text *C.char, rows, factors C.int64_t,
	first, total, firstError, totalError *C.double) C.int {
	return withModel(handle, func(m *modelObject) error {
		options, err := sensitivity.ParseOptions(C.GoString(text))
		a := arguments{err}
		if wanted := len(sensitivity.Factors(m.Model)); int(rows) != options.Rows(m.Model) || int(factors) != wanted {
			a.fail("the arrays are for %d rows of %d factors, but the indices have %d of %d",
				int64(rows), int64(factors), options.Rows(m.Model), wanted)
		}
		if a.err != nil {
			return a.err
		}
		indices, err := sensitivity.Of(m.Model, options)
		copy(optional[float64](&a, "first", first, rows*factors), indices.First.Data)
		copy(optional[float64](&a, "total", total, rows*factors), indices.Total.Data)
		copy(optional[float64](&a, "first_error", firstError, rows*factors), indices.FirstError.Data)
		copy(optional[float64](&a, "total_error", totalError, rows*factors), indices.TotalError.Data)
		return err
	})
}

// giveBytes sets size and, unless bytes is null, copies the data there.
func giveBytes(what string, data []byte, err error, capacity C.int64_t, bytes *C.uint8_t, size *C.int64_t) error {
	a := arguments{errors.Join(err, store("size", size, C.int64_t(len(data))))}
	room := optional[byte](&a, "bytes", bytes, capacity)
	if bytes != nil && len(room) < len(data) {
		a.fail("the %s has %d bytes, but capacity is %d", what, len(data), int64(capacity))
	}
	if a.err == nil {
		copy(room, data)
	}
	return a.err
}

//export goDistributionToBytes
func goDistributionToBytes(handle C.uintptr_t, capacity C.int64_t, bytes *C.uint8_t, size *C.int64_t) C.int {
	return report(func() error {
		d, err := lookUp[model.Distributions](handle, "distribution")
		if err != nil {
			return err
		}
		data, err := d.Bytes()
		return giveBytes("distribution", data, err, capacity, bytes, size)
	})
}

//export goDistributionFromBytes
func goDistributionFromBytes(handle C.uintptr_t, size C.int64_t, bytes *C.uint8_t, out *C.uintptr_t) C.int {
	return report(func() error {
		a, m := arguments{store("distribution", out, 0)}, new(modelObject)
		data := view[byte](&a, "bytes", bytes, size)
		if handle != 0 && a.err == nil {
			m, a.err = lookUp[modelObject](handle, "model")
		}
		if a.err != nil {
			return a.err
		}
		d, err := model.DecodeDistributions(data, m.Model)
		if err == nil {
			*out = register(d)
		}
		return err
	})
}

//export goDistributionWriteVTU
func goDistributionWriteVTU(handle C.uintptr_t, path *C.char) C.int {
	return report(func() error {
		d, err := lookUp[model.Distributions](handle, "distribution")
		a := arguments{err}
		if name := a.text("path", path); a.err == nil {
			return picture.Save(d, name)
		}
		return a.err
	})
}

//export goPosteriorDraws
func goPosteriorDraws(handle C.uintptr_t, index C.int64_t, base C.int, shape *C.int64_t,
	capacity C.int64_t, values *C.double) C.int {
	return report(func() error {
		d, err := lookUp[model.Distributions](handle, "distribution")
		a := arguments{err}
		extents := view[int64](&a, "shape", shape, 3)
		first, room := a.base(base), optional[float64](&a, "values", values, capacity)
		if a.err != nil {
			return a.err
		}
		draws, count, err := infer.Chains(d, int(int64(index)-first))
		if err != nil {
			return err
		}
		copy(extents, []int64{int64(count), int64(draws.Rows / count), int64(draws.Cols)})
		if values != nil && len(room) < len(draws.Data) {
			a.fail("the draws have %d values, but capacity is %d", len(draws.Data), int64(capacity))
		}
		if a.err == nil {
			copy(room, draws.Data)
		}
		return a.err
	})
}
