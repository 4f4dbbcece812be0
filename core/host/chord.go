package host

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// chord solves the steps of one sweep. Each is much like the one before, so it keeps one factorisation for many, and
// makes up for its age by Anderson's mixing. An iteration thus costs a residual and a back-substitution, and no
// Jacobian. A step that it cannot solve goes to Newton's method, with all the ways of a steady solve.
type chord struct {
	*Session // of the present step
	// exact says that the factors with which the last step began solved it at once.
	exact bool

	first, p  []float64 // the solution at the first time, and the parameters
	tolerance float64
	moved     []float64 // how far each field has been from first
	noise     []float64 // the correction in each field below which the host's rounding error hides the solution
	floor     float64   // the norm of a residual that even new factors did not lower
	allowed   []float64 // the error that each field may have in the present step
	weights   []float64 // of each unknown: the reciprocals of those
	ageing
}

// iterate is a point with its residual, and the correction that the present factors make of that.
type iterate struct {
	state
	correction []float64
	norm       float64 // of the correction, in units of the allowed errors
}

func newChord(level *Session, first, p []float64, tolerance float64, timed bool) *chord {
	fields := level.Fields.Len()
	return &chord{
		Session: level, first: first, p: p, tolerance: tolerance, ageing: ageing{timed: timed},
		moved: make([]float64, fields), noise: make([]float64, fields),
	}
}

// solve returns the solution of the present step. If trusted, the present factors are taken to be exact.
func (c *chord) solve(guess, before []float64, trusted bool) ([]float64, error) {
	r, err := c.Calls.Residual(guess, c.p)
	if IsFailure(err) && !slices.Equal(guess, before) {
		guess = before
		r, err = c.Calls.Residual(guess, c.p)
	}
	if err != nil {
		return nil, err
	}
	if trusted {
		x, err := c.corrected(state{guess, r})
		return floats.AddTo(x.correction, guess, x.correction), err
	}
	c.exact = false
	if floats.Norm(r, math.Inf(1)) == 0 { // nothing has begun to move, and so nothing tells the scales
		return slices.Clone(guess), nil
	}
	if err := c.measure(guess, c.p); err != nil {
		return nil, err
	}
	last, done, err := c.converge(state{guess, r})
	if done || unlessFailure(err) != nil {
		return last.u, err
	}
	return c.rescue(last, before)
}

// converge iterates from a state. If it is not done, it returns the best iterate, which may lack a correction.
func (c *chord) converge(start state) (x iterate, done bool, err error) {
	const mostIterations, patience = 100, 4
	if c.P.fixed() {
		return iterate{state: start}, false, nil
	}
	renewed := c.P.factor == nil || c.due() // in this step
	if x, err = c.restart(start, renewed); err != nil {
		return x, false, err
	}
	var mixer anderson
	fresh := renewed // the factors are those of x itself
	for count := 1; count <= mostIterations; count++ {
		next, err := c.try(mixer.next(x, c.weights))
		if unlessFailure(err) != nil {
			return x, false, err
		}
		rate := next.norm / x.norm
		if err == nil && c.settled(next, rate) {
			balanced := c.balanced(next, start)
			if balanced || renewed {
				if !balanced {
					c.floor = max(c.floor, kernel.Norm(next.r))
				}
				c.exact = count == 1 && !renewed && c.size(next.correction) <= 1
				c.took(count, renewed)
				return iterate{state: state{u: mixer.next(next, c.weights)}}, true, nil
			}
			if count < patience && rate < 1 { // a good guess may be settled before its residual has fallen
				x, fresh = next, false
				continue
			}
			rate = 1
		}
		switch {
		case rate < 1 && (c.iterationsLeft(next, rate) < c.price() || (rate < slowRate && count == 1)):
			x, fresh = next, false
			continue
		case rate < 1:
			x = next
		case fresh:
			if x, done, err = c.damped(x); !done {
				return x, false, err
			}
		}
		if x, err = c.restart(x.state, true); err != nil {
			return x, false, err
		}
		mixer, fresh, renewed = anderson{}, true, true
	}
	return x, false, nil
}

