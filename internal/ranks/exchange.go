package ranks

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Sum replaces values by their sums over the ranks.
func (g *Group) Sum(values []float64) {
	if g != nil && len(values) <= headerLength-slots {
		g.meet(OpSum, len(values), values, nil)
	} else {
		g.combine(OpSum, values)
	}
}

// Sum32 is Sum in single precision.
func (g *Group) Sum32(values []float32) {
	if g != nil {
		wide := kernel.Convert[float64](kernel.Vector(values)).Data
		g.Sum(wide)
		kernel.Copy(values, wide)
	}
}

// Max replaces values, none of them NaN, by the largest over the ranks.
func (g *Group) Max(values []float64) { g.combine(OpMax, values) }

func (g *Group) combine(op Op, values []float64) {
	if g != nil {
		g.meet(op, len(values), nil, nil)
		g.reduce(op, values)
	}
}

// Total returns the sum of one value.
func (g *Group) Total(value float64) float64 {
	if g == nil {
		return value
	}
	values := []float64{value}
	g.Sum(values)
	return values[0]
}

// Largest returns the largest of one value.
func (g *Group) Largest(value float64) float64 {
	values := []float64{value}
	g.Max(values)
	return values[0]
}

// Any reports whether any rank says so.
func (g *Group) Any(own bool) bool {
	if own {
		return g.Total(1) > 0
	}
	return g.Total(0) > 0
}

// newWords returns room for some bytes, in the words that an allreduce takes.
func newWords(length int) (words []float64, bytes []byte) {
	words = make([]float64, (length+7)/8)
	return words, kernel.Bytes(words)[:length]
}

// Merge gives all ranks every byte of data, which is 0 on all of them but one.
func (g *Group) Merge(data []byte) {
	if g != nil {
		words, bytes := newWords(len(data))
		copy(bytes, data)
		g.combine(OpOr, words)
		copy(data, bytes)
	}
}

// Broadcast replaces values by those of one rank.
func Broadcast[T kernel.Float](g *Group, from int, values []T) {
	if g.Rank() != from {
		clear(values)
	}
	g.Merge(kernel.Bytes(values))
}

// Gather returns the value of each rank. Only exported fields travel.
func Gather[T any](g *Group, own T) []T {
	if g == nil {
		return []T{own}
	}
	type parcel struct{ Value T }
	var encoded bytes.Buffer
	_ = g.Abort(gob.NewEncoder(&encoded).Encode(parcel{own}))
	starts := make([]float64, g.size+1)
	for rank := g.rank; rank < g.size; rank++ {
		starts[rank+1] = float64(encoded.Len())
	}
	g.Sum(starts)
	words, data := newWords(int(starts[g.size]))
	copy(data[int(starts[g.rank]):], encoded.Bytes())
	g.combine(OpOr, words)
	all := make([]T, g.size)
	for rank := range all {
		var p parcel
		_ = g.Abort(gob.NewDecoder(bytes.NewReader(data[int(starts[rank]):])).Decode(&p))
		all[rank] = p.Value
	}
	return all
}

// Share does count pieces of work, each on one rank, and gives all ranks all the results in order.
func Share[T any](g *Group, count int, work func(i int) (T, error)) ([]T, error) {
	var own []T
	for i := count * g.Rank() / g.Size(); i < count*(g.Rank()+1)/g.Size(); i++ {
		result, err := work(i)
		if err != nil {
			return nil, g.Abort(err)
		}
		own = append(own, result)
	}
	return slices.Concat(Gather(g, own)...), nil
}

// Agree refuses a value that does not print alike on all ranks.
func (g *Group) Agree(what string, value any) error {
	if g == nil {
		return nil
	}
	text := fmt.Sprint(value)
	sum := float64(crc32.ChecksumIEEE([]byte(text)))
	if !g.Any(g.Total(sum) != sum*float64(g.size)) {
		return nil
	}
	if len(text) > 400 {
		text = fmt.Sprintf("%.200s... (checksum %x)", text, uint32(sum))
	}
	texts := Gather(g, text)
	other := slices.IndexFunc(texts, func(text string) bool { return text != texts[0] })
	return fault.Argument.Errorf("the ranks disagree about %s: rank 0 has %s, but rank %d has %s. "+
		"Give every rank the same", what, texts[0], other, texts[other])
}
