package kernel

/*
#cgo CXXFLAGS: -std=gnu++17 -O2 -fvisibility=hidden
#cgo noescape simd_mul64
#cgo noescape simd_dots64
#cgo noescape simd_dots32
#cgo noescape simd_dense32
#cgo noescape simd_expand
#cgo noescape simd_sparse64
#cgo noescape simd_answer
#cgo nocallback simd_mul64
#cgo nocallback simd_dots64
#cgo nocallback simd_dots32
#cgo nocallback simd_dense32
#cgo nocallback simd_expand
#cgo nocallback simd_sparse64
#cgo nocallback simd_answer
#include "simd.h"
*/
import "C"

import "unsafe"

func bestLevel() int { return int(C.simd_level()) }

func doubles(s []float64) *C.double { return (*C.double)(unsafe.SliceData(s)) }
func singles(s []float32) *C.float  { return (*C.float)(unsafe.SliceData(s)) }

func simdMul(c, a, b Matrix[float64]) {
	C.simd_mul64(C.int(level), C.int64_t(c.Rows), C.int64_t(c.Cols), C.int64_t(a.Cols),
		doubles(a.Data), C.int64_t(a.Stride), doubles(b.Data), C.int64_t(b.Stride),
		doubles(c.Data), C.int64_t(c.Stride))
}

func simdDots(c, a, b Matrix[float64]) {
	C.simd_dots64(C.int(level), C.int64_t(c.Rows), C.int64_t(c.Cols), C.int64_t(a.Cols),
		doubles(a.Data), C.int64_t(a.Stride), doubles(b.Data), C.int64_t(b.Stride),
		doubles(c.Data), C.int64_t(c.Stride))
}

func simdDots32(c, a, b Matrix[float32]) {
	C.simd_dots32(C.int(level), C.int64_t(c.Rows), C.int64_t(c.Cols), C.int64_t(a.Cols),
		singles(a.Data), C.int64_t(a.Stride), singles(b.Data), C.int64_t(b.Stride),
		singles(c.Data), C.int64_t(c.Stride))
}

func simdDense(c, a, b Matrix[float32], bias []float32, swish bool) {
	var activate C.int
	if swish {
		activate = 1
	}
	C.simd_dense32(C.int(level), C.int64_t(c.Rows), C.int64_t(c.Cols), C.int64_t(a.Cols),
		singles(a.Data), C.int64_t(a.Stride), singles(b.Data), C.int64_t(b.Stride),
		singles(bias), activate, singles(c.Data), C.int64_t(c.Stride))
}

func simdExpand(f Field, mean, std Matrix[float64], c Matrix[float32], sizes []float64) {
	C.simd_expand(C.int(level), C.int64_t(mean.Rows), C.int64_t(mean.Cols), C.int64_t(c.Cols),
		singles(c.Data), C.int64_t(c.Stride), singles(f.Vectors.Data), C.int64_t(f.Vectors.Stride),
		doubles(f.Origin), doubles(f.Scale), doubles(f.Profile), doubles(sizes),
		doubles(mean.Data), doubles(std.Data), C.int64_t(mean.Stride))
}

func simdSparse(c Matrix[float64], start []int64, column []int32, value []float64, b Matrix[float64]) {
	C.simd_sparse64(C.int(level), C.int64_t(c.Rows), C.int64_t(c.Cols),
		(*C.int64_t)(unsafe.SliceData(start)), (*C.int32_t)(unsafe.SliceData(column)), doubles(value),
		doubles(b.Data), C.int64_t(b.Stride), doubles(c.Data), C.int64_t(c.Stride))
}

const widestFused = C.SIMD_WIDEST

func simdAnswer(f *Fused, mean, std, p *Matrix[float64], from, to int) int {
	v := &f.field.Vectors
	shape := C.simd_shape{
		level: C.int(level), values: C.int64_t(p.Cols), ldp: C.int64_t(p.Stride), layers: C.int64_t(len(f.sizes) / 2),
		k: C.int64_t(v.Rows), n: C.int64_t(v.Cols), ldv: C.int64_t(v.Stride), ld: C.int64_t(mean.Stride),
		lowest: C.double(f.bounds[0]), highest: C.double(f.bounds[1]),
	}
	return int(C.simd_answer(&shape, (*C.simd_input)(unsafe.Pointer(&f.inputs[0])), (*C.int64_t)(&f.sizes[0]),
		singles(f.weights), singles(v.Data), doubles(f.field.Origin), doubles(f.field.Scale), doubles(f.field.Profile),
		doubles(p.Data), C.int64_t(from), C.int64_t(to), doubles(mean.Data), doubles(std.Data)))
}
