package focus

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
)

// localEquations keeps a linear host's equations, in the basis that the latest solves span (Cui, Marzouk and Willcox,
// arXiv 1403.4290). They stay sensible far from those solves, so their posterior is sampled on the whole prior.
type localEquations struct {
	Setting
	hint fit.Hint
	// harm is the error in the readings for each unit of the error in the solution, or 0 until it has been measured.
	harm float64
	// vectors is the most for the next round. It grows, since the first rounds only have to find the posterior.
	vectors int
}

// NewEquations returns the learner for a host that is linear in u.
func NewEquations(s Setting, hint fit.Hint) Learner {
	const firstVectors = 48
	return &localEquations{Setting: s, hint: hint, vectors: firstVectors}
}

func (l *localEquations) Wave(first bool, affordable int) (count int, slopes bool) {
	const (
		waves              = 8 // that the budget should allow
		fewest, least      = 6, 16
		eachInput, atFirst = 3, 2
	)
	count = least + eachInput*l.Sampled
	if first {
		count /= atFirst
	}
	count = max(min(count, affordable/waves), fewest)
	return count, count < l.Sampled
}

// Patience is long, since the first rounds have a short basis, and may be far from the posterior.
func (l *localEquations) Patience() int { return 6 }

// split sets aside some of the latest cases, on which the error is measured.
func split(latest []sample.Case) (spanning, heldOut []sample.Case) {
	const every, most = 3, 48
	for i, c := range latest {
		if i%every == 0 && len(heldOut) < most {
			heldOut = append(heldOut, c)
		} else {
			spanning = append(spanning, c)
		}
	}
	return spanning, heldOut
}

func (l *localEquations) Learn(e Evidence) (*Surrogate, error) {
	const fewest, eachInput, mostVectors = 32, 6, 288
	near := e.Region.nearest(e.Cases, fewest+l.Sampled, 2*fewest+eachInput*l.Sampled)
	spanning, heldOut := split(near)
	span := basis.NewSpan(l.Outline.Fields, l.Noise, min(l.Vectors, l.vectors))
	l.vectors = min(l.vectors*4/3, mostVectors)
	var snapshots []basis.Snapshot
	for _, c := range spanning {
		snapshots = append(snapshots, basis.Snapshot{U: c.U, Slopes: c.Slopes})
	}
	if err := span.Add(snapshots); err != nil {
		return nil, err
	}
	solved := calibrate.NewCases(len(l.Outline.Space.Entries), l.Outline.Dofs())
	for _, c := range heldOut {
		solved.P.Append(c.P)
		solved.U.Append(c.U)
	}
	if l.harm == 0 {
		l.harm = e.Ruler.variance(spanning)
	}
	outline, o := l.Outline, l.Host.Options
	outline.Space = outline.Space.DrawingFrom(e.Points)
	o.Tolerance = min(Negligible/l.harm, calibrate.PoorForward)
	equations, err := fit.NewEquations(outline, span, solved, l.hint, o)
	if err != nil {
		return nil, err
	}
	fitted, err := l.regress(equations, solved, e)
	if err != nil {
		return nil, err
	}
	s, err := l.surrogateOf(fitted, solved, near, e)
	if err != nil {
		return nil, err
	}
	missed, err := e.Ruler.Error(s.View, heldOut)
	if harm := missed.Measured / fitted.Error; harm > 0 && !math.IsInf(harm, 0) {
		l.harm = harm
	}
	return s, err
}

// regress fits the equations to more and more systems, for as long as that pays. Polynomial terms are exact from
// any draws, and those of the prior condition them best. Others need to be right at the posterior alone.
func (l *localEquations) regress(
	equations *fit.Equations, solved calibrate.Cases, e Evidence,
) (best *fit.FittedEquations, err error) {
	const spare, growth, most, realGain = 16, 3, 1200, 0.7
	source, err := sample.NewSystems(l.Host, equations.Basis, solved)
	if err != nil {
		return nil, err
	}
	wanted, limit := len(l.Outline.Space.Select(spec.Varying))*8/7+spare, most
	if l.hint.Degree == 0 {
		space := l.Outline.Space.DrawingFrom(e.Points)
		source.Follow(&space)
		wanted, limit = 2*wanted, min(max(e.Points.Rows, spare), most)
	}
	for ; ; wanted *= growth {
		var systems []basis.System
		for source.Drawn < min(wanted, limit) && (best == nil || !e.Deadline.Passed()) {
			more, err := source.Next()
			if err != nil {
				return nil, err
			}
			systems = append(systems, more...)
		}
		if equations.Add(systems); equations.Len() < spare/2 {
			return nil, fault.Host.Errorf("its equations cannot be learnt: %s", l.Host.Tally.Finding())
		}
		now := equations.Learn()
		stalled := best != nil && now.Error > realGain*best.Error
		if best == nil || now.Error < best.Error {
			best = now
		}
		if now.Exact || stalled || wanted >= limit || e.Deadline.Passed() {
			return best, nil
		}
	}
}

func (l *localEquations) surrogateOf(
	fitted *fit.FittedEquations, solved calibrate.Cases, near []sample.Case, e Evidence,
) (*Surrogate, error) {
	o, forward := l.Host.Options, fitted.Parts
	var err error
	forward.Failures, err = fit.Failures(&forward, e.Region.Near(e.Failed), fit.InputsOf(&forward, pointsOf(near)))
	if err != nil {
		return nil, err
	}
	calibrated := func(space spec.Space) (*model.Model, error) {
		parts := forward
		parts.Space = space
		m := model.New(fit.NewBetaAlone(parts, fitted.Spread, fitted.Noise, o).Parts())
		m, accuracy, err := calibrate.Fit(calibrate.Polish(m, solved, o), calibrate.Pool{}, solved)
		if err == nil {
			m.Summary = model.Summary{Accuracy: accuracy, BasisError: model.Number(fitted.BasisError)}
		}
		return m, err
	}
	s, err := l.newSurrogate(calibrated, near)
	if err != nil {
		return nil, err
	}
	s.Extrapolates = true
	s.Complete = func(draws model.Batch) (*model.Model, error) {
		m, err := calibrated(l.Outline.Space)
		if err != nil {
			return nil, err
		}
		whole, coordinates := m.Parts, []spec.Coordinate{}
		for input := range m.Varying {
			coordinates = append(coordinates, m.Coordinate(input))
		}
		draws.Data = slices.Clip(draws.Data)
		for i := range solved.Len() {
			draws.Append(solved.P.Row(i))
		}
		whole.Priors = e.Region.Holding(draws).priors(coordinates)
		return model.New(whole), nil
	}
	return s, nil
}

func pointsOf(cases []sample.Case) model.Batch {
	p := model.Batch{Cols: len(cases[0].P), Stride: len(cases[0].P)}
	for _, c := range cases {
		p.Append(c.P)
	}
	return p
}
