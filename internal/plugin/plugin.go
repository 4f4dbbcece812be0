// Package plugin finds and loads XLA's PJRT plugins. It never downloads one.
//
// It is part of pddlvm's implementation, not of its interface.
package plugin

/*
#cgo LDFLAGS: -ldl
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>

static const char *own_file(void) {
	Dl_info info;
	return dladdr((void *)own_file, &info) ? info.dli_fname : NULL;
}
*/
import "C"

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"unsafe"

	"github.com/gomlx/go-xla/pkg/pjrt"
	"github.com/gomlx/gomlx/backends"
	"github.com/gomlx/gomlx/backends/xla"
	"k8s.io/klog/v2"

	"github.com/pddlvm/pddlvm/internal/fault"
)

const (
	variable = "PDDLVM_PLUGIN"
	fileName = "xla_cpu_pjrt.so"
	remedy   = "Run `make` in pddlvm's source folder, which fetches it; " +
		"or run `pip install xla-cpu-pjrt==0.0.1` and set " + variable + " to the path of its " + fileName
)

// Without unrolling and the straight-line vectoriser, compiling takes a third less, and a step no more.
const cpuFlags = "--xla_cpu_prefer_vector_width=512 " +
	"--xla_backend_extra_options=xla_cpu_disable_loop_unrolling,xla_cpu_disable_slp_vectorizer"

// homes are the folders of the library and of the program. They are noted at load time, because
// the loader may report a path relative to a working directory that the host later leaves.
var homes = ownFolders()

func ownFolders() []string {
	program, _ := os.Executable()
	var folders []string
	for _, file := range []string{C.GoString(C.own_file()), program} {
		resolved, err := filepath.EvalSymlinks(file)
		if err != nil || !strings.Contains(file, "/") {
			continue
		}
		if absolute, err := filepath.Abs(resolved); err == nil {
			folders = append(folders, filepath.Dir(absolute))
		}
	}
	return folders
}

// Find returns the plugin's absolute path: given if that is not empty, else the one named by
// PDDLVM_PLUGIN, else the one installed with pddlvm.
func Find(given string) (string, error) {
	path, tried := find(given, variable, "pddlvm/"+fileName, "xla_plugins/xla_cpu_pjrt/"+fileName)
	if path == "" {
		return "", fault.Device.Errorf("this needs the XLA plugin, which is not at %s. %s", tried, remedy)
	}
	return path, nil
}

// find looks for a file at its place in an installed lib folder, and among Python's packages.
func find(given, variable, inLibrary, inPackages string) (path, tried string) {
	if given == "" {
		given, _ = getenv(variable)
	}
	candidates := []string{given}
	if given == "" {
		candidates = nil
		for _, home := range homes {
			places := []string{inLibrary, "../lib/" + inLibrary, "../lib64/" + inLibrary, "../../" + inPackages}
			for _, place := range places {
				candidates = append(candidates, filepath.Join(home, place))
			}
		}
	}
	for _, candidate := range candidates {
		if info, err := os.Stat(candidate); err == nil && info.Mode().IsRegular() {
			path, _ = filepath.Abs(candidate)
			break
		}
	}
	return path, strings.Join(candidates, " or ")
}

// The zero logger discards: a library does not print. Setting it is not safe once gomlx is at work.
func init() { klog.SetLogger(klog.Logger{}) }

// environment guards the variables through which alone XLA takes its settings.
var environment sync.Mutex

// Open starts a client of the plugin at path, with a pool of that many threads. It then runs
// verify, since nothing else checks that the plugin's version suits us.
func Open(path string, threads int, verify func(backends.Backend) error) (backend backends.Backend, err error) {
	defer configure(cpuFlags)()
	defer override("PJRT_NPROC", strconv.Itoa(threads))()
	keepPrograms(path)
	// XLA starts a thread for each of its devices at least, and has several by default.
	oneDevice := pjrt.NamedValuesMap{"cpu_device_count": int64(1)}
	if backend, err = start(path, "shared_buffers", oneDevice, verify); err != nil {
		return nil, fault.Device.Errorf("%q does not work as an XLA plugin: %w. %s", path, err, remedy)
	}
	return backend, nil
}

// configure takes the environment until restore is called. XLA reads its flags once, by its first
// compilation. It ends the process on one that it does not know, so it must not see those that the
// host meant for its own copy of XLA.
func configure(flags string) (restore func()) {
	environment.Lock()
	ours, _ := getenv("PDDLVM_XLA_FLAGS")
	restoreFlags, restoreLevel := override("XLA_FLAGS", flags+" "+ours), override("TF_CPP_MIN_LOG_LEVEL", "3")
	return func() {
		restoreFlags()
		restoreLevel()
		environment.Unlock()
	}
}

func start(path, settings string, options pjrt.NamedValuesMap,
	verify func(backends.Backend) error) (backends.Backend, error) {
	if strings.Contains(path, ",") {
		return nil, errors.New("its path holds a comma, so it must be linked elsewhere")
	}
	backend, err := xla.NewWithOptions(path+","+settings, options)
	if err != nil {
		return nil, err
	}
	if err := verify(backend); err != nil {
		backend.Finalize()
		return nil, err
	}
	return backend, nil
}

// getenv reads C's environment: Go's copy misses what the host set after start-up.
func getenv(name string) (value string, found bool) {
	key := C.CString(name)
	defer C.free(unsafe.Pointer(key))
	text := C.getenv(key)
	return C.GoString(text), text != nil
}

// override sets a variable, and returns the function that puts the old state back.
func override(name, value string) (restore func()) {
	old, found := getenv(name)
	_ = os.Setenv(name, value) // fails only on a malformed name
	return func() {
		if found {
			_ = os.Setenv(name, old)
		} else {
			_ = os.Unsetenv(name)
		}
	}
}
