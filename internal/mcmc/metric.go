package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// metric is how hamiltonian sees one mode.
type metric struct {
	hessian Batch   // the mean of Gauss-Newton's
	seen    float64 // how many points that mean is worth
	frame   frame   // that the mean whitens
	steps   Batch   // a momentum times this is a velocity of z
}

// newHamiltonian takes the linearizations at some points of each mode.
func newHamiltonian(modes []mode, points [][]linearization, duration float64) *hamiltonian {
	h := &hamiltonian{modes: modes, duration: duration}
	for _, m := range modes {
		h.metrics = append(h.metrics, metric{kernel.ProductT(m.inverse, m.inverse), 1, m.frame, m.root})
	}
	h.learn(points)
	return h
}

func (h *hamiltonian) resumed(s *Sampler, points [][]linearization, draws Batch) mover {
	next := newHamiltonian(s.modes, points, h.duration)
	next.widen(draws)
	return next
}

func (h *hamiltonian) tuned(s *Sampler, last round, draws Batch) mover {
	next := &hamiltonian{modes: s.modes, metrics: slices.Clone(h.metrics)}
	next.learn(s.survey())
	next.widen(draws)
	next.duration = min(h.duration*lengthening(last.paths), s.tuning.step*mostLeaps/2)
	return next
}

// learn adds some points of each mode to its mean Hessian, in which older points count less.
func (h *hamiltonian) learn(points [][]linearization) {
	const memory = 0.85
	for label, own := range points {
		sum, seen := kernel.Convert[float64](h.metrics[label].hessian), memory*h.metrics[label].seen
		floats.Scale(seen, sum.Data)
		for _, l := range own {
			floats.Add(sum.Data, hessian(l.slopes).Data)
		}
		seen += float64(len(own))
		floats.Scale(1/seen, sum.Data)
		if f, ok := newFrame(kernel.Convert[float64](sum)); ok {
			h.metrics[label] = metric{hessian: sum, seen: seen, frame: f, steps: f.root}
		}
	}
}

// widen makes the covariance of a lone mode's frame the geometric mean of itself and that of some draws, if there
// are enough. The first suits the steps, and the second the way that they must go.
func (h *hamiltonian) widen(draws Batch) {
	if len(h.metrics) > 1 || draws.Rows <= 2*draws.Cols {
		return
	}
	f := h.metrics[0].frame
	_, centred := kernel.Centred(draws)
	variances, axes, ok := kernel.PrincipalAxes(kernel.Covariance(kernel.Product(centred, f.inverse)))
	if !ok {
		return
	}
	root := kernel.Product(axes, f.root)
	for j, variance := range variances {
		floats.Scale(math.Sqrt(math.Sqrt(max(variance, 1))), root.Row(j))
	}
	h.metrics[0].steps = root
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