// slowRate is the share of the error that an iteration may leave, if the mixing has yet to begin.
const slowRate = 0.5

// restart returns the iterate at a state, after a factorisation there if asked, and sets the allowed errors.
func (c *chord) restart(at state, factorize bool) (x iterate, err error) {
	if factorize {
		began := time.Now()
		if err := c.Newton.renewPreconditioner(at.u, c.p, at.r); err != nil {
			return iterate{state: at}, err
		}
		c.factorizing.add(began)
	}
	if x, err = c.corrected(at); err != nil {
		return x, err
	}
	const leastShare = 1e-3 // of a field's size, which stands in where it has hardly moved
	ahead := floats.AddTo(make([]float64, len(x.u)), x.u, x.correction)
	c.allowed = c.Scales.ownSizes(x.u)
	floats.Sub(ahead, c.first)
	for field, away := range c.Fields.Largest(ahead) {
		own := c.allowed[field]
		size := max(c.moved[field], min(away, max(own, c.Scales.typical[field])), leastShare*own)
		c.allowed[field] = max(c.tolerance*size, c.Scales.roundingBalance()*own, c.noise[field])
	}
	reciprocals := make([]float64, len(c.allowed))
	for field, away := range c.Fields.Largest(floats.SubTo(ahead, x.u, c.first)) {
		c.moved[field] = max(c.moved[field], away)
		reciprocals[field] = 1 / c.allowed[field]
	}
	c.weights = c.Fields.Spread(reciprocals)
	x.norm = kernel.Norm(floats.MulTo(ahead, x.correction, c.weights))
	return x, nil
}

// corrected returns the iterate at a state, without its norm.
func (c *chord) corrected(at state) (iterate, error) {
	x := iterate{state: at, correction: floats.ScaleTo(make([]float64, len(at.r)), -1, at.r)}
	return x, c.P.Apply(kernel.Vector(x.correction), false)
}

// try returns the iterate at u. Where the host fails, its norm is infinite.
func (c *chord) try(u []float64) (iterate, error) {
	defer c.iterating.add(time.Now())
	r, err := c.Calls.Residual(u, c.p)
	if err != nil {
		return iterate{norm: math.Inf(1)}, err
	}
	x, err := c.corrected(state{u, r})
	x.norm = kernel.Norm(floats.MulTo(make([]float64, len(u)), x.correction, c.weights))
	return x, err
}

// size returns the largest entry of a correction, in units of the allowed errors.
func (c *chord) size(correction []float64) float64 { return c.Scales.relative(correction, c.allowed) }

// settled reports whether what x's own correction would leave is allowed, after an iteration at that rate.
func (c *chord) settled(x iterate, rate float64) bool {
	const caution, fastest = 3, 0.03 // the next rate may be a few times the last
	return c.size(x.correction)*min(max(caution*rate, fastest), 1) <= 1
}

// balanced reports whether the residual has fallen too. Factors that are far too stiff, as from a contact that has
// since opened, make a small correction of a large residual.
func (c *chord) balanced(x iterate, start state) bool {
	const fallen, scatter = 0.05, 10
	return kernel.Norm(x.r) <= max(fallen*kernel.Norm(start.r), scatter*c.floor)
}

func (c *chord) iterationsLeft(x iterate, rate float64) float64 {
	return math.Log(c.size(x.correction)) / -math.Log(rate)
}

// damped looks for a share of x's correction that leaves less to correct. Otherwise it returns x.
func (c *chord) damped(x iterate) (_ iterate, found bool, err error) {
	const shortest = 1.0 / 32
	for share := 0.5; share >= shortest && !c.isRounding(x); share /= 2 {
		next, err := c.try(moved(x.u, share, x.correction))
		if unlessFailure(err) != nil {
			return x, false, err
		}
		if next.norm < (1-share/2)*x.norm {
			return next, true, nil
		}
	}
	return x, false, nil
}

