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
	path, tried := find(given, cudaVariable, "pddlvm/cuda12/"+cudaFile, cudaFile)
	if path == "" {
		return "", fault.Device.Errorf(`a GPU needs XLA's CUDA plugin, which is not at %s. `+
			`Install it with pip install ".[cuda12]" or with CMake's -DPDDLVM_CUDA=ON, `+
			`set %s to its path, or set device = "cpu"`, tried, cudaVariable)
	}
	return path, nil
}

// cudaOptions have the client take one card, and only the memory that it needs.
func cudaOptions(card int) pjrt.NamedValuesMap {
	return pjrt.NamedValuesMap{"preallocate": false, "visible_devices": []int64{int64(card)}}
}

// OpenCUDA is Open for the CUDA plugin. If card is negative, the cards are dealt out by localRank.
func OpenCUDA(path string, card, localRank int, verify func(backends.Backend) error) (backends.Backend, error) {
	// gomlx asks for products in full float32 only by its setting tf32, and only of a path that names CUDA.
	if !strings.Contains(strings.ToLower(path), "cuda") {
		return nil, fault.Device.Errorf(`the path of the CUDA plugin, %q, must hold the word "cuda". `+
			`Link it under such a name`, path)
	}
	var flags string
	compiler := filepath.Join(path, "../../../nvidia/cuda_nvcc")
	if _, err := os.Stat(compiler); err == nil {
		flags = fmt.Sprintf("--xla_gpu_cuda_data_dir=%q", compiler)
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
	if card >= count {
		return nil, fault.Device.Errorf("there is no cuda:%d, as the cards run from cuda:0 to cuda:%d", card, count-1)
	} else if card < 0 {
		card = localRank % count
	}
	backend, err := start(path, "noshared_buffers,tf32", cudaOptions(card), verify)
	if err != nil {
		return nil, fault.Device.Errorf(`XLA cannot use cuda:%d: %w. `+
			`Check that the driver supports CUDA 12, or set device = "cpu"`, card, err)
	}
	return backend, nil
}
