package mesh

import (
	"fmt"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Sample is a point of a quadrature rule. Shapes has the rows Value to DTT, and a column for each
// vertex of the element.
type Sample struct {
	Weight float64
	Shapes kernel.Matrix[float64]
}

// Rule integrates over a quad, and along each of its sides that is on the boundary.
type Rule struct {
	Area  []Sample
	Sides [4][]Sample
}

// Element is a quad's piece of the limit surface. Those with like surroundings share a rule.
type Element struct {
	Vertices []int
	*Rule
}

// Elements returns one for each face of a mesh of quads.
func (m *Mesh) Elements() []Element {
	elements, rules := make([]Element, len(m.Faces)), map[string]*Rule{}
	for f := range elements {
		faces, corner, vertices := m.ring(f)
		key := fmt.Sprint(faces, corner[:4])
		if rules[key] == nil {
			rules[key] = newRule(wholePatch(faces, corner))
		}
		elements[f] = Element{vertices, rules[key]}
	}
	return elements
}

// newRule has 3 x 3 Gauss points on each regular piece, with two levels of smaller pieces towards an
// extraordinary vertex, where the curvature is not bounded.
func newRule(whole *patch) *Rule {
	const levels = 2
	rule, nodes, weights := &Rule{}, make([]float64, 3), make([]float64, 3)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	var cover func(p *patch, s, t, size float64)
	cover = func(p *patch, s, t, size float64) {
		if !p.regular() && size > 1.0/(1<<levels) {
			for number, c := range quadCorners {
				cover(p.child(number), s+c[0]*size/2, t+c[1]*size/2, size/2)
			}
			return
		}
		for at := range 9 {
			i, j := at%3, at/3
			shapes := whole.shapes(s+size*nodes[i], t+size*nodes[j])
			rule.Area = append(rule.Area, Sample{weights[i] * weights[j] * size * size, shapes})
		}
	}
	cover(whole, 0, 0, 1)
	for side, from := range quadCorners {
		to := quadCorners[(side+1)%4]
		for i := 0; i < 3 && whole.OnBoundary(0, side); i++ {
			shapes := whole.shapes(from[0]+nodes[i]*(to[0]-from[0]), from[1]+nodes[i]*(to[1]-from[1]))
			rule.Sides[side] = append(rule.Sides[side], Sample{weights[i], shapes})
		}
	}
	return rule
}