// isRounding reports whether x's correction is so small that it may be rounding error.
func (c *chord) isRounding(x iterate) bool {
	return x.correction != nil && c.Scales.relative(x.correction, c.Scales.Magnitudes(x.u)) < c.Scales.smallStep()
}

// rescue solves a step by Newton's method. If that confirms an iterate at which the chord had stalled, the
// corrections there were noise, and later steps do not try to get below them.
func (c *chord) rescue(stalled iterate, before []float64) ([]float64, error) {
	const margin = 3
	work := &search{Session: c.Session, p: c.p}
	var near []float64
	if c.isRounding(stalled) || c.P.fixed() {
		near = stalled.u
	}
	u, err := work.first(work.from(near, guarded), func() ([]float64, error) {
		work.failure, near = nil, nil
		return work.fromGuess(before)
	})
	if err == nil && near != nil && stalled.correction != nil {
		for field, size := range c.Fields.Largest(stalled.correction) {
			c.noise[field] = max(c.noise[field], min(margin*size, mostNoise*c.moved[field]))
		}
		return u, nil
	}
	c.P.drop()
	return u, err
}

// mostNoise is the share of a field's movement that is ever put down to the host's rounding error.
const mostNoise = 1e-6

// ageing decides when new factors pay: once the iterations that the old ones have added would have bought them.
type ageing struct {
	timed                  bool
	factorizing, iterating stopwatch
	fewest, added          int // iterations of a step since the factorisation, and those beyond that in all steps
}

// price returns that of a factorisation, in iterations.
func (a *ageing) price() float64 {
	const usual, least, most = 20, 3, 200 // the first is for a mesh of thousands in two dimensions
	if !a.timed || a.iterating.count == 0 {
		return usual
	}
	return min(max(a.factorizing.mean()/a.iterating.mean(), least), most)
}

func (a *ageing) due() bool { return float64(a.added) > a.price() }

// took counts the iterations of a step, in which there may have been a factorisation.
func (a *ageing) took(iterations int, renewed bool) {
	if renewed {
		a.fewest, a.added = iterations, 0
	}
	a.fewest = min(a.fewest, iterations)
	a.added += iterations - a.fewest
}

type stopwatch struct{ seconds, count float64 }

func (s *stopwatch) add(began time.Time) {
	s.seconds += time.Since(began).Seconds()
	s.count++
}

func (s *stopwatch) mean() float64 { return s.seconds / s.count }

// anderson mixes the iterates of one step so that the weighted correction is least. The zero value has none.
type anderson struct {
	correction, target []float64 // of the last iterate: weighted, and added to it
	// The changes of those from one iterate to the next, combined so that the first are orthonormal.
	corrections, targets [][]float64
}

// next takes in an iterate, and returns the point to try after it.
func (a *anderson) next(x iterate, weights []float64) []float64 {
	const mostKept, leastNew = 16, 1e-6
	n := len(x.u)
	correction := floats.MulTo(make([]float64, n), x.correction, weights)
	target := floats.AddTo(make([]float64, n), x.u, x.correction)
	if len(a.corrections) == mostKept {
		a.corrections, a.targets = nil, nil
	}
	if a.correction != nil {
		floats.Sub(a.correction, correction)
		floats.Sub(a.target, target)
		whole := kernel.Norm(a.correction)
		a.project(a.correction, a.target)
		if left := kernel.Norm(a.correction); left > leastNew*whole {
			floats.Scale(1/left, a.correction)
			floats.Scale(1/left, a.target)
			a.corrections, a.targets = append(a.corrections, a.correction), append(a.targets, a.target)
		}
	}
	a.correction, a.target = slices.Clone(correction), slices.Clone(target)
	a.project(correction, target)
	return target
}

// project takes from a correction its parts along the kept changes, and moves its target to match.
func (a *anderson) project(correction, target []float64) {
	for i, change := range a.corrections {
		along := floats.Dot(change, correction)
		floats.AddScaled(correction, -along, change)
		floats.AddScaled(target, -along, a.targets[i])
	}
}
