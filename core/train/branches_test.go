package train

import (
	"math"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
)

// buckled is a chain of links past its critical load, which a small force pushes to one side.
func buckled(t *testing.T) *host.Problem {
	const links = 8
	p := &host.Problem{Dofs: links}
	prior := spec.Block{Name: "load", Prior: spec.Uniform, A: []float64{3.5}, B: []float64{5}, Known: true}
	if err := p.Space.Add(prior); err != nil {
		t.Fatal(err)
	}
	p.Residual = func(u, load, r host.Vectors) error {
		for c := range u.Rows {
			angles, below := u.Row(c), 0.0
			for i, angle := range angles {
				bending := links * (2*angle - below - angles[min(i+1, links-1)])
				r.Row(c)[i] = bending - (load.Row(c)[0]*math.Sin(angle)+0.05*math.Cos(angle))/links
				below = angle
			}
		}
		return nil
	}
	return p
}

func TestBothRoutesWarnOfSeveralSolutions(t *testing.T) {
	byKernel := spec.DefaultOptions()
	byKernel.Plugin, byKernel.ForwardMap, byKernel.MaxSolves = plugin, spec.Kernel, 10
	for _, o := range []spec.Options{small(t, "steps = 100"), byKernel} {
		m, err := Train(buckled(t), o, nil)
		if err != nil {
			t.Fatal(err)
		}
		if s := m.Summary; !s.Warnings.Has(warning.SeveralSolutions{}) || s.UnconvergedDraws > 0 {
			t.Errorf("by %s: got %q", o.ForwardMap, s.Warnings.Texts())
		}
	}
}

// One unknown that is unstable looks like a stable one whose residual has the other sign.
func TestAnUnstableUnknownByItselfIsNotTrusted(t *testing.T) {
	for spring, several := range map[float64]bool{2: true, -6: false} {
		p := buckled(t)
		p.Dofs = 1
		p.Residual = func(u, load, r host.Vectors) error {
			for c := range u.Rows {
				angle := u.Row(c)[0]
				r.Row(c)[0] = spring*angle - load.Row(c)[0]*math.Sin(angle) - 0.05
			}
			return nil
		}
		s := learnt(t, p, usual(t, "max_solves = 6")).Summary
		if s.Warnings.Has(warning.SeveralSolutions{}) != several {
			t.Errorf("with a spring of %g, the warnings are %q", spring, s.Warnings.Texts())
		}
	}
}
