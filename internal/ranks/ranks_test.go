package ranks_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/ranks/rankstest"
)

func call(size int, body func(g *ranks.Group) error) []error {
	return rankstest.Run(size, func(g *ranks.Group) error { return g.Call(func() error { return body(g) }) })
}

func TestExchanges(t *testing.T) {
	errs := call(3, func(g *ranks.Group) error {
		long, odd := slices.Repeat([]float64{float64(g.Rank())}, 100), []float32{1, 2, float32(g.Rank())}
		g.Sum(long)
		ranks.Broadcast(g, 2, odd)
		squares, err := ranks.Share(g, 5, func(i int) (int, error) { return i * i, nil })
		got := fmt.Sprint(long[99], odd, squares, g.Largest(float64(-g.Rank())), g.Any(g.Rank() == 1), g.Any(false),
			ranks.Gather(g, strings.Repeat("a", g.Rank())))
		if got != "3 [1 2 2] [0 1 4 9 16] 0 true false [ a aa]" {
			return errors.New(got)
		}
		return err
	})
	if err := errors.Join(errs...); err != nil {
		t.Error(err)
	}
}

func TestEveryRankGetsTheSameError(t *testing.T) {
	for want, body := range map[string]func(g *ranks.Group) error{
		"on rank 1, no disk": func(g *ranks.Group) error {
			if g.Rank() > 0 {
				return fault.File.Errorf("no disk")
			}
			_ = g.Call(func() error { return nil }) // must not swallow it
			panic("went on")
		},
		"on rank 2, internal error": func(g *ranks.Group) error {
			if g.Rank() == 2 {
				panic("a bug")
			}
			g.Sum(make([]float64, 500))
			return g.Agree("nothing", 0)
		},
		"out of step": func(g *ranks.Group) error {
			g.Sum(make([]float64, 100+g.Rank()/2))
			return g.Agree("nothing", 0)
		},
		"rank 0 has 0, but rank 2 has 1": func(g *ranks.Group) error { return g.Agree("it", g.Rank()/2) },
		"given twice": func(g *ranks.Group) error {
			_, err := g.Split(1, []int{g.Rank() / 2})
			return err
		},
	} {
		errs := call(3, body)
		for _, err := range errs {
			if err == nil || !strings.Contains(err.Error(), want) ||
				err.Error() != errs[0].Error() || fault.KindOf(err) != fault.KindOf(errs[0]) {
				t.Errorf("%s: got %v", want, errs)
			}
		}
	}
}

func TestAFailedAllreduceIsNotCalledAgain(t *testing.T) {
	calls := 0
	g := ranks.New(0, 2, func(ranks.Op, []float64) bool { calls++; return false })
	for range 2 {
		if err := g.Call(func() error { g.Sync(); return nil }); fault.KindOf(err) != fault.Host || calls != 1 {
			t.Errorf("after %d calls: %v", calls, err)
		}
	}
}
