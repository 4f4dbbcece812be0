package model

import "github.com/pddlvm/pddlvm/internal/fault"

// Failing is a stand-in.
const Failing Status = 5

// Output is a stand-in.
func (m *Model) Output(names ...string) (*Model, error) {
	return nil, fault.Argument.Errorf("the model has no output %q", names)
}
