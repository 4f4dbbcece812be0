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

// sag returns how far from a site the curved body that the mesh stands for may lie. The mesh's skin must bend at each
// corner around the site at which it goes on, so this is 0 on any flat side that is more than one cell wide.
func (l *Locator) sag(site Site) float64 {
	// Of two chords of a circle, each ends 8 times as far from the other's line as the arc lies from it. Where a
	// fillet meets a straight side, it is half of that.
	const share, negligible = 2.4 / 8, 1e-6
	places, same := l.places(site.cell), l.rounding(site.cell)
	var bends []float64
	for corner, weight := range l.cornerWeights(site) {
		if weight < negligible {
			continue
		}
		if bend, goesOn := bendAt(l.skinAt(places[corner], same), places[corner]); goesOn {
			bends = append(bends, bend)
		}
	}
	if bends == nil {
		return 0
	}
	return share * slices.Min(bends)
}

// bendAt returns the greatest departure of one piece from another that it continues, and whether there is such a pair.
func bendAt(skin []piece, corner r3.Vec) (bend float64, goesOn bool) {
	for i, own := range skin {
		for j, next := range skin {
			if i != j && continues(own, next, corner) {
				bend, goesOn = max(bend, departure(own, next)), true
			}
		}
	}
	return bend, goesOn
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
	if (len(own) == 2) != (len(next) == 2) || !(math.Abs(r3.Dot(own.axis(), next.axis())) > math.Cos(crease)) {
		return false
	}
	before, after := r3.Sub(corner, centreOf(own)), r3.Sub(centreOf(next), corner)
	hinge := r3.Unit(r3.Cross(own.axis(), next.axis())) // NaN if they are parallel, which passes
	return !(r3.Dot(before, after) <= r3.Dot(before, hinge)*r3.Dot(after, hinge))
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
