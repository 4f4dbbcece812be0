// Package version holds the release's number.
//
// It is part of pddlvm's implementation, not of its interface.
package version

// Number is the release, as pddlvm.h states it too.
const Number = "0.1.0"
