// Package atomicfile writes a file whole or not at all.
//
// It is part of pddlvm's implementation, not of its interface.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// Write fills a temporary file beside path, syncs it and renames it to path. After a failure any
// old file is untouched. A link is followed, an old file's permissions are kept, and a pipe or a
// device is written to directly. An error from fill is returned as it is. Its writer is an io.WriterAt too.
func Write(path string, fill func(io.Writer) error) error {
	target, old, err := resolve(path)
	if err != nil {
		return Refusal(path, err)
	}
	if old != nil && !old.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return Refusal(path, err)
		}
		return errors.Join(pour(path, file, fill), file.Close())
	}
	file, err := createBeside(target)
	if err != nil {
		return Refusal(path, err)
	}
	defer discard(file)
	if err := pour(path, file, fill); err != nil {
		return err
	}
	if old != nil {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return Refusal(path, err)
	}
	if err := os.Rename(file.Name(), target); err != nil {
		return Refusal(path, err)
	}
	return nil
}

// Draft returns the name, without its folder, of the temporary file behind the writer that Write passes to fill.
// It is empty for a pipe or a device.
func Draft(w io.Writer) string {
	file := w.(writer).file
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	return filepath.Base(file.Name())
}

// FindDraft returns the path of a Draft for path that another process has begun, if this one can write to it.
func FindDraft(path, name string) (draft string, found bool) {
	target, _, err := resolve(path)
	if err != nil || name == "" {
		return "", false
	}
	draft = filepath.Join(filepath.Dir(target), name)
	file, err := os.OpenFile(draft, os.O_RDWR, 0)
	return draft, err == nil && file.Close() == nil
}

// Probe returns the error that Write would meet in creating path, and leaves nothing behind.
func Probe(path string) error {
	target, old, err := resolve(path)
	if err != nil {
		return Refusal(path, err)
	}
	if old != nil && !old.Mode().IsRegular() {
		return nil
	}
	file, err := createBeside(target)
	if err != nil {
		return Refusal(path, err)
	}
	discard(file)
	return nil
}

// resolve follows links, and describes the file that is there already, if any.
func resolve(path string) (target string, old fs.FileInfo, err error) {
	old, err = os.Stat(path)
	switch {
	case path == "":
		return "", nil, errors.New("the path is empty")
	case errors.Is(err, fs.ErrNotExist):
		return path, nil, nil
	case err != nil:
		return "", nil, err
	case old.IsDir():
		return "", nil, errors.New("it is a folder")
	case !old.Mode().IsRegular():
		return path, old, nil
	}
	target, err = filepath.EvalSymlinks(path)
	return target, old, err
}

func createBeside(target string) (*os.File, error) {
	name := filepath.Join(filepath.Dir(target), ".pddlvm-"+rand.Text()[:12]+".tmp")
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// discard removes a temporary file, unless it was renamed.
func discard(file *os.File) {
	_ = file.Close()
	_ = os.Remove(file.Name())
}

type writer struct {
	*bufio.Writer
	file *os.File
}

func (w writer) WriteAt(data []byte, offset int64) (int, error) {
	if err := w.Flush(); err != nil {
		return 0, err
	}
	return w.file.WriteAt(data, offset)
}

func pour(path string, file *os.File, fill func(io.Writer) error) error {
	buffered := bufio.NewWriterSize(file, 1<<16)
	fillErr := fill(writer{buffered, file})
	if err := buffered.Flush(); err != nil { // a failed write is remembered, and shows here
		return Refusal(path, err)
	}
	return fillErr
}

// Refusal returns the error for a file that cannot be written.
func Refusal(path string, cause error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](cause); ok {
		cause = pathErr.Err
	}
	return fault.File.Errorf("cannot write %q: %w. "+
		"Choose a file in a folder that exists, is writable and has room", path, cause)
}
