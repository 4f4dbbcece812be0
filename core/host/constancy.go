package host

import "errors"

// constancy learns at which steps a linear host keeps the matrix of the step before. Such a step takes one residual
// and one back-substitution, with no second residual to verify them.
type constancy struct {
	changes []bool // at each step, in some sweep; nil if no step is to be trusted
	sweeps  int    // that have reached the end
	pending bool   // steps have been trusted since the last that was verified
}

// errMatrixChanged says that a sweep has trusted steps wrongly. The next trusts none.
var errMatrixChanged = errors.New("the matrix has changed where it had not before")

func newConstancy(problem *Problem) constancy {
	if !problem.Linear {
		return constancy{}
	}
	return constancy{changes: make([]bool, problem.Levels())}
}

// trusted reports whether a step need not be verified, given whether the factors were exact for the one before.
// Some always are, in each sweep others, since a change may come at a time that depends on the parameters.
func (c *constancy) trusted(index int, exactBefore bool) bool {
	const learningSweeps, verifyEvery = 3, 8
	if c.changes == nil || c.sweeps < learningSweeps || !exactBefore {
		return false
	}
	beforeChange := index == len(c.changes)-1 || c.changes[index+1]
	return !c.changes[index] && !beforeChange && (index+c.sweeps)%verifyEvery != 0
}

// record notes how a step went: whether it was trusted, and whether the factors that it began with were exact.
func (c *constancy) record(index int, trusted, exact bool) error {
	if c.changes == nil {
		return nil
	}
	if c.pending && !exact {
		*c = constancy{}
		return errMatrixChanged
	}
	c.changes[index] = c.changes[index] || !exact
	c.pending = trusted
	return nil
}
