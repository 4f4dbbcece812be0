package plugin

/*
#include <dlfcn.h>

enum { NO_DRIVER = -1000000 };

// Returns the number of cards, NO_DRIVER, or minus the driver's error code.
static int count_cards(void) {
	void *driver = dlopen("libcuda.so.1", RTLD_NOW);
	if (!driver) return NO_DRIVER;
	int (*init)(unsigned) = (int (*)(unsigned))dlsym(driver, "cuInit");
	int (*get_count)(int *) = (int (*)(int *))dlsym(driver, "cuDeviceGetCount");
	if (!init || !get_count) return NO_DRIVER;
	int count = 0, code = init(0);
	if (!code) code = get_count(&count);
	return code ? -code : count;
}
*/
import "C"

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/gomlx/go-xla/pkg/pjrt"
	"github.com/gomlx/gomlx/backends"

	"github.com/pddlvm/pddlvm/internal/fault"
)

const (
	cudaVariable = "PDDLVM_CUDA_PLUGIN"
	cudaFile     = "jax_plugins/xla_cuda12/xla_cuda_plugin.so"
)

// Cards returns how many GPUs NVIDIA's driver offers, or why there are none.
func Cards() (int, error) {
	const noDevice = -100
	switch count := int(C.count_cards()); {
	case count == C.NO_DRIVER:
		return 0, errors.New("NVIDIA's driver, libcuda.so.1, is not installed")
	case count == 0 || count == noDevice:
		return 0, errors.New("NVIDIA's driver finds no card, or CUDA_VISIBLE_DEVICES hides them all")
	case count < 0:
		return 0, fmt.Errorf("NVIDIA's driver fails with CUDA error %d", -count)
	default:
		return count, nil
	}
}

// FindCUDA is Find for the CUDA plugin.
func FindCUDA(given string) (string, error) {
	if err := checkProcessor(runtime.GOARCH); err != nil {
		return "", err
	}
	path, tried := find(given, cudaVariable, "pddlvm/cuda12/"+cudaFile, cudaFile)
	if path == "" {
		return "", fault.Device.Errorf(`a GPU needs XLA's CUDA plugin, which is not at %s. `+
			`Install it with pip install ".[cuda12]" or with CMake's -DPDDLVM_CUDA=ON, `+
			`set %s to its path, or set device = "cpu"`, tried, cudaVariable)
	}
	return path, nil
}

// checkProcessor refuses what gomlx cannot do: it knows a plugin for CUDA's only on x86-64. Elsewhere it would
// ask for products in TF32, where we need full float32.
func checkProcessor(architecture string) error {
	if architecture == "amd64" {
		return nil
	}
	return fault.Device.Errorf(`a GPU can be used only on x86-64, and this machine is %s. Set device = "cpu"`,
		architecture)
}

// deterministicFlag makes a run repeat bit for bit. Without it, XLA picks kernels by timing them, and some
// add in the order in which their threads arrive.
const deterministicFlag = "xla_gpu_deterministic_ops"

// noCard stands for a card that is not named, or not yet taken.
const noCard = -1

// takenCard is that of the first client. XLA keeps its set of cards for the life of the process, and gives it
// to every later client, whichever card that asks for. The mutex environment guards it.
var takenCard = noCard

// chooseCard returns the wanted card of count or, if none is named, the one that is taken or this rank's.
func chooseCard(wanted, taken, localRank, count int) (int, error) {
	switch {
	case wanted >= count:
		return 0, fault.Device.Errorf("there is no cuda:%d, as the cards run from cuda:0 to cuda:%d", wanted, count-1)
	case taken != noCard && wanted != noCard && wanted != taken:
		return 0, fault.Device.Errorf("this process has used cuda:%d, and XLA cannot move it to cuda:%d. "+
			"Keep to one card, or start a process for each", taken, wanted)
	case taken != noCard:
		return taken, nil
	case wanted != noCard:
		return wanted, nil
	}
	return localRank % count, nil
}

// cudaOptions have the client take one card, and only the memory that it needs.
func cudaOptions(card int) pjrt.NamedValuesMap {
	return pjrt.NamedValuesMap{"preallocate": false, "visible_devices": []int64{int64(card)}}
}

// OpenCUDA is Open for the CUDA plugin. If card is -1, the cards are dealt out by localRank.
func OpenCUDA(path string, card, localRank int, verify func(backends.Backend) error) (backends.Backend, error) {
	// gomlx asks for products in full float32 only by its setting tf32, and only of a path that names CUDA.
	if !strings.Contains(strings.ToLower(path), "cuda") {
		return nil, fault.Device.Errorf(`the path of the CUDA plugin, %q, must hold the word "cuda". `+
			`Link it under such a name`, path)
	}
	flags := "--" + deterministicFlag + "=true"
	compiler := filepath.Join(path, "../../../nvidia/cuda_nvcc")
	if _, err := os.Stat(compiler); err == nil {
		flags += fmt.Sprintf(" --xla_gpu_cuda_data_dir=%q", compiler)
	}
	defer configure(flags)()
	if _, err := pjrt.GetPlugin(path); err != nil {
		return nil, fault.Device.Errorf(`%q does not load as XLA's CUDA plugin: %w. `+
			`Install it again, with pip install ".[cuda12]"`, path, err)
	}
	count, err := Cards()
	if err != nil {
		return nil, fault.Device.Errorf(`XLA's CUDA plugin %q was loaded, but %w. `+
			`Check that nvidia-smi shows a card, or set device = "cpu"`, path, err)
	}
	if card, err = chooseCard(card, takenCard, localRank, count); err != nil {
		return nil, err
	}
	takenCard = card // even a client that fails may have fixed it
	backend, err := start(path, "noshared_buffers,tf32", cudaOptions(card), verify)
	if err != nil {
		return nil, fault.Device.Errorf(`XLA cannot use cuda:%d: %w. `+
			`Check that the driver supports CUDA 12, or set device = "cpu"`, card, err)
	}
	return backend, nil
}
