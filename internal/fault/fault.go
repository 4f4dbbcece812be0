// Package fault gives errors a kind, which the C interface turns into its status codes, and turns
// panics into errors.
//
// It is part of pddlvm's implementation, not of its interface.
package fault

import (
	"errors"
	"fmt"
)

// Kind says whose move it is after an error.
type Kind int

// The values are those of the status codes in pddlvm.h.
const (
	Argument Kind = iota + 1 // the caller passed something wrong
	Host                     // the host's callbacks failed, or disagree with each other
	File                     // a file cannot be read or written, or is damaged
	Device                   // the XLA plugin is missing or failed
	Numerics                 // an iteration did not converge
	Stopped                  // a callback or a signal asked to stop
	Process                  // the process cannot use the library, as after a fork
	Internal                 // a bug of ours
)

type kindError struct {
	error
	kind Kind
}

func (e kindError) Unwrap() error { return e.error }

// Errorf is fmt.Errorf with a kind.
func (k Kind) Errorf(format string, args ...any) error {
	return kindError{fmt.Errorf(format, args...), k}
}

// KindOf returns the outermost kind in err's chain: Internal if there is none, and 0 for nil.
func KindOf(err error) Kind {
	if err == nil {
		return 0
	}
	if e, ok := errors.AsType[kindError](err); ok {
		return e.kind
	}
	return Internal
}

// Abort is a panic that is no bug: it leaves work in which every step could fail with the Cause.
type Abort struct{ Cause error }

// Recover, when deferred, turns a panic into an error. Every export and every goroutine defers
// it, because a panic that escapes ends the host's process.
func Recover(err *error) {
	switch cause := recover().(type) {
	case nil:
	case Abort:
		*err = cause.Cause
	default:
		*err = Internal.Errorf("internal error, please report it: %v", cause)
	}
}

// Recovered returns the error or the panic of body.
func Recovered(body func() error) (err error) {
	defer Recover(&err)
	return body()
}
