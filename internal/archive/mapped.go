package archive

import (
	"io"
	"io/fs"
	"os"
	"runtime/debug"
	"syscall"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// Map is Load for a file that may not fit in memory. The archive lasts until use returns. Only if
// verify is the whole file read, for its checksum.
func Map(path, format string, newest int, verify bool, use func(*Archive) error) error {
	return mapFile(path, format, newest, use, func(file *os.File, info fs.FileInfo, head []byte, digits string) bool {
		return !verify || intact(head, shareOf(nil, file, int64(len(head)), info.Size()), digits)
	})
}

// MapTogether is Map for ranks inside a Call. If they have one file, each verifies a share of it.
// Otherwise each verifies its own copy.
func MapTogether(path, format string, newest int, g *ranks.Group, use func(*Archive) error) error {
	return mapFile(path, format, newest, use, func(file *os.File, info fs.FileInfo, head []byte, digits string) bool {
		readers := g
		if g.Agree("the file", []any{digits, info.Size(), info.Sys().(*syscall.Stat_t).Ino}) != nil {
			readers = nil
		}
		hash, ok := hashOfHead(head, digits)
		checksum, err := hashInTurn(readers, hash, shareOf(readers, file, int64(len(head)), info.Size()))
		return ok && err == nil && checksum == digits
	})
}

func mapFile(path, format string, newest int, use func(*Archive) error,
	verify func(file *os.File, info fs.FileInfo, head []byte, digits string) bool) error {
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
	a, err := decode(data, format, newest, func(head []byte, digits string) bool {
		return verify(file, info, head, digits)
	})
	if err != nil {
		return fault.File.Errorf("cannot load %q: %w", path, err)
	}
	return use(a)
}
