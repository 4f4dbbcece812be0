//go:build !amd64

package kernel

func bestLevel() int { return 0 }

const widestFused = 0

var simdAnswer func(f *Fused, mean, std, p *Matrix[float64], from, to int) int // nothing is fused here

var (
	simdMul    = plainMul[float64]
	simdDots   = plainDots[float64]
	simdDots32 = plainDots[float32]
	simdDense  = plainDense
	simdExpand = plainExpand
	simdSparse = plainSparse
)
