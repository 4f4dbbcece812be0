// Package npy reads NumPy's arrays a value at a time, so that no memory goes by what a header announces.
//
// It is part of pddlvm's implementation, not of its interface.
package npy

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"

	"github.com/pddlvm/pddlvm/internal/infile"
)

// Magic begins every array.
const Magic = "\x93NUMPY"

const longestHeader = 1 << 16

var (
	descriptionKey = regexp.MustCompile(`'descr': *'([<>|])([iu][1248]|f[48]|c8|c16|b1|[SU][0-9]{1,2})'`)
	orderKey       = regexp.MustCompile(`'fortran_order': *True`)
	shapeKey       = regexp.MustCompile(`'shape': *\(((?:\d{1,15}L?,? *)*)\)`)
	digits         = regexp.MustCompile(`\d{1,15}`)
)

// ErrCutShort is the error of a file that ends too soon.
var ErrCutShort = errors.New("the array is cut short. Save or copy it again")

// Array is a file after its header.
type Array struct {
	Shape     []int
	ByColumns bool
	Complex   bool
	// Letters is the length of each string in an array of them, and else 0. Next gives their codes one by one.
	Letters int

	number infile.Type // of a value, of each part of a complex one, or of a letter
	order  binary.ByteOrder
	source *bufio.Reader
}

// Open reads the header.
func Open(source *bufio.Reader) (*Array, error) {
	start, _ := source.Peek(12)
	if !bytes.HasPrefix(start, []byte(Magic)) {
		return nil, errors.New("it is not a NumPy array. Save it with numpy.save")
	}
	if len(start) < 12 {
		return nil, ErrCutShort
	}
	length := 10 + int(binary.LittleEndian.Uint16(start[8:]))
	if version := start[6]; version > 1 {
		length = 12 + int(binary.LittleEndian.Uint32(start[8:]))
	}
	header := make([]byte, min(length, longestHeader))
	if _, err := io.ReadFull(source, header); err != nil {
		return nil, ErrCutShort
	}
	description, shape := descriptionKey.FindSubmatch(header), shapeKey.FindSubmatch(header)
	if description == nil || shape == nil || length > len(header) {
		return nil, errors.New("only an array of float64, float32 or integers can be read. " +
			"Convert it, and save it again")
	}
	a := &Array{ByColumns: orderKey.Match(header), order: binary.LittleEndian, source: source}
	if description[1][0] == '>' {
		a.order = binary.BigEndian
	}
	for _, word := range digits.FindAll(shape[1], -1) {
		extent, _ := strconv.Atoi(string(word)) // it has few digits
		a.Shape = append(a.Shape, extent)
	}
	kind := description[2][0]
	size, _ := strconv.Atoi(string(description[2][1:])) // likewise
	switch kind {
	case 'c':
		a.number, a.Complex = infile.Type{Kind: 'f', Bytes: size / 2}, true
	case 'S':
		a.number, a.Letters = infile.Type{Kind: 'u', Bytes: 1}, size
	case 'U':
		a.number, a.Letters = infile.Int32, size
	default:
		a.number = infile.Type{Kind: kind, Bytes: size}
	}
	return a, nil
}

// Count returns the number of values, which may be beyond any int.
func (a *Array) Count() float64 {
	count := 1.0
	for _, extent := range a.Shape {
		count *= float64(extent)
	}
	return count
}

// Bytes returns the size of an array of numbers, without its header.
func (a *Array) Bytes() float64 { return a.Count() * float64(a.Parts()*a.number.Bytes) }

// Parts returns how many numbers Next gives for each value.
func (a *Array) Parts() int {
	if a.Complex {
		return 2
	}
	return 1
}

// Next returns the next number as they are stored. A complex value is two: its real part, and then its imaginary part.
func (a *Array) Next() (float64, error) {
	data, err := a.source.Peek(a.number.Bytes)
	if errors.Is(err, io.EOF) {
		return 0, ErrCutShort
	} else if err != nil {
		return 0, fmt.Errorf("the array is cut short or damaged (%w). Save or copy it again", err)
	}
	_, _ = a.source.Discard(len(data)) // they are in the buffer
	return a.number.Decode(data, a.order), nil
}
