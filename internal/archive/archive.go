// Package archive stores arrays and text in a safetensors file that carries its own checksum.
//
// It is part of pddlvm's implementation, not of its interface.
package archive

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"unsafe"

	"github.com/nlpodyssey/safetensors"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Archive is a file's content. The first failure to get or put a part is kept for Err, and a get
// that fails returns an empty matrix.
type Archive struct {
	text   map[string]string
	arrays map[string]safetensors.TensorView
	err    error

	// Rows are the columns that PutPart is given, and that GetPart returns.
	Rows  ranks.Rows
	parts map[string]part
}

// New returns an empty archive of the given format and version.
func New(format string, version int) *Archive {
	return &Archive{
		text:   map[string]string{"format": format, "version": strconv.Itoa(version)},
		arrays: map[string]safetensors.TensorView{},
		parts:  map[string]part{},
	}
}

// Err returns the first failure.
func (a *Archive) Err() error { return a.err }

// Require records a failure unless ok.
func (a *Archive) Require(ok bool, format string, args ...any) {
	if !ok && a.err == nil {
		a.err = fmt.Errorf(format, args...)
	}
}

// Version returns that of the format in which the archive was written.
func (a *Archive) Version() int {
	version, _ := strconv.Atoi(a.text["version"]) // a file with any other text is not decoded
	return version
}

// Has reports whether there is JSON under key.
func (a *Archive) Has(key string) bool { return a.text[key] != "" }

// PutJSON stores value in the metadata.
func (a *Archive) PutJSON(key string, value any) {
	text, err := json.Marshal(value)
	a.Require(err == nil, "%s: %v", key, err)
	a.text[key] = string(text)
}

// GetJSON is the inverse of PutJSON.
func (a *Archive) GetJSON(key string, value any) {
	err := json.Unmarshal([]byte(a.text[key]), value)
	a.Require(err == nil, "its %q entry is not valid: %v", key, err)
}

func dtypeOf[T kernel.Float]() safetensors.DType {
	if unsafe.Sizeof(T(0)) == 4 {
		return safetensors.F32
	}
	return safetensors.F64
}

// Put stores a matrix without gaps, which must not change until the archive is encoded.
func Put[T kernel.Float](a *Archive, name string, m kernel.Matrix[T]) {
	if len(m.Data) == 0 {
		return
	}
	view, err := safetensors.NewTensorView(dtypeOf[T](), []uint64{uint64(m.Rows), uint64(m.Cols)}, kernel.Bytes(m.Data))
	a.Require(err == nil, "%s: %v", name, err)
	a.arrays[name] = view
}

// Any stands for a number of rows that Get is to take from the file, and that may be zero.
const Any = -1

// Get returns a copy of a matrix, which must have the given shape and finite values.
func Get[T kernel.Float](a *Archive, name string, rows, cols int) kernel.Matrix[T] {
	return get[T](a, name, rows, cols, ranks.Rows{})
}

func get[T kernel.Float](a *Archive, name string, rows, cols int, chosen ranks.Rows) kernel.Matrix[T] {
	view, found := a.arrays[name]
	kept := cols
	if chosen.Partial() {
		kept = len(chosen.IDs)
	}
	if !found && (rows == Any || rows == 0 || cols == 0) {
		return kernel.Matrix[T]{Rows: max(rows, 0), Cols: kept, Stride: kept}
	}
	shape := view.Shape()
	ok := found && view.DType() == dtypeOf[T]() && len(shape) == 2 && len(view.Data()) > 0 &&
		(rows == Any || shape[0] == uint64(rows)) && shape[1] == uint64(cols)
	if a.Require(ok, "the array %q is missing, or has the wrong shape or type", name); !ok {
		return kernel.Matrix[T]{}
	}
	m := kernel.New[T](int(shape[0]), kept)
	if chosen.Partial() {
		pick(m, view.Data(), chosen)
	} else {
		copy(kernel.Bytes(m.Data), view.Data())
	}
	a.Require(kernel.Finite(m.Data), "the array %q holds a value that is not finite", name)
	return m
}

