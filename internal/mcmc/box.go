package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// box lists the unknowns that stand for something with two bounds, which is about linear in Phi(z). A ridge that is
// straight between those bounds is curved in z. So hamiltonian moves y instead, which for these unknowns is Phi(z)
// scaled to a variance of 1, and for the others z itself. Its prior is flat, and a trajectory bounces off its walls.
type box []int

// wall is the largest size of such a y.
var wall = math.Sqrt(3)

// loose returns the box without the unknowns that some mode presses hard against a wall. Those would bounce at every
// step, and are nearer to normal in z.
func (b box) loose(modes []mode) box {
	const hard = 2.3 // which is within a hundredth of the way between the walls
	return slices.DeleteFunc(slices.Clone(b), func(j int) bool {
		return slices.ContainsFunc(modes, func(m mode) bool { return math.Abs(m.z[j]) > hard })
	})
}

// toY returns y for each row of z.
func (b box) toY(z Batch) Batch {
	y := kernel.Convert[float64](z)
	for i := range y.Rows {
		for _, j := range b {
			y.Row(i)[j] = wall * math.Erf(y.Row(i)[j]/math.Sqrt2)
		}
	}
	return y
}

// toZ sets z for each row of y.
func (b box) toZ(z, y Batch) {
	const nearest = 1 - 1e-8 // to a wall, where the target's slopes still have digits
	copy(z.Data, y.Data)
	for i := range z.Rows {
		for _, j := range b {
			z.Row(i)[j] = math.Sqrt2 * math.Erfinv(min(max(y.Row(i)[j]/wall, -nearest), nearest))
		}
	}
}

// stretch returns dy/dz.
func stretch(z float64) float64 { return 2 * wall * distuv.UnitNormal.Prob(z) }

// priorEnergy returns the part of the energy at z that y's flat prior does not have.
func (b box) priorEnergy(z []float64) (energy float64) {
	for _, j := range b {
		energy += z[j] * z[j] / 2
	}
	return energy
}

// pull turns the gradient of the energy in z into that of the energy in y.
func (b box) pull(gradient, z []float64) {
	for _, j := range b {
		gradient[j] = (gradient[j] - z[j]) / stretch(z[j])
	}
}

// slopes returns the derivatives by y, given those by z.
func (b box) slopes(byZ Batch, z []float64) Batch {
	byY := kernel.Convert[float64](byZ)
	for _, j := range b {
		floats.Scale(1/stretch(z[j]), byY.Row(j))
	}
	return byY
}

// press adds to a Hessian in y the square of the force with which the residuals press the mode z toward each wall.
// The density falls away from the wall at that rate.
func (b box) press(hessian Batch, z []float64) {
	for _, j := range b {
		hessian.Row(j)[j] += math.Pow(z[j]/stretch(z[j]), 2)
	}
}

// drift moves y for a time. A wall mirrors the momentum and the velocity, as the metric sees it. It reports whether
// the bounces came to an end.
func (b box) drift(y, momentum, velocity []float64, time float64, m *metric) bool {
	const mostBounces = 50 // for each wall
	for range 1 + mostBounces*len(b) {
		first, until := -1, time
		for _, j := range b {
			if v := velocity[j]; math.Abs(y[j]+until*v) > wall && v != 0 {
				first, until = j, max((math.Copysign(wall, v)-y[j])/v, 0)
			}
		}
		floats.AddScaled(y, until, velocity)
		if first < 0 {
			return true
		}
		y[first] = math.Copysign(wall, velocity[first])
		push := -2 * velocity[first] / m.covariance.Row(first)[first]
		floats.AddScaled(momentum, push, m.normals.Row(first))
		floats.AddScaled(velocity, push, m.covariance.Row(first))
		time -= until
	}
	return false
}

// force returns the part of ridge's force that comes from the curve of Phi.
func (b box) force(z []float64, l linearization) []float64 {
	force := make([]float64, len(z))
	if len(b) == 0 {
		return force
	}
	parts := kernel.ProductT(l.weights, l.slopes) // their columns add up to the diagonal of K J
	floats.Mul(parts.Data, l.directions.Data)
	for row := range slices.Chunk(parts.Data, len(z)) {
		for _, j := range b {
			force[j] += z[j] * row[j]
		}
	}
	return force
}
