package store

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// A case's file is case-TIME-LETTERS.safetensors, or case-TIME-LETTERS.failed.safetensors.
const (
	namePrefix    = "case-"
	timeLayout    = "20060102T150405.000000000Z"
	randomLetters = 10 // 50 bits, which tell apart two processes in the same tick of the clock
	failedMark    = ".failed"
	nameSuffix    = ".safetensors"
)

// Store is a folder that gains cases. Several goroutines, and several processes, may add to one.
type Store struct {
	folder  string // absolute, since the host may change its working folder
	problem Problem

	mutex  sync.Mutex // guards the fields below
	dofs   int        // the problem's or, if that is Unknown, what the cases have shown
	latest time.Time  // in the name of the last case
}

func openFolder(path string, problem Problem) (*Store, Contents, error) {
	folder, err := filepath.Abs(path)
	if err != nil {
		return nil, Contents{}, textfile.ReadError(path, err)
	}
	s := &Store{folder: folder, problem: problem, dofs: problem.Dofs}
	var names []string
	if s.writes() {
		if names, err = s.prepare(); err != nil {
			return nil, Contents{}, err
		}
	}
	// Another run may be adding files, so all ranks go by the list of the first.
	names = ranks.Gather(problem.Rows.Group, names)[0]
	contents, err := s.read(names)
	if err == nil && s.writes() {
		err = s.saveIdentity()
	}
	return s, contents, err
}

// writes reports whether this is the rank that changes the folder.
func (s *Store) writes() bool { return s.problem.Rows.Rank() == 0 }

// prepare makes the folder, checks that it can take the problem's cases, and returns those that it has, by name.
func (s *Store) prepare() (names []string, err error) {
	if err := makeFolder(s.folder); err != nil {
		return nil, fault.File.Errorf("cannot make the folder %q: %w. Choose a place that is writable", s.folder, err)
	}
	if err := atomicfile.Probe(filepath.Join(s.folder, identityName)); err != nil {
		return nil, fmt.Errorf("the folder %q cannot take new cases: %w", s.folder, err)
	}
	if _, err := s.checkIdentity(); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(s.folder)
	if err != nil {
		return nil, textfile.ReadError(s.folder, err)
	}
	for _, entry := range entries {
		rest, ours := strings.CutPrefix(entry.Name(), namePrefix)
		if !ours || !strings.HasSuffix(rest, nameSuffix) {
			continue
		}
		names = append(names, entry.Name())
		stamp, _, _ := strings.Cut(rest, "-")
		if added, err := time.Parse(timeLayout, stamp); err == nil {
			s.latest = added
		}
	}
	return names, nil
}

// read loads the named files. The first rank alone verifies them, and says which are damaged.
func (s *Store) read(names []string) (contents Contents, err error) {
	if err := checkMemory(s.folder, s.bytesOf(names)); err != nil && s.problem.Shrink == nil {
		return contents, err
	}
	for _, name := range names {
		path := filepath.Join(s.folder, name)
		c, dofs, err := loadCase(path, s.problem, s.dofs, s.writes())
		foreign := errors.Is(err, errOtherProblem)
		if s.problem.Rows.Any(s.writes() && err != nil && !foreign) {
			contents.Damaged = append(contents.Damaged, name)
			continue
		}
		if foreign {
			return contents, err
		}
		if err != nil {
			return contents, fmt.Errorf("%w. All ranks must share the folder of cases", err)
		}
		if !c.failed() {
			s.dofs = dofs
		}
		if contents.Cases, err = s.problem.Append(contents.Cases, c); err != nil {
			return contents, err
		}
	}
	dropOddOutputs(contents.Cases)
	return contents, nil
}

