package warning

import "fmt"

// The warnings about the files that a problem is made from.

// OneTriangle is a square matrix with entries on one side of its diagonal only, whose file states no symmetry.
type OneTriangle struct {
	File     string
	Mirrored bool
}

func (OneTriangle) Code() Code { return "one_triangle" }
func (w OneTriangle) Text() string {
	finding := "says that it is general, but holds only one triangle, so it was taken as triangular"
	if w.Mirrored {
		finding = "holds only one triangle and has no header, so it was taken as half of a symmetric matrix"
	}
	return fmt.Sprintf("the matrix %q %s. In its [[matrix]], put symmetric = true if it is half of a symmetric "+
		"matrix, or symmetric = false if it is whole", w.File, finding)
}
