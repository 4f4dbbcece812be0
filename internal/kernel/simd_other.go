//go:build !amd64

package kernel

func bestLevel() int { return 0 }

const widestFused = 0

// simdAnswer is never called, since nothing is fused here. As a variable, it would move its arguments to the heap.
func simdAnswer(_ *Fused, _, _, _ *Matrix[float64], from, _ int) int { return from }

var (
	simdMul    = plainMul[float64]
	simdDots   = plainDots[float64]
	simdDots32 = plainDots[float32]
	simdDense  = plainDense
	simdExpand = plainExpand
	simdSparse = plainSparse
)
