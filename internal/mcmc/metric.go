package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// metric is how hamiltonian sees one mode, in y.
type metric struct {
	hessian Batch   // the mean of Gauss-Newton's
	seen    float64 // how many points that mean is worth
	frame   frame   // that the mean whitens

	steps Batch // a momentum times this is a velocity
	// If there are walls, these are steps' and steps' steps.
	normals, covariance Batch
}

func (m *metric) setSteps(steps Batch, walls box) {
	if m.steps = steps; len(walls) > 0 {
		m.normals = steps.Transposed()
		m.covariance = kernel.ProductT(m.normals, m.normals)
	}
}

// newHamiltonian takes a survey of the sampler's chains.
func newHamiltonian(s *Sampler, points survey, duration float64) *hamiltonian {
	walls := s.teams[0].box
	h := &hamiltonian{modes: s.modes, duration: duration, metrics: make([]metric, len(s.modes))}
	for label, m := range s.modes {
		h.metrics[label] = metric{hessian: hessian(walls.slopes(m.slopes, m.z)), seen: 1, frame: m.frame}
		h.metrics[label].setSteps(m.root, walls)
	}
	h.learn(points, walls)
	return h
}

func (h *hamiltonian) resumed(s *Sampler, points survey, draws Batch) mover {
	next := newHamiltonian(s, points, h.duration)
	next.widen(draws, s.teams[0].box)
	return next
}

func (h *hamiltonian) tuned(s *Sampler, last round, draws Batch) mover {
	next := &hamiltonian{modes: s.modes, metrics: slices.Clone(h.metrics)}
	next.learn(s.survey(), s.teams[0].box)
	next.widen(draws, s.teams[0].box)
	next.duration = min(h.duration*lengthening(last.paths), s.tuning.step*mostLeaps/2)
	return next
}

// learn adds some points of each mode to its mean Hessian, in which older points count less.
func (h *hamiltonian) learn(points survey, walls box) {
	const memory = 0.85
	for label, own := range points {
		m := &h.metrics[label]
		mean, seen := kernel.Convert[float64](m.hessian), memory*m.seen
		floats.Scale(seen, mean.Data)
		for _, slopes := range own {
			floats.Add(mean.Data, hessian(slopes).Data)
		}
		seen += float64(len(own))
		floats.Scale(1/seen, mean.Data)
		pressed := kernel.Convert[float64](mean)
		walls.press(pressed, h.modes[label].z)
		if f, ok := newFrame(pressed); ok {
			*m = metric{hessian: mean, seen: seen, frame: f}
			m.setSteps(f.root, walls)
		}
	}
}

// widen makes the covariance of a lone mode's metric the geometric mean of itself and that of some draws, if there
// are enough. The first suits the steps, and the second the way that they must go.
func (h *hamiltonian) widen(draws Batch, walls box) {
	if len(h.metrics) > 1 || draws.Rows <= 2*draws.Cols {
		return
	}
	m := &h.metrics[0]
	_, centred := kernel.Centred(walls.toY(draws))
	variances, axes, ok := kernel.PrincipalAxes(kernel.Covariance(kernel.Product(centred, m.frame.inverse)))
	if !ok {
		return
	}
	steps := kernel.Product(axes, m.frame.root)
	for j, variance := range variances {
		floats.Scale(math.Sqrt(math.Sqrt(max(variance, 1))), steps.Row(j))
	}
	m.setSteps(steps, walls)
}

// lengthening returns the factor by which trajectories should grow, so that the slower unknowns forget enough in one.
func lengthening(paths []Batch) float64 {
	const (
		slow        = 0.9 // the quantile among the unknowns
		least, most = 0.75, 1.5
		wanted      = 0.45 // correlation from one draw to the next
	)
	all, jumps := kernel.New[float64](0, paths[0].Cols), make([]float64, paths[0].Cols)
	for _, path := range paths {
		for i := range path.Rows {
			all.Append(path.Row(i))
			for j := 0; j < path.Cols && i > 0; j++ {
				change := path.Row(i)[j] - path.Row(i - 1)[j]
				jumps[j] += change * change / float64(len(paths)*(path.Rows-1))
			}
		}
	}
	_, centred := kernel.Centred(all)
	columns := centred.Transposed()
	for j := range jumps {
		jumps[j] /= 2 * squared(columns.Row(j)) / float64(all.Rows) // 1 - correlation
	}
	slices.Sort(jumps)
	factor := math.Sqrt((1 - wanted) / jumps[int((1-slow)*float64(len(jumps)))])
	if math.IsNaN(factor) {
		return 1
	}
	return min(max(factor, least), most)
}
