package warning

import "fmt"

// The warnings about which solution a model has learnt.

// UnstableSolution is a solution of a nonlinear problem whose symmetric Jacobian has negative eigenvalues, beyond
// those of its multipliers.
type UnstableSolution struct {
	At         string // the parameters
	Directions int
}

func (UnstableSolution) Code() Code { return "unstable_solution" }
func (w UnstableSolution) Text() string {
	return fmt.Sprintf("the solution at %s is on an unstable branch: %d of its Jacobian's eigenvalues have the wrong "+
		"sign, as past a critical load, so it may be one of several. Give an initial guess near the stable one, or "+
		"narrow the priors. If it is the one that you want, give a solver of your own", w.At, w.Directions)
}

// SeveralSolutions is a case for which two solutions were found, and neither was seen to be unstable.
type SeveralSolutions struct {
	At       string  // the parameters
	Distance float64 // between them, relative to their size
	Buckled  bool    // an unstable one lies between them
}

func (SeveralSolutions) Code() Code { return "several_solutions" }
func (w SeveralSolutions) Text() string {
	kept := "Which one is reached depends on the path of the load"
	if w.Buckled {
		kept = "An unstable branch lies between them, as past a critical load, and the model has the stable one that " +
			"the load pushes towards"
	}
	return fmt.Sprintf("the solution is not unique: at %s there is another, which differs by %.2g of their size. %s. "+
		"To choose one, give an initial guess near it or a solver of your own, or narrow the priors",
		w.At, w.Distance, kept)
}
