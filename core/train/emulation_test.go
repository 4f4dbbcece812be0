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

func TestAnAffineHostIsEmulated(t *testing.T) {
	p := linearRod(func(f float64) float64 { return f })
	m := trained(t, p, "steps = 2000")
	if s := m.Summary; s.Emulated < 1700 || s.HostWork["jacobian"] > 1000 || !(fresh(t, p, m).ForwardError < 2e-5) {
		t.Errorf("%+v", s)
	}

	o := small(t, "steps = 2000\nresume = true")
	o.Checkpoint = filepath.Join(t.TempDir(), "state")
	r, err := newRun(p, o, nil)
	if err != nil {
		t.Fatal(err)
	}
	r.session.Calls.Poll = func() error {
		if r.steps() > 0 {
			return fault.Stopped.Errorf("stop")
		}
		return nil
	}
	_, err = r.train()
	r.close()
	if resumed, again := Train(p, o, nil); fault.KindOf(err) != fault.Stopped || again != nil || !sameWeights(resumed, m) {
		t.Errorf("the resumed run differs; errors %v and %v", err, again)
	}
}

func TestAHostWithAKinkIsNotEmulated(t *testing.T) {
	if s := trained(t, linearRod(func(f float64) float64 { return max(f, 1.5) }), "steps = 600").Summary; s.Emulated > 0 || s.Pool != 600 {
		t.Errorf("%+v", s)
	}
}

func TestEmulatedEntriesGoWhenTheHostDisagrees(t *testing.T) {
	var r *run
	p := linearRod(func(f float64) float64 {
		if r.state.Emulated > 0 { // as if the pilot had missed a corner
			return 1.01 * f
		}
		return f
	})
	r, err := newRun(p, small(t, "steps = 1200"), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer r.close()
	if err := r.start(); err != nil || r.pool.emulator == nil {
		t.Fatalf("no emulator; error %v", err)
	}
	if _, err := r.optimize(); err != nil || r.pool.emulator != nil || r.state.Emulated != 0 || r.pool.training.Rows+r.pool.heldOut.Rows != 1200 {
		t.Errorf("%d emulated entries of %d; error %v", r.state.Emulated, r.pool.training.Rows, err)
	}
}
