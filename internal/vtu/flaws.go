package vtu

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// flat is the sine of the angle below which a corner spans nothing.
const flat = 1e-9

// flaw says what keeps nodes at those places from being a cell of the type, or returns "". A cell may be the
// mirror image of VTK's, and may have collapsed edges.
func (t CellType) flaw(nodes []r3.Vec) string {
	for i, corners := range t.between {
		if !nearMiddle(nodes, t.corners+i, corners) {
			return fmt.Sprintf("has its node %d far from the middle of its nodes %v", t.corners+i, corners)
		}
	}
	corners := nodes[:len(nodes)-len(t.between)]
	switch {
	case t.shape == polygon && !planar(corners):
		return "does not lie in a plane"
	case t.dimension == 1:
		return lineFlaw(corners)
	case t.dimension == 2:
		return surfaceFlaw(corners)
	}
	return volumeFlaw(corners, t.frames)
}

// nearMiddle allows a node at the quarter point, as near a crack, or on an arc of 120 degrees.
// A node that belongs to another edge is at least half an edge away in some place of the cell.
func nearMiddle(nodes []r3.Vec, node int, corners []int) bool {
	const reach = 0.3 // of the longest distance between the corners
	var middle r3.Vec
	longest := 0.0
	for _, corner := range corners {
		middle = r3.Add(middle, r3.Scale(1/float64(len(corners)), nodes[corner]))
		for _, other := range corners {
			longest = max(longest, r3.Norm(r3.Sub(nodes[corner], nodes[other])))
		}
	}
	return r3.Norm(r3.Sub(nodes[node], middle)) <= reach*longest
}

func lineFlaw(corners []r3.Vec) string {
	if corners[0] == corners[len(corners)-1] {
		return "ends where it begins"
	}
	for i := 2; i < len(corners); i++ {
		if sharp(corners[i-2:]) {
			return "has a sharp bend"
		}
	}
	return ""
}

// sharp reports whether the way through three points turns by more than 60 degrees, or stands still.
func sharp(points []r3.Vec) bool {
	return !(r3.Cos(r3.Sub(points[1], points[0]), r3.Sub(points[2], points[1])) > 0.5)
}

// normal returns twice a polygon's area, as a vector.
func normal(corners []r3.Vec) (sum r3.Vec) {
	for i := 2; i < len(corners); i++ {
		sum = r3.Add(sum, r3.Cross(r3.Sub(corners[i-1], corners[0]), r3.Sub(corners[i], corners[0])))
	}
	return sum
}

func planar(corners []r3.Vec) bool {
	const warp = 0.1 // the sine of the angle out of the plane
	across := normal(corners)
	for _, corner := range corners[1:] {
		if math.Abs(r3.Cos(across, r3.Sub(corner, corners[0]))) > warp {
			return false
		}
	}
	return true
}

// surfaceFlaw follows the cell's outline, which must turn once around its normal.
func surfaceFlaw(corners []r3.Vec) string {
	var edges []r3.Vec
	for i, corner := range corners {
		if edge := r3.Sub(corners[(i+1)%len(corners)], corner); edge != (r3.Vec{}) {
			edges = append(edges, r3.Unit(edge))
		}
	}
	across := r3.Unit(normal(corners))
	turn, widest := 0.0, 0.0
	for i, edge := range edges {
		next := edges[(i+1)%len(edges)]
		sine := r3.Cross(edge, next)
		widest = max(widest, r3.Norm(sine))
		// The angle is that between the edges' shadows on the cell's plane.
		turn += math.Atan2(r3.Dot(sine, across), r3.Dot(edge, next)-r3.Dot(edge, across)*r3.Dot(next, across))
	}
	switch {
	case widest < flat:
		return "has no area"
	case !(math.Abs(turn-2*math.Pi) < math.Pi):
		return "has edges that cross"
	}
	return ""
}

// volumeFlaw wants the edges at all corners to be of one hand, but for one corner that may be dented.
func volumeFlaw(corners []r3.Vec, frames [][4]int) string {
	right, left := 0, 0
	for _, frame := range frames {
		edge := func(i int) r3.Vec { return r3.Unit(r3.Sub(corners[frame[i]], corners[frame[0]])) }
		switch volume := r3.Dot(r3.Cross(edge(1), edge(2)), edge(3)); { // NaN beside a collapsed edge
		case volume > flat:
			right++
		case volume < -flat:
			left++
		}
	}
	switch {
	case right+left == 0:
		return "has no volume"
	case min(right, left) > 1:
		return "has edges that cross"
	}
	return ""
}
