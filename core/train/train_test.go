package train

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

const plugin = "../../build/lib/pddlvm/xla_cpu_pjrt.so"

// small returns options whose networks compile and train in a moment.
func small(t *testing.T, text string) spec.Options {
	t.Helper()
	o := spec.DefaultOptions()
	o.Plugin, o.Width, o.Depth = plugin, 16, 2
	o, err := o.WithText(text)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func trained(t *testing.T, p *host.Problem, text string) *model.Model {
	t.Helper()
	m, err := Train(p, small(t, text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func fresh(t *testing.T, p *host.Problem, m *model.Model) model.Accuracy {
	t.Helper()
	accuracy, err := calibrate.Score(m, solvedDraws(t, p, 0))
	if err != nil {
		t.Fatal(err)
	}
	return accuracy
}

func solvedDraws(t *testing.T, p *host.Problem, seed int64) calibrate.Cases {
	t.Helper()
	s, err := host.NewSession(p)
	if err == nil {
		err = s.Start(false)
	}
	cases := calibrate.NewCases(len(p.Space.Entries), p.Dofs)
	for i := 0; i < 500 && err == nil; i++ {
		draw := p.Space.Draw(spec.StreamScoring.Rand(seed, i))
		var u []float64
		if u, _, err = s.SolveResidual(draw, nil); err == nil {
			cases.P.Append(draw)
			cases.U.Append(u)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	s.Close()
	return cases
}

func warns(m *model.Model, text string) bool {
	return strings.Contains(strings.Join(m.Summary.Warnings.Texts(), "\n"), text)
}

func TestTrainingIsAccurateAndItsSummaryIsTrue(t *testing.T) {
	p := hosttest.Default().Problem("residual")
	residual, calls, threads := p.Residual, int64(0), map[int]bool{}
	p.Residual = func(u, q, r host.Vectors) error {
		calls += int64(u.Rows)
		threads[syscall.Gettid()] = true
		return residual(u, q, r)
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	m := trained(t, p, "steps = 3000\nsolves = 200")
	s := m.Summary
	if s.HostCalls != calls || s.Solves != 200 || s.CentreSolves != 1 || s.Steps != 3000 || s.Stop != "steps" ||
		len(s.Warnings) > 0 || len(threads) != 1 {
		t.Errorf("after %d calls on %d threads the summary is %+v", calls, len(threads), s)
	}
	a := fresh(t, p, m)
	if !(a.ForwardError < 1e-5 && a.InverseError["k_0"] < 1e-3 && a.InverseError["k_1"] < 1e-3) {
		t.Errorf("on fresh cases: %+v", a)
	}
	if ratio := a.ForwardError / s.ForwardError; !(ratio > 0.5 && ratio < 2) {
		t.Errorf("the summary claims %g, but fresh cases give %g", s.ForwardError, a.ForwardError)
	}
	for _, coverage := range []model.Number{a.ForwardCoverage, a.InverseCoverage} {
		if !(coverage > 0.9 && coverage < 0.99) {
			t.Errorf("coverage %g", coverage)
		}
	}
}

func TestOtherMethodsLearnToo(t *testing.T) {
	for text, limit := range map[string]model.Number{
		"optimizer = 'adam'\nlearning_rate = 1e-2\ncovariance = 'diagonal'": 1e-2,
		"basis = 'chebyshev'\nchebyshev_terms = 24":                         1e-3,
		"estimator = 'direct'":                                              1e-2,
	} {
		p := hosttest.Default().Problem("jacobian")
		if a := fresh(t, p, trained(t, p, "steps = 1500\n"+text)); !(a.ForwardError < limit &&
			a.InverseError["k_0"] < 0.05) {
			t.Errorf("%s: %+v", text, a)
		}
	}
}

func TestSolvesNeverTouchTheMeans(t *testing.T) {
	p := hosttest.Default().Problem("jacobian")
	with, without := trained(t, p, "steps = 300"), trained(t, p, "steps = 300\ncalibration = 'none'")
	if without.Summary.Solves != 0 || without.Summary.MeasuredOn != "pool" {
		t.Errorf("without calibration: %+v", without.Summary)
	}
	a, b := model.NewAnswer(1, p.Dofs), model.NewAnswer(1, p.Dofs)
	draw := kernel.Vector([]float64{1, 1.5, 1.2})
	if err := errors.Join(with.Forward(draw, a), without.Forward(draw, b)); err != nil ||
		!reflect.DeepEqual(a.Mean, b.Mean) || reflect.DeepEqual(a.Std, b.Std) {
		t.Errorf("calibration must change the stds and not the means; error %v", err)
	}
}

func sameWeights(a, b *model.Model) bool {
	return reflect.DeepEqual([]any{a.ForwardMap, a.InverseMap, a.ErrorModel.Inside(), a.Decoder},
		[]any{b.ForwardMap, b.InverseMap, b.ErrorModel.Inside(), b.Decoder})
}

// started returns a run at its first step, for a test that acts at a certain point of it.
func started(t *testing.T, p *host.Problem, o spec.Options) *pooledRun {
	t.Helper()
	c := NewConductor(o, nil, nil)
	t.Cleanup(c.Close)
	h, err := newHosted(c, p)
	var r Run
	if err == nil {
		t.Cleanup(h.session.Close)
		r, err = h.start()
	}
	if err != nil {
		t.Fatal(err)
	}
	return r.(*pooledRun)
}

func TestRunsRepeatBitForBitEvenWhenStoppedAndResumed(t *testing.T) {
	for _, text := range []string{"steps = 1700\nseed = 5", "steps = 1100\nseed = 5\nestimator = 'direct'"} {
		p := hosttest.Default().Problem("residual")
		unbroken := trained(t, p, text)
		o := small(t, text+"\nthreads = 1\nresume = true")
		o.Checkpoint = filepath.Join(t.TempDir(), "state")

		// The host stops the run in the middle of its second round.
		r := started(t, p, o)
		residual, calls := p.Residual, 0
		p.Residual = func(u, q, out host.Vectors) error {
			if r.steps > 0 {
				if calls++; calls > 100 {
					return fault.Stopped.Errorf("stop")
				}
			}
			return residual(u, q, out)
		}
		partial, err := r.Conduct(r)
		if fault.KindOf(err) != fault.Stopped || partial == nil || partial.Summary.Stop != "interrupted" ||
			partial.Summary.Steps != roundSteps || !warns(partial, "interrupted") {
			t.Fatalf("the stopped run gave %+v and %v", partial, err)
		}
		p.Residual = residual
		resumed, err := Train(p, o, nil)
		if err != nil || !sameWeights(resumed, unbroken) || sameWeights(partial, unbroken) {
			t.Errorf("%s: the resumed run differs from the unbroken one; error %v", text, err)
		}

		o.Width = 8
		if _, err := Train(p, o, nil); err == nil || !strings.Contains(err.Error(), "option width") {
			t.Errorf("resuming with another width: %v", err)
		}
		o.Width = 16
		other := hosttest.Default()
		other.Wind = 4
		if _, err := Train(other.Problem("residual"), o, nil); err == nil ||
			!strings.Contains(err.Error(), "another problem") {
			t.Errorf("resuming with another host: %v", err)
		}
	}
}

func TestACheckpointOfEachFormatVersionResumes(t *testing.T) {
	expectResumption(t, "testdata/v1.checkpoint")
	expectResumption(t, "testdata/v2.checkpoint")
}

func expectResumption(t *testing.T, fixture string) {
	o := small(t, "steps = 600\nwidth = 4\ndepth = 1\nresume = true")
	o.Checkpoint = filepath.Join(t.TempDir(), "state")
	data, err := os.ReadFile(fixture)
	if err := errors.Join(err, os.WriteFile(o.Checkpoint, data, 0o600)); err != nil {
		t.Fatal(err)
	}
	firstStep := -1
	m, err := Train(hosttest.Rod{Nodes: 9, Unit: 1}.Problem("jacobian"), o, func(p Progress) error {
		if p.Stage == StageTrain && firstStep < 0 {
			firstStep = p.Steps
		}
		return nil
	})
	if err != nil || firstStep != 200 || m.Summary.Steps != 600 || !(m.Summary.ForwardError < 0.1) {
		t.Errorf("went on from step %d to %+v, with the error %v", firstStep, m, err)
	}
}

// failing makes a host answer NaN, or fail, where k_0 is above a limit.
func failing(limit float64) *host.Problem {
	p := hosttest.Default().Problem("jacobian")
	residual := p.Residual
	p.Residual = func(u, q, r host.Vectors) error {
		err := residual(u, q, r)
		for i := range q.Rows {
			if k := q.Row(i); math.Abs(math.Log(k[0])) > limit && k[1] > 1 {
				return host.ErrFailed
			} else if math.Abs(math.Log(k[0])) > limit {
				r.Row(i)[3] = math.NaN()
			}
		}
		return err
	}
	return p
}

func TestFailedDrawsAreDroppedCountedAndReported(t *testing.T) {
	for _, text := range []string{"steps = 1000", "steps = 1000\nestimator = 'direct'"} {
		m := trained(t, failing(0.8*math.Ln2), text)
		s := m.Summary
		if share := float64(s.FailedDraws) / float64(s.Draws); share < 0.15 || share > 0.25 ||
			!(s.ForwardError < 1e-2) || !warns(m, "k_0 = ") {
			t.Errorf("%+v", s)
		}
	}
}

func TestTooManyFailuresNameTheParameters(t *testing.T) {
	_, err := Train(failing(0.05), small(t, "steps = 100"), nil)
	if fault.KindOf(err) != fault.Host || !strings.Contains(err.Error(), "too many draws fail") ||
		!strings.Contains(err.Error(), "k_0 = ") {
		t.Errorf("got %v", err)
	}
}

func TestDivergenceKeepsTheLastGoodState(t *testing.T) {
	p := hosttest.Default().Problem("jacobian")
	if m := trained(t, p, "steps = 600\nlearning_rate = 1e20"); m.Summary.Stop != "diverged" ||
		!warns(m, "Lower learning_rate") || !(m.Summary.ForwardError < 3) {
		t.Errorf("a hopeless rate: %+v", m.Summary)
	}
	if m := trained(t, p, "steps = 1500\nlearning_rate = 100"); m.Summary.Stop != "steps" || !warns(m, "went back") {
		t.Errorf("a rate too high: %+v", m.Summary)
	}
}

func TestAPoorModelSaysWhatToTry(t *testing.T) {
	p := hosttest.Default().Problem("jacobian")
	for text, want := range map[string]string{"steps = 5": "Train for longer",
		"steps = 600\nbasis_size = 1": "raise basis_size"} {
		if m := trained(t, p, text); m.Describe().WarningCodes[0] != "poor" || !warns(m, want) {
			t.Errorf("%s: the warnings are %q", text, m.Summary.Warnings.Texts())
		}
	}
}

func TestConstantsStayInEveryVector(t *testing.T) {
	p := hosttest.Default().Problem("jacobian")
	p.Space.Entries[0].A, p.Space.Entries[0].B = 1.25, 1.25
	p.Space.Entries[2].B = 1
	m := trained(t, p, "steps = 600")
	u, z := model.NewAnswer(1, p.Dofs), model.NewAnswer(1, 2)
	if err := errors.Join(m.Forward(kernel.Vector([]float64{1.25, 0.8, 1}), u),
		m.Inverse(u.Mean, kernel.Vector([]float64{1}), z)); err != nil {
		t.Fatal(err)
	}
	if z.Mean.Data[0] != 1.25 || z.Std.Data[0] != 0 || math.Abs(z.Mean.Data[1]-0.8) > min(0.02, 10*z.Std.Data[1]) ||
		z.Status[0] != model.OK {
		t.Errorf("got %+v", z)
	}
}

func TestATimedRunEndsByTheClock(t *testing.T) {
	var stages []Stage
	m, err := Train(hosttest.Default().Problem("jacobian"), small(t, "seconds = 3"), func(p Progress) error {
		stages = append(stages, p.Stage)
		return nil
	})
	if err != nil || m.Summary.Stop != "seconds" || m.Summary.Steps == 0 || m.Summary.Cases < fewestSolves {
		t.Fatalf("got %+v and %v", m, err)
	}
	if stages = slices.Compact(stages); !slices.IsSorted(stages) || stages[0] != StageCheck ||
		stages[len(stages)-1] != StageDone {
		t.Errorf("the stages were %v", stages)
	}
}

func TestAnUnwritableCheckpointIsFoundBeforeAnyCall(t *testing.T) {
	p, o := hosttest.Default().Problem("residual"), small(t, "checkpoint = '/no/such/folder/state'")
	p.Residual = func(_, _, _ host.Vectors) error { return errors.New("called") }
	if _, err := Train(p, o, nil); fault.KindOf(err) != fault.File {
		t.Errorf("got %v", err)
	}
}

func TestStallNeedsBothErrorsToLevelOff(t *testing.T) {
	var s stall
	for i, test := range []struct {
		forward, inverse, done float64
		want                   bool
	}{{1e-2, 1e-1, 0, false}, {1e-2, 1e-2, 0.35, false}, {9e-3, 1e-2, 0.6, false}, {9e-3, 1e-2, 0.7, true}} {
		if got := s.update(fit.Errors{ForwardError: test.forward, InverseError: test.inverse},
			test.done); got != test.want {
			t.Errorf("update %d is %v", i, got)
		}
	}
}
