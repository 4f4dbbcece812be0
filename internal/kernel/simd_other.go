//go:build !amd64

package kernel

func bestLevel() int { return 0 }

var (
	simdMul    = plainMul[float64]
	simdDots   = plainDots[float64]
	simdDots32 = plainDots[float32]
	simdDense  = plainDense
	simdExpand = plainExpand
	simdSparse = plainSparse
)
