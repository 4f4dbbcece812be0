package train

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/ranks/rankstest"
)

type arrangement func(whole *host.Problem, g *ranks.Group) *host.Problem

func shared(p *host.Problem, g *ranks.Group) *host.Problem {
	p.Ranks = g
	return p
}

var arrangements = map[string]arrangement{"shared": shared, "distributed": hosttest.Split}

// onRanks trains, and returns the whole model from the file, if there is one, with every rank's error.
func onRanks(t *testing.T, size int, declare func(g *ranks.Group) *host.Problem, text string,
	monitor func(rank int, now Progress) error) (*model.Model, []error) {
	t.Helper()
	path, o := filepath.Join(t.TempDir(), "model"), small(t, text)
	errs := rankstest.Run(size, func(g *ranks.Group) error {
		m, err := Train(declare(g), o, func(now Progress) error {
			if monitor == nil {
				return nil
			}
			return monitor(g.Rank(), now)
		})
		if m != nil {
			err = errors.Join(err, m.Save(path))
		}
		return err
	})
	m, _ := model.Load(path)
	return m, errs
}

func rod(how arrangement, rung string) func(g *ranks.Group) *host.Problem {
	return func(g *ranks.Group) *host.Problem { return how(hosttest.Default().Problem(rung), g) }
}

