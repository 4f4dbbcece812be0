package main

// #include "guard.h"
import "C"

import (
	"github.com/pddlvm/pddlvm/core/calibrate"
	pages "github.com/pddlvm/pddlvm/core/report"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
)

//export goModelVerdict
func goModelVerdict(handle C.uintptr_t, out **C.char) C.int {
	return withModel(handle, func(m *modelObject) error {
		m.judged.Do(func() { m.verdict = pages.Verdict(m.Model) })
		return m.lend("text", out, m.verdict)
	})
}

//export goModelReport
func goModelReport(handle C.uintptr_t, path *C.char, count, parameters C.int64_t, values *C.double,
	dofs C.int64_t, solutions *C.double) C.int {
	return withModel(handle, func(m *modelObject) error {
		var a arguments
		name := a.text("path", path)
		cases := calibrate.Cases{P: a.batch("p", values, count, parameters), U: a.batch("u", solutions, count, dofs)}
		if a.err != nil {
			return a.err
		}
		page, err := pages.New(m.Model)
		if err == nil && count > 0 {
			err = page.Add(cases)
		}
		if err != nil {
			return err
		}
		return atomicfile.Write(name, page.Write)
	})
}
