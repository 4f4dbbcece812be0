package fem

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/mesh"
)

// checkSupports refuses a shell of which some part can move as a rigid body, and says how.
func (s *Shell) checkSupports() error {
	for _, part := range s.Mesh.Parts() {
		var points []r3.Vec
		for _, v := range part {
			points = append(points, s.Mesh.Points[v])
		}
		box := mesh.Bounds(points)

		// A row holds what one support feels of a translation and of a rotation about the box's centre.
		held := kernel.New[float64](1, 6)
		add := func(shift, turn r3.Vec) { held.Append([]float64{shift.X, shift.Y, shift.Z, turn.X, turn.Y, turn.Z}) }
		for i, v := range part {
			arm := r3.Scale(1/r3.Norm(box.Size()), r3.Sub(points[i], box.Center()))
			for component, axis := range []r3.Vec{{X: 1}, {Y: 1}, {Z: 1}} {
				if s.Supports[v].Fixed[component] {
					add(axis, r3.Cross(arm, axis))
				}
			}
			for _, w := range s.Mesh.AlongBoundary(v) {
				if s.Supports[v].Rotation && s.Supports[w].Rotation {
					add(r3.Vec{}, r3.Unit(r3.Sub(s.Mesh.Points[w], points[i])))
				}
			}
		}
		if motion := freeMotion(held); motion != "" {
			return fmt.Errorf("the shell has too few supports: the part with the vertex at %s can still %s. "+
				"Add a [[support]] that holds it", mesh.Describe(points[0]), motion)
		}
	}
	return nil
}

// freeMotion words a rigid motion that no row of held feels, or returns "".
func freeMotion(held kernel.Matrix[float64]) string {
	gram := kernel.Covariance(held)
	for component, axis := range "xyz" {
		if gram.Row(component)[component] == 0 {
			return "move along " + string(axis)
		}
	}
	values, motions, _ := kernel.PrincipalAxes(gram)
	if values[5] > 1e-12*values[0] {
		return ""
	}
	turn := motions.Row(5)[3:]
	size := kernel.Norm(turn)
	for i := range turn {
		turn[i] = math.Round(1000*turn[i]/size)/1000 + 0 // adding 0 drops the sign of a zero
	}
	return "turn about an axis in the direction " + mesh.Describe(r3.Vec{X: turn[0], Y: turn[1], Z: turn[2]})
}