// dropOddOutputs leaves out each output that has another length than in the first case with it. The run that
// stored it ended with an error that said so, and must not spoil the folder for the runs after it.
func dropOddOutputs(cases []Case) {
	lengths := map[string]int{}
	for _, c := range cases {
		for name, values := range c.Outputs {
			lengths[name] = cmp.Or(lengths[name], len(values))
			if len(values) != lengths[name] {
				delete(c.Outputs, name)
			}
		}
	}
}

// bytesOf estimates the memory that this rank needs for some files.
func (s *Store) bytesOf(names []string) (bytes float64) {
	for _, name := range names {
		if info, err := os.Stat(filepath.Join(s.folder, name)); err == nil {
			bytes += float64(info.Size())
		}
	}
	if rows := s.problem.Rows; rows.Partial() {
		bytes *= float64(len(rows.IDs)) / float64(rows.Count)
	}
	return bytes
}

// Add returns once the case is on the disk. It does nothing on a nil Store.
//
// Only finite values are kept. A case whose solution has any other is kept as failed, and so is one
// that gives outputs alone. Beside a finite solution, such an output is left out.
func (s *Store) Add(c Case) error {
	if s == nil {
		return nil
	}
	return s.problem.Rows.Call(func() error {
		if len(c.P) != len(s.problem.Space.Entries) || !kernel.Finite(c.P) {
			return fault.Argument.Errorf("a case to store has the parameters %.200s, but needs %d finite values",
				fmt.Sprint(c.P), len(s.problem.Space.Entries))
		}
		c.Failure = s.failureOf(c)
		if !c.failed() {
			if err := s.checkLength(c.U); err != nil {
				return err
			}
		}
		if err := saveCase(filepath.Join(s.folder, s.nextName(c)), s.problem, c); err != nil {
			return err
		}
		return s.sync()
	})
}

// failureOf returns why a case failed, on any rank, or nothing.
func (s *Store) failureOf(c Case) string {
	outputsAlone := len(c.U) == 0 && !s.problem.Rows.Partial()
	own := c.Failure
	if own == "" && (!kernel.Finite(c.U) || (outputsAlone && !finiteOutputs(c))) {
		own = "the solver gave a value that is not finite"
	}
	for _, failure := range ranks.Gather(s.problem.Rows.Group, own) {
		if failure != "" {
			return failure
		}
	}
	return ""
}

// checkLength refuses a solution of the wrong length. The first one settles a length that is Unknown.
func (s *Store) checkLength(u []float64) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.dofs == Unknown {
		s.dofs = len(u)
		if err := s.saveIdentity(); err != nil {
			s.dofs = Unknown
			return err
		}
	}
	wanted := s.dofs
	if s.problem.Rows.Partial() {
		wanted = len(s.problem.Rows.IDs)
	}
	if len(u) != wanted {
		return fault.Argument.Errorf("a solution has %d unknowns, but those in %q have %d. "+
			"If the mesh has changed, use another folder", len(u), s.folder, wanted)
	}
	return nil
}

// nextName returns a name that sorts after all that this Store has seen, even if the clock was set back.
func (s *Store) nextName(c Case) string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.latest = s.latest.Add(time.Nanosecond)
	if now := time.Now().UTC(); now.After(s.latest) {
		s.latest = now
	}
	name := namePrefix + s.latest.Format(timeLayout) + "-" + rand.Text()[:randomLetters]
	if c.failed() {
		name += failedMark
	}
	return name + nameSuffix
}

// sync makes the folder's new files outlast a power cut.
func (s *Store) sync() error {
	if !s.writes() {
		return nil
	}
	if err := syncFolder(s.folder); err != nil {
		return fault.File.Errorf("cannot write the folder %q to its disk: %w. Check the disk", s.folder, err)
	}
	return nil
}

func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = folder.Close() }()
	err = folder.Sync()
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil // some network file systems cannot sync a folder
	}
	return err
}

// makeFolder is os.MkdirAll for an absolute path, with each new folder synced into its parent.
func makeFolder(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(path)
	if err := makeFolder(parent); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o777); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncFolder(parent)
}
