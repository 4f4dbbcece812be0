package kernel

import "C"

// In a shared library, Go's build cache passes over a cgo package that exports nothing, and compiles its C++ anew
// each time. This export, which nothing calls, saves those minutes.
//
//export cachedKernel
func cachedKernel() {}
