package plugin

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/pddlvm/pddlvm/internal/atomicfile"
)

const (
	cacheVariable = "PDDLVM_CACHE" // names the folder, or is noCache
	noCache       = "off"
	programEnding = ".xla"
	cacheBytes    = 128 << 20
)

// cache is a folder of compiled programs, which processes may share. It only saves time, so no failure is reported.
type cache struct {
	folder string
	// setting is all that decides the machine code, but for a program and its options.
	setting []byte
}

// openCache returns the cache for a plugin under the present flags, or nil if there can be none.
func openCache(plugin string) *cache {
	folder, processor := cacheFolder(), processorFeatures()
	library, err := os.Stat(plugin)
	if folder == "" || processor == nil || err != nil || !madePrivate(folder) {
		return nil
	}
	flags, _ := getenv("XLA_FLAGS")
	return &cache{folder, fmt.Appendln(processor, library.Size(), library.ModTime().UnixNano(), flags)}
}

// cacheFolder returns an absolute path, or nothing.
func cacheFolder() string {
	folder, _ := getenv(cacheVariable)
	if usual, err := os.UserCacheDir(); folder == "" && err == nil {
		folder = filepath.Join(usual, "pddlvm")
	}
	absolute, err := filepath.Abs(folder)
	if folder == "" || folder == noCache || err != nil {
		return ""
	}
	return absolute
}

// madePrivate makes a folder if it is missing, and reports whether only this user can write to it, since
// what it holds is run.
func madePrivate(folder string) bool {
	const othersWrite = 0o022
	_ = os.MkdirAll(folder, 0o700)
	info, err := os.Stat(folder)
	if err != nil || !info.IsDir() || info.Mode()&othersWrite != 0 {
		return false
	}
	status, ok := info.Sys().(*syscall.Stat_t)
	return ok && int(status.Uid) == os.Geteuid()
}

// processorFeatures tells apart the nodes of a cluster, which may share a home. It returns nil if it cannot.
func processorFeatures() []byte {
	all, _ := os.ReadFile("/proc/cpuinfo")
	first, _, _ := bytes.Cut(all, []byte("\n\n"))
	lines := regexp.MustCompile(`(?m)^(cpu family|model|flags|Features|CPU part)\s*:.*$`).FindAll(first, -1)
	if lines == nil {
		return nil
	}
	return bytes.Join(lines, nil)
}

// programFile is the path of a file that holds a checksum, and then a compiled program.
type programFile string

func (c *cache) fileOf(code, options []byte) programFile {
	hash := sha256.New()
	for _, part := range [][]byte{c.setting, code, options} {
		sum := sha256.Sum256(part)
		hash.Write(sum[:])
	}
	return programFile(filepath.Join(c.folder, hex.EncodeToString(hash.Sum(nil))+programEnding))
}

// read returns the program, or nil if it is missing or damaged.
func (f programFile) read() []byte {
	saved, _ := os.ReadFile(string(f))
	if len(saved) <= sha256.Size || sha256.Sum256(saved[sha256.Size:]) != [sha256.Size]byte(saved) {
		return nil
	}
	_ = os.Chtimes(string(f), time.Time{}, time.Now()) // trim keeps those in use
	return saved[sha256.Size:]
}

func (f programFile) write(program []byte) {
	sum := sha256.Sum256(program)
	_ = atomicfile.Write(string(f), func(w io.Writer) error {
		_, err := w.Write(slices.Concat(sum[:], program))
		return err
	})
}

// trim removes the programs that have been unused for longest, until the rest fit in cacheBytes.
func (c *cache) trim() {
	entries, _ := os.ReadDir(c.folder)
	var programs []fs.FileInfo
	for _, entry := range entries {
		hash, ours := strings.CutSuffix(entry.Name(), programEnding)
		if info, err := entry.Info(); err == nil && ours && len(hash) == hex.EncodedLen(sha256.Size) {
			programs = append(programs, info)
		}
	}
	slices.SortFunc(programs, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	var total int64
	for _, program := range programs {
		if total += program.Size(); total > cacheBytes {
			_ = os.Remove(filepath.Join(c.folder, program.Name()))
		}
	}
}
