package archive

import (
	"bytes"
	"errors"
	"io"
	"os"

	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// Save writes the archive whole, or leaves any old file as it was. The ranks of its Rows do so together.
func (a *Archive) Save(path string) error {
	if a.Rows.Partial() {
		return a.Rows.Call(func() error { return a.saveParts(path) })
	}
	data, err := a.Encode()
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Load is Decode on a file. One of another kind is refused before it is read whole.
func Load(path, format string, newest int) (*Archive, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, textfile.ReadError(path, err)
	}
	defer func() { _ = file.Close() }()
	var data bytes.Buffer
	if _, err := io.CopyN(&data, file, headLength); err != nil && !errors.Is(err, io.EOF) {
		return nil, textfile.ReadError(path, err)
	}
	if recognize(data.Bytes(), format) == nil {
		if info, err := file.Stat(); err == nil {
			data.Grow(int(info.Size()) + bytes.MinRead)
		}
		if _, err := data.ReadFrom(file); err != nil {
			return nil, textfile.ReadError(path, err)
		}
	}
	a, err := Decode(data.Bytes(), format, newest)
	if err != nil {
		return nil, fault.File.Errorf("cannot load %q: %w", path, err)
	}
	return a, nil
}
