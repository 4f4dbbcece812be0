package vtu

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// rounding returns how far outside a cell a point on its boundary can land, if it was written with six digits.
func (l *Locator) rounding(cell int) float64 {
	const ofCoordinates, ofCell = 1e-5, 1e-2
	all := l.cells.root()
	return min(ofCoordinates*max(r3.Norm(all.low), r3.Norm(all.high)), ofCell*boxOf(l.places(cell)...).size)
}

// sag returns how far from a cell the curved body that the mesh stands for may lie. It is 0 where the mesh's skin is
// flat. Of two chords of a circle, each ends 8 times as far from the other's line as the arc lies from it.
func (l *Locator) sag(cell int) (sag float64) {
	const share = 2.0 / 8 // with room for cells of uneven sizes
	places := l.places(cell)
	same := l.rounding(cell)
	for _, corner := range places[:len(places)-len(l.cellType.between)] {
		skin := l.skinAt(corner, same)
		for _, own := range skin {
			for _, next := range skin {
				if continues(own, next, corner) {
					sag = max(sag, share*departure(own, next))
				}
			}
		}
	}
	return sag
}

// piece is the corners of a segment or of a polygon.
type piece []r3.Vec

// has takes points within the distance same for one, since each cell of a discontinuous field has nodes of its own.
func (p piece) has(x r3.Vec, same float64) bool {
	return slices.ContainsFunc(p, func(corner r3.Vec) bool { return r3.Norm(r3.Sub(corner, x)) <= same })
}

// skinAt returns the pieces with that corner which belong to one cell alone.
func (l *Locator) skinAt(corner r3.Vec, same float64) (skin []piece) {
	var all []piece
	for _, cell := range l.cells.near(boxOf(corner), bulge) {
		for _, p := range l.pieces(cell) {
			if p.has(corner, same) {
				all = append(all, p)
			}
		}
	}
	for _, p := range all {
		owners := 0
		for _, other := range all {
			if len(p) == len(other) && !slices.ContainsFunc(p, func(x r3.Vec) bool { return !other.has(x, same) }) {
				owners++
			}
		}
		if owners == 1 {
			skin = append(skin, p)
		}
	}
	return skin
}

// pieces returns a volume's faces, a curve's segments, or a surface's edges and the surface itself.
func (l *Locator) pieces(cell int) (pieces []piece) {
	places := l.places(cell)
	corners := places[:len(places)-len(l.cellType.between)]
	if l.cellType.dimension == 3 {
		for _, facet := range l.cellType.facets {
			pieces = append(pieces, pick(corners, facet))
		}
		return pieces
	}
	for i := 1; i < len(corners); i++ {
		pieces = append(pieces, corners[i-1:i+1])
	}
	if l.cellType.dimension == 2 {
		pieces = append(pieces, piece{corners[len(corners)-1], corners[0]}, corners)
	}
	return pieces
}

// axis returns the direction of a segment, or the normal of a polygon.
func (p piece) axis() r3.Vec {
	if len(p) == 2 {
		return r3.Unit(r3.Sub(p[1], p[0]))
	}
	return r3.Unit(normal(p))
}

// continues reports whether next goes on from own beyond their common corner, with a bend too slight for an edge.
func continues(own, next piece, corner r3.Vec) bool {
	const crease = 40 * math.Pi / 180
	onward := r3.Dot(r3.Sub(corner, centreOf(own)), r3.Sub(centreOf(next), corner)) > 0
	return (len(own) == 2) == (len(next) == 2) && onward && math.Abs(r3.Dot(own.axis(), next.axis())) > math.Cos(crease)
}

// departure returns how far next leaves the line or the plane of own.
func departure(own, next piece) (farthest float64) {
	axis := own.axis()
	for _, corner := range next {
		offset := r3.Sub(corner, own[0])
		if len(own) == 2 {
			farthest = max(farthest, r3.Norm(r3.Cross(offset, axis)))
		} else {
			farthest = max(farthest, math.Abs(r3.Dot(offset, axis)))
		}
	}
	return farthest
}
