// Command capi is the shared library behind include/pddlvm.h, which holds its contract. The
// functions of the header are in entries.c, and call the exports of this package through guard.c.
//
// It is part of pddlvm's implementation, not of its interface.
package main

/*
#include "guard.h"
*/
import "C"

import "github.com/pddlvm/pddlvm/internal/fault"

func main() {}

// report runs the body of an export, and turns its error or panic into a code and a message.
func report(body func() error) C.int {
	err := fault.Recovered(body)
	if err != nil {
		C.guard_set_error(C.CString(err.Error()))
	}
	return C.int(fault.KindOf(err))
}
