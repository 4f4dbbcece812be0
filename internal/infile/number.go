package infile

import (
	"encoding/binary"
	"math"

	"github.com/pddlvm/pddlvm/internal/textfile"
)

// Type is that of a binary number.
type Type struct {
	Kind  byte // as NumPy has them: 'i', 'u' or 'f'
	Bytes int  // 1, 2, 4 or 8; of a float, 4 or 8
}

// The usual types.
var (
	Int32   = Type{'i', 4}
	Int64   = Type{'i', 8}
	Float32 = Type{'f', 4}
	Float64 = Type{'f', 8}
)

// Decode returns the number at the start of data.
func (t Type) Decode(data []byte, order binary.ByteOrder) float64 {
	var bits uint64
	switch t.Bytes {
	case 1:
		bits = uint64(data[0])
	case 2:
		bits = uint64(order.Uint16(data))
	case 4:
		bits = uint64(order.Uint32(data))
	default:
		bits = order.Uint64(data)
	}
	switch {
	case t == Float32:
		return float64(math.Float32frombits(uint32(bits)))
	case t == Float64:
		return math.Float64frombits(bits)
	case t.Kind == 'i':
		unused := 64 - 8*t.Bytes
		return float64(int64(bits<<unused) >> unused)
	}
	return float64(bits)
}

// Number returns the next number: a word of a text, or else one of that type.
func (f *File) Number(t Type) float64 {
	if !f.IsBinary() {
		return f.Parse(f.Word())
	}
	return t.Decode(f.Bytes(t.Bytes), f.order)
}

// Count returns the next number, which must be whole and not negative.
func (f *File) Count(t Type) int { return f.Whole(f.Number(t)) }

// Skip passes over some numbers.
func (f *File) Skip(count int, t Type) {
	for i := 0; i < count && f.OK(); i++ {
		if f.IsBinary() {
			f.Bytes(t.Bytes)
		} else {
			f.Word()
		}
	}
}

// Parse returns the finite number that a word stands for.
func (f *File) Parse(word string) float64 {
	value, err := textfile.Number(word)
	if err != nil || value*0 != 0 {
		f.Fail("%.40q is not a finite number with a decimal point. Mend it, or export the file again", word)
		return 0
	}
	return value
}

// Whole returns a count or an index, which must be whole and not negative.
func (f *File) Whole(value float64) int {
	const largestExact = 1 << 53
	if value < 0 || value > largestExact || value != math.Trunc(value) {
		f.Fail("it has %g where a count or an index should be. Export the file again", value)
		return 0
	}
	return int(value)
}
