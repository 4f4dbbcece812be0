package plugin

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

func cacheIn(t *testing.T, folder, flags string) *cache {
	t.Setenv(cacheVariable, folder)
	t.Setenv("XLA_FLAGS", flags)
	return openCache(os.Args[0])
}

func TestACacheNeedsAFolderOfTheUsersOwn(t *testing.T) {
	t.Chdir(t.TempDir())
	if os.WriteFile("file", nil, 0o600) != nil || cacheIn(t, "open", "") == nil || os.Chmod("open", 0o777) != nil {
		t.Fatal("no folder is made")
	}
	for _, folder := range []string{noCache, "open", "file", "file/inside"} {
		if cacheIn(t, folder, "") != nil {
			t.Errorf("%q serves as a cache", folder)
		}
	}
}

func TestOtherFlagsOrOptionsMakeAnotherProgram(t *testing.T) {
	folder, code := t.TempDir(), []byte("code")
	cacheIn(t, folder, "--a").fileOf(code, nil).write([]byte("compiled"))
	if string(cacheIn(t, folder, "--a").fileOf(code, nil).read()) != "compiled" {
		t.Error("the program is not found again")
	}
	if cacheIn(t, folder, "--b").fileOf(code, nil).read() != nil ||
		cacheIn(t, folder, "--a").fileOf(nil, code).read() != nil {
		t.Error("it is taken for another")
	}
}

func TestAFullCacheDropsItsOldestProgramAndNothingElse(t *testing.T) {
	c := cacheIn(t, t.TempDir(), "")
	paths := []string{string(c.fileOf(nil, nil)), string(c.fileOf([]byte{1}, nil)), filepath.Join(c.folder, "own.xla")}
	for age, path := range paths {
		if os.WriteFile(path, nil, 0o600) != nil || os.Truncate(path, cacheBytes*2/3) != nil ||
			os.Chtimes(path, time.Time{}, time.Now().Add(-time.Duration(age)*time.Hour)) != nil {
			t.Fatal("cannot write", path)
		}
	}
	c.trim()
	for age, path := range paths {
		if _, err := os.Stat(path); (err != nil) != (age == 1) {
			t.Errorf("%s: %v", path, err)
		}
	}
}
