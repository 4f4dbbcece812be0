package spec

import "github.com/pddlvm/pddlvm/internal/fault"

// CheckTimes refuses times that cannot be the levels of a solution.
func CheckTimes(times []float64) error {
	if len(times) < 2 {
		return fault.Argument.Errorf("there are %d times, but a problem needs its start and at least one more",
			len(times))
	}
	for i, t := range times {
		if t*0 != 0 {
			return fault.Argument.Errorf("time %d is %v, but all times must be finite", i, t)
		}
		if i > 0 && t <= times[i-1] {
			return fault.Argument.Errorf("time %d is %v, after %v, but the times must increase. "+
				"Sort them, and give each once", i, t, times[i-1])
		}
	}
	return nil
}
