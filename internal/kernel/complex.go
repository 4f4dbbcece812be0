package kernel

// TimesI multiplies by i, in place, the complex numbers whose real and imaginary parts alternate in v.
func TimesI(v []float64) {
	for i := 0; i < len(v); i += 2 {
		v[i], v[i+1] = -v[i+1], v[i]
	}
}
