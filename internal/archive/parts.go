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
	"os"
	"runtime/debug"
	"slices"
	"syscall"

	"github.com/nlpodyssey/safetensors"

	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// An array with a column for each unknown may be split among ranks. In the file it is whole, in the
// order of the ids, and it passes between the two a piece at a time.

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

// Total returns the sum of the values of an array in single precision, whatever the Rows.
func (a *Archive) Total(name string) (sum float64) {
	values := make([]float32, 1<<12)
	for piece := range slices.Chunk(a.arrays[name].Data(), 4*len(values)) {
		for _, v := range values[:copy(kernel.Bytes(values), piece)/4] {
			sum += float64(v)
		}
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

// saveParts has the first rank write what all send it.
func (a *Archive) saveParts(path string) error {
	if a.Rows.Rank() > 0 {
		return a.stream(io.Discard)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		hash := sha256.New()
		head, err := a.head()
		if err == nil {
			err = a.stream(io.MultiWriter(w, hash))
		}
		if err == nil {
			checksum := hex.AppendEncode(nil, hash.Sum(nil))
			_, err = w.(io.WriterAt).WriteAt(checksum, int64(checksumOffset(head, blankChecksum)))
		}
		return err
	})
}

// head returns all that comes before the arrays.
func (a *Archive) head() ([]byte, error) {
	views := maps.Clone(a.parts)
	for name, view := range a.arrays {
		views[name] = part{dtype: view.DType(), shape: view.Shape()}
	}
	a.text[checksumKey] = blankChecksum
	var head bytes.Buffer
	err := safetensors.SerializeToWriter(views, a.text, &head)
	return head.Bytes(), errors.Join(a.err, err)
}

func (a *Archive) stream(w io.Writer) error {
	head, err := a.head()
	if err != nil {
		return err
	}
	var places extents
	_, err = w.Write(head)
	err = errors.Join(err, json.Unmarshal(head[8:], &places))
	order := make([]int, len(a.Rows.IDs))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(a.Rows.IDs[i], a.Rows.IDs[j]) })
	byOffset := func(x, y string) int { return cmp.Compare(places[x].Offsets[0], places[y].Offsets[0]) }
	for _, name := range slices.SortedFunc(maps.Keys(places), byOffset) {
		if p, split := a.parts[name]; split && err == nil {
			err = p.stream(w, a.Rows, order)
		} else if err == nil {
			_, err = w.Write(a.arrays[name].Data())
		}
	}
	return err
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

// Map is Load for a file that may not fit in memory. The archive lasts until use returns. Only if
// verify is the whole file read, for its checksum.
func Map(path, format string, newest int, verify bool, use func(*Archive) error) error {
	file, err := os.Open(path)
	if err != nil {
		return textfile.ReadError(path, err)
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	var data []byte
	if err == nil && info.Size() > 0 && info.Mode().IsRegular() {
		data, err = syscall.Mmap(int(file.Fd()), 0, int(info.Size()), syscall.PROT_READ, syscall.MAP_PRIVATE)
		defer func() { _ = syscall.Munmap(data) }()
	} else if err == nil {
		data, err = io.ReadAll(io.LimitReader(file, headLength-1)) // for the cause of its refusal
	}
	if err != nil {
		return textfile.ReadError(path, err)
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true)) // the file may be cut short meanwhile
	var source io.ReaderAt
	if verify {
		source = file
	}
	a, err := decode(data, source, format, newest)
	if err != nil {
		return fault.File.Errorf("cannot load %q: %w", path, err)
	}
	return use(a)
}
