package matrixfile

import (
	"archive/zip"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// scipy is a zip of NumPy arrays from scipy.sparse.save_npz, or of one dense array from numpy.savez.
var scipy = format{
	knows: func(f *infile.File) bool { return zipOfArrays.MatchString(f.Head) },
	read:  readSciPy,
}

// zipOfArrays finds the name of the first member, which tells this from a workbook.
var zipOfArrays = regexp.MustCompile(`(?s)^PK\x03\x04.{1,200}?\.npy`)

// zippedBytesPerEntry is the most that an entry needs in the arrays: two indices and a complex value.
const zippedBytesPerEntry = 32

type scipyReader struct {
	*reader
	archive *zip.Reader
	opened  []io.ReadCloser
}

func readSciPy(base *reader) {
	r := scipyReader{reader: base}
	var err error
	if r.archive, err = zip.NewReader(r.Stored(), r.Size); err != nil {
		r.Refuse("it is cut short, damaged or gzipped (%w). Save or copy it again", err)
		return
	}
	var expanded float64
	for _, member := range r.archive.File {
		expanded += float64(member.UncompressedSize64)
	}
	limit := memory.Limit{Most: zippedBytesPerEntry * mostEntries, Bytes: bytesPerEntry / zippedBytesPerEntry}
	if expanded > float64(limit.Count()) {
		r.Refuse("it expands to %.0f bytes, beyond %s. %s", expanded, limit.Of("bytes"), tooLarge)
		return
	}
	if len(r.archive.File) == 1 {
		r.addDense(r.member(strings.TrimSuffix(r.archive.File[0].Name, ".npy")))
	} else {
		r.addSparse()
	}
	for _, member := range r.opened {
		if _, err := io.Copy(io.Discard, member); err != nil { // its checksum is compared at its end
			r.Refuse("it is damaged (%w). Save or copy it again", err)
		}
		_ = member.Close() // it was only read
	}
}

func (r *scipyReader) has(name string) bool {
	return slices.ContainsFunc(r.archive.File, func(member *zip.File) bool { return member.Name == name+".npy" })
}

func (r *scipyReader) member(name string) array {
	member, err := r.archive.Open(name + ".npy")
	if err != nil {
		r.Refuse("it has no array %.40q that can be read. Save a sparse matrix with scipy.sparse.save_npz", name)
		return r.openArray(strings.NewReader(""))
	}
	r.opened = append(r.opened, member)
	return r.openArray(member)
}

// wholeNumbers reads some of an array's, but no more than a shape or the name of a format could be.
func (r *scipyReader) wholeNumbers(a array, count int) (numbers []int) {
	const most = 32
	for range min(count, most) {
		numbers = append(numbers, r.Whole(a.number()))
	}
	return numbers
}

func (r *scipyReader) addSparse() {
	name, shape := r.member("format"), r.member("shape")
	var layout string
	for _, letter := range r.wholeNumbers(name, name.Letters) {
		layout += string(rune(letter))
	}
	r.setShape(r.wholeNumbers(shape, int(shape.Count())))
	data := r.member("data")
	r.announce(int(data.Count()))
	if !r.OK() {
		return
	}
	switch {
	case layout == "csr" && shape.Count() == 1: // a vector is stored as one row
		r.addCompressed(data, 1, r.Rows, func(_, row int) { r.add(row, 0, data.value()) })
	case layout == "csr":
		r.addCompressed(data, r.Rows, r.Cols, func(row, col int) { r.add(row, col, data.value()) })
	case layout == "csc":
		r.addCompressed(data, r.Cols, r.Rows, func(col, row int) { r.add(row, col, data.value()) })
	case layout == "bsr" && len(data.Shape) == 3 && !slices.Contains(data.Shape[1:], 0) && !data.ByColumns:
		r.addBlocks(data)
	case layout == "dia" && len(data.Shape) == 2:
		r.addDiagonals(data)
	case layout == "coo":
		r.addCoordinates(data)
	default:
		r.Refuse("its format %q cannot be read as it is stored. Convert it with tocsr(), and save it again", layout)
	}
}

// addCompressed passes the place of each item of data to use: which of the lines it is on, and where along that.
func (r *scipyReader) addCompressed(data array, lines, length int, use func(line, along int)) {
	starts, indices := r.member("indptr"), r.member("indices")
	at := r.Whole(starts.number())
	agree := starts.Count() == float64(lines+1) && at == 0 && len(data.Shape) > 0
	for line := 0; line < lines && agree && r.OK(); line++ {
		end := r.Whole(starts.number())
		for agree = at <= end && end <= data.Shape[0]; agree && at < end && r.OK(); at++ {
			use(line, r.place(indices.number(), 0, length))
		}
	}
	if !agree {
		r.Refuse("its array indptr does not fit the shape and the data. Save it again")
	}
}

func (r *scipyReader) addBlocks(data array) {
	height, width := data.Shape[1], data.Shape[2]
	r.addCompressed(data, r.Rows/height, r.Cols/width, func(blockRow, blockCol int) {
		for i := 0; i < height*width && r.OK(); i++ {
			r.add(blockRow*height+i/width, blockCol*width+i%width, data.value())
		}
	})
}

// addDiagonals reads a row of data for each diagonal, with a value for each column, even outside the matrix.
func (r *scipyReader) addDiagonals(data array) {
	count, length := data.Shape[0], data.Shape[1]
	r.announce(count)
	stored := r.member("offsets")
	var offsets []float64
	for len(offsets) < count && r.OK() {
		offsets = append(offsets, stored.number())
	}
	for i := 0; i < count*length && r.OK(); i++ {
		diagonal, col := i/length, i%length
		if data.ByColumns {
			diagonal, col = i%count, i/count
		}
		row, value := float64(col)-offsets[diagonal], data.value()
		if row >= 0 && row < float64(r.Rows) && col < r.Cols {
			r.add(int(row), col, value)
		}
	}
}

func (r *scipyReader) addCoordinates(data array) {
	var rows array
	nextCol := func() float64 { return 0 }
	switch {
	case r.has("row"):
		rows, nextCol = r.member("row"), r.member("col").number
	default: // one array has all the rows, and then all the columns unless it is a vector's
		rows = r.member("coords")
		if rows.ByColumns && rows.Count() > data.Count() {
			nextCol = rows.number
		} else if rows.Count() > data.Count() {
			cols := r.member("coords")
			for range int(data.Count()) {
				cols.number()
			}
			nextCol = cols.number
		}
	}
	for i := 0; i < int(data.Count()) && r.OK(); i++ {
		row := r.place(rows.number(), 0, r.Rows)
		r.add(row, r.place(nextCol(), 0, r.Cols), data.value())
	}
}
