package archive

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/ranks/rankstest"
)

// owners say which of so many ranks holds an id among count.
var owners = map[string]func(id, count, size int) int{
	"blocks":       func(id, count, size int) int { return id * size / count },
	"cyclic":       func(id, _, size int) int { return id % size },
	"one has none": func(id, _, size int) int { return 1 + id/2048%(size-1) },
}

func columnsOf[T kernel.Float](rows int, ids []int) kernel.Matrix[T] {
	m := kernel.New[T](rows, len(ids))
	for i := range rows {
		for at, id := range ids {
			m.Row(i)[at] = T(math.Sin(float64(id + 7*i)))
		}
	}
	return m
}

func filled(rows ranks.Rows, ids []int) *Archive {
	a := New("test", 1)
	a.Rows = rows
	PutPart(a, "single", columnsOf[float32](5, ids))
	PutPart(a, "double", columnsOf[float64](2, ids))
	Put(a, "small", kernel.Vector([]float32{1, 2, 3}))
	return a
}

func idsWhere(count int, own func(id int) bool) (ids []int) {
	for id := count - 1; id >= 0; id-- {
		if own(id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// onRanks passes to body each rank's part of an archive with count columns.
func onRanks(size, count int, layout string, body func(*Archive) error) []error {
	return rankstest.Run(size, func(g *ranks.Group) error {
		return g.Call(func() error {
			ids := idsWhere(count, func(id int) bool { return owners[layout](id, count, size) == g.Rank() })
			rows, err := g.Split(len(ids), ids)
			if err != nil {
				return err
			}
			return body(filled(rows, ids))
		})
	})
}

// expectSerialFile wants the file of a single process, with nothing beside it.
func expectSerialFile(t *testing.T, path string, count int) {
	t.Helper()
	ids := idsWhere(count, func(int) bool { return true })
	slices.Reverse(ids)
	want, encodeErr := filled(ranks.Rows{}, ids).Encode()
	got, readErr := os.ReadFile(path)
	files, _ := os.ReadDir(filepath.Dir(path))
	if err := errors.Join(encodeErr, readErr); err != nil || !bytes.Equal(got, want) || len(files) != 1 {
		t.Fatalf("the file has %d bytes, and is not the serial one of %d; its folder has %v: %v",
			len(got), len(want), files, err)
	}
}

func readBack(path string, saved *Archive) error {
	return MapTogether(path, "test", 1, saved.Rows.Group, func(a *Archive) error {
		a.Rows = saved.Rows
		got := GetPart[float32](a, "single", 5, a.Rows.Count)
		a.Require(slices.Equal(got.Data, columnsOf[float32](5, a.Rows.IDs).Data), "the columns differ")
		return a.Err()
	})
}

// threadBytes returns how many this thread has read and written so far.
func threadBytes(t *testing.T) int64 {
	var read, written int64
	text, _ := os.ReadFile("/proc/thread-self/io")
	if _, err := fmt.Sscanf(string(text), "rchar: %d\nwchar: %d", &read, &written); err != nil {
		t.Log("the kernel does not count a thread's bytes")
	}
	return read + written
}

func TestNoRanksTrafficGrowsWithTheWhole(t *testing.T) {
	for _, layout := range []string{"blocks", "cyclic"} {
		measure := func(size, count int) (exchanged, ofFile int64) {
			path, each := filepath.Join(t.TempDir(), "file"), make([][2]int64, size)
			errs := onRanks(size, count, layout, func(a *Archive) error {
				runtime.LockOSThread()
				defer runtime.UnlockOSThread()
				before := [2]int64{a.Rows.Traffic().Bytes, threadBytes(t)}
				err := errors.Join(a.Save(path), readBack(path, a))
				each[a.Rows.Rank()] = [2]int64{a.Rows.Traffic().Bytes - before[0], threadBytes(t) - before[1]}
				return err
			})
			if err := errors.Join(errs...); err != nil {
				t.Fatal(err)
			}
			expectSerialFile(t, path, count)
			for _, own := range each {
				exchanged, ofFile = max(exchanged, own[0]), max(ofFile, own[1])
			}
			return exchanged, ofFile
		}
		small, ownOfThree := measure(3, 3*4000)
		large, _ := measure(3, 3*40000)
		_, ownOfNine := measure(9, 9*4000)
		if large > small+64 || ownOfNine > ownOfThree*11/10 {
			t.Errorf("%s: a rank exchanges %d bytes, and %d for ten times the rows. It moves %d of the file, "+
				"and %d among three times the ranks and rows", layout, small, large, ownOfThree, ownOfNine)
		}
	}
}

func TestAnyRanksWriteTheSerialFile(t *testing.T) {
	for layout := range owners {
		for _, count := range []int{2, 9001} {
			path := filepath.Join(t.TempDir(), "file")
			if err := errors.Join(onRanks(3, count, layout, func(a *Archive) error {
				a.PutJSON("note", strings.Repeat("only the first rank's header counts", a.Rows.Rank()))
				if a.Rows.Rank() == 0 {
					delete(a.text, "note")
				}
				return a.Save(path)
			})...); err != nil {
				t.Fatal(err)
			}
			expectSerialFile(t, path, count)
		}
	}
}

func TestRanksThatShareNoFolderSendTheirRowsToTheFirst(t *testing.T) {
	const count = 1000
	paths := []string{filepath.Join(t.TempDir(), "file"), filepath.Join(t.TempDir(), "file"), "missing/file"}
	save := func(a *Archive) error { return a.Save(paths[a.Rows.Rank()]) }
	if err := errors.Join(onRanks(3, count, "cyclic", save)...); err != nil {
		t.Fatal(err)
	}
	expectSerialFile(t, paths[0], count)

	data, _ := os.ReadFile(paths[0])
	for _, damaged := range []bool{false, true} { // each reads a copy of its own
		if damaged {
			data[len(data)/4]++
		}
		if err := os.WriteFile(paths[1], data, 0o600); err != nil {
			t.Fatal(err)
		}
		readOwn := func(a *Archive) error { return readBack(paths[a.Rows.Rank()], a) }
		for _, err := range onRanks(2, count, "cyclic", readOwn) {
			if (err != nil) != damaged || (damaged && !strings.Contains(err.Error(), "on rank 1, cannot load")) {
				t.Errorf("with a damaged copy: %v, got %v", damaged, err)
			}
		}
	}
}

func TestDamageInAnyRanksShareIsFound(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if err := errors.Join(onRanks(3, 999, "blocks", func(a *Archive) error { return a.Save(path) })...); err != nil {
		t.Fatal(err)
	}
	data, _ := os.ReadFile(path)
	for _, at := range []int{len(data) / 6, len(data) / 2, len(data) - 1} {
		damaged := slices.Clone(data)
		damaged[at]++
		if err := os.WriteFile(path, damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		for _, err := range onRanks(3, 999, "blocks", func(a *Archive) error { return readBack(path, a) }) {
			if err == nil || !strings.Contains(err.Error(), "checksum") {
				t.Errorf("byte %d: got %v", at, err)
			}
		}
	}
}

// sabotaged saves on three ranks, and calls harm with the draft during the exchange with that number.
func sabotaged(path, layout string, exchange int, harm func(draft string)) (errs []error, harmed bool) {
	const count = 600
	return rankstest.RunWatched(3, func(g *ranks.Group) error {
		ids := idsWhere(count, func(id int) bool { return owners[layout](id, count, 3) == g.Rank() })
		return filled(ranks.Rows{Group: g, IDs: ids, Count: count}, ids).Save(path)
	}, func(number int) {
		drafts, _ := filepath.Glob(filepath.Join(filepath.Dir(path), ".*.tmp"))
		if number == exchange && drafts != nil {
			harm(drafts[0])
			harmed = true
		}
	}), harmed
}

// Whenever the draft is lost, the ranks agree on the outcome, and the file is the old one or the new.
func TestAFailureAtAnyStepLeavesTheOldFile(t *testing.T) {
	for exchange, harmed := 1, true; harmed; exchange++ {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
			t.Fatal(err)
		}
		var errs []error
		errs, harmed = sabotaged(path, "cyclic", exchange, func(draft string) { _ = os.Remove(draft) })
		data, _ := os.ReadFile(path)
		for _, err := range errs {
			if (err != nil) != harmed || (harmed && (fault.KindOf(err) != fault.File || string(data) != "old")) {
				t.Fatalf("at exchange %d: got %v and %d bytes", exchange, errs, len(data))
			}
		}
	}
}

// A file system may lose a write and report nothing.
func TestALostWriteIsMadeGood(t *testing.T) {
	for _, layout := range []string{"blocks", "cyclic"} {
		for exchange, written := 1, false; !written; exchange++ {
			path := filepath.Join(t.TempDir(), "file")
			errs, _ := sabotaged(path, layout, exchange, func(draft string) {
				data, _ := os.ReadFile(draft)
				if written = len(bytes.Trim(data, "\x00")) > 0; written {
					clear(data[len(data)*3/4:])
					_ = os.WriteFile(draft, data, 0o600)
				}
			})
			if err := errors.Join(errs...); err != nil {
				t.Fatal(err)
			}
			expectSerialFile(t, path, 600)
		}
	}
}
