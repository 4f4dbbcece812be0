package vtu

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// box bounds one item or several. size is the diagonal of the largest of them.
type box struct {
	low, high r3.Vec
	size      float64
}

func boxOf(points ...r3.Vec) box {
	b := box{low: points[0], high: points[0]}
	for _, point := range points[1:] {
		b = b.with(box{low: point, high: point})
	}
	b.size = r3.Norm(r3.Sub(b.high, b.low))
	return b
}

func (b box) with(c box) box {
	return box{
		r3.Vec{X: min(b.low.X, c.low.X), Y: min(b.low.Y, c.low.Y), Z: min(b.low.Z, c.low.Z)},
		r3.Vec{X: max(b.high.X, c.high.X), Y: max(b.high.Y, c.high.Y), Z: max(b.high.Z, c.high.Z)},
		max(b.size, c.size),
	}
}

// near reports whether two boxes meet, once each has grown by that share of its size.
func (b box) near(c box, share float64) bool {
	before, after := r3.Sub(b.low, c.high), r3.Sub(c.low, b.high)
	return max(before.X, before.Y, before.Z, after.X, after.Y, after.Z) <= share*(b.size+c.size)
}

// tree is a packed R-tree: the items' boxes in Morton's order, and above them a box around each few of those below.
type tree struct {
	items  []int
	levels [][]box // from the items' own up
}

const fanOut = 4

// newTree needs at least one box.
func newTree(boxes []box) tree {
	type entry struct {
		code uint64
		item int
	}
	all, entries := bounds(boxes), make([]entry, len(boxes))
	for item, b := range boxes {
		entries[item] = entry{all.mortonCode(r3.Scale(0.5, r3.Add(b.low, b.high))), item}
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.code, b.code), a.item-b.item) })
	t, level := tree{items: make([]int, len(boxes))}, make([]box, len(boxes))
	for at, e := range entries {
		t.items[at], level[at] = e.item, boxes[e.item]
	}
	t.levels = append(t.levels, level)
	for len(level) > 1 {
		var above []box
		for group := range slices.Chunk(level, fanOut) {
			above = append(above, bounds(group))
		}
		level = above
		t.levels = append(t.levels, level)
	}
	return t
}

func bounds(boxes []box) box {
	all := boxes[0]
	for _, b := range boxes[1:] {
		all = all.with(b)
	}
	return all
}

// mortonCode interleaves the bits of a point's coordinates within the box.
func (b box) mortonCode(x r3.Vec) (code uint64) {
	const bits = 21
	offset, extent := r3.Sub(x, b.low), r3.Sub(b.high, b.low)
	for axis, pair := range [3][2]float64{{offset.X, extent.X}, {offset.Y, extent.Y}, {offset.Z, extent.Z}} {
		steps := uint64(pair[0] / cmp.Or(pair[1], 1) * (1<<bits - 1))
		for bit := range bits {
			code |= (steps >> bit & 1) << (3*bit + axis)
		}
	}
	return code
}

func (t tree) root() box { return t.levels[len(t.levels)-1][0] }

// near returns the items whose boxes are near b, as box.near has it.
func (t tree) near(b box, share float64) (items []int) {
	var descend func(level, at int)
	descend = func(level, at int) {
		switch {
		case !t.levels[level][at].near(b, share):
		case level == 0:
			items = append(items, t.items[at])
		default:
			for child := fanOut * at; child < min(fanOut*(at+1), len(t.levels[level-1])); child++ {
				descend(level-1, child)
			}
		}
	}
	descend(len(t.levels)-1, 0)
	return items
}
