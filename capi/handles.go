package main

// #include <stdint.h>
import "C"

import (
	"sync"
	"sync/atomic"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// A handle is a number that is never used twice, and never an address. So one that is closed, of
// another type or made up is an error and not a crash.
var (
	objects    sync.Map
	lastHandle atomic.Uintptr
)

func register(object any) C.uintptr_t {
	handle := 1<<32 + lastHandle.Add(16)
	objects.Store(handle, object)
	return C.uintptr_t(handle)
}

// release reports whether this call was the one that closed the handle.
func release(handle C.uintptr_t) bool {
	_, found := objects.LoadAndDelete(uintptr(handle))
	return found
}

// destroy runs the export that frees an object which holds nothing but memory.
func destroy[T any](handle *C.uintptr_t, kind string) C.int {
	return report(func() error {
		_, err := lookUp[T](*handle, kind)
		if err == nil {
			release(*handle)
			*handle = 0
		}
		return err
	})
}

func lookUp[T any](handle C.uintptr_t, kind string) (*T, error) {
	if handle == 0 {
		return nil, fault.Argument.Errorf("the %s is null: it was never made, or it has been closed", kind)
	}
	object, _ := objects.Load(uintptr(handle))
	typed, ok := object.(*T)
	if !ok {
		return nil, fault.Argument.Errorf("the %s's handle is closed, or is not that of a %s", kind, kind)
	}
	return typed, nil
}
