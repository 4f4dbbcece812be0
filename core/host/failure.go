package host

import (
	"errors"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// caseFailure spoils one case, such as one draw of the parameters, and leaves the others alone.
type caseFailure struct{ error }

func (f caseFailure) Unwrap() error { return f.error }

func failure(kind fault.Kind, format string, args ...any) error {
	return caseFailure{kind.Errorf(format, args...)}
}

// Unconverged returns a failure of one case that is no callback's fault.
func Unconverged(format string, args ...any) error { return failure(fault.Numerics, format, args...) }

// IsFailure reports whether err concerns one case only, so that work on others may go on.
func IsFailure(err error) bool {
	_, ok := errors.AsType[caseFailure](err)
	return ok
}

// unlessFailure returns err, or nil if it concerns one case only.
func unlessFailure(err error) error {
	if IsFailure(err) {
		return nil
	}
	return err
}

// Outcome is the failure of one case, or with no Kind its success, in a form that can go to another rank.
type Outcome struct {
	Kind fault.Kind
	Text string
}

// OutcomeOf gives an error back unless it concerns one case only.
func OutcomeOf(err error) (Outcome, error) {
	if !IsFailure(err) {
		return Outcome{}, err
	}
	return Outcome{fault.KindOf(err), err.Error()}, nil
}

// Err is the inverse of OutcomeOf.
func (o Outcome) Err() error {
	if o.Kind == 0 {
		return nil
	}
	return failure(o.Kind, "%s", o.Text)
}
