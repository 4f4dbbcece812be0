package train

// How a run shares its budget between the host and the networks.
const (
	basisShare = 0.3  // of the seconds that the centre leaves, by when the basis is done
	pilotShare = 0.45 // and the pilot
	poolShare  = 0.75 // of the training, by when the pool is done; the held-out solves get the rest

	usefulPool  = 3000 // a run with no budget waits for this many entries
	largestPool = 1 << 17
)

// spent reports whether the given share has passed of the seconds after the centre.
func (r *run) spent(share float64) bool {
	budget := r.options.Seconds
	if r.automatic() {
		budget = longestRun
	}
	return r.timed() && r.seconds() > r.centreSeconds+share*(budget-r.centreSeconds)
}

func (r *run) poolSeconds() float64 { return usefulPool * r.state.EntrySeconds / poolShare }

// finishingSeconds returns what the calibration and the save take.
func (r *run) finishingSeconds() float64 {
	dofs, size := float64(r.parts.Fields.Longest()), float64(r.basis.Size())
	return 0.25 + dofs*float64(max(r.wantedSolves(), r.givenCases))*(1e-7+1e-9*size)
}

// poolDraws returns how many draws the pool is to have in the end.
func (r *run) poolDraws() int {
	switch {
	case r.options.Direct():
		return 0
	case r.options.Pool > 0:
		return r.options.Pool
	case r.options.Steps > 0:
		return min(max(r.options.Steps, 256), largestPool)
	}
	return largestPool
}

func (r *run) pilotDraws(size int) int {
	if r.options.Direct() {
		return max(128, 2*size)
	}
	return min(max(256, 4*size), r.poolDraws())
}

// drawsDue returns how many draws the pool is to have after a round.
func (r *run) drawsDue(lastStep int) int {
	switch {
	case !r.timed():
		return int(float64(r.poolDraws()) * min(float64(lastStep)/float64(r.options.Steps)/0.5, 1))
	case r.done(r.steps()) > poolShare:
		return 0
	}
	return r.poolDraws()
}

// wantedSolves returns how many held-out solves are to be made, if there is time.
func (r *run) wantedSolves() int {
	const mostValues = 1 << 25 // bounds their memory
	switch {
	case r.options.Calibration == "none" || r.options.Solved != "":
		return 0
	case r.options.Solves > 0:
		return r.options.Solves
	case r.options.Steps > 0:
		return max(min(max(r.options.Steps/20, 32), 200, mostValues/r.parts.Fields.Longest()), fewestSolves)
	}
	return max(min(200, mostValues/r.parts.Fields.Longest()), fewestSolves)
}

// fewestSolves are made even when the time is up.
const fewestSolves = 8
