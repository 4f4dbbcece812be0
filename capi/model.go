package main

/*
#include <stdlib.h>
#include "guard.h"
*/
import "C"

import (
	"encoding/json"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"unsafe"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sensitivity"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/suggest"
)

// modelObject is what a pddlvm_model stands for.
type modelObject struct {
	*model.Model
	queries *device.Queries // nil for the native kernels

	mutex sync.Mutex
	texts map[string]*C.char // handed to the host, and freed with the model

	judged  sync.Once // the verdict times a query, so each would be another text
	verdict string
}

func (m *modelObject) lend(name string, out **C.char, text string) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.texts == nil {
		m.texts = map[string]*C.char{}
	}
	if m.texts[text] == nil {
		m.texts[text] = C.CString(text)
	}
	return store(name, out, m.texts[text])
}

func withModel(handle C.uintptr_t, body func(*modelObject) error) C.int {
	return report(func() error {
		m, err := lookUp[modelObject](handle, "model")
		if err != nil {
			return err
		}
		return body(m)
	})
}

// openModel runs the body of an export that makes a model.
func openModel(out *C.uintptr_t, open func(*arguments) (*model.Model, error)) C.int {
	return report(func() error {
		m, err := open(&arguments{store("model", out, 0)})
		if err == nil {
			*out = register(&modelObject{Model: m})
		}
		return err
	})
}

//export goModelLoad
func goModelLoad(path *C.char, out *C.uintptr_t) C.int {
	return openModel(out, func(a *arguments) (*model.Model, error) {
		if name := a.text("path", path); a.err == nil {
			return model.Load(name)
		}
		return nil, a.err
	})
}

//export goModelFromBytes
func goModelFromBytes(size C.int64_t, bytes *C.uint8_t, out *C.uintptr_t) C.int {
	return openModel(out, func(a *arguments) (*model.Model, error) {
		if data := view[byte](a, "bytes", bytes, size); a.err == nil {
			return model.Decode(data)
		}
		return nil, a.err
	})
}

//export goModelSave
func goModelSave(handle C.uintptr_t, path *C.char) C.int {
	return withOwners(handle, func(m *modelObject) error {
		var a arguments
		if name := a.text("path", path); a.err == nil {
			return m.Save(name)
		}
		return a.err
	})
}

//export goModelToBytes
func goModelToBytes(handle C.uintptr_t, capacity C.int64_t, bytes *C.uint8_t, size *C.int64_t) C.int {
	return withModel(handle, func(m *modelObject) error {
		data, err := m.Bytes()
		return giveBytes("model", data, err, capacity, bytes, size)
	})
}

//export goModelDestroy
func goModelDestroy(handle *C.uintptr_t) C.int {
	return withModel(*handle, func(m *modelObject) error {
		release(*handle)
		*handle = 0
		m.queries.Close()
		m.mutex.Lock()
		defer m.mutex.Unlock()
		for _, text := range m.texts {
			C.free(unsafe.Pointer(text))
		}
		m.texts = nil
		return nil
	})
}

//export goModelSize
func goModelSize(handle C.uintptr_t, which C.int, size *C.int64_t) C.int {
	return withModel(handle, func(m *modelObject) error {
		if which == C.PDDLVM_SIZE_OBSERVED {
			return store("size", size, C.int64_t(len(m.Observed())))
		}
		if which == C.PDDLVM_SIZE_FACTORS {
			return store("size", size, C.int64_t(len(sensitivity.Factors(m.Model))))
		}
		return storeSize(size, which, len(m.Fields.Of), len(m.Times()), m.Fields.Parts(), &m.Space)
	})
}

//export goModelParameterName
func goModelParameterName(handle C.uintptr_t, entry C.int64_t, name **C.char) C.int {
	return withModel(handle, func(m *modelObject) error {
		if entry < 0 || int(entry) >= m.Space.Width() {
			return fault.Argument.Errorf("entry is %d, but the parameters run from 0 to %d",
				int64(entry), m.Space.Width()-1)
		}
		return m.lend("name", name, m.Space.Declared().Entries[entry].Name)
	})
}

//export goModelSummary
func goModelSummary(handle C.uintptr_t, out **C.char) C.int {
	return withModel(handle, func(m *modelObject) error {
		text, err := json.Marshal(m.Describe())
		return errors.Join(err, m.lend("json", out, string(text)))
	})
}

//export goModelSummaryNumber
func goModelSummaryNumber(handle C.uintptr_t, key *C.char, out *C.double) C.int {
	return withModel(handle, func(m *modelObject) error {
		var a arguments
		var summary any
		name, numbers := a.text("key", key), map[string]float64{}
		text, err := json.Marshal(m.Describe())
		if err := errors.Join(a.err, err, json.Unmarshal(text, &summary)); err != nil {
			return err
		}
		collectNumbers(numbers, "", summary)
		value, found := numbers[name]
		if !found {
			hint := suggest.Hint(name, slices.Sorted(maps.Keys(numbers)))
			return fault.Argument.Errorf("the summary has no number %q. %s", name, hint)
		}
		return store("value", out, C.double(value))
	})
}

// collectNumbers lists the numbers of decoded JSON by their dotted paths.
func collectNumbers(numbers map[string]float64, path string, value any) {
	switch v := value.(type) {
	case float64:
		numbers[path] = v
	case nil:
		numbers[path] = math.NaN()
	case map[string]any:
		for key, member := range v {
			collectNumbers(numbers, strings.TrimPrefix(path+"."+key, "."), member)
		}
	}
}

//export goModelWarnings
func goModelWarnings(handle C.uintptr_t, out **C.char) C.int {
	return withModel(handle, func(m *modelObject) error {
		return m.lend("text", out, strings.Join(m.Summary.Warnings.Texts(), "\n"))
	})
}

//export goForward
func goForward(handle C.uintptr_t, count, parameters C.int64_t, values *C.double,
	dofs C.int64_t, mean, std *C.double, status *C.int32_t) C.int {
	return withModel(handle, func(m *modelObject) error {
		var a arguments
		p := a.batch("p", values, count, parameters)
		answer := a.answer(count, dofs, mean, std, status)
		if a.err == nil {
			return m.Forward(p, answer)
		}
		return a.err
	})
}

//export goInverse
func goInverse(handle C.uintptr_t, count, dofs C.int64_t, solutions *C.double,
	known C.int64_t, knownValues *C.double, inferred C.int64_t, mean, std *C.double, status *C.int32_t) C.int {
	return withOwners(handle, func(m *modelObject) error {
		var a arguments
		u, given := a.batch("u", solutions, count, dofs), a.batch("known_values", knownValues, count, known)
		if answer := a.answer(count, inferred, mean, std, status); a.err == nil {
			return m.Inverse(u, given, answer)
		}
		return a.err
	})
}

//export goDerivatives
func goDerivatives(handle C.uintptr_t, count, parameters C.int64_t, values *C.double,
	dofs C.int64_t, derivatives *C.double) C.int {
	return withModel(handle, func(m *modelObject) error {
		var a arguments
		p := a.batch("p", values, count, parameters)
		out := a.batch("derivatives", derivatives, count, dofs*parameters)
		if a.err == nil {
			return m.Derivatives(p, int(dofs), out)
		}
		return a.err
	})
}
