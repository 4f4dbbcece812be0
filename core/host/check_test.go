package host_test

import (
	"math"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// editJacobian changes each entry of a problem's Jacobian.
func editJacobian(p *host.Problem, edit func(i, j int, value float64) float64) {
	right := p.Jacobian
	p.Jacobian = func(u, q []float64) (*sparse.Matrix, error) {
		m, err := right(u, q)
		m = m.Canonical()
		for i := range m.Size() {
			for e, j := range m.Columns(i) {
				m.Values(i)[e] = edit(i, int(j), m.Values(i)[e])
			}
		}
		return m, err
	}
}

func editResidual(p *host.Problem, edit func(r, u []float64, before float64)) {
	right := p.Residual
	p.Residual = func(u, q, r host.Vectors) error {
		before := r.Data[0]
		err := right(u, q, r)
		for i := range r.Rows {
			edit(r.Row(i), u.Row(i), before)
		}
		return err
	}
}

func TestCheckerNamesTheCallbackAndTheEntry(t *testing.T) {
	tests := []struct {
		name, rung string
		spoil      func(*host.Problem)
		want       []string
	}{
		{"unwritten", "residual", func(p *host.Problem) {
			editResidual(p, func(r, _ []float64, before float64) { r[40] = before })
		}, []string{`problem "rod"`, "residual callback left entry 40 unwritten"}},
		{"added to", "residual", func(p *host.Problem) {
			editResidual(p, func(r, _ []float64, before float64) { r[0] += before })
		}, []string{"entry 0 unwritten", "zero them"}},
		{"not finite", "residual", func(p *host.Problem) {
			editResidual(p, func(r, _ []float64, _ float64) { r[5] = math.Inf(1) })
		}, []string{"residual callback", "entry 5 is +Inf", "k_0 = 1"}},
		{"one sign", "jacobian", func(p *host.Problem) {
			editJacobian(p, func(i, j int, v float64) float64 {
				if i == 17 && j == 18 {
					return -v
				}
				return v
			})
		}, []string{"jacobian callback disagrees", "entry (17, 18)"}},
		{"all signs", "jacobian", func(p *host.Problem) {
			editJacobian(p, func(_, _ int, v float64) float64 { return -v })
		}, []string{"jacobian callback disagrees"}},
		{"nonlinear term left out", "jacobian", func(p *host.Problem) {
			linear := hosttest.Default()
			linear.Reaction = 0
			p.Jacobian = linear.Problem("jacobian").Jacobian
		}, []string{"jacobian callback disagrees"}},
		{"jacobian not finite", "jacobian", func(p *host.Problem) {
			editJacobian(p, func(i, j int, v float64) float64 {
				if i == 3 && j == 2 {
					return math.NaN()
				}
				return v
			})
		}, []string{"jacobian callback", "entry (3, 2) is NaN"}},
		{"tangent transposed", "transposable", func(p *host.Problem) {
			p.Tangent = p.Adjoint
		}, []string{"tangent callback disagrees", "entry ("}},
		{"adjoint not transposed", "transposable", func(p *host.Problem) {
			p.Adjoint = p.Tangent
		}, []string{"adjoint callback", "entry ("}},
		{"adjoint unwritten", "adjoint", func(p *host.Problem) {
			p.Adjoint = func(_, _ []float64, _, _ host.Vectors) error { return nil }
		}, []string{"adjoint callback left entry 0 unwritten"}},
		{"preconditioner not transposed", "transposable", func(p *host.Problem) {
			right := p.Preconditioner
			p.Preconditioner = func(_ bool, r, out host.Vectors) error { return right(false, r, out) }
		}, []string{"preconditioner callback disagrees with its own transpose", "entry ("}},
		{"preconditioner singular", "preconditioner", func(p *host.Problem) {
			right := p.Preconditioner
			p.Preconditioner = func(transpose bool, r, out host.Vectors) error {
				err := right(transpose, r, out)
				for i := range out.Rows {
					out.Row(i)[9] = 0
				}
				return err
			}
		}, []string{"preconditioner callback is singular", "entry 9"}},
		{"pattern too small", "sparsity", func(p *host.Problem) {
			for e, j := range p.Sparsity.Columns(12) {
				p.Sparsity.Columns(12)[e] = min(j, 12)
			}
		}, []string{"sparsity pattern lacks entry (12, 13)"}},
		{"not linear", "jacobian", func(p *host.Problem) {
			p.Linear = true
		}, []string{"declared linear", "residual callback", "entry"}},
		{"empty row", "residual", func(p *host.Problem) {
			editResidual(p, func(r, _ []float64, _ float64) { r[8] = 0 })
		}, []string{"residual callback is singular", "row 8"}},
		{"no boundary condition", "residual", func(p *host.Problem) {
			*p = *hosttest.Rod{Nodes: 41, Unit: 1, Penalty: 1e-300}.Problem("jacobian")
		}, []string{"jacobian callback is singular", "u_", "boundary conditions"}},
		{"no boundary condition, by differences", "residual", func(p *host.Problem) {
			*p = *hosttest.Rod{Nodes: 41, Unit: 1, Penalty: 1e-300}.Problem("residual")
			p.Linear = false
		}, []string{"residual callback is singular", "u_"}},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			p := hosttest.Default().Problem(test.rung)
			test.spoil(p)
			err := host.Check(p, func() error { return nil })
			for _, want := range test.want {
				if err == nil || !strings.Contains(err.Error(), want) {
					t.Fatalf("got %v, want %q in it", err, want)
				}
			}
		})
	}
}

func TestCheckerGivesBothValuesOfTheEntry(t *testing.T) {
	p := hosttest.Rod{Nodes: 33, Unit: 1}.Problem("jacobian")
	for i := range 2 {
		p.Space.Entries[i].A, p.Space.Entries[i].B = 1, 1
	}
	editJacobian(p, func(i, j int, v float64) float64 {
		if i == 17 && j == 18 {
			return -v
		}
		return v
	})
	err := host.Check(p, func() error { return nil })
	if err == nil || !strings.Contains(err.Error(), "(17, 18) is 32, but differences give -32.") {
		t.Errorf("got %v", err)
	}
}
