package plugin

// #include <stdlib.h>
// #include "pjrt.h"
import "C"

import (
	"sync"
	"unsafe"

	"github.com/gomlx/go-xla/pkg/pjrt"
)

// kept are the compiled programs of the one plugin that keepPrograms has taken, or nil.
var (
	kept     *cache
	keptOnce sync.Once
)

// keepPrograms has the first plugin that a process opens look in a cache before it compiles. gomlx has no way to
// save a program, so it is given a table of the plugin's functions with that one replaced. If anything here fails,
// gomlx loads the plugin itself, and names any fault.
func keepPrograms(path string) {
	keptOnce.Do(func() {
		if kept = openCache(path); kept == nil {
			return
		}
		name := C.CString(path)
		defer C.free(unsafe.Pointer(name))
		if table := C.pjrt_interpose(name); table != 0 {
			_ = pjrt.RegisterPreloadedPlugin(path, uintptr(table))
		}
	})
}

//export compileOrLoad
func compileOrLoad(job *C.pjrt_compilation) unsafe.Pointer {
	code := unsafe.Slice((*byte)(unsafe.Pointer(job.program.code)), job.program.code_size)
	options := unsafe.Slice((*byte)(unsafe.Pointer(job.options)), job.options_size)
	file := kept.fileOf(code, options)
	if saved := file.read(); saved != nil && C.pjrt_load(job, unsafe.Pointer(&saved[0]), C.size_t(len(saved))) != 0 {
		return nil
	}
	if failure := C.pjrt_compile(job); failure != nil {
		return failure
	}
	var size C.size_t
	if compiled := C.pjrt_serialize(job, &size); compiled != nil {
		defer C.free(compiled)
		file.write(unsafe.Slice((*byte)(compiled), size))
		kept.trim()
	}
	return nil
}