// Encode returns the file's bytes.
func (a *Archive) Encode() ([]byte, error) {
	a.text[checksumKey] = blankChecksum
	data, err := safetensors.Serialize(a.arrays, a.text)
	if err = errors.Join(a.err, err); err != nil {
		return nil, err
	}
	sum := sha256.Sum256(data)
	hex.Encode(data[checksumOffset(data, blankChecksum):], sum[:])
	return data, nil
}

// extents says where a header puts each array.
type extents map[string]struct {
	Offsets [2]uint64 `json:"data_offsets"`
}

// end returns the length of all the arrays.
func (e extents) end() (length uint64) {
	for _, extent := range e {
		length = max(length, extent.Offsets[1])
	}
	return length
}

// headLength is how many bytes recognize needs.
const headLength = 10

// recognize refuses a file that cannot be an archive, by its first bytes alone.
func recognize(head []byte, format string) error {
	switch {
	case len(head) < headLength:
		return fmt.Errorf("it is empty or cut short, at %d bytes. Copy or save it again", len(head))
	case binary.LittleEndian.Uint64(head) > 1<<27 || head[8] != '{':
		return fmt.Errorf("it is not a %s file, or its first bytes are damaged. "+
			"Check that it is the file you meant", format)
	}
	return nil
}

// Decode opens the bytes of a file of the given format, in any version up to newest. The archive
// refers to data.
func Decode(data []byte, format string, newest int) (*Archive, error) {
	return decode(data, format, newest, func(head []byte, digits string) bool {
		return intact(head, bytes.NewReader(data[len(head):]), digits)
	})
}

// decode has verify compare the checksum's digits with the file, whose head is all that comes before the arrays.
func decode(data []byte, format string, newest int, verify func(head []byte, digits string) bool) (*Archive, error) {
	const remedy = "Copy it again, in binary mode, or train again"
	if err := recognize(data, format); err != nil {
		return nil, err
	}
	body := 8 + int(binary.LittleEndian.Uint64(data))
	if body > len(data) {
		return nil, fmt.Errorf("it is cut short: its header alone has %d bytes, but the file has %d. %s",
			body, len(data), remedy)
	}
	// The library gives neither the metadata nor the length that the header promises.
	var header struct {
		Text map[string]string `json:"__metadata__"`
	}
	var extents extents
	if err := errors.Join(json.Unmarshal(data[8:body], &header), json.Unmarshal(data[8:body], &extents)); err != nil {
		return nil, fmt.Errorf("its header is damaged or was altered. %s", remedy)
	}
	a := &Archive{text: header.Text, arrays: map[string]safetensors.TensorView{}}
	if a.text["format"] != format {
		return nil, fmt.Errorf("it is a safetensors file, but not a %s file, or its header was altered. "+
			"Check that it is the file you meant", format)
	}
	if version, err := strconv.Atoi(a.text["version"]); err == nil && version > newest {
		return nil, fmt.Errorf("it has format version %d, newer than the version %d that this release reads. "+
			"Upgrade %s", version, newest, format)
	}
	promised := extents.end()
	if promised > uint64(len(data)-body) {
		return nil, fmt.Errorf("it is cut short: it has %d of its %d bytes. %s",
			len(data), promised+uint64(body), remedy)
	}
	if !verify(data[:body], a.text[checksumKey]) {
		return nil, fmt.Errorf("its checksum does not match, so it was altered or damaged after it was saved. %s",
			remedy)
	}
	tensors, err := safetensors.Deserialize(data)
	if err != nil {
		return nil, fmt.Errorf("it is damaged: %w. %s", err, remedy)
	}
	for _, tensor := range tensors.Tensors() {
		a.arrays[tensor.Name] = tensor.TensorView
	}
	return a, nil
}
