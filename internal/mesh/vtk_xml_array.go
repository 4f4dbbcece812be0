package mesh

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
)

type xmlArray struct {
	Name   string `xml:"Name,attr"`
	Type   string `xml:"type,attr"`
	Format string `xml:"format,attr"`
	Offset uint64 `xml:"offset,attr"`
	Text   []byte `xml:",chardata"`
}

var xmlType = regexp.MustCompile(`^(?:(Int|UInt)(8|16|32|64)|(Float)(32|64))$`)

func (r *xmlReader) numberType(name string) infile.Type {
	match := xmlType.FindStringSubmatch(name)
	if match == nil {
		r.Refuse("numbers of the type %.40q cannot be read. Export the file again", name)
		return infile.Int32
	}
	bits, _ := strconv.Atoi(match[2] + match[4]) // one of them is digits, and the other empty
	return infile.Type{Kind: strings.ToLower(name)[0], Bytes: bits / 8}
}

// values returns all those of an array, or none if it does not have count of them.
func (r *xmlReader) values(a xmlArray, count int) (values []float64) {
	if count == 0 || !r.OK() {
		return nil
	}
	if a.Format == "binary" || a.Format == "appended" {
		t := r.numberType(a.Type)
		data := r.binary(a, count*t.Bytes)
		for at := 0; at+t.Bytes <= len(data); at += t.Bytes {
			values = append(values, t.Decode(data[at:], r.order))
		}
	} else {
		for word := range bytes.FieldsSeq(a.Text) {
			if values = append(values, r.Parse(string(word))); len(values) > count || !r.OK() {
				break
			}
		}
	}
	if len(values) != count {
		r.Refuse("its array %.40q does not have the %d values that it should. It may be cut short: "+
			"export or copy it again", a.Name, count)
		return nil
	}
	return values
}

// binary returns at most length bytes of an array, whatever its own header announces.
func (r *xmlReader) binary(a xmlArray, length int) []byte {
	stored := a.Text
	if a.Format == "appended" {
		stored = r.appended[min(a.Offset, uint64(len(r.appended))):]
	}
	var source io.Reader = bytes.NewReader(stored)
	if a.Format != "appended" || !r.raw {
		source = &paddedBase64{text: stored}
	}
	size := func() int64 {
		number := make([]byte, r.size.Bytes)
		if _, err := io.ReadFull(source, number); err != nil {
			r.CutShort("its array %.40q ends within its header", a.Name)
		}
		return int64(r.Whole(r.size.Decode(number, r.order)))
	}
	var data bytes.Buffer
	if !r.compressed {
		_, _ = io.CopyN(&data, source, min(size(), int64(length))) // the caller sees what is missing
		return data.Bytes()
	}
	blocks := size()
	size() // of a block when it is expanded
	size() // of the last one
	var packed []int64
	for len(packed) < min(int(blocks), length) && r.OK() {
		packed = append(packed, size())
	}
	for i := 0; i < len(packed) && data.Len() < length && r.OK(); i++ {
		block, err := zlib.NewReader(io.LimitReader(source, packed[i]))
		if err == nil {
			_, err = data.ReadFrom(io.LimitReader(block, int64(length-data.Len()+1)))
		}
		if err != nil {
			r.Refuse("its array %.40q is cut short or damaged (%w). Export or copy it again", a.Name, err)
		}
	}
	return data.Bytes()
}

// paddedBase64 decodes text that has padding in its midst, since VTK encodes an array's header by itself.
type paddedBase64 struct {
	text    []byte
	decoded [3]byte
	left    []byte // of decoded
}

var errNotBase64 = errors.New("it is not base64")

func (p *paddedBase64) Read(buffer []byte) (int, error) {
	for i := range buffer {
		if len(p.left) == 0 {
			if err := p.decodeGroup(); err != nil {
				return i, err
			}
		}
		buffer[i], p.left = p.left[0], p.left[1:]
	}
	return len(buffer), nil
}

func (p *paddedBase64) decodeGroup() error {
	var group [4]byte
	for i := range group {
		if p.text = bytes.TrimLeft(p.text, " \t\r\n"); len(p.text) == 0 {
			return io.EOF
		}
		group[i], p.text = p.text[0], p.text[1:]
	}
	count, err := base64.StdEncoding.Decode(p.decoded[:], group[:])
	if err != nil || count == 0 {
		return errNotBase64
	}
	p.left = p.decoded[:count]
	return nil
}
