package train

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/internal/fault"
)

// linearRod has the load that load gives, and is otherwise affine in its parameters.
func linearRod(load func(f float64) float64) *host.Problem {
	rod := hosttest.Default()
	rod.Reaction = 0
	p := rod.Problem("jacobian")
	residual := p.Residual
	p.Residual = func(u, q, r host.Vectors) error {
		q.Data = slices.Clone(q.Data)
		for i := range q.Rows {
			q.Row(i)[2] = load(q.Row(i)[2])
		}
		return residual(u, q, r)
	}
	return p
}

func TestSlowAnAffineHostIsEmulated(t *testing.T) {
	p := linearRod(func(f float64) float64 { return f })
	m := trained(t, p, "steps = 2000")
	if s := m.Summary; s.Emulated < 1700 || s.HostWork["jacobian"] > 1000 || !(fresh(t, p, m).ForwardError < 2e-5) {
		t.Errorf("%+v", s)
	}

	o := small(t, "steps = 2000\nresume = true")
	o.Checkpoint = filepath.Join(t.TempDir(), "state")
	r := started(t, p, o)
	r.session.Calls.Poll = func() error {
		if r.steps > 0 {
			return fault.Stopped.Errorf("stop")
		}
		return nil
	}
	_, err := r.Conduct(r)
	if resumed, again := Train(p, o, nil); fault.KindOf(err) != fault.Stopped || again != nil ||
		!sameWeights(resumed, m) {
		t.Errorf("the resumed run differs; errors %v and %v", err, again)
	}
}

func TestAHostWithAKinkIsNotEmulated(t *testing.T) {
	if s := trained(t, linearRod(func(f float64) float64 { return max(f, 1.5) }),
		"steps = 600").Summary; s.Emulated > 0 || s.Pool != 600 {
		t.Errorf("%+v", s)
	}
}

func TestEmulatedEntriesGoWhenTheHostDisagrees(t *testing.T) {
	var r *pooledRun
	p := linearRod(func(f float64) float64 {
		if r != nil && r.pool.Emulated > 0 { // as if the pilot had missed a corner
			return 1.01 * f
		}
		return f
	})
	r = started(t, p, small(t, "steps = 1200"))
	if r.pool.Emulation.Limit == 0 {
		t.Fatal("no emulator")
	}
	if _, err := r.Optimize(r); err != nil || r.pool.Emulation.Limit != 0 || r.pool.Emulated != 0 ||
		r.pool.Len() != 1200 {
		t.Errorf("%d emulated entries of %d; error %v", r.pool.Emulated, r.pool.Len(), err)
	}
}
