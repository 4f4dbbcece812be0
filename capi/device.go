package main

// #include <stdint.h>
import "C"

import (
	"cmp"
	"fmt"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/settings"
)

//export goModelToDevice
func goModelToDevice(handle C.uintptr_t, text *C.char, out *C.uintptr_t) C.int {
	missing := store("copy", out, 0)
	return withModel(handle, func(m *modelObject) error {
		target := device.Target{Device: spec.CUDA}
		table, err := settings.Parse(C.GoString(text))
		if err = cmp.Or(err, settings.Assign(&target, table)); err != nil {
			return fmt.Errorf("options: %w", err)
		} else if missing != nil {
			return missing
		}
		var queries *device.Queries
		var on model.Device
		if target = target.Resolved(); target.Remote() {
			if queries, err = device.NewQueries(target, ranks.LocalRank(m.Owners().Rank())); err != nil {
				return err
			}
			on = queries
		}
		*out = register(&modelObject{Model: m.On(on), queries: queries})
		return nil
	})
}
