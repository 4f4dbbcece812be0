package host

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// arnoldi is a Krylov basis, and the columns of the operator's Hessenberg matrix in it.
type arnoldi struct {
	basis   Vectors
	columns [][]float64
}

// spectrum is what a Krylov space shows of the eigenvalues of P^-1 J.
type spectrum struct {
	// strays are the vectors of the real eigenvalues whose sign is not that of most.
	strays [][]float64
	// complete says that GMRES has converged from a random vector, which it cannot while it misses a stray.
	complete bool
}

func (k krylov) spectrum(limit int) (found spectrum, err error) {
	const converged = 1e-3
	d := k.jacobian.derivatives
	// Random forces, which move the softest modes most.
	start, err := operator(k.jacobian.Apply).of(d.scales.probe(k.jacobian.u, -1))
	if err != nil {
		return found, err
	}
	for i := range start {
		start[i] *= d.scales.rowRng.NormFloat64()
	}
	if err := k.precondition(start); err != nil {
		return found, err
	}
	first := d.owners.Norm(start)
	if !(first > 0) {
		return found, nil
	}
	var space arnoldi
	left, err := k.cycle(make([]float64, len(start)), start, converged*first, min(limit, k.restart()), &space)
	if err != nil {
		return found, err
	}
	found.strays, found.complete = space.strays(), left <= converged*first
	for _, stray := range found.strays {
		floats.Mul(stray, k.scale)
	}
	return found, nil
}

func (a arnoldi) strays() (vectors [][]float64) {
	size := len(a.columns)
	if size == 0 {
		return nil
	}
	hessenberg := mat.NewDense(size, size, nil)
	for j, column := range a.columns {
		for i, value := range column[:min(len(column), size)] {
			hessenberg.Set(i, j, value)
		}
	}
	var eigen mat.Eigen
	if !kernel.Finite(hessenberg.RawMatrix().Data) || !eigen.Factorize(hessenberg, mat.EigenRight) {
		return nil
	}
	var axes mat.CDense
	eigen.VectorsTo(&axes)
	values, majority := eigen.Values(nil), 0.5
	for _, value := range values {
		majority += math.Copysign(1, real(value))
	}
	for j, value := range values {
		if imag(value) != 0 || real(value)*majority >= 0 {
			continue
		}
		axis := make([]float64, size)
		for i := range axis {
			axis[i] = real(axes.At(i, j))
		}
		vectors = append(vectors, kernel.Product(kernel.Vector(axis), a.basis.Slice(0, size)).Data)
	}
	return vectors
}
