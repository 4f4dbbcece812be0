package archive

import (
	"bufio"
	"encoding/binary"
	"io"
	"os"
	"slices"

	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Scattered ids would make a write of each value. The ranks then trade their columns first, so that each has one
// stretch of ids. An allreduce would show all of them to all, so they go by post: through the draft's end, which is cut
// off afterwards.
//
// A rank's post is an index of where each parcel begins, in columns, and then a parcel for each rank. A parcel is some
// ids, and then their values in one strip after another. Numbers have 8 bytes.

const numberSize = 8

// columnSize returns the bytes of one column in a parcel.
func (d *draft) columnSize() int64 {
	size := int64(numberSize)
	for _, s := range d.strips {
		size += int64(s.width)
	}
	return size
}

func (d *draft) indexSize() int64 { return numberSize * int64(d.Size()+1) }

// postSize returns the bytes of all ranks' post.
func (d *draft) postSize() int64 {
	return int64(d.Size())*d.indexSize() + int64(d.Count)*d.columnSize()
}

// stretch returns the first id of those that a rank is to write.
func (d *draft) stretch(rank int) int { return d.Count * rank / d.Size() }

// trade writes all strips. order has this rank's columns by rising id.
func (d *draft) trade(order []int) {
	posts := []int64{d.size}
	for rank, count := range ranks.Gather(d.Group, len(order)) {
		posts = append(posts, posts[rank]+d.indexSize()+int64(count)*d.columnSize())
	}
	d.use(os.O_WRONLY, func(file *os.File) error { return d.send(io.NewOffsetWriter(file, posts[d.Rank()]), order) })
	d.Sync()
	d.use(os.O_RDONLY, func(in *os.File) error {
		parcels, err := d.receive(in, posts[:d.Size()])
		if err == nil {
			d.use(os.O_WRONLY, func(out *os.File) error { return d.writeStretch(out, parcels) })
		}
		return err
	})
}

func (d *draft) send(post io.Writer, order []int) error {
	ids, cuts := make([]int64, len(order)), make([]int64, d.Size()+1)
	for at, column := range order {
		ids[at] = int64(d.IDs[column])
	}
	for rank := range cuts {
		at, _ := slices.BinarySearch(ids, int64(d.stretch(rank)))
		cuts[rank] = int64(at)
	}
	out := bufio.NewWriterSize(post, 1<<20) // it keeps its first error for Flush
	_ = binary.Write(out, binary.LittleEndian, cuts)
	var data []byte
	for rank := range d.Size() {
		from, to := cuts[rank], cuts[rank+1]
		_ = binary.Write(out, binary.LittleEndian, ids[from:to])
		for _, s := range d.strips {
			data = s.appendColumns(data[:0], order[from:to])
			_, _ = out.Write(data)
		}
	}
	return out.Flush()
}

// parcel has the places of some columns in this rank's stretch, and a reader of their values.
type parcel struct {
	places []int64
	values io.Reader
}

// receive leaves out any parcel that the file system has garbled. The sum of the bytes will show that.
func (d *draft) receive(file io.ReaderAt, posts []int64) (parcels []parcel, err error) {
	first, end := int64(d.stretch(d.Rank())), int64(d.stretch(d.Rank()+1))
	for _, post := range posts {
		var cuts [2]int64
		index := io.NewSectionReader(file, post+numberSize*int64(d.Rank()), 2*numberSize)
		if err := binary.Read(index, binary.LittleEndian, &cuts); err != nil {
			return nil, err
		}
		count := cuts[1] - cuts[0]
		if count <= 0 || count > end-first {
			continue
		}
		content := io.NewSectionReader(file, post+d.indexSize()+cuts[0]*d.columnSize(), count*d.columnSize())
		p := parcel{make([]int64, count), bufio.NewReader(content)}
		if err := binary.Read(p.values, binary.LittleEndian, p.places); err != nil {
			return nil, err
		}
		if slices.Min(p.places) >= first && slices.Max(p.places) < end {
			for at := range p.places {
				p.places[at] -= first
			}
			parcels = append(parcels, p)
		}
	}
	return parcels, nil
}

func (d *draft) writeStretch(file io.WriterAt, parcels []parcel) error {
	const widest = 8 // bytes of a value
	first := d.stretch(d.Rank())
	length := d.stretch(d.Rank()+1) - first
	row, values := make([]byte, widest*length), make([]byte, widest*length)
	for _, s := range d.strips {
		clear(row)
		for _, p := range parcels {
			if _, err := io.ReadFull(p.values, values[:len(p.places)*s.width]); err != nil {
				return err
			}
			for at, place := range p.places {
				copy(row[int(place)*s.width:], values[at*s.width:][:s.width])
			}
		}
		if _, err := file.WriteAt(row[:length*s.width], s.offset+int64(first*s.width)); err != nil {
			return err
		}
	}
	return nil
}
