package plugin

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/gomlx/gomlx/backends"
)

func TestTheRealCUDAPluginLoads(t *testing.T) {
	path, err := FindCUDA("../../build/lib/pddlvm/cuda12/" + cudaFile)
	if err != nil {
		t.Skip("needs the CUDA plugin, which -DPDDLVM_CUDA=ON fetches")
	}
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for name := range cudaOptions(0) {
		if !bytes.Contains(content, []byte("\x00"+name+"\x00")) {
			t.Errorf("the plugin knows no option %q", name)
		}
	}
	if !bytes.Contains(content, []byte(deterministicFlag+"\x00")) {
		t.Errorf("the plugin knows no flag %q", deterministicFlag)
	}
	backend, err := OpenCUDA(path, -1, 5, func(backends.Backend) error { return nil })
	if _, missing := Cards(); missing == nil && err == nil {
		backend.Finalize()
	} else if missing == nil || err == nil || !strings.Contains(err.Error(), "was loaded, but NVIDIA's driver") {
		t.Errorf("got %v, where the driver says %v", err, missing)
	}
}

func TestAProcessKeepsToItsFirstCard(t *testing.T) {
	const localRank, count = 5, 4
	for _, test := range []struct {
		wanted, taken, want int
		refusal             string
	}{
		{noCard, noCard, 1, ""}, {2, noCard, 2, ""}, {noCard, 3, 3, ""}, {3, 3, 3, ""},
		{0, 3, 0, "has used cuda:3"}, {4, noCard, 0, "no cuda:4"},
	} {
		got, err := chooseCard(test.wanted, test.taken, localRank, count)
		refusedRightly := (err == nil) == (test.refusal == "") && strings.Contains(fmt.Sprint(err), test.refusal)
		if got != test.want || !refusedRightly {
			t.Errorf("%+v: got %d, %v", test, got, err)
		}
	}
}

func TestACardIsRefusedOnArm(t *testing.T) {
	if err := checkProcessor("arm64"); err == nil || checkProcessor("amd64") != nil {
		t.Errorf("got %v", err)
	}
}
