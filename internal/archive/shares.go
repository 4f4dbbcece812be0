package archive

import (
	"errors"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Ranks that share a file system write their own columns into one draft, and exchange nothing that grows with it.

// errNotShared says, on all ranks, that there are no others with which to fill one file.
// The draft is then empty.
var errNotShared = errors.New("the ranks share no file")

// draft is the file that the ranks fill, as one of them sees it.
type draft struct {
	ranks.Rows
	path, name string // of the file that it is to be, and its own
	body, size int64  // where the arrays begin and end
	strips     []strip
}

// strip is one row of a part.
type strip struct {
	offset int64 // of the whole row
	width  int   // of a value
	own    []byte
}

// writeShares returns the checksum. w is the first rank's writer, whose head is the one that counts.
func (a *Archive) writeShares(w io.Writer, path string, head []byte, places extents) (string, error) {
	if a.Rows.Size() == 1 {
		return "", errNotShared
	}
	d, found := a.findDraft(w, path, len(head), places)
	if d.Any(!found) {
		return "", errNotShared
	}
	var written byteSum
	for _, s := range d.strips {
		written.add(s.own)
	}
	order := byID(d.Rows)
	if runs := runsOf(d.IDs, order); d.Any(len(runs) > 1+len(order)/shortestRun) {
		d.resize(d.size + d.postSize())
		d.trade(order)
	} else {
		d.resize(d.size)
		d.use(os.O_WRONLY, func(file *os.File) error { return d.writeRuns(file, order, runs) })
	}
	if d.Rank() == 0 {
		d.use(os.O_WRONLY, func(file *os.File) error {
			_, err := file.WriteAt(head, 0)
			for name, view := range a.arrays {
				written.add(view.Data())
				if err == nil {
					_, err = file.WriteAt(view.Data(), d.body+int64(places[name].Offsets[0]))
				}
			}
			return err
		})
	}
	d.resize(d.size)
	return d.checksum(head, written)
}

// findDraft learns the first rank's draft and layout.
func (a *Archive) findDraft(w io.Writer, path string, body int, places extents) (d *draft, found bool) {
	var name string
	if a.Rows.Rank() == 0 {
		name = atomicfile.Draft(w)
	}
	names := slices.Sorted(maps.Keys(a.parts))
	layout := []float64{float64(body), float64(places.end())}
	for _, name := range names {
		layout = append(layout, float64(places[name].Offsets[0]))
	}
	ranks.Broadcast(a.Rows.Group, 0, layout)
	d = &draft{Rows: a.Rows, path: path, body: int64(layout[0]), size: int64(layout[0] + layout[1])}
	for at, name := range names {
		p := a.parts[name]
		width := int(p.dtype.Size())
		for row := range int(p.shape[0]) {
			offset, length := d.body+int64(layout[2+at])+int64(row*d.Count*width), len(d.IDs)*width
			d.strips = append(d.strips, strip{offset, width, p.own[row*length:][:length]})
		}
	}
	d.name, found = atomicfile.FindDraft(path, ranks.Gather(a.Rows.Group, name)[0])
	return d, found
}

// use opens the draft for one step alone, since a network's file system shows others' writes only from a close to the
// next open. A failure ends the call on all ranks.
func (d *draft) use(flag int, step func(*os.File) error) {
	file, err := os.OpenFile(d.name, flag, 0)
	if err == nil {
		defer func() { _ = file.Close() }()
		err = step(file)
	}
	if err == nil && flag != os.O_RDONLY {
		err = file.Sync()
	}
	if err != nil {
		_ = d.Abort(atomicfile.Refusal(d.path, err))
	}
}

// resize waits for all ranks, and then has them wait for the first.
func (d *draft) resize(size int64) {
	d.Sync()
	if d.Rank() == 0 {
		d.use(os.O_WRONLY, func(file *os.File) error { return file.Truncate(size) })
	}
	d.Sync()
}

// shortestRun is how many ids in a row make a page. A file system is slow to take many shorter writes.
const shortestRun = 1024

// run is the positions from..to-1, among the columns by rising id, whose ids follow each other.
type run struct{ from, to int }

func runsOf(ids, order []int) (runs []run) {
	for at, column := range order {
		if at == 0 || ids[column] != ids[order[at-1]]+1 {
			runs = append(runs, run{from: at})
		}
		runs[len(runs)-1].to = at + 1
	}
	return runs
}

// appendColumns appends the strip's values in some columns.
func (s strip) appendColumns(data []byte, columns []int) []byte {
	for _, column := range columns {
		data = append(data, s.own[column*s.width:][:s.width]...)
	}
	return data
}

func (d *draft) writeRuns(file *os.File, order []int, runs []run) error {
	var data []byte
	for _, s := range d.strips {
		for _, r := range runs {
			data = s.appendColumns(data[:0], order[r.from:r.to])
			if _, err := file.WriteAt(data, s.offset+int64(d.IDs[order[r.from]]*s.width)); err != nil {
				return err
			}
		}
	}
	return nil
}

// byteSum is a writer that adds up its bytes.
type byteSum uint64

func (s *byteSum) add(data []byte) {
	var sum byteSum
	for _, b := range data {
		sum += byteSum(b)
	}
	*s += sum
}

func (s *byteSum) Write(data []byte) (int, error) {
	s.add(data)
	return len(data), nil
}

// checksum has each rank read a share of the arrays back. Some file systems lose a write when two machines touch one
// page, which leaves zeros that the checksum would vouch for. So the bytes must also add up to those that were written.
func (d *draft) checksum(head []byte, written byteSum) (digits string, err error) {
	var read byteSum
	d.use(os.O_RDONLY, func(file *os.File) error {
		_, err := io.Copy(&read, shareOf(d.Group, file, d.body, d.size))
		return err
	})
	if d.Total(float64(written)-float64(read)) != 0 {
		d.resize(0)
		return "", errNotShared
	}
	d.use(os.O_RDONLY, func(file *os.File) (err error) {
		h, _ := hashOfHead(head, blankChecksum)
		digits, err = hashInTurn(d.Group, h, shareOf(d.Group, file, d.body, d.size))
		return err
	})
	d.Sync() // no rank can fail once the first has gone on to replace the old file
	return digits, nil
}
