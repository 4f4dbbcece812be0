package host

import (
	"math"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Parts returns the number of values in one unknown.
func (p *Problem) Parts() int { return spec.PartsOf(p.Complex) }

// Unknowns returns how many this rank holds.
func (p *Problem) Unknowns() int { return p.Dofs / p.Parts() }

// holomorphic refuses a complex residual whose derivative is no complex matrix: J (i v) must be i (J v).
func (c *checker) holomorphic(ref *reference) error {
	turned := kernel.Convert[float64](ref.directions)
	kernel.TimesI(turned.Data)
	got, curvature, err := ref.differences(turned)
	if err != nil {
		return err
	}
	want := kernel.Convert[float64](ref.products)
	kernel.TimesI(want.Data)
	for at := range got.Data {
		row := at % got.Cols
		otherPart := row ^ 1
		uncertainty := ref.uncertainty[row] + ref.uncertainty[otherPart] + 2*math.Abs(curvature.Data[at])
		if math.Abs(got.Data[at]-want.Data[at]) > uncertainty {
			return fault.Host.Errorf("entry %d of the residual is not holomorphic in u, as with abs(u), conj(u) or "+
				"a real part, so no complex matrix is its Jacobian. Leave the jacobian callback out, and give the "+
				"sparsity or the tangent if there are many unknowns", row/2)
		}
	}
	return nil
}
