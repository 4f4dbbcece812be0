package archive

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/nlpodyssey/safetensors"

	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// An array with a column for each unknown may be split among ranks. In the file it is whole, in the
// order of the ids, and each rank reads and writes its own share of it.

// part is a rank's columns of an array. As a safetensors.View it has the whole's shape, and no data.
type part struct {
	dtype safetensors.DType
	shape []uint64
	own   []byte
}

func (p part) DType() safetensors.DType { return p.dtype }
func (p part) Shape() []uint64          { return p.shape }
func (p part) Data() []byte             { return nil }
func (p part) DataLen() uint64          { return p.shape[0] * p.shape[1] * p.dtype.Size() }

// PutPart is Put for a matrix with a column for each of the archive's Rows.
func PutPart[T kernel.Float](a *Archive, name string, m kernel.Matrix[T]) {
	if !a.Rows.Partial() {
		Put(a, name, m)
	} else if m.Rows > 0 {
		a.parts[name] = part{dtypeOf[T](), []uint64{uint64(m.Rows), uint64(a.Rows.Count)}, kernel.Bytes(m.Data)}
	}
}

// GetPart is the inverse of PutPart, for a whole of that shape.
func GetPart[T kernel.Float](a *Archive, name string, rows, cols int) kernel.Matrix[T] {
	return get[T](a, name, rows, cols, a.Rows)
}

// Total returns the sum of the values of a whole array in single precision, given the part that GetPart returned.
// The ranks of the Rows call it together.
func (a *Archive) Total(name string, own []float32) (sum float64) {
	if a.Rows.Group != nil {
		return a.Rows.Total(sumOf(own))
	}
	values := make([]float32, 1<<12)
	for piece := range slices.Chunk(a.arrays[name].Data(), 4*len(values)) {
		sum += sumOf(values[:copy(kernel.Bytes(values), piece)/4])
	}
	return sum
}

func sumOf(values []float32) (sum float64) {
	for _, v := range values {
		sum += float64(v)
	}
	return sum
}

func pick[T kernel.Float](m kernel.Matrix[T], whole []byte, chosen ranks.Rows) {
	size := int(dtypeOf[T]().Size())
	for i := range m.Rows {
		to, from := kernel.Bytes(m.Row(i)), whole[i*chosen.Count*size:]
		for at, id := range chosen.IDs {
			copy(to[at*size:(at+1)*size], from[id*size:])
		}
	}
}

// saveParts has the ranks fill one draft, which the first then puts in the place of any old file.
func (a *Archive) saveParts(path string) error {
	head, places, err := a.head()
	if err != nil {
		return err
	}
	fill := func(w io.Writer) error {
		checksum, err := a.writeShares(w, path, head, places)
		if errors.Is(err, errNotShared) {
			checksum, err = a.stream(w, head, places)
		}
		if err != nil || a.Rows.Rank() > 0 {
			return err
		}
		if _, err := w.(io.WriterAt).WriteAt([]byte(checksum), int64(checksumOffset(head, blankChecksum))); err != nil {
			return atomicfile.Refusal(path, err)
		}
		return nil
	}
	if a.Rows.Rank() > 0 {
		return fill(io.Discard)
	}
	return atomicfile.Write(path, fill)
}

// head returns all that comes before the arrays, and where it puts those.
func (a *Archive) head() ([]byte, extents, error) {
	views := maps.Clone(a.parts)
	for name, view := range a.arrays {
		views[name] = part{dtype: view.DType(), shape: view.Shape()}
	}
	a.text[checksumKey] = blankChecksum
	var head bytes.Buffer
	if err := errors.Join(a.err, safetensors.SerializeToWriter(views, a.text, &head)); err != nil {
		return nil, nil, err
	}
	var places extents
	err := json.Unmarshal(head.Bytes()[8:], &places)
	return head.Bytes(), places, err
}

// byID returns the rank's columns in the order of their ids.
func byID(rows ranks.Rows) []int {
	order := make([]int, len(rows.IDs))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(rows.IDs[i], rows.IDs[j]) })
	return order
}

// stream serves ranks that share no file system: all of the file passes through each. It returns the checksum.
func (a *Archive) stream(out io.Writer, head []byte, places extents) (string, error) {
	hash, order := sha256.New(), byID(a.Rows)
	if a.Rows.Rank() == 0 {
		out = io.MultiWriter(out, hash)
	}
	_, err := out.Write(head)
	byOffset := func(x, y string) int { return cmp.Compare(places[x].Offsets[0], places[y].Offsets[0]) }
	for _, name := range slices.SortedFunc(maps.Keys(places), byOffset) {
		if p, split := a.parts[name]; split && err == nil {
			err = p.stream(out, a.Rows, order)
		} else if err == nil {
			_, err = out.Write(a.arrays[name].Data())
		}
	}
	return hex.EncodeToString(hash.Sum(nil)), err
}

// stream writes the whole array. order has the rank's columns by rising id.
func (p part) stream(w io.Writer, rows ranks.Rows, order []int) error {
	const piece = 1 << 16
	size := int(p.dtype.Size())
	buffer := make([]byte, piece*size)
	for row := range int(p.shape[0]) {
		own, left := p.own[row*len(order)*size:], order
		for from := 0; from < rows.Count; from += piece {
			data := buffer[:min(piece, rows.Count-from)*size]
			for clear(data); len(left) > 0 && rows.IDs[left[0]] < from+piece; left = left[1:] {
				copy(data[(rows.IDs[left[0]]-from)*size:], own[left[0]*size:(left[0]+1)*size])
			}
			rows.Merge(data)
			if _, err := w.Write(data); err != nil {
				return err
			}
		}
	}
	return nil
}
