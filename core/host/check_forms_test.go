package host_test

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

func TestAResidualThatIsRoundedAtItsEndIsCheckedAndSolved(t *testing.T) {
	p := []float64{0.6, 1.9, 1.5}
	for _, rod := range []hosttest.Rod{{Nodes: 33, Unit: 1}, {Nodes: 501, Unit: 1}, hosttest.Default()} {
		want, _, _ := started(t, rod.Problem("jacobian")).SolveResidual(p, nil)
		for _, factor := range []float64{1, 0.3} {
			rod.RowScale = func(int) float64 { return factor }
			rounded := func(rung string) *host.Problem {
				problem := rod.Problem(rung)
				editResidual(problem, func(r, _ []float64, _ float64) {
					for i := range r {
						r[i] = factor * float64(float32(r[i]/factor))
					}
				})
				return problem
			}
			for _, rung := range hosttest.Rungs {
				got, _, err := started(t, rounded(rung)).SolveResidual(p, nil)
				if middle := rod.Nodes / 2; err != nil || !(math.Abs(got[middle]-want[middle]) < 1e-6) {
					t.Errorf("%d nodes, %s, times %g: error %v", rod.Nodes, rung, factor, err)
				}
			}
			wrong := rounded("jacobian")
			editJacobian(wrong, func(i, j int, v float64) float64 {
				if i == 17 && j == 18 {
					return 1.05 * v
				}
				return v
			})
			if err := host.Check(wrong, func() error { return nil }); !strings.Contains(fmt.Sprint(err), "(17, 18)") {
				t.Errorf("%d nodes, times %g: a wrong entry gave %v", rod.Nodes, factor, err)
			}
		}
	}
}

func TestAJacobianWithClearedColumnsIsAccepted(t *testing.T) {
	const last = 20
	logarithmic := func(cell int, e float64) float64 { return (e + math.Log(1+e)) * (1 + float64(cell)/last) }
	plain := displaced(bar(logarithmic))
	clearColumns := func(i, j int, value float64) float64 {
		if (j == 0 || j == last) && i != j {
			return 0
		}
		return value
	}
	// The columns times what the values lack are added to the other equations.
	lifted := func(r, u []float64, p float64) {
		plain(r, u, p)
		for cell, end := range map[int]int{0: 0, last - 1: last} {
			stiffness := (1 + 1/(1+(u[cell+1]-u[cell])*last)) * (1 + float64(cell)/last) * last
			r[2*cell+1-end] += stiffness * r[end]
		}
	}
	truth := started(t, hostOf(last+1, -0.6, 0.3, plain))
	for name, f := range map[string]equations{"plain": plain, "lifted": lifted} {
		cleared := func() *host.Problem {
			problem := withJacobian(hostOf(last+1, -0.6, 0.3, plain), clearColumns)
			problem.Residual = hostOf(last+1, -0.6, 0.3, f).Residual
			return problem
		}
		byProducts := cleared()
		jacobian := byProducts.Jacobian
		byProducts.Jacobian, byProducts.Tangent = nil, productsOf(jacobian)
		for form, problem := range map[string]*host.Problem{"matrix": cleared(), "products": byProducts} {
			t.Run(name+"/"+form, func(t *testing.T) {
				sweep(t, problem, func(u []float64, p float64) {
					want, _, err := truth.SolveResidual([]float64{p}, nil)
					if err != nil || !floats.EqualApprox(u, want, 1e-9) {
						t.Errorf("at %g: got %v, want %v; error %v", p, u, want, err)
					}
				})
			})
		}
		for _, entry := range [][2]int{{7, 8}, {last, last}} {
			wrong := cleared()
			editJacobian(wrong, func(i, j int, v float64) float64 {
				if entry == [2]int{i, j} {
					return 1.1 * v
				}
				return v
			})
			if err := host.Check(wrong, func() error { return nil }); !strings.Contains(fmt.Sprint(err), "disagrees") {
				t.Errorf("%s: a wrong entry %v gave %v", name, entry, err)
			}
		}
	}
}

func productsOf(
	jacobian func(u, p []float64) (*sparse.Matrix, error),
) func(u, p []float64, v, out host.Vectors) error {
	return func(u, p []float64, v, out host.Vectors) error {
		matrix, err := jacobian(u, p)
		for i := range v.Rows {
			matrix.MulVec(out.Row(i), v.Row(i))
		}
		return err
	}
}

func TestAResidualThatHasBeenThroughTextIsSolved(t *testing.T) {
	want := started(t, hostOf(51, 1, 3, bratu)).Centre[25]
	for digits := 5; digits < 12; digits++ {
		printed := func(r, u []float64, p float64) {
			bratu(r, u, p)
			for i := range r {
				r[i], _ = strconv.ParseFloat(strconv.FormatFloat(r[i], 'e', digits, 64), 64)
			}
		}
		if got := started(t, hostOf(51, 1, 3, printed)).Centre[25]; math.Abs(got-want) > 1e-6 {
			t.Errorf("with %d decimals: got %.9g, want %.9g", digits, got, want)
		}
	}
}
