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
		return refusal(path, err)
	}
	if old != nil && !old.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return refusal(path, err)
		}
		return errors.Join(pour(path, file, fill), file.Close())
	}
	file, err := createBeside(target)
	if err != nil {
		return refusal(path, err)
	}
	defer discard(file)
	if err := pour(path, file, fill); err != nil {
		return err
	}
	if old != nil {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return refusal(path, err)
	}
	if err := os.Rename(file.Name(), target); err != nil {
		return refusal(path, err)
	}
	return nil
}

// Probe returns the error that Write would meet in creating path, and leaves nothing behind.
func Probe(path string) error {
	target, old, err := resolve(path)
	if err != nil {
		return refusal(path, err)
	}
	if old != nil && !old.Mode().IsRegular() {
		return nil
	}
	file, err := createBeside(target)
	if err != nil {
		return refusal(path, err)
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
		return refusal(path, err)
	}
	return fillErr
}

func refusal(path string, cause error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](cause); ok {
		cause = pathErr.Err
	}
	return fault.File.Errorf("cannot write %q: %w. "+
		"Choose a file in a folder that exists, is writable and has room", path, cause)
}
