package plugin

import (
	"bytes"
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
	backend, err := OpenCUDA(path, -1, 5, func(backends.Backend) error { return nil })
	if _, noCard := Cards(); noCard == nil && err == nil {
		backend.Finalize()
	} else if noCard == nil || err == nil || !strings.Contains(err.Error(), "was loaded, but NVIDIA's driver") {
		t.Errorf("got %v, where the driver says %v", err, noCard)
	}
}
