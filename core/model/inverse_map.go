package model

// InverseMap is a Gaussian map from the coefficients and the known inputs to the inferred inputs.
type InverseMap interface {
	// Apply returns a row for each row of the coefficients c and of the inputs x, of which it reads
	// only the known ones. The rows live in w until its next use.
	Apply(c, x Floats, w *Workspace) Floats
	// Posterior decodes such a row into a mean, and a factor of the covariance. That of a map which
	// is to be polished must be lower triangular.
	Posterior(row []float32, mean []float64, factor Batch)
	// Widened returns the map with the same means, and with the spread of each input multiplied by its factor.
	Widened(factors []float64) InverseMap
	form
}