func TestSlowPeersRepeatTheSerialRun(t *testing.T) {
	linear := hosttest.Default()
	linear.Reaction = 0
	for text, r := range map[string]hosttest.Rod{"steps = 1100": linear, "steps = 600": hosttest.Default(),
		"steps = 100\nestimator = 'direct'": linear} {
		serial := trained(t, r.Problem("jacobian"), text)
		m, errs := onRanks(t, 3, func(g *ranks.Group) *host.Problem { return shared(r.Problem("jacobian"), g) }, text,
			nil)
		if err := errors.Join(errs...); err != nil || !sameWeights(m, serial) || m.Summary.Ranks != 3 ||
			m.Summary.CentreSolves != 3 || m.Summary.Solves != serial.Summary.Solves {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestSlowDistributedRowsReachTheSerialAccuracy(t *testing.T) {
	for _, test := range []struct {
		size       int
		rung, text string
	}{
		{1, "residual", "steps = 1500"}, {2, "residual", "steps = 1500"}, {4, "transposable", "steps = 1500"},
		{3, "preconditioner", "steps = 1500"}, {3, "transposable", "steps = 500\nestimator = 'direct'"},
	} {
		p := hosttest.Default().Problem(test.rung)
		m, errs := onRanks(t, test.size, rod(hosttest.Split, test.rung), test.text, nil)
		if err := errors.Join(errs...); err != nil {
			t.Fatalf("%v: %v", test, err)
		}
		got, want := fresh(t, p, m), fresh(t, p, trained(t, p, test.text))
		claimed := got.ForwardError / m.Summary.ForwardError
		if !(got.ForwardError < 3*want.ForwardError && got.InverseError["k_0"] < 3*want.InverseError["k_0"] &&
			got.ForwardCoverage > 0.88 && claimed > 0.25 && claimed < 4) {
			t.Errorf("%v: %+v, but alone %+v, and it claims %g", test, got, want, m.Summary.ForwardError)
		}
	}
}

func TestSlowRanksKeepToTheClockTogether(t *testing.T) {
	for name, how := range arrangements {
		m, errs := onRanks(t, 3, rod(how, "transposable"), "seconds = 4\nthreads = 1", nil)
		if err := errors.Join(errs...); err != nil || m.Summary.Stop != "seconds" || m.Summary.Cases < fewestSolves {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestANaNOnOneRankFailsTheDrawOnAll(t *testing.T) {
	m, errs := onRanks(t, 3, func(g *ranks.Group) *host.Problem {
		p := hosttest.Split(hosttest.Default().Problem("transposable"), g)
		residual := p.Residual
		p.Residual = func(u, q, r host.Vectors) error {
			err := residual(u, q, r)
			if g.Rank() == 2 && q.Data[0] > 1.7 {
				r.Data[0] = math.NaN()
			}
			return err
		}
		return p
	}, "steps = 600", nil)
	if err := errors.Join(errs...); err != nil || m.Summary.FailedDraws == 0 || !warns(m, "on rank 2") ||
		!warns(m, "entry 40 is NaN") || !(m.Summary.ForwardError < 1e-2) {
		t.Errorf("got %+v and %v", m, err)
	}
}

func TestAStopOnOneRankLeavesACheckpointForAnyNumber(t *testing.T) {
	for name, how := range arrangements {
		text := fmt.Sprintf("steps = 1100\nresume = true\ncheckpoint = %q", filepath.Join(t.TempDir(), "state"))
		partial, errs := onRanks(t, 4, func(g *ranks.Group) *host.Problem {
			p := rod(how, "transposable")(g)
			residual, spot := p.Residual, secondRoundDraw(p)
			p.Residual = func(u, q, r host.Vectors) error {
				err := residual(u, q, r)
				if g.Rank() == 3 && q.Data[0] == spot[0] {
					return fault.Stopped.Errorf("enough")
				}
				return err
			}
			return p
		}, text, nil)
		for _, err := range errs {
			if fault.KindOf(err) != fault.Stopped || !strings.Contains(err.Error(), "on rank 3, enough") ||
				partial == nil || partial.Summary.Steps != roundSteps {
				t.Fatalf("%s: got %v", name, errs)
			}
		}
		first := 0
		m, errs := onRanks(t, 3, rod(hosttest.Split, "transposable"), text, func(rank int, now Progress) error {
			if rank == 0 && now.Stage == StageTrain && first == 0 {
				first = now.Steps
			}
			return nil
		})
		if err := errors.Join(errs...); err != nil || first != roundSteps ||
			!(fresh(t, hosttest.Default().Problem("jacobian"), m).ForwardError < 1e-3) {
			t.Errorf("%s: went on from step %d, with the error %v", name, first, err)
		}
	}
}

// secondRoundDraw returns one that falls to the last of four peers.
func secondRoundDraw(p *host.Problem) []float64 {
	const index = 1095 / 8 // every eighth draw is held out, and has a stream of its own
	return p.Space.Draw(spec.StreamHeldOut.Rand(0, index))
}

func TestRanksThatDisagreeAreToldSo(t *testing.T) {
	for want, change := range map[string]func(p *host.Problem, r hosttest.Rod){
		"about the parameters": func(p *host.Problem,
			_ hosttest.Rod) {
			p.Space.Entries[0].B = 3
		},
		"about the number of unknowns":           func(p *host.Problem, _ hosttest.Rod) { p.Dofs++ },
		"about whether the rows are distributed": func(p *host.Problem, _ hosttest.Rod) { p.Distributed = true },
		"about the callbacks":                    func(p *host.Problem, _ hosttest.Rod) { p.Tangent = nil },
		"about the solution at the prior's centre": func(p *host.Problem, r hosttest.Rod) {
			r.Wind = 4
			*p = *shared(r.Problem("tangent"), p.Ranks)
		},
	} {
		_, errs := onRanks(t, 2, func(g *ranks.Group) *host.Problem {
			p := rod(shared, "tangent")(g)
			if g.Rank() == 1 {
				change(p, hosttest.Default())
			}
			return p
		}, "steps = 10", nil)
		if errs[0] == nil || !strings.Contains(errs[0].Error(), want) || errs[0].Error() != errs[1].Error() {
			t.Errorf("%s: got %v", want, errs)
		}
	}
}

func TestSlowAResidentPoolLearnsAsWell(t *testing.T) {
	p := hosttest.Default().Problem("jacobian")
	got, want := fresh(t, p, trained(t, p, "steps = 3000\ndevice = 'xla'")), fresh(t, p, trained(t, p, "steps = 3000"))
	if !(got.ForwardError < 3*want.ForwardError && got.InverseError["k_0"] < 3*want.InverseError["k_0"]) {
		t.Errorf("%+v, but with the batches made in Go %+v", got, want)
	}
}
